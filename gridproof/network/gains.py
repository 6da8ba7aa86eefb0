"""An allocation in each period, and who gains against the same periods before a change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gridproof.errors import InputError
from gridproof.network.allocation import Rule, allocate_flow
from gridproof.network.flow import PowerFlow


@dataclass(frozen=True, eq=False, repr=False)
class PeriodAllocation:
    name: str
    method: str
    players: str
    convention: str
    shares_mw: pd.DataFrame
    """Periods (from 1) by bus numbers."""
    before_mw: pd.DataFrame | None
    """The same before the change, if there is one."""
    period_hours: float
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<PeriodAllocation {self.name!r}: {len(self.shares_mw)} periods by {self.method}, {self.players}>"

    @property
    def total_mw(self) -> pd.Series:
        return self.shares_mw.sum(axis=1).rename("total_mw")

    @property
    def energy_mwh(self) -> pd.DataFrame:
        """By bus, over all periods: its `share` and, after a change, its share `before` and its `gain`."""
        table = pd.DataFrame({"share": self.shares_mw.sum() * self.period_hours})
        if self.before_mw is not None:
            table["before"] = self.before_mw.sum() * self.period_hours
            table["gain"] = table["before"] - table["share"]
        return table

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"energy": self.energy_mwh.add_suffix("_mwh"), "period_shares": self.shares_mw}
        return tables if self.before_mw is None else tables | {"period_gains": self.before_mw - self.shares_mw}

    def to_dict(self) -> dict[str, Any]:
        """`total_mw` and `shares_mw` are means, so that they read as those of a single allocation."""
        data = {key: getattr(self, key) for key in ("method", "players", "convention", "period_hours")}
        data |= {"total_mw": float(self.total_mw.mean()), "shares_mw": self.shares_mw.mean().rename(str).to_dict()}
        data |= self.energy_mwh.add_suffix("_mwh").rename(index=str).to_dict()
        for key, table in (("periods", self.shares_mw), ("periods_before", self.before_mw)):
            if table is not None:
                shares = table.rename(columns=str).to_dict("list")
                data[key] = {"total_mw": table.sum(axis=1).tolist(), "shares_mw": shares}
        return data | {"warnings": list(self.notes)}


def allocate_periods(
    flows: Sequence[PowerFlow], before: Sequence[PowerFlow] | None, rule: Rule, period_hours: float
) -> PeriodAllocation:
    """One player set serves every period on both sides, or the gains would be those of a change of convention."""
    if not flows:
        raise InputError("there is no period to allocate")
    if before is not None and len(before) != len(flows):
        raise InputError(f"there are {len(flows)} periods, but {len(before)} before the change")
    if rule.players is None:
        rule = replace(
            rule, players="all" if rule.method in ("prorata", "zbus") or rule.pseudo_inverse else "nonreference"
        )
    rows, doubts, conventions = [], [], []
    for side, series in (("", flows), (" before the change", before or ())):
        for t, flow in enumerate(series, 1):
            try:
                allocation = allocate_flow(flow, rule)
            except InputError as error:
                raise type(error)(f"period {t}{side}: {error}") from None
            rows.append(allocation.shares_mw)
            conventions.append(allocation.convention)
            doubts += [f"period {t}{side}: {note}" for note in allocation.notes]
    table = pd.DataFrame(rows).fillna(0.0).rename_axis(columns="bus")
    periods = pd.RangeIndex(1, len(flows) + 1, name="period")
    notes = tuple(first + f" (and {len(doubts) - 1} more like it)" * (len(doubts) > 1) for first in doubts[:1])
    return PeriodAllocation(
        flows[0].network.name,
        rule.method,
        str(rule.players),
        max(conventions, key=len),
        table.iloc[: len(flows)].set_axis(periods),
        None if before is None else table.iloc[len(flows) :].set_axis(periods),
        period_hours,
        notes,
    )
