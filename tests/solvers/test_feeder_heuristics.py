import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp
from gridproof.solvers.heuristics.feeder_swarm import RadialSwarm
from gridproof.solvers.heuristics.feeder_swarm_published import PublishedFeederSwarm
from tests.feeders import random_feeder

METHODS = ["branch-exchange", "pso", "pso-published"]


@pytest.mark.parametrize("method", ["branch-exchange", "pso"])
def test_the_33_bus_optimum_is_found_but_not_claimed(method):
    result = gp.solve(gp.load("baran_wu33"), method, seed=0)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.solution.open_branches == [[7, 9, 14, 32, 37]]
    assert result.trace["objective"].iloc[-1] == pytest.approx(result.objective)


@pytest.mark.parametrize("method", ["branch-exchange", "pso"])
def test_the_storm_is_curtailed(method):
    result = gp.solve(gp.load("feeder33_storm"), method)
    assert result.feasible
    assert result.solution.vm.max(axis=None) == pytest.approx(1.05, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_any_genes_are_radial_and_cost_what_the_checker_says(seed):
    problem = random_feeder(seed, periods=2, generators=seed % 2, v_max=1.05)
    box = RadialSwarm().encode(problem)
    genes = np.random.default_rng(seed).uniform(box.lower, box.upper, (12, len(box.lower)))
    for row, value in zip(genes, box.evaluate(genes), strict=True):
        verdict = gp.check(problem, box.decode(row))
        assert {violation.rule for violation in verdict.violations} <= {"v_min", "v_max", "rating"}
        assert value == pytest.approx(verdict.objective) if verdict.feasible else value >= box.ceiling


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [2, 500])
def test_the_budget_holds_and_a_seed_repeats(method, budget):
    day = gp.load("feeder33_wear")
    problem = day.replace(profiles={name: values[:3] for name, values in day.profiles.items()})
    first, second = (gp.solve(problem, method, seed=4, budget=budget) for _ in range(2))
    assert 0 < first.evaluations <= budget
    assert first.solution.to_dict() == second.solution.to_dict()


def test_the_published_fitness():
    problem = gp.load("baran_wu33")
    genes = np.ones((2, 37))
    genes[0, 32:] = 0
    meshed = gp.powerflow(problem.network.with_branches(in_service=True)).losses_mw
    fitness = PublishedFeederSwarm(penalty_weight=2, switch_weight=1).encode(problem).evaluate(genes)
    assert fitness == pytest.approx([0.2026771, meshed * (1 + 2 * 5 + 5 / 37)])


def test_the_published_swarm_saves_losses_by_cutting_buses_off():
    result = gp.solve(gp.load("baran_wu33"), "pso-published", budget=1500)
    assert result.status == "no_solution"
    assert "fed" in {violation.rule for violation in result.violations}


def test_the_published_swarm_refuses_ratings():
    problem = gp.load("baran_wu33")
    with pytest.raises(gp.UnsupportedError, match="ratings"):
        gp.solve(problem.replace(network=problem.network.with_branches(rating_mva=9)), "pso-published")


def test_a_variant_reaches_the_swarm():
    day = gp.load("feeder33_day")
    model = gp.build(day.replace(profiles={name: values[7:10] for name, values in day.profiles.items()}))
    model.few = pyo.Constraint(expr=sum(model.switched.values()) <= 2)
    model.closed[7, 2].fix(1)
    result = gp.solve(model, "pso", budget=6000)
    assert result.feasible
    assert result.solution.operations["action"].isin(["open", "close"]).sum() == 2
    assert result.solution.closed.loc[2, 7]
    assert result.objective >= gp.solve(model, time_limit=100).bound


def test_the_black_box_counts_a_power_flow_for_each_period():
    problem = random_feeder(1, periods=3)

    def sample(box, rng):
        box.evaluate(rng.uniform(box.lower, box.upper, (40, len(box.lower))))

    assert gp.solve(problem, sample).evaluations == 120


def test_the_swarm_refuses_edits_that_it_cannot_follow():
    model = gp.build(gp.load("baran_wu33"))
    model.weak = pyo.Constraint(expr=model.voltage_squared[18, 1] >= 0.9)
    with pytest.raises(gp.UnsupportedError, match="voltage_squared"):
        gp.solve(model, "pso")
    model.balance[18, 1].deactivate()
    with pytest.raises(gp.UnsupportedError, match="balance of a bus"):
        gp.solve(model, "pso")
