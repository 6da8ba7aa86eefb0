import numpy as np
import pytest

import gridproof as gp
from gridproof.solvers.methods import HEURISTICS
from tests.grids import random_problem


@pytest.mark.parametrize("kind", [gp.Dispatch, gp.Commitment])
@pytest.mark.parametrize("seed", range(12))
def test_the_black_box_agrees_with_the_checker(kind, seed):
    store = gp.Storage("s", 20, 30, bus=2, charge_efficiency=0.9, cyclic=bool(seed % 2), discharge_cost=1)
    offer = gp.Offer("load", -15, 0, 40, ramp_up=5, bus=3)
    problem = random_problem(seed, kind).replace(storage=[store], offers=[offer])
    problem = (
        problem.replace(reserve=20, reserve_shed_price=(None, 9)[seed % 3 == 0]) if kind is gp.Commitment else problem
    )
    box = gp.black_box(problem)
    points = np.random.default_rng(seed).uniform(box.lower, box.upper, (40, len(box.lower)))
    values = box.evaluate(points)
    for k in (values.argmin(), values.argmax(), 0):
        verdict = gp.check(problem, box.decode(points[k]))
        assert verdict.feasible == (values[k] < box.ceiling)
        assert not verdict.feasible or verdict.objective == pytest.approx(values[k])
    assert (values.min() < box.ceiling) == gp.solve(problem).feasible


@pytest.mark.parametrize(
    ("method", "kind"), [key for key in HEURISTICS if key[0] != "pso" and key[1] != "reconfiguration"]
)
def test_the_other_heuristics_refuse_a_network_by_name(method, kind):
    problem = random_problem(1, gp.Dispatch if kind == "dispatch" else gp.Commitment)
    with pytest.raises(gp.UnsupportedError, match="a transmission network"):
        gp.solve(problem, method)


@pytest.mark.parametrize("options", [{}, {"security": "n-1", "emergency_rating": 1.6}, {"kind": "dispatch"}])
@pytest.mark.filterwarnings("ignore::gridproof.errors.GridproofWarning")
def test_the_swarm_ends_feasible_on_the_built_in_case(options):
    problem = gp.load("six_bus", **options)
    results = [gp.solve(problem, "pso", seed=seed, budget=200) for seed in range(5)]
    assert all(result.feasible for result in results)
    assert min(result.objective for result in results) < 1.25 * gp.solve(problem).objective
