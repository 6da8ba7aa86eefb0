import dataclasses
import math
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.commitment import restricted, route
from gridproof.solvers.exact.commitment.lagrangian import Lagrangian, Prices
from gridproof.solvers.exact.commitment.multipliers import rest_on_one_bus
from gridproof.solvers.exact.commitment.pricing import priced
from gridproof.solvers.exact.outer_approximation import strategies
from tests.schedules import every_schedule, on_periods_of, random_commitment

pytestmark = pytest.mark.filterwarnings("ignore:unit .* can never")
seeds = st.integers(0, 100_000)


def ones(problem):
    return np.ones(len(problem.units))


def random_prices(problem, seed):
    rng, shape = np.random.default_rng(seed), (len(problem.demand) - 1, len(problem.units))
    energy, reserve = rng.uniform(-5, 70, shape[0] + 1), rng.uniform(-20, 30, shape[0] + 1).clip(min=0)
    ramps = rng.uniform(-20, 20, (2, *shape)).clip(min=0) * Lagrangian(problem, ones(problem)).is_ramped
    return Prices(energy, reserve, *ramps)


def forgiving(problem):
    return problem.replace(shed_price=60, reserve_shed_price=25)


def feasible(seed, **size):
    """All units may stay off."""
    problem = forgiving(random_commitment(seed, **size))
    units = [dataclasses.replace(unit, must_run=False, initial_hours=-2, p_prev=None) for unit in problem.units]
    return problem.replace(units=units)


def with_oddities(problem, seed):
    """Units that leave, have zones or a held reserve, or whose cost is not convex."""
    rng, units = np.random.default_rng(seed), []
    for unit in problem.units:
        low, width = unit.p_min, unit.p_max - unit.p_min
        bent = [(low, 100), (low + width / 2, 100 + 12 * width), (low + width, 100 + 15 * width)]
        choices = [{}, {"leaves_at": int(rng.integers(1, 6))}, {"reserve_prev": 15 * (unit.history > 0)}]
        if width:
            choices += [{"zones": [(low + width / 4, low + width / 2)]}]
            choices += [{"cost_points": bent} if unit.cost_points else {"c2": -0.01}]
        units.append(dataclasses.replace(unit, **choices[rng.integers(len(choices))]))
    return problem.replace(units=units)


def by_restriction(problem, **options):
    """Small problems take the route of large ones, with restricted problems to scale."""
    with mock.patch.multiple(route, _FEWEST_UNITS=0, _FEWEST_STATUSES=0), mock.patch.object(restricted, "_OPEN", 6):
        return gp.solve(problem, **options)


@settings(max_examples=40)
@given(seeds, st.sampled_from([(1, 7), (2, 4), (3, 2), (3, 1)]), st.sampled_from([1, 1, 0.25, 2]))
def test_no_schedule_costs_less_than_the_bound_and_its_reduced_costs(seed, size, hours):
    problem = forgiving(random_commitment(seed, units=size[0], periods=size[1]))
    problem = problem if hours == 1 else on_periods_of(hours, problem, seed)
    dual = Lagrangian(problem, ones(problem))
    prices, climbed = random_prices(problem, seed), list(priced(problem, ones(problem), Clock()))[-1]
    claims = [dual.reduced_costs(prices, rest_on_one_bus(problem, prices.energy, prices.reserve)), climbed[:3]]
    for cost, on in every_schedule(problem):
        for bound, if_off, if_on in claims:
            assert cost >= bound + np.where(on, if_on, if_off).max(axis=0).sum() - 1e-6


@settings(max_examples=20)
@given(seeds, st.booleans())
def test_the_gradient_is_that_of_the_smoothed_value_which_errs_downwards(seed, quadratic):
    problem = with_oddities(random_commitment(seed, units=4, periods=7, quadratic=quadratic), seed)
    dual, prices, way = Lagrangian(problem, 2 * ones(problem)), *(random_prices(problem, seed + k) for k in (0, 1))
    value, slopes = dual.units_at(prices, 1.0)
    assert value <= dual.units_at(prices, 0.0)[0] + 1e-9 * abs(value)
    if value < 1e20:
        up, down = (Prices(*(p + step * w for p, w in zip(prices, way, strict=True))) for step in (1e-6, -1e-6))
        change = (dual.units_at(up, 1.0)[0] - dual.units_at(down, 1.0)[0]) / 2e-6
        assert change == pytest.approx(sum(np.sum(s * w) for s, w in zip(slopes, way, strict=True)), rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("seed", [1, 2])
def test_prices_reach_the_linear_relaxation(seed):
    problem = feasible(seed, units=12, periods=8)
    model = gp.build(problem)
    for part in (model.on, model.start, model.stop):
        part.domain = pyo.UnitInterval
    pyo.SolverFactory("highs").solve(model)
    assert max(prices.bound for prices in priced(problem, ones(problem), Clock())) >= 0.999 * pyo.value(model.cost)


@settings(max_examples=30)
@given(seeds, st.sampled_from([1e-7, 1e-2]), st.booleans(), st.sampled_from(["plain", "odd", "twins", "strict"]))
def test_restricted_problems_agree_with_the_plain_model(seed, gap, quadratic, kind):
    twins = {"units": 3, "copies": 2, "ramps": False} if kind == "twins" else {"units": 5}
    problem = random_commitment(seed, periods=6, quadratic=quadratic, **twins)
    problem = problem if kind == "strict" else forgiving(problem)
    problem = with_oddities(problem, seed) if kind == "odd" else problem
    ours, plain = by_restriction(problem, gap=gap), gp.solve(gp.build(problem), gap=1e-7)
    assert ours.status == plain.status != "feasible"
    if plain.feasible:
        assert ours.bound <= plain.objective * (1 + 1e-8) and ours.objective >= plain.bound * (1 - 1e-8)
        assert ours.solution.price is not None
    else:
        assert ours.message == plain.message


@pytest.fixture(scope="module")
def large():
    return feasible(5, units=24, periods=24)


def test_a_large_fleet_is_priced_and_never_shows_a_bound_above_the_optimum(large):
    shown = []
    with mock.patch.object(restricted, "priced", wraps=priced) as pricing:
        result = gp.solve(large, gap=1e-5, progress=shown.append)
    best = gp.solve(gp.build(large), gap=1e-6).objective
    assert pricing.called and result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-5)
    assert max(step.bound or -math.inf for step in shown) <= best + 1e-6


def test_a_start_is_never_lost(large):
    start = gp.solve(large, gap=1e-6)
    for options in ({"gap": 0.05}, {"time_limit": 0}):
        again = gp.solve(large, start=start.solution, **options)
        assert again.objective <= start.objective + 1e-6 and again.bound <= start.objective


def test_a_start_that_the_prices_prove_still_gets_its_own_prices(large):
    start = dataclasses.replace(gp.solve(large, gap=1e-3).solution, price=None)
    assert gp.solve(large, start=start, gap=0.1).solution.price is not None


def test_a_wrong_price_bound_is_withdrawn(large):
    def inflated(*arguments):
        return (prices._replace(bound=2 * prices.bound) for prices in priced(*arguments))

    with mock.patch.object(restricted, "priced", inflated), pytest.warns(gp.GridproofWarning, match="ALARM"):
        result = gp.solve(large, gap=1e-4)
    assert result.status == "feasible" or result.bound <= gp.solve(large, gap=1e-6).objective


def test_a_large_edited_model_is_rounded_to_a_schedule(large):
    points, rounded = [], strategies.rounded
    with mock.patch.multiple(strategies, _LARGE=0, rounded=lambda *given: points.append(rounded(*given)) or points[-1]):
        result = gp.solve(gp.build(large), gap=0.05)
    assert result.status == "optimal" and points[0] is not None
