"""An allocation and the tables asked for with it: as text, as JSON and as files."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases.solution_file import answer_text
from gridproof.cli.printing import MOST_ROWS, figure, print_fields, print_table
from gridproof.network.allocation import Allocation
from gridproof.network.core import MOST_PLAYERS

_MOST_COLUMNS = 14


class Report:
    """Everything is computed before anything is written, so that a refusal leaves no files."""

    def __init__(
        self, allocation: Allocation, compare: bool, per_branch: bool, core: bool, branches: Any, buses: Any
    ) -> None:
        self.allocation, self._network = allocation, allocation.flow.network
        self._branches, self._buses = branches or None, buses or None
        self._by_branch = allocation.branch_shares_mw(self._branches, self._buses) if per_branch else None
        self._methods = allocation.side_by_side() if compare else None
        self._core = allocation.core(self._branches) if core else None
        self._mw = formatter(allocation.total_mw)

    def json(self) -> str:
        data = self.allocation.to_dict()
        if self._methods is not None:
            data["methods_mw"] = self._methods.to_dict()
        if self._by_branch is not None:
            data["branch_shares_mw"] = self._by_branch.to_dict("index")
            data["shunt_shares_mw"] = self._shunts(self._by_branch).to_dict()
        if self._core is not None:
            data["core"] = self._core.to_dict("index")
        return answer_text(self._network.name, data)

    def tables(self) -> dict[str, pd.DataFrame]:
        asked = {"methods": self._methods, "core": self._core}
        tables = self.allocation.tables() | {name: table for name, table in asked.items() if table is not None}
        return tables if self._by_branch is None else tables | self._contributions(self._by_branch)

    def figures(self) -> dict[str, Any]:
        from gridproof.cli.views import allocation_plots as plots

        figures = {"shares": plots.by_bus(self.allocation)}
        if self.allocation.method in ("cca", "shapley") and self._network.closed.any():
            figures["branches"] = plots.by_branch(self.allocation, self._branches)
        if self._methods is not None:
            figures["methods"] = plots.by_method(self.allocation, self._methods)
        return figures

    def show(self) -> None:
        allocation, shares = self.allocation, self.allocation.shares_mw
        fields = {
            "case": f"{self._network.name}: {len(shares):,} buses, {self._network.closed.sum():,} closed branches",
            "method": allocation.method,
            "players": f"{allocation.players} ({allocation.convention})",
            "loss": f"{self._mw(allocation.total_mw)} MW; the shares add up to {self._mw(shares.sum())} MW",
            "spread": f"{allocation.spread:.2f} (the sum of |share| over the loss)",
        }
        print_fields(fields)
        if self._methods is None:
            self._show_shares()
        else:
            self._show_methods(self._methods)
        if self._by_branch is not None:
            self._show_branches(self._by_branch)
        if self._core is not None:
            self._show_core(self._core)

    def _show_shares(self) -> None:
        table, total = self.allocation.tables()["shares"], self.allocation.total_mw or math.nan
        table = largest_first(table, table["share_mw"])[["p_mw", "q_mvar", "share_mw"]]
        rows = [
            (bus, figure(p, 3), figure(q, 3), self._mw(share), figure(100 * share / total, 2))
            for bus, p, q, share in table.itertuples()
        ]
        print_table(["bus", "net MW", "net Mvar", "share, MW", "%"], rows, ())

    def _show_methods(self, methods: pd.DataFrame) -> None:
        ordered = largest_first(methods, self.allocation.shares_mw)
        rows = [(bus, *map(self._mw, values)) for bus, *values in ordered.itertuples()]
        header = ["bus", *(name.replace("_", "\n") for name in methods.columns)]
        print_table(header, [*rows, ("total", *map(self._mw, methods.sum()))], ())
        print("In MW. The Shapley value equals cca; what this network does not admit is left out.")

    def _show_branches(self, table: pd.DataFrame) -> None:
        losses = pd.Series(self.allocation.flow.branch_losses[table.index - 1], table.index)
        table = largest_first(table, losses)
        start = [(self._branch(row), self._mw(losses[row])) for row in table.index]
        if len(table.columns) > _MOST_COLUMNS:
            ends = zip(start, self._extremes(table), self._extremes(-table, -1), strict=True)
            header = ["branch", "loss, MW", "pays most", "MW", "largest counter-flow", "MW"]
            print_table(header, [(*first, *most, *least) for first, most, least in ends])
            return
        rows = [(*first, *map(self._mw, values)) for first, values in zip(start, table.to_numpy(), strict=True)]
        loss, totals = losses.sum(), table.sum()
        if self._branches is None and (shunts := self._shunts(table)).any():
            rows.append(("shunts", self._mw(self.allocation.flow.shunt_losses_mw), *map(self._mw, shunts)))
            loss, totals = self.allocation.total_mw, totals + shunts
        rows.append(("total", self._mw(loss), *map(self._mw, totals)))
        print_table(["branch", "loss, MW", *(f"bus {bus}" for bus in table.columns)], rows)

    def _extremes(self, table: pd.DataFrame, sign: int = 1) -> list[tuple[str, str]]:
        largest = zip(table.idxmax(axis=1), table.max(axis=1), strict=True)
        return [
            (f"bus {bus}", self._mw(sign * mw)) if mw > 0 and self._mw(mw) != self._mw(0) else ("", "")
            for bus, mw in largest
        ]

    def _show_core(self, core: pd.DataFrame) -> None:
        rows = [(self._branch(row), "" if pd.isna(n) else f"{n:,}", verdict) for row, n, verdict in core.itertuples()]
        print_table(["branch", "coalitions that overpay", "verdict"], rows, (0, 2))
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in core["verdict"].value_counts().items())
        print(counts + f"; coalitions are counted up to {MOST_PLAYERS} players" * bool(core["violations"].isna().any()))

    def _branch(self, row: int) -> str:
        return self._network.branch_name(row - 1).removeprefix("branch ")

    def _shunts(self, table: pd.DataFrame) -> pd.Series:
        return self.allocation.shunt_shares_mw()[table.columns]

    def _contributions(self, shares: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """One row a pair. With chosen branches, voltages are those at their ends."""
        branches, rows = self._network.branches, shares.index - 1
        at = self._branches and np.union1d(branches.from_bus[rows], branches.to_bus[rows])
        currents = self.allocation.current_contributions(self._branches, self._buses)
        voltages = self.allocation.voltage_contributions(at, self._buses)
        return {
            "branch_shares": _pairs(currents, "current").assign(share_mw=shares.to_numpy().ravel()),
            "voltage_contributions": _pairs(voltages, "voltage"),
        }


def formatter(total: float) -> Callable[[float], str]:
    """With decimals that show five digits of the total, and no fewer than four."""
    digits = min(9, max(4, 4 - math.floor(math.log10(abs(total))))) if total else 4
    return lambda value: f"{round(value, digits) + 0.0:,.{digits}f}"


def largest_first(table: pd.DataFrame, size: pd.Series) -> pd.DataFrame:
    """Only a table that is too long to print is sorted."""
    return table.loc[size.abs().sort_values(ascending=False).index] if len(table) > MOST_ROWS else table


def _pairs(table: pd.DataFrame, name: str) -> pd.DataFrame:
    values = table.to_numpy().ravel()
    index = pd.MultiIndex.from_product([table.index, table.columns])
    return pd.DataFrame({f"{name}_re_pu": values.real + 0.0, f"{name}_im_pu": values.imag + 0.0}, index)
