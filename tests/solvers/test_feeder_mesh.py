import itertools

import numpy as np
import pytest

import gridproof as gp
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.feeders import route
from gridproof.solvers.exact.feeders.mesh import Mesh, holds_for
from gridproof.solvers.exact.feeders.shortlist import Shortlist
from tests.feeders import assert_proves, brute_force, drawing_feeder, period_cost, radial_settings
from tests.networks import MATPOWER


@pytest.mark.parametrize(
    ("case", "optimum"),
    [("mantovani136", 0.2801932), (MATPOWER / "case118zh.m", 0.8697299), (MATPOWER / "case70da.m", 0.3016453)],
)
def test_known_optima(case, optimum):
    result = gp.solve(gp.load(case), time_limit=100)
    assert_proves(result, optimum)
    assert (result.solver, result.objective) == ("branch-and-bound", pytest.approx(optimum, abs=1e-7))


@pytest.mark.parametrize("seed", range(12))
def test_every_mesh_bounds_the_trees_within_it(seed):
    problem = drawing_feeder(seed, v_min=0.7, period_hours=1)
    closed = np.array(list(radial_settings(problem)))
    true = np.array([period_cost(problem, 0, row, ()) for row in closed]) / problem.network.base_mva
    mesh, opened = Mesh(problem.feeder), np.nonzero(~closed)[1].reshape(len(closed), 3)
    for some in itertools.chain.from_iterable(itertools.combinations(range(3), count) for count in range(4)):
        assert (mesh.bound(opened[:, list(some)]) <= true).all()
    assert (mesh.bound(opened) > 0.85 * true)[np.isfinite(true)].all()


@pytest.mark.parametrize("load", [1, 1j, 1 + 1j])
@pytest.mark.parametrize("ratio", [0.1, 1, 10])
def test_the_bound_holds_closely_when_the_angle_matters(load, ratio):
    """Two loads in a row. Where their power factors differ, the angle between them can lower the losses."""
    buses = gp.Buses([1, 2, 3], [3, 1, 1], [0, 1, load.real], [0, 0.2, load.imag], v_min=0.9)
    resistance = 0.01 / max(1, ratio)
    network = gp.Network(buses, gp.Branches([1, 2], [2, 3], resistance, resistance * ratio), gp.Generators([1]), 1)
    bound = Mesh(gp.Reconfiguration(network).feeder).bound(np.zeros((1, 0), int))[0]
    assert 0.98 < bound / gp.powerflow(network).losses_mw <= 1


@pytest.mark.parametrize("seed", range(8))
def test_a_shortlist_holds_each_setting_once_or_bounds_it(seed):
    problem = drawing_feeder(seed, ties=4, v_min=0.7)
    feeder, shortlist, initial = problem.feeder, Shortlist(problem), problem.network.branches.in_service
    costs = {
        tuple(row[feeder.switches]): period_cost(problem, 0, row, ())
        + problem.switch_operation * (row != initial).sum()
        for row in radial_settings(problem)
    }
    assert sorted(map(tuple, shortlist.under(np.inf, 10**6, Clock())[0])) == sorted(costs)
    for width, whole, clock in itertools.product((1, 4, 1000), (False, True), (Clock(), Clock(0))):
        states, bound = shortlist.under(np.median(list(costs.values())), width, clock, whole)
        assert len(states) <= width
        assert all(costs[state] >= bound for state in costs.keys() - set(map(tuple, states)))


@pytest.mark.parametrize("seed", range(24))
def test_the_route_equals_brute_force(seed, monkeypatch):
    """With narrow searches it must often hand over to the next route."""
    monkeypatch.setattr(route, "_FEW_TREES", 0)
    monkeypatch.setattr(route, "_WIDTHS", (1, 2, 1000 if seed % 3 else 3))
    problem = drawing_feeder(seed, ties=4, periods=1 + seed // 20)
    result = gp.solve(problem, time_limit=60)
    assert_proves(result, brute_force(problem))
    assert result.solver.startswith("branch-and-bound") != problem.is_coupled


@pytest.mark.parametrize("seed", [1, 2])
def test_the_route_equals_the_plain_model(seed):
    problem = drawing_feeder(seed, buses=14, ties=7, v_min=0.9).replace(switches=None)
    result = gp.solve(problem, time_limit=60)
    assert result.solver == "branch-and-bound"
    assert_proves(result, gp.solve(gp.build(problem), time_limit=60).objective)


def test_anything_that_feeds_power_rules_the_bound_out():
    problem = gp.load("baran_wu33")
    network, last = problem.network, np.arange(33) == 17
    assert holds_for(problem.feeder)
    for changes in (
        {"capacitors": [gp.Capacitor("C", 30, 0.1, 2)]},
        {"generators": [gp.DistributedGenerator("G", 18, 1.0)]},
        {"generators": [gp.DistributedGenerator("G", 18, 0.01, None, 1)]},
        {"network": network.with_buses(load_mvar=-0.1 * last)},
        {"network": network.with_buses(shunt_mvar=0.1 * last)},
        {"network": network.with_branches(r=network.branches.r * (np.arange(37) > 0))},
    ):
        assert not holds_for(problem.replace(**changes).feeder)


def test_a_binding_voltage_limit_moves_the_optimum_as_in_the_full_enumeration(monkeypatch):
    problem = gp.load("baran_wu33", v_min=0.94)
    result = gp.solve(problem)
    monkeypatch.setattr(route, "_FEW_TREES", np.inf)
    assert_proves(result, gp.solve(problem).objective)
    assert result.objective > 0.1396
