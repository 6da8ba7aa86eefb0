"""A battery, a pumped-hydro plant or a reservoir."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import islice

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError
from gridproof.problems.generation.lines import bus_name
from gridproof.problems.generation.varying import ByPeriod, Element
from gridproof.problems.horizon import in_time_order
from gridproof.problems.values import number


@dataclass(frozen=True)
class Storage(Element):
    """In a period of h hours it takes `charge` MW from its bus and gives `discharge` MW to it, and ends at

        level = (1 - standing_loss)^h level before
                + h (charge_efficiency charge - discharge / discharge_efficiency + inflow - spill)

    Limits, efficiencies, losses, inflow and costs are each one number, or one for every period.
    """

    power_mw: ByPeriod
    """The most that it discharges, and by default charges. `math.inf` is no limit."""
    energy_mwh: ByPeriod
    """The highest level."""
    _: KW_ONLY
    bus: str | None = None
    """It matters only in a problem with a network."""
    charge_efficiency: ByPeriod = 1.0
    discharge_efficiency: ByPeriod = 1.0
    standing_loss: ByPeriod = 0.0
    """The share of the level that is lost in an hour."""
    initial_mwh: float = 0.0
    loss_on_initial: bool = True
    """Whether the standing loss of period 1 is taken from `initial_mwh`. In PyPSA it is not."""
    cyclic: bool = False
    """It starts at the level at which it ends, whichever is best, in place of `initial_mwh`."""
    final_mwh: float | None = None
    """The least level at the end of the last period."""
    final_max_mwh: float | None = None
    min_mwh: ByPeriod = 0.0
    set_mwh: Sequence[float | None] | None = None
    """For each period the level that it must end at, or None or NaN where that is free."""
    charge_mw: ByPeriod | None = None
    """The most that it charges, where that is not `power_mw`."""
    min_charge_mw: ByPeriod = 0.0
    """The least that it charges, if it charges at all."""
    min_discharge_mw: ByPeriod = 0.0
    simultaneous: bool = False
    """Whether it may charge and discharge in one period, which burns energy when the price is negative."""
    inflow_mw: ByPeriod = 0.0
    """What reaches the store by itself, such as a river. Any part of it may be spilled."""
    charge_cost: ByPeriod = 0.0
    """Of a MWh taken from the bus."""
    discharge_cost: ByPeriod = 0.0
    """Of a MWh given to the bus."""
    spill_cost: ByPeriod = 0.0
    level_cost: ByPeriod = 0.0
    """Of a MWh held for an hour, counted on the level at the end of each period."""

    kind = "storage"
    varying = (
        *("power_mw", "charge_mw", "min_charge_mw", "min_discharge_mw", "energy_mwh", "min_mwh", "set_mwh"),
        *("charge_efficiency", "discharge_efficiency", "standing_loss", "inflow_mw"),
        *("charge_cost", "discharge_cost", "spill_cost", "level_cost"),
    )

    def _validate(self) -> None:
        if self.bus is not None:
            self._set(bus=bus_name(self.bus))
        self._numbers("power_mw", "charge_mw", minimum=0, may_be_infinite=True)
        self._numbers("min_charge_mw", "min_discharge_mw", "inflow_mw", "standing_loss", minimum=0)
        self._numbers("energy_mwh", minimum=0)
        self._numbers("charge_efficiency", "discharge_efficiency", "min_mwh", "initial_mwh", "final_mwh")
        self._numbers("final_max_mwh", "charge_cost", "discharge_cost", "spill_cost", "level_cost")
        self._validate_set_levels()
        for flag in ("cyclic", "simultaneous", "loss_on_initial"):
            if not isinstance(value := getattr(self, flag), bool | np.bool_):
                raise InputError(f"{flag} must be True or False, not {value!r}")
            self._set(**{flag: bool(value)})
        if len(lengths := {len(values) for values in self.series().values()}) > 1 or 0 in lengths:
            raise InputError("its series must have one length, of at least one period")
        self._validate_rates()
        self._validate_levels()

    def _validate_set_levels(self) -> None:
        if self.set_mwh is None:
            return
        if not isinstance(self.set_mwh, Iterable) or isinstance(self.set_mwh, str | Mapping):
            raise InputError("set_mwh must have an entry for each period: a level, or None")
        given = enumerate(islice(in_time_order(self.set_mwh, "set_mwh")[0], limits.PERIODS + 1), 1)
        levels = (None if pd.isna(level) is True else number(level, f"set_mwh in period {t}") for t, level in given)
        self._set(set_mwh=tuple(levels))

    def _validate_rates(self) -> None:
        for field in ("charge_efficiency", "discharge_efficiency"):
            for share in np.atleast_1d(getattr(self, field)):
                if not 0 < share <= 1:
                    raise InputError(f"{field} must be above 0 and at most 1, not {share:g}")
        if np.max(self.standing_loss) > 1:
            raise InputError(f"standing_loss is a share of at most 1, not {np.max(self.standing_loss):g}")
        charging = "power_mw" if self.charge_mw is None else "charge_mw"
        self._require_order("min_charge_mw", charging)
        self._require_order("min_discharge_mw", "power_mw")
        if self.simultaneous and np.isinf(np.r_[self.power_mw, getattr(self, charging)]).any():
            raise InputError("without a limit on its power it cannot charge and discharge at once")

    def _validate_levels(self) -> None:
        """A limit that varies may exclude the initial level, which it then has to leave in period 1."""
        self._require_order("min_mwh", "energy_mwh")
        self._require_order("final_mwh", "final_max_mwh")
        if not isinstance(self.energy_mwh, tuple):
            for field in ("final_mwh", "set_mwh", *([] if self.cyclic else ["initial_mwh"])):
                self._require_order(field, "energy_mwh")
        if not isinstance(self.min_mwh, tuple) and self.initial_mwh < min(0, np.min(self.min_mwh)):
            raise InputError(f"initial_mwh must be at least 0, not {self.initial_mwh:g}")

    def _require_order(self, lower: str, upper: str) -> None:
        low, high = np.broadcast_arrays(*(np.array(getattr(self, field), float, ndmin=1) for field in (lower, upper)))
        for t in np.flatnonzero(low > high)[:1]:
            when = f" in period {t + 1}" if len(low) > 1 else ""
            raise InputError(f"{lower} {low[t]:g} is above {upper} {high[t]:g}{when}")
