import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.heuristics.dispatch_swarm import DispatchEncoding
from gridproof.solvers.heuristics.swarm import Swarm
from tests.oracles import random_dispatch


def test_the_core_minimises_any_function_and_survives_nan():
    def bowl(x):
        return np.where(x[:, 0] < -2, np.nan, ((x - [1, 2, 7]) ** 2).sum(axis=1))

    best = Swarm(particles=30).minimise(bowl, np.full(3, -5.0), np.full(3, 5.0), np.random.default_rng(0))
    assert best.position == pytest.approx([1, 2, 5], abs=1e-4)


@pytest.mark.parametrize("method", ["pso", "consensus", "consensus-published", "lambda", "lambda-published"])
@pytest.mark.parametrize("budget", [1, 37])
def test_the_budget_is_spent_but_never_overshot(method, budget):
    assert gp.solve(gp.load("case9_day"), method, budget=budget).evaluations == budget


def test_a_seed_repeats_a_run():
    first, again, other = (gp.solve(gp.load("valve13"), "pso", seed=seed, iterations=30) for seed in (1, 1, 2))
    assert first.solution.output.equals(again.solution.output)
    assert first.objective != other.objective
    assert first.trace.objective.is_monotonic_decreasing
    assert first.trace.objective.iloc[-1] == pytest.approx(first.objective)


@pytest.mark.parametrize(
    ("case", "optimum", "within"),
    [("gaing6", 15449.8995, 1e-4), ("gaing15", 32704.45, 1e-2), ("case9_day", 99806.39, 1e-2)],
)
def test_it_comes_close_and_claims_nothing(case, optimum, within):
    result = gp.solve(gp.load(case), "pso", seed=1)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert optimum <= result.objective <= optimum * (1 + within)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from([None, "convex", "any"]))
def test_fitness_is_the_checkers_cost_or_marks_a_missed_balance(seed, losses):
    problem = random_dispatch(seed, periods=3, losses=losses, ramps=True, zones=True, valves=True, pieces=True)
    box = DispatchEncoding(problem)
    genes = np.random.default_rng(seed).uniform(box.lower, box.upper, (8, len(box.lower)))
    for row, fitness in zip(genes, box.evaluate(genes), strict=True):
        verdict = gp.check(problem, box.decode(row))
        assert {violation.rule for violation in verdict.violations} <= {"balance"}
        assert verdict.objective < box.ceiling
        assert fitness == pytest.approx(verdict.objective) if verdict.feasible else fitness >= box.ceiling
