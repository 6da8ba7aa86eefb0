"""Economic dispatch: every unit runs, and the outputs are to be chosen."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof.errors import InputError, unknown
from gridproof.problems.generation.components.base import Component, Schedule
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.derived.dispatch_presolve import dispatch_certificate
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.solution import GenerationSolution
from gridproof.problems.values import Array


@dataclass(frozen=True, eq=False)
class DispatchSolution(GenerationSolution):
    losses_mw: pd.Series
    price: pd.Series | None = None
    """The marginal cost of a MWh of demand in each period, from methods that have one."""
    _: KW_ONLY
    shed_mw: pd.Series | None = None
    """Only if the problem has a shed price."""
    _ac: Callable[[], pd.DataFrame] | None = field(default=None, repr=False)

    @cached_property
    def against_ac(self) -> pd.DataFrame:
        """By period, `ac_losses_mw` and `loss_error_mw`. Empty unless the losses are those of a network."""
        return pd.DataFrame() if self._ac is None else self._ac().drop(columns="losses_mw")

    def by_period(self) -> dict[str, Any]:
        shed = {} if self.shed_mw is None else {"shed_mw": self.shed_mw}
        own = {"output": self.output, "losses_mw": self.losses_mw, **shed, "price": self.price}
        return own | self.storage_tables | self.further_tables()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | self.against_ac.to_dict("list")

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = super().tables()
        return tables | {"periods": tables["periods"].assign(**self.against_ac)}


@dataclass(frozen=True, eq=False, repr=False)
class Dispatch(Generation):
    """Meet the demand and the losses of every period at least cost, within limits, ramps and zones."""

    kind: ClassVar[str] = "dispatch"
    default_gap: ClassVar[float] = 1e-6
    solution_keys: ClassVar[tuple[str, ...]] = (
        "output",
        "price",
        "losses_mw",
        "shed_mw",
        "storage",
        "period_hours",
        "times",
    )

    _: KW_ONLY
    links: Sequence[tuple[str, str]] | None = None
    """Pairs of units that can exchange messages: the default graph of the consensus methods."""
    renewables: Sequence[Renewable] = ()
    shed_price: float | None = None
    """The cost of a MWh of demand not served. Without it all demand must be served."""

    def solution(self, output: Schedule | Array, price: Array | None = None) -> DispatchSolution:
        """Label a schedule, or an array of periods by units and renewables."""
        if isinstance(output, Mapping):
            schedule = output
        else:
            schedule = self.schedule_from({"output": pd.DataFrame(output, columns=self.source_names)})
        ac = None
        if compare := getattr(self.losses, "against_ac", None):
            others = [part for part in self.components if not isinstance(part, Thermal | KronLosses)]
            load = np.array(self.demand) - sum(part.injection(schedule).sum(axis=1) for part in others)
            ac = partial(compare, schedule["output"].copy(), load)
        return DispatchSolution(**self._labelled(schedule, price), _ac=ac)

    def infeasibility_certificate(self) -> str | None:
        return self.stores.certificate() or dispatch_certificate(self)

    def _built_in(self, units: Sequence[Mapping[str, Any]]) -> Sequence[Component]:
        periods = len(self.demand)
        return [
            Thermal(units, periods),
            *([Renewables(self.renewables, periods)] if self.renewables else []),
            *([] if self.shed_price is None else [Shedding(self.demand, self.shed_price)]),
            KronLosses(self.losses),
        ]

    def _validate_own(self) -> dict[str, Any]:
        for unit in self.units:
            if unit.profile and unit.profile.status is not None:
                raise InputError(f"unit {unit.name} has a status by period, but in a dispatch every unit runs")
        if self.links is not None:
            try:
                self._set(links=tuple((first, second) for first, second in self.links))
                named = {name for link in self.links for name in link}
            except (TypeError, ValueError):
                raise InputError("links must be pairs of unit names") from None
            names = [unit.name for unit in self.units]
            for name in named.difference(names):
                raise InputError(f"links: {unknown('unit', name, names)}")
        return {}
