"""Linear rows that tie the units together, whatever they stand for, and what pricing them adds to a bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.lagrangian import filled


class Others(NamedTuple):
    """Variables that only the coupling rows tie to anything. Each has a finite range and a cost per unit and hour."""

    lower: Array
    upper: Array
    cost: Array


@dataclass(frozen=True)
class Coupling:
    """`on_outputs P + on_others x - excess <= limit`, where P holds the units' outputs, period by period.

    The first `equalities` rows hold with equality. Rows of one `group` share an excess, which is not negative and has
    that group's price. Where the price is infinite there is none.

    Take multipliers m, not negative on the inequalities. Adding `m (left side - limit)` to the cost of a solution then
    cannot raise it. The sum splits: each unit earns `-m on_outputs` for its output, each other variable has a linear
    cost, and each excess costs its price less the multipliers of its group. If those sum to at most the price, an
    excess saves nothing. The least value of each part, added up, is therefore under the cost of every solution.
    """

    on_outputs: sp.csr_array
    on_others: sp.csr_array
    limit: Array
    equalities: int
    group: Array
    excess_price: Array
    """By group."""
    others: Others
    fixed_cost: float = 0.0

    def admissible(self, multipliers: Array) -> Array:
        """Multipliers near these that give a bound."""
        signed = np.r_[multipliers[: self.equalities], multipliers[self.equalities :].clip(min=0)]
        sums = self.by_group(signed)
        is_over = sums > self.excess_price
        return signed * np.divide(self.excess_price, sums, out=np.ones(len(sums)), where=is_over)[self.group]

    def by_group(self, multipliers: Array) -> Array:
        return np.bincount(self.group, multipliers, len(self.excess_price))

    def earnings(self, multipliers: Array) -> Array:
        """Of a MWh of each output."""
        return -(self.on_outputs.T @ multipliers)

    def rest_at(self, multipliers: Array, smoothing: float) -> tuple[float, Array]:
        """The least value of all parts but the units and the excesses, and the other variables that give it."""
        lower, upper, cost = self.others
        margin = -(self.on_others.T @ multipliers) - cost
        taken, values = filled(margin, upper - lower, 0.0, smoothing)
        return self.fixed_cost + float(values.sum() - margin @ lower - multipliers @ self.limit), lower + taken

    def residuals(self, outputs: Array, others: Array) -> Array:
        """By how much each row's left side is above its limit, without any excess."""
        return self.on_outputs @ outputs.ravel() + self.on_others @ others - self.limit
