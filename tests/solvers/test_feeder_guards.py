"""The checker shares nothing derived with the solvers, so a mistake in what they derive never ends `optimal`."""

import dataclasses
import itertools
import time

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.problems.feeders.feeder import Feeder
from gridproof.solvers.exact.feeders import enumeration, route
from gridproof.solvers.exact.feeders.layouts import Wear
from gridproof.solvers.exact.feeders.mesh import Mesh
from tests.feeders import assert_proves, brute_force, drawing_feeder

pytestmark = pytest.mark.filterwarnings("ignore:ALARM")


def ring(**changes):
    """Every kind of data bears on the optimum, which operates two switches and the bank."""
    buses = gp.Buses([1, 2, 3, 4], [3, 1, 1, 1], [0, 1, 2, 1.5], [0, 0.5, 1, 0.8], [0.01, 0, 0.02, 0], v_min=0.8)
    branches = gp.Branches([1, 2, 3, 4], [2, 3, 4, 1], [0.05, 0.06, 0.07, 0.04], 0.08, in_service=[1, 1, 1, 0])
    fields = {
        "capacitors": [gp.Capacitor("C", 3, 0.3, 2)],
        "generators": [gp.DistributedGenerator("G", 3, 0.5)],
        "switch_operation": 0.001,
        "capacitor_step": 0.0001,
    }
    return gp.Reconfiguration(gp.Network(buses, branches, gp.Generators([1]), 10), **fields | changes)


def corrupt(monkeypatch, name, factor):
    build = Feeder.__init__

    def faulty(self, study):
        build(self, study)
        if hasattr(self.circuit, name):
            self.circuit = dataclasses.replace(self.circuit, **{name: factor * getattr(self.circuit, name)})
        else:
            setattr(self, name, factor * getattr(self, name))

    monkeypatch.setattr(Feeder, "__init__", faulty)


ROUTES = {
    "shortcuts": lambda problem: gp.solve(problem, time_limit=20),
    "solver": lambda problem: gp.solve(problem, solver="highs", time_limit=20),
    "model": lambda problem: gp.solve(gp.build(problem), solver="highs", time_limit=20),
}


@pytest.mark.parametrize("way", ROUTES)
@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("name", ["load", "net_load", "available_mw", "step_mvar", "impedance", "shunt", "base_mva"])
def test_corrupted_per_unit_data_proves_nothing(monkeypatch, name, factor, way):
    corrupt(monkeypatch, name, factor)
    assert ROUTES[way](ring()).status in ("feasible", "no_solution")


@pytest.mark.parametrize("factor", [0.97, 1.03])
@pytest.mark.parametrize("name", ["source_vm", "standing_cost"])
def test_corrupted_data_of_the_sources_proves_nothing(monkeypatch, name, factor):
    corrupt(monkeypatch, name, factor)
    assert gp.solve(ring(), time_limit=20).status != "optimal"


@pytest.mark.parametrize("way", ROUTES)
@pytest.mark.parametrize("name", ["v_min", "v_max", "rating", "curtailable_mw"])
def test_a_loosened_limit_lets_no_plan_pass(monkeypatch, name, way):
    problem = ring()
    problem = {
        "v_min": ring(v_min=0.999),
        "v_max": ring(v_max=0.9),
        "rating": problem.replace(network=problem.network.with_branches(rating_mva=1.9)),
        "curtailable_mw": ring(generators=[gp.DistributedGenerator("G", 3, 20, None, 0.5)], v_max=1.001),
    }[name]
    assert gp.solve(problem).status == "infeasible"
    corrupt(monkeypatch, name, 0.8 if name == "v_min" else 1.9)
    assert not ROUTES[way](problem.replace()).feasible


@pytest.mark.parametrize("factor", [0.5, 2])
def test_corrupted_prices_of_operations_raise_the_alarm(monkeypatch, factor):
    of = Wear.of
    monkeypatch.setattr(Wear, "of", lambda problem: of(problem)._replace(price=factor * of(problem).price))
    result = gp.solve(ring())
    assert (result.status, result.bound) == ("feasible", None)
    assert "ALARM" in result.message


def test_a_mesh_bound_that_is_too_high_raises_the_alarm(monkeypatch):
    bound = Mesh.bound
    monkeypatch.setattr(Mesh, "bound", lambda self, opened: 1.2 * bound(self, opened))
    result = gp.solve(gp.load("baran_wu33"))
    assert (result.status, result.bound) == ("feasible", None)
    assert "ALARM" in result.message


@pytest.mark.parametrize("name", ["load", "shunt", "series"])
def test_the_solvers_do_not_follow_a_mistake_of_the_checker(monkeypatch, name):
    true = getattr(gp.Network, name).func
    monkeypatch.setattr(gp.Network, name, property(lambda network: 1.1 * true(network)))
    assert gp.solve(ring()).status != "optimal"


def test_the_checker_never_looks_at_the_derived_data(monkeypatch):
    problem = ring()
    result = gp.solve(problem)
    assert (result.status, len(result.solution.operations)) == ("optimal", 3)
    monkeypatch.setattr(gp.Reconfiguration, "feeder", property(lambda _: pytest.fail("the checker used the feeder")))
    assert gp.check(problem, result.solution).objective == result.objective
    assert set(result.solution.tables()) >= {"periods", "operations", "voltages"}


def test_a_feature_that_no_shortcut_lists_takes_the_model(monkeypatch):
    optimum = gp.solve(ring()).objective
    monkeypatch.setattr(enumeration, "SUPPORTED", enumeration.SUPPORTED & ~enumeration.Feature.BANKS)
    result = gp.solve(ring())
    assert_proves(result, optimum)
    assert result.solver == "highs"
    with pytest.raises(gp.UnsupportedError, match="BANKS"):
        gp.solve(ring(), "enumeration")


@pytest.mark.parametrize("solver", [None, "highs", "scip"])
@pytest.mark.parametrize("calls", [1, 2])
def test_an_exception_in_the_callback_reaches_the_caller(solver, calls):
    count = itertools.count()

    def progress(_):
        if next(count) == calls:
            raise TimeoutError("mine")

    with pytest.raises(TimeoutError, match="mine"):
        gp.solve(ring(profiles={"load": [1, 0.5]}, load_profile="load"), solver=solver, progress=progress)


@pytest.mark.parametrize("periods", [1, 3])
def test_every_bound_is_valid_wherever_the_clock_stops(monkeypatch, periods):
    """The clock advances each time it is read, so that each limit ends the search at another step."""
    monkeypatch.setattr(route, "_FEW_TREES", 0)
    problem = drawing_feeder(3, periods=periods, switch_operation=0.002, v_min=0.8)
    optimum, statuses = brute_force(problem), set()
    for limit in (*range(1, 60, 4), 100, 200, 10**6):
        monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)
        shown = []
        result = gp.solve(problem, time_limit=limit, progress=shown.append)
        assert all((now.bound or 0) <= optimum * (1 + 2e-6) for now in (*shown, result))
        assert all((now.objective or np.inf) >= optimum * (1 - 2e-6) for now in (*shown, result))
        statuses.add(result.status)
    assert statuses == {"no_solution", "feasible", "optimal"}


@pytest.mark.parametrize("method", ["exact", "enumeration", "branch-exchange", "pso"])
def test_quarter_hours_from_timestamps_are_costed_and_shown(method):
    times = pd.date_range("2030-01-01 06:00", periods=2, freq="15min")
    profiles = pd.DataFrame({"load": [1, 0.5]}, times)
    problem = ring(profiles=profiles[::-1], load_profile="load", switch_operation=0, capacitor_step=0)
    hours = problem.replace(profiles={"load": [1, 0.5]}, times=None, period_hours=1)
    result = gp.solve(problem, method)
    assert result.objective == pytest.approx(gp.solve(hours).objective / 4)
    assert result.solution.losses_mw[1] > result.solution.losses_mw[2]
    assert (result.to_dict()["period_hours"], result.to_dict()["times"][1]) == (0.25, "2030-01-01T06:15:00")
    tables = result.solution.tables()
    assert tables["voltages"]["time"].tolist() == list(times)
    assert tables["operations"]["time"][0] == times[0]
    assert gp.check(problem, result.to_dict()).objective == pytest.approx(result.objective)
    assert (problem.period(2).times[0], problem.period(2).period_hours) == (times[1], 0.25)
    assert problem.replace(profiles={"load": [1, 1, 1]}).times is None
