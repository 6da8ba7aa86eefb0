import numpy as np
import pytest

import gridproof as gp
from tests.feeders import radial_settings, random_feeder


def newton(problem, closed):
    network = problem.network.with_branches(in_service=closed)
    return gp.powerflow(network.with_buses(kind=np.where(network.energised, network.buses.kind, 4)))


@pytest.mark.parametrize("seed", range(10))
def test_trees_are_counted_and_listed_as_brute_force_finds_them(seed):
    problem = random_feeder(seed, buses=8)
    switching, expected = problem.feeder.switching, sorted(row.tolist() for row in radial_settings(problem))
    assert sorted(switching.closed(switching.every()).tolist()) == expected
    assert switching.count == len(expected)
    states = switching.lightest(np.random.default_rng(seed).random((50, len(problem.switches))))
    assert all(row in expected for row in switching.closed(states).tolist())
    first = switching.closed(states[:1])
    near = [row for row in expected if (row != first).sum() == 2]
    assert sorted(switching.closed(switching.exchanges(states[0])).tolist()) == near


def test_the_33_bus_feeder_has_50751_trees():
    switching = gp.load("baran_wu33").feeder.switching
    assert switching.count == len(np.unique(switching.every(), axis=0)) == 50_751


@pytest.mark.parametrize("seed", range(4))
def test_the_sweep_equals_newton_on_every_tree(seed):
    problem = random_feeder(seed)
    circuit, closed = problem.feeder.circuit, np.array(list(radial_settings(problem)))
    trees = circuit.trees(closed)
    flows = circuit.sweep(trees, problem.network.load)
    assert flows.converged.all()
    for row, vm, losses in zip(closed, trees.by_bus(flows.vm), flows.losses, strict=True):
        assert vm == pytest.approx(newton(problem, row).vm.to_numpy(), abs=1e-9)
        assert 10 * losses == pytest.approx(newton(problem, row).losses_mw, abs=1e-8)


def test_a_setting_that_collapses_does_not_disturb_the_others():
    feeder = gp.load("baran_wu33").feeder
    trees = feeder.circuit.trees(feeder.switching.closed(np.tile(feeder.initial_state, (2, 1))))
    flows = feeder.circuit.sweep(trees, feeder.net_load * [[30], [1]])
    assert flows.converged.tolist() == [False, True]
    assert 10 * flows.losses[1] == pytest.approx(0.2026771, abs=1e-7)


def test_the_sweep_refuses_a_loop():
    with pytest.raises(gp.InputError, match="exactly one path"):
        gp.load("baran_wu33").feeder.circuit.trees(np.ones((1, 37), bool))


def test_meshed_flows_equal_newton_and_count_loops():
    problem = gp.load("baran_wu33")
    closed = np.ones((3, 37), bool)
    closed[1, [32, 33, 34, 35, 36]] = False
    closed[2, [7, 34, 35, 36]] = False  # cuts off buses 9 to 18, with the loop 9-15
    flows, loops = problem.feeder.circuit.meshed(closed, problem.feeder.net_load)
    assert loops.tolist() == [5, 0, 2]
    assert flows.vm == pytest.approx(np.array([newton(problem, row).vm for row in closed]), abs=1e-9)
