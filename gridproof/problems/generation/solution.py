"""What the solutions of a dispatch and of a commitment have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridproof.problems.base import Solution
from gridproof.problems.frames import listed
from gridproof.problems.generation.storage_tables import by_quantity
from gridproof.problems.horizon import Horizon
from gridproof.problems.values import mw

_SHED = 1e-6
"""MW. Less is a solver's rounding, and not worth a remark."""


@dataclass(frozen=True, eq=False)
class GenerationSolution(Solution):
    output: pd.DataFrame
    """MW, periods (from 1) by the names of the units, the renewables and then the offers."""
    horizon: Horizon = field(default=Horizon(0), repr=False, kw_only=True)
    extras: Mapping[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    """The tables of the problem's `extras`, by key."""
    storage: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False, kw_only=True)
    """By unit: `charge_mw`, `discharge_mw`, `level_mwh` at the end of each period, and with an inflow `spill_mw`."""
    flow_mw: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """On a network: periods by AC and DC lines, positive from `from_bus` to `to_bus`."""
    nodal_price: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Periods by buses: the cost of one more MWh of load there. `price` is then its mean, weighted by the loads."""
    congestion_rent: float | None = field(default=None, repr=False, kw_only=True)
    """What the loads pay at their prices less what the sources earn at theirs, over the horizon."""
    bus_shed_mw: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Periods by buses, if the problem has a shed price."""
    overload_mw: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Periods by the lines that pay for an overload, if any do."""
    outages_left_out: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    """The listed outages that would split the network, and that the solution is not secure against."""

    @property
    def storage_tables(self) -> dict[str, pd.DataFrame]:
        """The same as tables of periods by units: `storage_charge_mw` and so on."""
        return {key: pd.DataFrame(table) for key, table in by_quantity(self.storage).items()}

    @property
    def times(self) -> pd.DatetimeIndex | None:
        """The start of each period, if the problem has timestamps."""
        return self.horizon.times

    @property
    def period_hours(self) -> float:
        return self.horizon.period_hours

    @abstractmethod
    def by_period(self) -> dict[str, Any]:
        """All that the solution says of each period, by key: a DataFrame by element, a Series, or None."""

    def further_tables(self) -> dict[str, Any]:
        """Those of the network and of the extras."""
        tables = {key: getattr(self, key) for key in ("nodal_price", "flow_mw", "bus_shed_mw", "overload_mw")}
        return {key: table for key, table in tables.items() if table is not None} | dict(self.extras)

    def totals(self) -> dict[str, pd.Series]:
        """The first columns of the table `periods`."""
        return {"generation_mw": self.output.sum(axis=1)}

    def to_dict(self) -> dict[str, Any]:
        def plain(part: Any) -> Any:
            return listed(part) if isinstance(part, pd.DataFrame) else None if part is None else part.tolist()

        by_unit = by_quantity(self.storage)
        storage = {"storage": {name: plain(table) for name, table in self.storage.items()}} if self.storage else {}
        parts = {key: plain(part) for key, part in self.by_period().items() if key not in by_unit}
        if self.flow_mw is not None:
            parts.setdefault("nodal_price", None)
            parts |= {"congestion_rent": self.congestion_rent, "outages_left_out": list(self.outages_left_out)}
        return parts | storage | self.horizon.to_dict()

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = self.by_period()
        tables = {key: part for key, part in parts.items() if isinstance(part, pd.DataFrame)}
        tables["periods"] = pd.DataFrame(self.totals() | {key: parts[key] for key in parts if key not in tables})
        return {name: self.horizon.stamped(table) for name, table in tables.items()}

    def summary(self) -> dict[str, float]:
        """The energy shed, the mean price, the energy lost, and each unit's energy."""
        parts, hours = self.by_period(), self.period_hours
        shed = {"shed_mwh": hours * float(parts["shed_mw"].sum())} if "shed_mw" in parts else {}
        price = np.nan if parts["price"] is None else float(parts["price"].mean())
        energy = {f"mwh.{name}": hours * total for name, total in self.output.sum().items()}
        energy |= {f"mwh.{name}": hours * table["discharge_mw"].sum() for name, table in self.storage.items()}
        rent = {} if self.congestion_rent is None else {"congestion_rent": self.congestion_rent}
        return shed | rent | {"price": price, "losses_mwh": hours * float(parts["losses_mw"].sum())} | energy

    def remarks(self) -> list[str]:
        shed = {"load": getattr(self, "shed_mw", None), "reserve": getattr(self, "reserve_short_mw", None)}
        if (products := getattr(self, "product_short_mw", None)) is not None:
            shed |= {f"reserve {name}": values for name, values in products.items()}
        return [
            f"{what} is shed in {(values > _SHED).sum()} of {len(values)} periods, "
            f"at most {mw(values.max())} in period {values.idxmax()}"
            for what, values in shed.items()
            if values is not None and values.max() > _SHED
        ] + self._network_remarks()

    def _network_remarks(self) -> list[str]:
        remarks = []
        if self.overload_mw is not None:
            worst = self.overload_mw.max()
            most = f"at most {mw(worst.max())} on line {worst.idxmax()}"
            remarks.append(f"overloads are paid for on {len(worst)} of the lines, {most}")
        if names := self.outages_left_out:
            listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
            remarks.append(f"outages that would split the network are left out: {listed}")
        return remarks
