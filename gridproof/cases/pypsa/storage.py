"""Storage units and stores."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from gridproof.cases.pypsa.snapshots import Weights
from gridproof.cases.pypsa.tables import Components, scaled
from gridproof.cases.whole_case import Names, compact
from gridproof.problems.generation.storage import Storage
from gridproof.problems.values import Array

_NOT_MODELLED = {"sign": 1, "marginal_cost_quadratic": 0, "p_set": math.nan}


def storage_units(table: Components, buses: Collection[str], weights: Weights, names: Names) -> Iterator[Storage]:
    """They may charge and discharge at once. A reservoir, which cannot charge, often has an efficiency_store of 0."""
    set_flows = dict.fromkeys(("p_dispatch_set", "p_store_set"), math.nan)
    table.require_defaults(_NOT_MODELLED | set_flows)
    size = table.static("p_nom", 0)
    charge = scaled(size, -table.series("p_min_pu", -1))
    series = {
        "power_mw": scaled(size, table.series("p_max_pu", 1)),
        "charge_mw": charge,
        "energy_mwh": np.broadcast_to(scaled(size, table.static("max_hours", 1)), charge.shape),
        "charge_efficiency": np.where(charge.any(axis=0), table.series("efficiency_store", 1), 1.0),
        "discharge_efficiency": table.series("efficiency_dispatch", 1),
        "inflow_mw": table.series("inflow", 0),
        "discharge_cost": table.series("marginal_cost", 0) * weights.cost,
        "spill_cost": table.series("spill_cost", 0) * weights.cost,
    }
    levels = "state_of_charge_initial", "cyclic_state_of_charge", "state_of_charge_set"
    for name, row, fields in zip(table.names, table.rows, _fields(table, buses, weights, series, levels), strict=True):
        with row.placing():
            yield Storage(names.free(name, "storage unit"), simultaneous=True, **fields)


def stores(table: Components, buses: Collection[str], weights: Weights, names: Names) -> Iterator[Storage]:
    """A store has one flow, without limit or losses, whose cost turns into a revenue when it charges."""
    table.require_defaults(_NOT_MODELLED)
    size, cost = table.static("e_nom", 0), table.series("marginal_cost", 0) * weights.cost
    series = {
        "energy_mwh": scaled(size, table.series("e_max_pu", 1)),
        "min_mwh": scaled(size, table.series("e_min_pu", 0)),
        "discharge_cost": cost,
        "charge_cost": -cost,
    }
    levels = "e_initial", "e_cyclic", "e_set"
    for name, row, fields in zip(table.names, table.rows, _fields(table, buses, weights, series, levels), strict=True):
        with row.placing():
            yield Storage(names.free(name, "store"), math.inf, **fields)


def _fields(
    table: Components, buses: Collection[str], weights: Weights, own: Mapping[str, Array], levels: tuple[str, str, str]
) -> Iterator[dict[str, Any]]:
    """`levels` names the attributes of the initial level, of being cyclic, and of the set levels."""
    series = {
        **own,
        "standing_loss": table.series("standing_loss", 0),
        "level_cost": table.series("marginal_cost_storage", 0) * weights.cost,
    }
    initial, cyclic, fixed = table.static(levels[0], 0), table.flags(levels[1]), table.series(levels[2], math.nan)
    for i, bus in enumerate(table.buses("bus", buses)):
        fields: dict[str, Any] = {field: compact(values[:, i]) for field, values in series.items()}
        if initial[i] > series["energy_mwh"][0, i]:  # only a limit by period may exclude the initial level
            fields["energy_mwh"] = series["energy_mwh"][:, i]
        yield fields | {
            "bus": bus,
            "initial_mwh": 0.0 if cyclic[i] else initial[i],
            "cyclic": cyclic[i],
            "set_mwh": None if np.isnan(fixed[:, i]).all() else fixed[:, i],
            "loss_on_initial": False,
        }
