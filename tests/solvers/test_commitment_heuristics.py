import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.heuristics.commitment_swarm import CommitmentEncoding
from tests.oracles import DATA
from tests.schedules import brute_force, random_commitment

pytestmark = pytest.mark.filterwarnings("ignore:unit .* can never")


@pytest.mark.parametrize("method", ["enumeration", "priority-list-published", "exact"])
def test_the_fourteen_load_levels(method):
    levels = pd.read_csv(DATA / "three_unit_b_levels.csv")
    result = gp.solve(gp.load("three_unit_b", demand=levels.demand), method, gap=1e-8)
    assert result.objective == pytest.approx(103038.67, abs=0.005)
    assert result.solution.output.to_numpy() == pytest.approx(levels[["G1", "G2", "G3"]].to_numpy(), abs=1e-4)


def test_the_threshold_rule_loses_at_450_mw():
    problem = gp.load("three_unit_b", demand=450)
    rule, best = (gp.solve(problem, method) for method in ("priority-list-published", "enumeration"))
    assert (rule.status, rule.objective) == ("feasible", pytest.approx(3838.824))
    assert (best.status, best.objective, best.evaluations) == ("optimal", pytest.approx(3755.268), 8)


@settings(max_examples=30)
@given(st.integers(0, 100_000))
def test_enumeration_equals_brute_force(seed):
    problem = random_commitment(seed, units=4, periods=1).replace(shed_price=None, reserve_shed_price=None)
    best, result = brute_force(problem), gp.solve(problem, "enumeration")
    assert (result.status, result.objective) == (
        ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best))
    )


def test_enumeration_proves_nothing_when_cut_short_or_with_losses():
    assert gp.solve(gp.load("three_unit_b"), "enumeration", budget=5).status == "feasible"
    lossy = gp.load("three_unit_a_losses", kind="commitment", demand=500)
    result = gp.solve(lossy, "enumeration")
    assert (result.status, result.objective) == ("feasible", pytest.approx(gp.solve(lossy, gap=1e-8).objective))


@pytest.mark.parametrize(
    ("case", "options", "method", "cause"),
    [
        ("kazarlis10", {}, "enumeration", "couple"),
        ("kazarlis40", {"demand": 3000}, "enumeration", "at most 1,048,576 patterns"),
        ("kazarlis10", {}, "priority-list-published", "reserve"),
        ("kazarlis10", {"reserve": False}, "priority-list-published", "minimum times"),
        ("gaing6", {"kind": "commitment"}, "priority-list", "zones"),
        ("kazarlis10", {}, "consensus", "does not solve commitment"),
    ],
)
def test_refusals(case, options, method, cause):
    with pytest.raises(gp.UnsupportedError, match=cause):
        gp.solve(gp.load(case, **options), method)


@pytest.mark.parametrize(("method", "within"), [("priority-list", 0.01), ("pso", 0.05)])
def test_kazarlis_is_met_with_its_reserve_and_minimum_times(method, within):
    result = gp.solve(gp.load("kazarlis10"), method, budget=3000)
    assert result.status == "feasible"
    assert 563937.69 <= result.objective <= 563937.69 * (1 + within)


@settings(max_examples=40)
@given(st.integers(0, 100_000), st.booleans())
def test_repair_keeps_the_timing_and_fitness_is_the_checkers_cost(seed, ramps):
    problem = random_commitment(seed, units=5, periods=8, ramps=ramps, quadratic=seed % 2)
    if problem.infeasibility_certificate():
        return
    box = CommitmentEncoding(problem)
    genes = np.random.default_rng(seed).random((6, len(box.lower)))
    for row, fitness in zip(genes, box.evaluate(genes), strict=True):
        verdict = gp.check(problem, box.decode(row))
        assert not {violation.rule for violation in verdict.violations} & {"min_up", "min_down", "must_run", "p_min"}
        assert verdict.feasible == (fitness < box.ceiling)
        assert not verdict.feasible or fitness == pytest.approx(verdict.objective)
