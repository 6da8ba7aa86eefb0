"""Storage units."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridproof.cases.ucjl.entry import Entry
from gridproof.cases.whole_case import compact
from gridproof.errors import UnsupportedError
from gridproof.problems.generation.storage import Storage

_SIMULTANEOUS = "Allow simultaneous charging and discharging"


def storage_unit(entry: Entry, name: str, bus: str, hours: float) -> Storage:
    entry.refuse("Investment cost ($)")
    if (loss := entry.series("Loss factor", 0, minimum=0)).max() > 1:
        raise entry.error("Loss factor is a share of at most 1")
    series = {
        "power_mw": entry.series("Maximum discharge rate (MW)"),
        "charge_mw": entry.series("Maximum charge rate (MW)"),
        "min_charge_mw": entry.series("Minimum charge rate (MW)", 0),
        "min_discharge_mw": entry.series("Minimum discharge rate (MW)", 0),
        "energy_mwh": entry.series("Maximum level (MWh)"),
        "min_mwh": entry.series("Minimum level (MWh)", 0),
        "charge_efficiency": entry.series("Charge efficiency", 1),
        "discharge_efficiency": entry.series("Discharge efficiency", 1),
        "standing_loss": 1 - (1 - loss) ** (1 / hours),
        "charge_cost": entry.series("Charge cost ($/MW)") / hours,
        "discharge_cost": entry.series("Discharge cost ($/MW)") / hours,
    }
    fields: dict[str, Any] = {field: compact(values) for field, values in series.items()}
    with entry.placing():
        return Storage(
            name,
            bus=bus,
            initial_mwh=entry.number("Initial level (MWh)", 0.0),
            final_mwh=entry.number("Last period minimum level (MWh)", None),
            final_max_mwh=entry.number("Last period maximum level (MWh)", None),
            simultaneous=_simultaneous(entry, series),
            **fields,
        )


def _simultaneous(entry: Entry, series: dict[str, Any]) -> bool:
    """Without losses, minimum rates or a reward, doing both at once gains nothing: the difference of the two rates
    leaves the same level and costs no more. So leave to do it in only some periods can then be withdrawn."""
    allowed = np.array(entry.flags(_SIMULTANEOUS, True))
    gains = series["charge_efficiency"] * series["discharge_efficiency"] < 1
    gains |= series["charge_cost"] + series["discharge_cost"] < 0
    gains |= series["min_charge_mw"] + series["min_discharge_mw"] > 0
    if not allowed.all() and (allowed & gains).any():
        raise entry.error(f"{_SIMULTANEOUS} varies by period, which is not modelled", UnsupportedError)
    return bool(allowed.all())
