"""The Lagrangian bound and the restricted problems on a network, against every schedule and the plain model."""

import dataclasses
import itertools
from unittest import mock

import numpy as np
import pytest

import gridproof as gp
from gridproof.models.generation.factors import confirmed_factors
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.commitment import network_route, restricted, route
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.lagrangian import Lagrangian, Prices
from gridproof.solvers.exact.commitment.multipliers import OnRows
from gridproof.solvers.exact.commitment.network_rows import NetworkRows
from gridproof.solvers.exact.commitment.pricing import priced
from gridproof.solvers.exact.network.screening import LineLimits
from tests import grids


def drawn(seed, periods=2):
    """Every other one has a cheap unit on a weak spur of one or two circuits, which caps its output."""
    problem, rng = grids.random_problem(seed, gp.Commitment, periods), np.random.default_rng(seed)
    if seed % 4 < 2:
        return problem
    network, price = problem.transmission, (None, 4, 40)[seed % 3]
    spur = [
        gp.Line(f"S{k}", 0, "far", 0.1, rng.uniform(20, 45), overload_price=price) for k in range(1 + seed // 4 % 2)
    ]
    buses = [f"end {k}" for k in range(4)]  # so that the spur is a small part of its island
    lines = [*network.lines, *spur, *(gp.Line(bus, 1, bus, 0.1) for bus in buses)]
    load = np.c_[network.load, rng.uniform(-3, 8, periods), np.zeros((periods, len(buses)))]
    network = network.replace(
        buses=[*network.buses, "far", *buses], load=load, lines=lines, outages="all" if network.outages else ()
    )
    remote = dataclasses.replace(problem.units[2], bus="far", c1=3, c0=400)
    return problem.replace(transmission=network, units=[*problem.units[:2], remote])


def rows_of(problem):
    return NetworkRows(problem, np.ones(len(problem.units)), LineLimits(confirmed_factors(problem)))


def every_schedule(problem):
    """The units start off, and have no ramps or minimum times, so only their starts link the periods."""
    choices = list(itertools.product((0, 1), repeat=len(problem.units)))
    hourly = [{on: grids.hourly_cost(problem, t, on) for on in choices} for t in range(len(problem.demand))]
    for schedule in itertools.product(choices, repeat=len(hourly)):
        starts = np.diff(schedule, axis=0, prepend=0).clip(min=0).sum()
        running = sum(costs[on] for costs, on in zip(hourly, schedule, strict=True))
        yield problem.period_hours * running + 150 * starts, np.array(schedule, bool)


def at_random_prices(problem, rows, seed):
    ones, periods = np.ones(len(problem.units)), len(problem.demand)
    system = OnRows(problem, problem.fleet.p_max, rows, np.full(periods, 30.0), 30.0)
    system.point = np.random.default_rng(seed).uniform(-20, 60, len(system.point)).clip(system.lower, system.upper)
    energy, reserve, rest = system.bounding()
    return Lagrangian(problem, ones, rows.surcharges()).reduced_costs(
        Prices(energy, reserve, *np.zeros((2, periods - 1, len(ones)))), rest
    )


def by_restriction(problem, **options):
    with (
        mock.patch.multiple(route, _FEWEST_UNITS=0, _FEWEST_STATUSES=0),
        mock.patch.object(restricted, "_OPEN", 3),
        mock.patch.object(network_route, "solve_priced", wraps=network_route.solve_priced) as taken,
    ):
        return gp.solve(problem, **options), taken.called


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 11, 15])
def test_no_schedule_costs_less_than_the_bound_and_its_reduced_costs(seed):
    problem = drawn(seed)
    rows, schedules = rows_of(problem), list(every_schedule(problem))
    claims = [stage[:3] for stage in priced(problem, np.ones(3), Clock(), rows)]
    for cost, on in schedules:
        for bound, if_off, if_on in (*claims, at_random_prices(problem, rows, seed)):
            assert cost >= bound + np.where(on, if_on, if_off).max(axis=0).sum() - 1e-5
    best, (result, _) = min(cost for cost, _ in schedules), by_restriction(problem, gap=1e-7)
    assert result.objective == pytest.approx(best, rel=1e-6) if best < np.inf else result.status == "infeasible"


@pytest.mark.parametrize("seed", range(6))
def test_restricted_problems_agree_with_the_plain_model(seed):
    problem = drawn(seed + 30, periods=4)
    timed = {"min_up": 2, "ramp_up": 60, "ramp_down": 70} if seed % 2 else {"c2": 0.02 * (seed % 4)}
    units = [dataclasses.replace(u, name=f"{u.name}{k}", **timed) for u in problem.units for k in range(2)]
    problem, shown = problem.replace(units=units, reserve=20), []
    (ours, is_priced), plain = (
        by_restriction(problem, gap=1e-6, progress=shown.append),
        gp.solve(gp.build(problem), gap=1e-6),
    )
    assert ours.status == plain.status != "feasible"
    if plain.feasible:
        assert is_priced and ours.objective == pytest.approx(plain.objective, rel=2e-6)
        assert max(step.bound or -np.inf for step in shown) <= plain.objective + 1e-6 * abs(plain.objective)
        assert ours.solution.nodal_price is not None


@pytest.mark.parametrize("seed", [1, 3])
def test_a_search_near_the_relaxation_leaves_the_proof_whole(seed):
    problem, search_near = drawn(seed, periods=4), network_route._CappedRoute._search_near
    with (
        mock.patch.object(network_route, "_LARGE", 0),
        mock.patch.object(network_route._CappedRoute, "_search_near", autospec=True, side_effect=search_near) as near,
    ):
        ours, _ = by_restriction(problem, gap=1e-6)
    assert near.called and ours.status == "optimal"
    assert ours.objective == pytest.approx(gp.solve(gp.build(problem), gap=1e-6).objective, rel=2e-6)


def on_a_spur(rating=40, **line):
    network = gp.Transmission(
        ["plant", *"abcdefghijk"],
        {"a": [100]},
        [gp.Line("spur", "plant", "a", 0.1, rating, **line)] + [gp.Line(bus, "a", bus, 0.1) for bus in "bcdefghijk"],
    )
    units = [gp.Unit("remote", 10, 200, c0=600, c1=10, bus="plant"), gp.Unit("local", 0, 200, c1=30, bus="a")]
    return gp.Commitment(units, transmission=network)


@pytest.mark.parametrize(
    ("line", "cost", "price"), [({}, 2800, 10), ({"overload_price": 50}, 2800, 10), ({"rating": 20}, 3000, 30)]
)
def test_an_export_cap_closes_the_gap_and_leaves_the_prices_to_the_line(line, cost, price):
    """A fifth of the remote unit would give 40 MW, for 2,320 in all. At 20 MW it is not worth running."""
    problem = on_a_spur(**line)
    bound = max(stage.bound for stage in priced(problem, np.ones(2), Clock(), rows_of(problem)))
    assert cost * 0.998 <= bound <= cost + 1e-6
    result, _ = by_restriction(problem)
    assert result.objective == pytest.approx(cost)
    assert result.solution.nodal_price.loc[1, ["plant", "a"]].tolist() == pytest.approx([price, 30])


def test_identical_units_are_joined_only_on_one_bus():
    problem = on_a_spur()
    units = [dataclasses.replace(problem.units[0], name=f"G{k}", bus=bus) for k, bus in enumerate(["a", "plant", "a"])]
    assert Aggregation.of(problem.replace(units=units)).counts.tolist() == [2, 1]
    assert Aggregation.of(gp.Commitment(units, [100])).counts.tolist() == [3]


def test_what_prices_do_not_know_takes_the_plain_model():
    problem = on_a_spur()
    curved = problem.transmission.replace(dc_lines=[gp.DcLine("link", "plant", "a", 0, 50, c2=0.1)])
    changes = [{"transmission": curved}, {"storage": [gp.Storage("cell", 10, 20, bus="a")]}]
    for change in (*changes, {"offers": [gp.Offer("import", 0, 20, 5, bus="a")]}):
        result, is_priced = by_restriction(problem.replace(**change))
        assert result.status == "optimal" and not is_priced
