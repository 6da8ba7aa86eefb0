from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import gridproof as gp
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends import ipopt
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.feeders import route
from gridproof.solvers.exact.feeders.intervals import lowest_cost, rough_cost
from gridproof.solvers.exact.feeders.lagrangian import Lagrangian
from gridproof.solvers.exact.feeders.parts import Catalogue
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.branch_exchange import descents
from gridproof.solvers.heuristics.run import Run
from tests.feeders import assert_proves, brute_force, period_cost, radial_settings, random_feeder, rescaled
from tests.networks import MATPOWER


@pytest.mark.parametrize(
    ("case", "optimum"),
    [("baran_wu33", 0.1395513), ("feeder33_wear", 0.807305), ("feeder33_storm", 2.927278)],
)
def test_known_optima(case, optimum):
    result = gp.solve(gp.load(case), time_limit=200)
    assert_proves(result, optimum)
    assert result.objective == pytest.approx(optimum, abs=1e-6)


def test_the_day_hour_by_hour():
    reference = pd.read_csv(Path(__file__).parents[1] / "data" / "feeder33_day_reference.csv")
    result = gp.solve(gp.load("feeder33_day"), time_limit=200)
    assert_proves(result, 0.737085)
    assert result.solution.losses_mw.tolist() == pytest.approx(reference["optimal_loss_mw"].tolist(), abs=1e-7)
    assert list(map(" ".join, result.solution.open_switches)) == reference["open"].tolist()


def test_feeders_that_meet_at_the_source_are_bounded_apart():
    """The whole model leaves a wide gap on this hour, so a part of its switches serves for the comparison."""
    hour = gp.load("feeder136_day").period(21)
    problem = hour.replace(
        switches=[*hour.switches[:6], *hour.switches[12:17]], capacitors=hour.capacitors[:2], v_min=0.9
    )
    result = gp.solve(problem, time_limit=100)
    assert result.solver == "enumeration"
    assert_proves(result, gp.solve(problem, solver="highs", time_limit=100).objective)


def test_two_sources_by_outer_approximation():
    assert_proves(gp.solve(gp.load(MATPOWER / "case70da.m"), solver="highs", time_limit=200), 0.301645)


def test_three_sources_and_a_bus_whose_limits_cannot_be_met():
    assert gp.solve(gp.load(MATPOWER / "case16ci.m", v_min=0.9)).solution.open_branches == [[7, 8, 16]]
    for solver in (None, "highs"):
        result = gp.solve(gp.load(MATPOWER / "case16ci.m"), solver=solver, time_limit=60)
        assert result.status == "infeasible"
        assert "bus 4 " in result.message


@pytest.mark.parametrize("price", [0, 0.01])
def test_an_infeasible_hour_is_named_with_its_bus(price):
    profiles = {"load": [0.6, 0.4], "wind": [0.3, 1.0], "solar": [0, 0]}
    result = gp.solve(gp.load("feeder33_storm").replace(profiles=profiles, switch_operation=price), time_limit=60)
    assert (result.status, result.solution) == ("infeasible", None)
    assert result.message.startswith("hour 2: no setting meets the limits; in the nearest found, bus 18 is")


@pytest.mark.parametrize("seed", range(24))
def test_every_route_equals_brute_force(seed):
    problem = random_feeder(seed, periods=1 + seed // 12 * 2)
    optimum = brute_force(problem)
    assert_proves(gp.solve(problem, time_limit=60), optimum)
    assert_proves(gp.solve(problem, solver=("highs", "scip")[seed % 4 == 3], time_limit=60), optimum)
    if seed < 12:
        assert_proves(gp.solve(gp.build(problem), time_limit=60), optimum)


@pytest.mark.parametrize("seed", range(18, 34))
def test_curtailment_equals_brute_force(seed):
    """On seed 24 SCIP's dual presolving once proved a worse setting optimal."""
    problem = random_feeder(seed, periods=2, generators=1, buses=7 if seed == 24 else 5)
    optimum = brute_force(problem)
    assert_proves(gp.solve(problem, time_limit=60), optimum)
    if seed % 3 == 0:
        assert_proves(gp.solve(problem, solver="scip", time_limit=60), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_several_generators_equal_the_plain_model(seed):
    problem = random_feeder(seed, generators=3, buses=6)
    plain = gp.solve(gp.build(problem), time_limit=60)
    assert plain.status in ("optimal", "infeasible")
    assert_proves(gp.solve(problem, time_limit=60), plain.objective or np.inf)


@pytest.mark.parametrize("seed", range(8))
def test_intervals_bound_every_tree_and_are_sharp_with_one_generator(seed):
    problem = random_feeder(3 * seed, generators=1, curtailed_mwh=10)
    closed = np.array(list(radial_settings(problem)))
    true = np.array([period_cost(problem, 0, row, ()) for row in closed])
    steps, periods = np.zeros((2, len(closed), 0)), np.zeros(len(closed), int)
    bounds = lowest_cost(problem, problem.feeder.circuit.trees(closed), periods, steps, 1.5 * true, 60, 1e-9)
    bounds += problem.feeder.standing_cost
    assert (bounds <= true + 1e-9).all()
    assert (bounds >= 0.8 * true).all()


@pytest.mark.parametrize("seed", range(9))
def test_the_rough_bound_holds_for_every_tree_and_bank_step(seed):
    problem = random_feeder(seed, generators=1, buses=5, curtailed_mwh=(0, 0.02, 10)[seed // 3])
    problem = problem.replace(network=problem.network.with_buses(shunt_mw=0, shunt_mvar=0), v_min=0.9, v_max=1.05)
    for closed in radial_settings(problem):
        true = min(period_cost(problem, 0, closed, [step] * len(problem.capacitors)) for step in range(3))
        assert rough_cost(problem, problem.feeder.circuit.trees(closed[None]), 0, 1.01 * true) <= true + 1e-12


@pytest.mark.parametrize("rounds", [0, 30])
def test_periods_too_large_for_a_shortest_path_go_to_the_lagrangian_or_the_model(monkeypatch, rounds):
    """Windy and calm hours want different trees, so that the periods apart cannot prove the day."""
    problem = gp.load("feeder33_wear").replace(profiles={"load": [0.7, 0.9], "wind": [0.4, 0], "solar": [0, 0.1]})
    optimum = gp.solve(problem, time_limit=100).objective
    monkeypatch.setattr(route, "_MOST_PIECES", 0)
    monkeypatch.setattr(route, "_MOST_DUAL_ROUNDS", rounds)
    result = gp.solve(problem, time_limit=60)
    assert_proves(result, optimum)
    assert result.solver.startswith("enumeration+highs")


@pytest.mark.parametrize("seed", [1, 4, 5, 7, 8, 10, 11, 13, 14])
def test_the_lagrangian_bounds_the_periods_that_prices_join(seed):
    prices = {"switch_operation": 0.001 * (seed % 4), "capacitor_step": 0.0005}
    problem = random_feeder(seed, periods=3, generators=int(seed > 10), buses=5, v_min=0.9, v_max=1.05, **prices)
    optimum, clock = brute_force(problem), Clock(60)
    dual, parts = Lagrangian(problem, descents(problem, Run(clock))), Catalogue(problem.feeder, split=True).parts(clock)
    bounds = []
    for _ in range(4):
        bounds.append(dual.prove(parts, Settings(1e-6, clock)))
        dual.settle(1e-6, clock)
    assert 0.995 * optimum <= max(bounds) <= optimum * (1 + 2e-6)
    assert gp.check(problem, dual.plan(clock).plan(problem)).objective == pytest.approx(optimum, rel=0.005)


def test_a_false_verdict_of_presolve_is_not_believed(monkeypatch):
    """As once on `case533mt_hi`: with presolve on, HiGHS stops at once and finds nothing."""
    monkeypatch.setattr(Highs, "forgo_presolve", lambda _: None)
    run = Highs._run

    def faulty(self, seconds):
        if self._integers and self._highs.getOptionValue("presolve")[1] != "off":
            self._highs.clearSolver()
            return highspy.HighsModelStatus.kInfeasible
        return run(self, seconds)

    monkeypatch.setattr(Highs, "_run", faulty)
    problem = random_feeder(0)
    assert_proves(gp.solve(gp.build(problem), solver="highs", time_limit=60), brute_force(problem))


def test_the_storm_needs_no_ipopt(monkeypatch):
    monkeypatch.setattr(ipopt, "available", lambda: False)
    assert_proves(gp.solve(gp.load("feeder33_storm"), time_limit=60), 2.927278)


def test_the_relaxation_of_the_storm_is_only_a_bound():
    result = gp.solve(gp.build(gp.load("feeder33_storm"), relaxed=True), solver="highs", time_limit=60)
    assert 0.28 < result.bound < 0.5
    assert result.status != "optimal"
    assert not result.feasible or result.objective > 2.92727


def test_a_generator_cannot_feed_a_ring_of_its_own():
    """The ring balances by itself, and its long feeder would lose more than the ring does."""
    buses = gp.Buses([1, 2, 3, 4], [3, 1, 1, 1], load_mw=[0, 0, 1, 1])
    network = gp.Network(
        buses, gp.Branches([1, 2, 3, 4], [2, 3, 4, 2], [0.5, 0.01, 0.01, 0.01], 0.01), gp.Generators([1]), 10
    )
    problem = gp.Reconfiguration(network, generators=[gp.DistributedGenerator("G", 2, 3, None, 1)], curtailed_mwh=0)
    result = gp.solve(gp.build(problem), time_limit=60)
    assert_proves(result, gp.solve(problem).objective)
    assert result.solution.closed.loc[1, 1]


def test_edits_are_honoured():
    problem = random_feeder(1, periods=2, switch_operation=0, capacitor_step=0)
    assert gp.solve(problem).solution.operations["action"].isin(["open"]).any()
    model = gp.build(problem)
    model.few = pyo.Constraint(expr=sum(model.switched.values()) <= 1)
    assert_proves(gp.solve(model, time_limit=60), brute_force(problem.replace(switches=[])))


def test_a_fixed_switch_in_the_plain_model():
    problem = gp.load("baran_wu33")
    model = gp.build(problem)
    model.closed[7, 1].fix(1)
    others = [switch for switch in problem.switches if switch.branch != 7]
    assert_proves(gp.solve(model, time_limit=100), gp.solve(problem.replace(switches=others)).objective)


@pytest.mark.parametrize("seed", [0, 6, 12, 18])
def test_a_feeder_of_watts_is_proved_like_one_of_megawatts(seed):
    problem = random_feeder(seed, switch_operation=0)
    small, optimum = 1e-4, brute_force(problem)
    tiny = rescaled(problem, small, problem.network.base_mva)
    assert_proves(gp.solve(tiny, time_limit=60), small * optimum)
    for solver in ("highs", "scip"):
        assert_proves(gp.solve(gp.build(tiny), solver=solver, time_limit=60), small * optimum)


def test_a_time_limit_leaves_a_checked_plan_and_a_valid_bound():
    result = gp.solve(gp.load("mantovani136"), solver="highs", time_limit=3)
    assert result.feasible
    assert result.bound <= 0.2801932 <= result.objective + 1e-7
    assert gp.solve(gp.load("mantovani136"), time_limit=0).status == "no_solution"


def test_enumeration_by_name():
    assert gp.solve(gp.load(MATPOWER / "case16ci.m", v_min=0.9), "enumeration").evaluations == 190
    with pytest.raises(gp.UnsupportedError, match="cannot list"):
        gp.solve(gp.load("mantovani136"), "enumeration")


def test_a_feeder_as_a_block_of_a_larger_model():
    problem, model = random_feeder(2), pyo.ConcreteModel()
    model.feeder = pyo.Block()
    gp.build(problem, block=model.feeder)
    model.total = pyo.Objective(expr=3 * model.feeder.problem_cost)
    assert_proves(gp.solve(model, time_limit=60), 3 * brute_force(problem))


def test_a_sweep_over_a_generators_rating():
    table = gp.sweep("feeder33_storm", {"generators.G1.rating_mw": [1.0, 5.0]})
    assert table["status"].tolist() == ["optimal", "infeasible"]
    assert table["highest_vm"].iloc[0] <= 1.05
