import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.heuristics.dispatch_swarm import DispatchEncoding, _sine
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


def test_the_quick_sine_is_the_sine():
    angles = np.random.default_rng(0).uniform(-100, 100, 10_000)
    assert np.abs(_sine(angles)) == pytest.approx(np.abs(np.sin(angles)), abs=1e-12)


def visited(swarm, size=50):
    """Every position of a swarm whose first points stay its best."""
    seen = []

    def flat(x):
        seen.append(x.copy())
        return np.zeros(len(x))

    swarm.minimise(flat, np.zeros(size), np.ones(size), np.random.default_rng(0))
    return np.array(seen)


def test_crossover_is_the_share_of_coordinates_that_leave_their_own_best():
    seen = visited(Swarm(iterations=5, crossover=0.3))
    assert np.mean(seen[1:] != seen[0]) == pytest.approx(0.3, abs=0.02)
    with pytest.raises(gp.InputError, match="crossover must be above 0 and at most 1"):
        gp.solve(gp.load("gaing6"), "pso", crossover=1.5)


@pytest.mark.parametrize("rebound", [False, True])
def test_only_a_rebound_leaves_a_wall(rebound):
    seen = visited(Swarm(iterations=6, cognitive=0, social=0, rebound=rebound))
    at_a_wall = (seen == 0) | (seen == 1)
    assert seen.min() == 0
    assert seen.max() == 1
    assert set(at_a_wall[1:][at_a_wall[:-1]]) == {not rebound}


@pytest.mark.parametrize(
    ("case", "budget", "within"), [("valve40", 20_000, 5e-3), ("consensus12", 10_000, 1e-6), ("kazarlis10", 1000, 1e-2)]
)
def test_its_median_gap(case, budget, within):
    problem = gp.load(case)
    optimum = {"valve40": 121412.5355, "kazarlis10": 563937.69}.get(case) or gp.solve(problem, "lambda").objective
    costs = [gp.solve(problem, "pso", seed=seed, budget=budget).objective for seed in range(5)]
    assert np.median(costs) <= optimum * (1 + within)


@pytest.mark.parametrize(("case", "size"), [("valve40", "40 genes"), ("baran_wu33", "33 buses")])
def test_a_swarm_too_large_for_memory_is_refused(case, size):
    with pytest.raises(gp.InputError, match=f"10,000,000 particles of {size} exceed the limit"):
        gp.solve(gp.load(case), "pso", particles=10**7)


def test_a_large_swarm_goes_flock_by_flock_and_stops_between_them(monkeypatch):
    monkeypatch.setattr("gridproof.solvers.heuristics.swarm.FLOCK_VALUES", 8)
    batches, ends = [], (np.full(2, -5.0), np.full(2, 5.0))

    def bowl(points):
        batches.append(len(points))
        return ((points - 1) ** 2).sum(axis=1)

    best = Swarm(particles=10).minimise(bowl, *ends, np.random.default_rng(0))
    assert (batches, best.position) == ([4, 4, 2] * 300, pytest.approx([1, 1], abs=1e-6))
    batches.clear()
    Swarm(particles=10).minimise(bowl, *ends, np.random.default_rng(0), take=lambda wanted: 0 if batches else wanted)
    assert batches == [4]


@pytest.mark.parametrize("case", ["case9_day", "kazarlis10"])
def test_a_pass_over_the_periods_is_broken_off_at_the_time_limit(monkeypatch, case):
    ticks = itertools.count()  # a second goes by at each look at the clock
    monkeypatch.setattr("gridproof.solvers.clock.Clock.elapsed", property(lambda _: next(ticks)))
    result = gp.solve(gp.load(case), "pso", time_limit=12)
    assert (result.status, result.evaluations, "time limit" in result.message) == ("no_solution", 0, True)
    assert result.seconds < 24
