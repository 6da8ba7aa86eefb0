"""A component from outside the package: a price-sensitive load with a quota of energy."""

import dataclasses
import json
from unittest import mock

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import gridproof as gp
from gridproof.models.generation.block import Block
from gridproof.problems.generation.components.base import Component, Variable
from gridproof.problems.verdict import Excess
from gridproof.solvers.exact import dispatch_route
from gridproof.solvers.exact.commitment import route
from gridproof.solvers.methods import method_names


class LoadBlock(Block):
    def add_variables(self):
        model, load = self.model, self.component
        model.served = pyo.Var(["smelter"], model.periods, bounds=lambda m, _, t: (0, load.wanted[t - 1]))
        model.quota = pyo.Constraint(expr=self.problem.period_hours * sum(model.served.values()) <= load.quota_mwh)

    def injection(self, t):
        return [-self.model.served["smelter", t]]

    def add_cost(self):
        return [-self.component.value * self.problem.period_hours * mw for mw in self.model.served.values()]


@dataclasses.dataclass(frozen=True)
class Load(Component):
    name = "a price-sensitive load"
    block = LoadBlock
    variables = (Variable("served", "served_mw", ["smelter"]),)

    wanted: tuple
    value: float
    quota_mwh: float

    @property
    def steepest(self):
        return self.value

    def require_periods(self, periods):
        if len(self.wanted) != periods:
            raise gp.InputError(f"the load has {len(self.wanted)} periods")

    def injection(self, schedule):
        return -schedule["served"]

    def costs(self, schedule, hours):
        return {"revenue": -self.value * hours * schedule["served"].sum(axis=(-2, -1))}

    def excesses(self, schedule, hours):
        served = schedule["served"][:, 0]
        yield Excess("served", ["smelter"], np.maximum(served - self.wanted, -served), "MW outside what it wants")
        yield Excess("quota", ["smelter"], hours * served.cumsum() - self.quota_mwh, "MWh above its quota")

    def window(self, first, last):
        return dataclasses.replace(self, wanted=self.wanted[first:last])

    def state_after(self, schedule, hours):
        return {"quota_mwh": self.quota_mwh - hours * schedule["served"].sum()}

    def gene_range(self):
        return np.zeros(len(self.wanted)), np.array(self.wanted, float)

    def repaired(self, genes, hours):
        share = self.quota_mwh / np.maximum(hours * genes.sum(axis=1), self.quota_mwh)
        return {"served": (genes * share[:, None])[..., None]}


BEST = 0.5 * (10 * (0 + 90 + 100 + 80) + 30 * 20) + 25 * (10 - 20)
"""The demand at 10 and 30 per MWh. The quota of 25 MWh goes where the cheap unit has room, and each is worth 20."""


@pytest.fixture(params=[gp.Dispatch, gp.Commitment])
def problem(request):
    """In period 1 only the load lets the cheap unit run, so a presolve that overlooked it would say infeasible."""
    units = [gp.Unit("cheap", 20, 100, c1=10, must_run=True), gp.Unit("dear", 0, 100, c1=30)]
    times = pd.date_range("2024-01-01", periods=4, freq="30min")
    return request.param(units, [0, 90, 120, 80], times=times, extras=[Load((30, 30, 30, 30), 20, 25)])


def test_it_is_solved_and_takes_no_shortcut(problem):
    with (
        mock.patch.multiple(route, _FEWEST_UNITS=0, _FEWEST_STATUSES=0),
        mock.patch.object(dispatch_route, "_FEWEST_OUTPUTS", 0),
    ):
        results = [gp.solve(case) for case in (problem, gp.build(problem))]
    for result in results:
        assert (result.status, result.objective) == ("optimal", pytest.approx(BEST))
        assert result.solution.price[3] == pytest.approx(30)


def test_it_is_written_out_read_back_and_checked(problem):
    result = gp.solve(problem)
    saved, table = json.loads(json.dumps(result.to_dict())), result.solution.tables()["served_mw"]
    assert list(table) == ["time", "smelter"] and table["smelter"].tolist() == saved["served_mw"]["smelter"]
    verdict = gp.check(problem, saved)
    assert verdict.feasible and verdict.objective == pytest.approx(BEST)
    saved["served_mw"]["smelter"][2] += 31
    assert {violation.rule for violation in gp.check(problem, saved).violations} == {"balance", "served", "quota"}


def test_its_state_is_rolled(problem):
    rolled = gp.roll(problem, step=1, lookahead=1)
    assert (rolled.status, rolled.objective) == ("feasible", pytest.approx(BEST))
    assert rolled.solution.extras["served_mw"]["smelter"].sum() == pytest.approx(50)


def test_the_swarm_takes_its_genes_and_other_heuristics_refuse_it(problem):
    assert gp.solve(problem, "pso", budget=2000).objective == pytest.approx(BEST, rel=0.02)
    smooth = problem.with_unit("cheap", c2=0.01, must_run=False).with_unit("dear", c2=0.01)
    for method in set(method_names(problem.kind)) - {"exact", "pso"}:
        with pytest.raises(gp.UnsupportedError, match="cannot honour a price-sensitive load"):
            gp.solve(smooth, method)
    with mock.patch.object(Load, "gene_range", Component.gene_range), pytest.raises(gp.UnsupportedError, match="load"):
        gp.black_box(problem)


def test_misuse_is_named(problem):
    with pytest.raises(gp.InputError, match="the load has 4 periods"):
        problem.replace(demand=[1, 2])
    with pytest.raises(gp.InputError, match="have the name served"):
        problem.replace(extras=problem.extras * 2)
