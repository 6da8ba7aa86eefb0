import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.heuristics.consensus import stable_gain
from gridproof.solvers.heuristics.graphs import graph_of, metropolis, uniform
from tests.oracles import DATA

CORRECTED = ["consensus", "consensus-kuramoto", "consensus-tanh"]


@pytest.fixture(scope="module")
def twelve():
    return gp.load("consensus12")


def standard(case, demand):
    folder = DATA.parents[1] / "benchmarks" / "suites" / "data"
    return gp.load(folder / f"{case}.csv", demand=demand, links=folder / f"{case}_links.csv")


@pytest.mark.parametrize("method", CORRECTED)
@pytest.mark.parametrize(
    ("graph", "gain", "steps"),
    [
        (None, 3.288e-4, (223, 223, 219)),
        ("complete", 6e-4, (120, 120, 119)),
        ("star", 1.731e-4, (400, 400, 557)),
        ("ring", 1.855e-4, (402, 402, 409)),
        ("chain", 4.718e-5, (1584, 1584, 1583)),
        ("tree", 6.995e-5, (1084, 1084, 1158)),
    ],
)
def test_every_corrected_form_reaches_the_optimum(twelve, method, graph, gain, steps):
    result = gp.solve(twelve, method, graph=graph)
    assert (result.status, result.converged) == ("feasible", True)
    assert result.objective == pytest.approx(19024.5301, abs=1e-4)
    assert result.solution.price[1] == pytest.approx(8.483253, abs=1e-5)
    assert result.evaluations == len(result.trace) == pytest.approx(steps[CORRECTED.index(method)], rel=0.03)
    assert (result.trace.total_mw + result.trace.estimate_mw).to_numpy() == pytest.approx(2000, abs=1e-8)
    weights = metropolis(graph_of(twelve, graph), np.arange(12))
    assert stable_gain(weights, twelve.fleet.c2) == pytest.approx(gain, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "demand", "cost"),
    [
        ("case9", 315, 5216.0266),
        ("case30", 189.2, 565.2060),
        ("case57", 1250.8, 41006.7369),
        ("case118", 4242, 125947.8814),
    ],
)
def test_standard_systems(case, demand, cost):
    assert gp.solve(standard(case, demand), "consensus").objective == pytest.approx(cost, abs=1e-4)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(1, 10), st.sampled_from(CORRECTED))
def test_random_systems_on_random_graphs(seed, count, method):
    rng = np.random.default_rng(seed)
    units = [
        gp.Unit(f"U{i}", 10, rng.uniform(50, 200), 0, rng.uniform(5, 9), rng.uniform(5e-3, 2e-2)) for i in range(count)
    ]
    problem = gp.Dispatch(units, 45 * count)
    graph = nx.compose(nx.random_labeled_tree(count, seed=seed), nx.gnp_random_graph(count, 0.3, seed=seed))
    output = gp.solve(problem, method, graph=graph).solution.output
    assert output.to_numpy() == pytest.approx(gp.solve(problem).solution.output.to_numpy(), abs=2e-3)


@pytest.mark.parametrize("method", CORRECTED)
def test_losses_a_day_and_ramps(method):
    assert gp.solve(gp.load("consensus12", losses=11.95), method).objective == pytest.approx(19125.9445, abs=1e-4)
    assert gp.solve(gp.load("three_unit_a_losses", demand=700), method).objective == pytest.approx(7339.4538, abs=1e-4)
    day = gp.solve(gp.load("case9_day"), method)
    assert day.feasible
    assert day.objective == pytest.approx(99932.85, abs=0.01)
    expected = pd.read_csv(DATA / "day_case9.csv").filter(regex=r"p\d_ramp")
    assert day.solution.output.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("period", [1, 2])
def test_a_unit_leaves(period):
    problem = gp.load("consensus12", demand=[2000, 2000], leave={"G4": period})
    result = gp.solve(problem, "consensus")
    assert result.solution.price[2] == pytest.approx(8.6079, abs=1e-4)
    assert result.objective == pytest.approx(gp.solve(problem).objective, rel=1e-9)
    assert (result.trace.total_mw + result.trace.estimate_mw).to_numpy() == pytest.approx(2000, abs=1e-8)


def test_a_graph_can_be_a_table_pairs_or_networkx(twelve, file):
    pairs = [(f"G{i}", f"G{i + 1}") for i in range(1, 12)]
    path = file("links.csv", "from,to\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    graphs = [path, str(path), pairs, nx.Graph(pairs), nx.path_graph(12), "Chain"]
    assert {tuple(graph_of(twelve, graph).edges) for graph in graphs} == {tuple(nx.path_graph(12).edges)}


@pytest.mark.parametrize("shape", ["complete", "ring", "chain", "star", "tree"])
def test_named_shapes_are_the_reference_graphs(twelve, shape):
    links = pd.read_csv(DATA / "graphs12.csv").query("graph == @shape")[["unit_i", "unit_j"]].to_numpy() - 1
    assert set(map(frozenset, graph_of(twelve, shape).edges)) == set(map(frozenset, links))


@pytest.mark.parametrize(
    ("graph", "leave", "cause"),
    [
        ([("G1", "G2")], None, "not connected"),
        ("star", {"G1": 1}, "when a unit has left"),
        ("rings", None, "did you mean 'ring'"),
        ([("G1", "X")], None, "unknown unit 'X'"),
        (nx.DiGraph([("G1", "G2")]), None, "undirected"),
    ],
)
def test_bad_graphs_are_refused(graph, leave, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.solve(gp.load("consensus12", leave=leave), "consensus", graph=graph)


def test_a_large_gain_is_reported_as_not_converging(twelve):
    result = gp.solve(twelve, "consensus", gain=0.01, max_iterations=500)
    assert (result.converged, result.evaluations, result.status) == (False, 500, "no_solution")


def test_uniform_weights_reach_a_weighted_mean():
    weights = uniform(nx.Graph([(0, 1), (0, 2), (1, 3)]), np.arange(4))
    assert weights @ [2, 3, 5, 4] == pytest.approx([3.333, 3, 3.5, 3.5], abs=1e-3)
    assert np.linalg.matrix_power(weights, 200) @ [2, 3, 5, 4] == pytest.approx(3.3)


@pytest.mark.parametrize(
    ("graph", "steps", "price", "limit"),
    [
        (None, 135, 8.5255, 2065.201),
        ("star", 120, 8.3808, 1790.016),
        ("ring", 136, 8.4897, 2000),
        ("chain", 124, 8.5185, 2052.569),
    ],
)
def test_published_form_stops_early_and_loses_the_mismatch(twelve, graph, steps, price, limit):
    early = gp.solve(twelve, "consensus-published", graph=graph)
    assert (early.status, early.evaluations) == ("no_solution", steps)
    assert early.solution.price[1] == pytest.approx(price, abs=1e-4)
    settled = gp.solve(twelve, "consensus-published", graph=graph, price_tolerance=1e-11)
    assert settled.solution.output.loc[1].sum() == pytest.approx(limit, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "options", "steps", "price"),
    [
        ("consensus-kuramoto-published", {}, 134, 8.5257),
        ("consensus-tanh-published", {}, 245, 8.5205),
        ("consensus-published", {"gain": 5e-8 * 10**0.6}, 20, 8.5720),
    ],
)
def test_other_published_runs(twelve, method, options, steps, price):
    result = gp.solve(twelve, method, **options)
    assert (result.evaluations, result.solution.price[1]) == (steps, pytest.approx(price, abs=1e-4))


def test_published_defects_to_the_letter(twelve):
    assert gp.solve(twelve, "consensus-published", absolute_stop=False).evaluations == 14
    literal = gp.solve(twelve, "consensus-tanh-published", own_terms=False)
    assert literal.solution.output.loc[1].tolist() == twelve.fleet.p_min.tolist()
    doubled = gp.solve(twelve.replace(losses=10), "consensus-published", graph="ring", price_tolerance=1e-11)
    assert doubled.solution.output.loc[1].sum() == pytest.approx(2020, abs=1e-3)
