"""An allocation by periods, and who gains: as text, as JSON and as files."""

from __future__ import annotations

from typing import Any

from gridproof.cases.solution_file import answer_text
from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.cli.views.allocation import formatter, largest_first
from gridproof.network.gains import PeriodAllocation

_NO_CHANGE = 1e-9


class PeriodReport:
    def __init__(self, allocation: PeriodAllocation) -> None:
        self.allocation, self._energy = allocation, allocation.energy_mwh
        self._compared = allocation.before_mw is not None
        self._text = formatter(self._energy["share"].sum())

    def json(self) -> str:
        return answer_text(self.allocation.name, self.allocation.to_dict())

    def tables(self) -> dict[str, Any]:
        return self.allocation.tables()

    def figures(self) -> dict[str, Any]:
        from gridproof.cli.views.allocation_plots import by_period

        return {"energy": by_period(self.allocation)}

    def show(self) -> None:
        allocation, energy, count = self.allocation, self._energy, len(self.allocation.shares_mw)
        fields = {
            "case": f"{allocation.name}: {count:,} period{'s' * (count > 1)} of {allocation.period_hours:g} h",
            "method": allocation.method,
            "players": f"{allocation.players} ({allocation.convention})",
            "loss": f"{self._text(energy['share'].sum())} MWh",
        }
        if self._compared:
            gaining, losing = (energy["gain"] > _NO_CHANGE).sum(), (energy["gain"] < -_NO_CHANGE).sum()
            fields["before"] = (
                f"{self._text(energy['before'].sum())} MWh; buses that gain: {gaining}, that lose: {losing}"
            )
        print_fields(fields)
        rows = largest_first(energy, energy.iloc[:, -1]).map(self._text).itertuples()
        print_table(["bus", *(f"{name}, MWh" for name in energy.columns)], rows, ())
        if count > 1:
            header = ["period", "loss, MW", *("before, MW", "gains most", "loses most") * self._compared]
            print_table(header, map(self._period, allocation.shares_mw.index), ())

    def _period(self, t: int) -> list[Any]:
        after, before = self.allocation.shares_mw.loc[t], self.allocation.before_mw
        if before is None:
            return [t, figure(after.sum(), 5)]
        gain = before.loc[t] - after
        most = [f"bus {side.idxmax()}" if side.max() > _NO_CHANGE else "" for side in (gain, -gain)]
        return [t, figure(after.sum(), 5), figure(before.loc[t].sum(), 5), *most]
