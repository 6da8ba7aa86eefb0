"""Unit commitment: which units run in each period, and what they give."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof.errors import InputError
from gridproof.problems.frames import aligned, labelled, listed, per_period
from gridproof.problems.generation.commitment_presolve import commitment_obstacle, stuck_units
from gridproof.problems.generation.commitment_rules import Schedule, costs_of, headroom, verify
from gridproof.problems.generation.problem import Generation, TimedSolution, require_size, summary_of
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.switching import Switching
from gridproof.problems.horizon import in_time_order
from gridproof.problems.values import Array, frozen, mw, number, series
from gridproof.problems.verdict import Verdict

LONG = 10**9
"""Hours, for a state that has no known beginning."""


@dataclass(frozen=True, eq=False)
class CommitmentSolution(TimedSolution):
    output: pd.DataFrame
    """MW, periods (from 1) by the names of the units and then the renewables."""
    on: pd.DataFrame
    reserve: pd.DataFrame
    shed_mw: pd.Series
    reserve_short_mw: pd.Series
    losses_mw: pd.Series
    costs: pd.Series
    """The total, split into running, startup, shutdown and shedding."""
    price: pd.Series | None = None
    """The marginal cost of demand with this commitment fixed."""

    def to_dict(self) -> dict[str, Any]:
        tables = {key: listed(getattr(self, key)) for key in ("output", "on", "reserve")}
        lists = {key: getattr(self, key).tolist() for key in ("losses_mw", "shed_mw", "reserve_short_mw")}
        price = None if self.price is None else self.price.tolist()
        return tables | lists | {"price": price, "costs": self.costs.to_dict()} | self.horizon.to_dict()

    def tables(self) -> dict[str, pd.DataFrame]:
        totals = {"generation_mw": self.output.sum(axis=1), "reserve_mw": self.reserve.sum(axis=1)}
        totals |= {key: getattr(self, key) for key in ("losses_mw", "shed_mw", "reserve_short_mw", "price")}
        by_unit = {"output": self.output, "on": self.on, "reserve": self.reserve}
        tables = by_unit | {"periods": pd.DataFrame(totals), "costs": self.costs.to_frame()}
        return {name: self.horizon.stamped(table) for name, table in tables.items()}

    def summary(self) -> dict[str, float]:
        costs = {f"cost.{part}": cost for part, cost in self.costs.items()}
        return costs | {"shed_mwh": float(self.shed_mw.sum())} | summary_of(self)

    def remarks(self) -> list[str]:
        return [
            f"{what} is shed in {(values > 1e-6).sum()} of {len(values)} periods, "
            f"at most {mw(values.max())} in period {values.idxmax()}"
            for what, values in (("load", self.shed_mw), ("reserve", self.reserve_short_mw))
            if values.max() > 1e-6
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Commitment(Generation):
    """Meet demand, losses and spinning reserve at the least cost of running, starting and stopping units."""

    kind: ClassVar[str] = "commitment"
    solution_keys: ClassVar[tuple[str, ...]] = (
        *("output", "on", "reserve", "price", "losses_mw", "shed_mw", "reserve_short_mw", "costs"),
        *("period_hours", "times"),
    )

    _: KW_ONLY
    reserve: Sequence[float] | float | str = 0.0
    """MW in each period, one number for all of them, or a share of the demand such as "10%"."""
    renewables: Sequence[Renewable] = ()
    shed_price: float | None = None
    """The cost of a MWh of demand not served. Without it all demand must be served."""
    reserve_shed_price: float | None = None
    """The cost of a MW of reserve missing for an hour. Without it all reserve must be held."""

    def __post_init__(self) -> None:
        super().__post_init__()
        periods = len(self.demand)
        if isinstance(self.reserve, Iterable) and not isinstance(self.reserve, str):
            object.__setattr__(self, "reserve", series(self.reserve, "reserve"))
        if len(self.reserve_mw) != periods:
            raise InputError(f"the reserve has {len(self.reserve_mw)} periods, but the demand has {periods}")
        for field in ("shed_price", "reserve_shed_price"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, number(getattr(self, field), field, minimum=0))
        require_size(len(self.units) + len(self.renewables), periods)
        taken = {unit.name for unit in self.units}
        for source in self.renewables:
            if not isinstance(source, Renewable):
                raise InputError(f"renewables must be gridproof.Renewable, not {type(source).__name__}")
            if len(source.available) != periods:
                raise InputError(f"{source.name} has {len(source.available)} periods, but the demand has {periods}")
            if source.name in taken:
                raise InputError(f"the name {source.name} is used twice")
            taken.add(source.name)
        for unit in self.units:
            unit.require_committable()

    def _dated(self) -> dict[str, Any]:
        reserve, stamps = in_time_order(self.reserve, "reserve")
        object.__setattr__(self, "reserve", reserve)
        given = self.renewables
        object.__setattr__(self, "renewables", tuple(given) if isinstance(given, Iterable) else (given,))
        return {"reserve": stamps} | {
            f"renewable {s.name}": s.times for s in self.renewables if isinstance(s, Renewable)
        }

    @cached_property
    def switching(self) -> Switching:
        return Switching(self.fleet)

    @cached_property
    def reserve_mw(self) -> Array:
        if not isinstance(self.reserve, str):
            given = frozen(series(self.reserve, "reserve"))
            return given if isinstance(self.reserve, tuple) else given.repeat(len(self.demand))
        try:
            share = float(self.reserve.removesuffix("%") if self.reserve.endswith("%") else "")
        except ValueError:
            raise InputError(f"reserve must be in MW or a share such as 10%, not {self.reserve!r}") from None
        return np.array(self.demand) * number(share, "reserve", minimum=0) / 100

    @cached_property
    def renewable_range(self) -> tuple[Array, Array]:
        """The least and the most that each renewable can give, as periods by renewables."""
        ends = frozen([(source.must_take, source.available) for source in self.renewables])
        low, high = ends.reshape(-1, 2, len(self.demand)).transpose(1, 2, 0)
        return low, high

    @property
    def source_names(self) -> list[str]:
        return self.fleet.names + [source.name for source in self.renewables]

    def solution(self, schedule: Schedule, price: Array | None = None) -> CommitmentSolution:
        """Label the arrays of a schedule."""
        names, whole = self.fleet.names, np.all(schedule.on == np.round(schedule.on))
        return CommitmentSolution(
            output=labelled(np.hstack([schedule.output, schedule.renewable]), self.source_names),
            on=labelled(schedule.on.astype(int if whole else float), names),
            reserve=labelled(schedule.reserve, names),
            shed_mw=self.by_period(schedule.shed, "shed_mw"),
            reserve_short_mw=self.by_period(schedule.reserve_short, "reserve_short_mw"),
            losses_mw=self.by_period(self.losses.at(schedule.output), "losses_mw"),
            costs=pd.Series(costs_of(self, schedule), dtype=float, name="cost").rename_axis("part"),
            price=self.by_period(price, "price"),
            horizon=self.horizon,
        )

    def schedule_from(self, data: Mapping[str, Any]) -> Schedule:
        """Without `on`, a unit runs where it gives power. Without `reserve`, it holds all that it can."""
        names, periods = self.fleet.names, len(self.demand)
        output, renewable = np.hsplit(aligned(data.get("output"), "output", self.source_names, periods), [len(names)])
        on = (output > 0) * 1.0 if data.get("on") is None else aligned(data["on"], "on", names, periods)
        if data.get("reserve") is not None:
            reserve = aligned(data["reserve"], "reserve", names, periods)
        else:
            reserve = headroom(self, on > 0.5, output) * (self.reserve_mw > 0)[:, None]
        shed, short = (per_period(data.get(key), key, periods) for key in ("shed_mw", "reserve_short_mw"))
        return Schedule(on, output, reserve, renewable, shed, short)

    def solution_from(self, data: Mapping[str, Any]) -> CommitmentSolution:
        return self.solution(self.schedule_from(data))

    def verify(self, solution: CommitmentSolution, tolerance: float) -> Verdict:
        self.require_hours()
        return verify(self, self.schedule_from(vars(solution)), tolerance)

    def obstacle(self) -> str | None:
        self.require_hours()
        return commitment_obstacle(self)

    def cautions(self) -> list[str]:
        return stuck_units(self)

    def _series_in(self, periods: slice) -> dict[str, Any]:
        low, high = (end[periods].T for end in self.renewable_range)
        sources = [Renewable(source.name, *ends) for source, *ends in zip(self.renewables, high, low, strict=True)]
        return super()._series_in(periods) | {"reserve": self.reserve_mw[periods], "renewables": sources}

    def _states_after(self, solution: CommitmentSolution, periods: int) -> list[dict[str, Any]]:
        on, output, reserve, *_ = (part[:periods] for part in self.schedule_from(vars(solution)))
        hours = self.switching.changes(np.vstack([on, on[-1:]]) > 0.5).hours[-1].clip(max=LONG)
        return [
            {"initial_hours": int(h if is_on else -h), "p_prev": max(p, 0) * is_on, "reserve_prev": max(r, 0) * is_on}
            for is_on, h, p, r in zip(
                on[-1].tolist(), hours.tolist(), output[-1].tolist(), reserve[-1].tolist(), strict=True
            )
        ]
