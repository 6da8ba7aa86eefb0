"""The black-box view of an edited model."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridproof.errors import UnsupportedError
from gridproof.models.edits import Edits
from gridproof.models.verify import TOLERANCE
from gridproof.problems.base import Solution
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import Encoding, Trial
from gridproof.solvers.variants.compiled import Compiled
from gridproof.solvers.variants.propagation import FAR, Intervals, Rows


class VariantEncoding(Encoding):
    """The problem's own genes, then one for each bounded variable of the user's.

    Variables that reach the balance are chosen first, and the problem's repair then meets the demand that they leave.
    The others are chosen after it. Whatever constraint is still missed makes the point infeasible.
    """

    def __init__(self, model: pyo.ConcreteModel, edits: Edits, base: Encoding) -> None:
        self._base, self._compiled, self.work = base, Compiled(model, edits), base.work
        self._periods, program = len(model.periods), self._compiled.program
        variables = self._compiled.variables
        added = set(map(id, edits.own_variables))
        own = [j for j, variable in enumerate(variables) if id(variable) in added]
        self._own = np.array(sorted(own, key=lambda j: (_period(variables[j]), not program.integer[j], j)), dtype=int)
        self._built = self._places(sorted(set(range(1, len(variables))).difference(own)))
        self._rows = Rows(program.matrix, program.row_lower, program.row_upper, program.integer)
        reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
        self._sizes = np.where(reach > 0, reach.clip(max=1), 1.0)
        of_terms = np.bincount(program.terms.row + 1, np.abs(program.terms.weight), len(program.row_lower) + 1)[1:]
        of_rows = abs(program.matrix) @ self._sizes + of_terms
        self._row_sizes = np.where(of_rows > 0, of_rows.clip(max=1), 1.0)
        self._linear, self._known_terms = self._usable_rows()
        self._low, self._high = self._narrowed()
        self._early = self._reach_the_balance()
        self._is_gene = (self._high - self._low)[self._own] < FAR / 10
        slack = 0.499 * program.integer[self._own]
        self.lower = np.r_[base.lower, (self._low[self._own] - slack)[self._is_gene]]
        self.upper = np.r_[base.upper, (self._high[self._own] + slack)[self._is_gene]]
        if base.starts is not None:
            self.starts = np.hstack([base.starts, np.tile(self.lower[len(base.lower) :], (len(base.starts), 1))])
        sample = self.trial(np.random.default_rng(0).uniform(self.lower, self.upper, (16, len(self.lower)))).cost
        self.ceiling = 100 * (base.ceiling + np.abs(sample[np.isfinite(sample)]).max(initial=0))

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        program, split = self._compiled.program, len(self._base.lower)
        wishes = np.tile(-FAR * np.sign(program.cost[self._own]), (len(genes), 1))
        wishes[:, self._is_gene] = genes[:, split:]
        ranges = Intervals(self._rows, self._low, self._high, len(genes))
        ranges.choose(self._own[self._early], wishes[:, self._early], self._linear)
        base = self._base.trial(genes[:, :split], self._supply(ranges), self._output_limits())
        ranges.hold(0, base.cost)
        for name, (columns, periods, elements) in self._built.items():
            ranges.hold(columns, base.variables[name][:, periods, elements])
        x = self._known(ranges)
        if not self._early.all():
            helpers = [column for column, _ in program.helpers]
            ranges.hold(np.array(helpers, int), np.nan_to_num(x[:, helpers]))
            ranges.shift = np.nan_to_num(program.nonlinear(x)[:, :-1])
            ranges.choose(self._own[~self._early], wishes[:, ~self._early], self._known_terms)
            x = self._known(ranges)
        stated = len(self._compiled.variables)
        missed = _outside(program.activity(x), program.row_lower, program.row_upper, self._row_sizes)
        missed += _outside(x[:, :stated], program.lower[:stated], program.upper[:stated], self._sizes[:stated])
        cost = program.offset + x @ program.cost + program.nonlinear(x)[:, -1]

        def solution(row: int) -> Solution:
            return base.solution(row).with_variables(
                {self._compiled.variables[j].name: float(x[row, j]) for j in self._own}
            )

        return Trial(cost, base.missed + np.where(np.isfinite(cost), missed, 1.0), {}, solution)

    def _known(self, ranges: Intervals) -> Array:
        return self._compiled.program.with_helpers(np.clip(0, ranges.low, ranges.high))

    def _supply(self, ranges: Intervals) -> Array | None:
        """What the user's balance has that the built one lacks, in each period."""
        if not self._compiled.rewritten:
            return None
        program, row_of = self._compiled.program, self._compiled.row_of
        activity, supply = program.activity(self._known(ranges)), np.zeros((len(ranges.low), self._periods))
        for t, new, old, sign in self._compiled.rewritten:
            now, before = (activity[:, row_of[k]] - self._compiled.targets[row_of[k]] for k in (new, old))
            supply[:, t] = sign * now - before
        return supply

    def _output_limits(self) -> tuple[Array, Array] | None:
        if "output" not in self._built:
            return None
        columns, periods, elements = self._built["output"]
        low, high = (np.full((self._periods, len(self._base.elements["output"])), end) for end in (-np.inf, np.inf))
        low[periods, elements], high[periods, elements] = self._low[columns], self._high[columns]
        return low, high

    def _places(self, columns: list[int]) -> dict[str, Array]:
        """By component: its columns, and the period and element of each in a trial's arrays."""
        places = defaultdict(list)
        positions = {name: {key: k for k, key in enumerate(keys)} for name, keys in self._base.elements.items()}
        for j in columns:
            variable = self._compiled.variables[j]
            name, index = variable.parent_component().local_name, variable.index()
            if name not in positions:
                raise UnsupportedError(f"cannot honour edits that use {name}; it knows {', '.join(positions)}")
            element, t = index if isinstance(index, tuple) else (None, index)
            places[name].append((j, t - 1, positions[name][element]))
        return {name: np.transpose(entries) for name, entries in places.items()}

    def _usable_rows(self) -> tuple[Array, Array]:
        """The rows that are linear, and those that are linear once the problem's own variables are known."""
        program = self._compiled.program
        terms, count = program.terms, len(program.row_lower)
        hidden, unknown = np.zeros((2, len(program.cost)), bool)
        unknown[self._own] = True
        for column, row in program.helpers:
            used = np.r_[program.matrix[[row]].indices, terms.column[terms.row == row]]
            hidden[column] = unknown[column] = unknown[used].any()
        curved = np.bincount(terms.row + 1, minlength=count + 1)[1:] > 0
        open_ended = np.bincount(terms.row + 1, unknown[terms.column], count + 1)[1:] + abs(program.matrix) @ hidden > 0
        return ~curved, ~open_ended

    def _narrowed(self) -> tuple[Array, Array]:
        """Bounds that the linear rows imply before anything is chosen. A row on one output becomes its limit."""
        program = self._compiled.program
        ranges = Intervals(self._rows, program.lower, program.upper, 1)
        built = [j for columns, *_ in self._built.values() for j in columns.tolist()]
        for columns in (built, self._own.tolist(), self._own.tolist()[::-1], built):
            ranges.narrow(columns, self._linear)
        return ranges.low[0], ranges.high[0]

    def _reach_the_balance(self) -> Array:
        """Which of the user's variables stand in a rewritten balance, or are tied to one that does."""
        program = self._compiled.program
        uses = abs(program.matrix[:, self._own])
        _, group = connected_components(sp.csr_array(uses.T @ uses))
        return np.isin(
            group, group[uses[[self._compiled.row_of[new] for _, new, *_ in self._compiled.rewritten]].indices]
        )


def _period(variable: Any) -> float:
    """Variables are chosen in the order of their last index, which is the period in every built component."""
    last = variable.index()[-1] if isinstance(variable.index(), tuple) else variable.index()
    return last if isinstance(last, int) else 0


def _outside(values: Array, lower: Array, upper: Array, sizes: Array) -> Array:
    """The sum of what exceeds a tenth of the verifier's tolerance, relative to each bound or else to its size."""
    total = np.zeros(len(values))
    for bound, sign in ((lower, -1), (upper, 1)):
        set_ = np.isfinite(bound)
        excess = np.nan_to_num(sign * (values[:, set_] - bound[set_]), nan=1.0) / np.maximum(sizes, np.abs(bound))[set_]
        total += np.where(excess > TOLERANCE / 10, excess, 0).sum(axis=1)
    return total
