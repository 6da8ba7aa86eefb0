"""Economic dispatch: every unit runs, and the outputs are to be chosen."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.frames import aligned, labelled, listed
from gridproof.problems.generation import rules
from gridproof.problems.generation.dispatch_presolve import dispatch_obstacle
from gridproof.problems.generation.problem import Generation, TimedSolution, summary_of
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict, judge


@dataclass(frozen=True, eq=False)
class DispatchSolution(TimedSolution):
    output: pd.DataFrame
    """MW, periods (from 1) by unit names."""
    losses_mw: pd.Series
    price: pd.Series | None = None
    """The marginal cost of demand in each period, from methods that have one."""
    _ac: Callable[[], pd.DataFrame] | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def against_ac(self) -> pd.DataFrame:
        """By period, `ac_losses_mw` and `loss_error_mw`. Empty unless the losses are those of a network."""
        return pd.DataFrame() if self._ac is None else self._ac().drop(columns="losses_mw")

    def to_dict(self) -> dict[str, Any]:
        price = None if self.price is None else self.price.tolist()
        data = {"output": listed(self.output), "price": price, "losses_mw": self.losses_mw.tolist()}
        return data | self.against_ac.to_dict("list") | self.horizon.to_dict()

    def summary(self) -> dict[str, float]:
        return summary_of(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        totals = {"generation_mw": self.output.sum(axis=1), "losses_mw": self.losses_mw, "price": self.price}
        tables = {"output": self.output, "periods": pd.DataFrame(totals | dict(self.against_ac))}
        return {name: self.horizon.stamped(table) for name, table in tables.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch(Generation):
    """Meet the demand and the losses of every period at least cost, within limits, ramps and zones."""

    kind: ClassVar[str] = "dispatch"
    default_gap: ClassVar[float] = 1e-6
    solution_keys: ClassVar[tuple[str, ...]] = ("output", "price", "losses_mw", "period_hours", "times")

    links: Sequence[tuple[str, str]] | None = field(default=None, kw_only=True)
    """Pairs of units that can exchange messages: the default graph of the consensus methods."""
    renewables: Sequence[Renewable] = field(default=(), kw_only=True)
    shed_price: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.renewables or self.shed_price is not None:
            raise UnsupportedError("a dispatch cannot take renewables or a shed price; a commitment can")
        object.__setattr__(self, "renewables", ())
        if self.links is not None:
            try:
                object.__setattr__(self, "links", tuple((first, second) for first, second in self.links))
                named = {name for link in self.links for name in link}
            except (TypeError, ValueError):
                raise InputError("links must be pairs of unit names") from None
            for name in named.difference(self.fleet.names):
                raise InputError(f"links: {unknown('unit', name, self.fleet.names)}")

    def solution(self, output: Array, price: Array | None = None) -> DispatchSolution:
        """Label an array of periods by units."""
        losses = self.by_period(self.losses.at(output), "losses_mw")
        compare = getattr(self.losses, "against_ac", None)
        ac = compare and partial(compare, output.copy(), self.demand)
        return DispatchSolution(
            labelled(output, self.fleet.names), losses, self.by_period(price, "price"), _ac=ac, horizon=self.horizon
        )

    def solution_from(self, data: Mapping[str, Any]) -> DispatchSolution:
        return self.solution(aligned(data.get("output"), "output", self.fleet.names, len(self.demand)))

    def verify(self, solution: DispatchSolution, tolerance: float) -> Verdict:
        self.require_hours()
        fleet, running = self.fleet, self.fleet.present
        output = aligned(solution.output, "output", fleet.names, len(self.demand))
        excesses = [
            *rules.balance(output.sum(axis=1) - self.losses.at(output) - np.array(self.demand)),
            *rules.limits(fleet, output, running),
            *rules.ramps(fleet, output),
            *rules.zones(fleet, output, running),
        ]
        return judge(fleet.cost(output)[running].sum(), excesses, tolerance, worth=2 * fleet.steepest)

    def obstacle(self) -> str | None:
        self.require_hours()
        return dispatch_obstacle(self)
