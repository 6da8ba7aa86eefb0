import itertools

import networkx as nx
import numpy as np
import pytest

import gridproof as gp
from tests.networks import MATPOWER

CASE9 = (MATPOWER / "case9.m").read_text()


@pytest.mark.parametrize(
    ("name", "cost"), [("case9", 5216.0266), ("case30", 565.2060), ("case57", 41006.7369), ("case118", 125947.8814)]
)
def test_costs_limits_load_and_graph(cli, name, cost):
    assert cli("dispatch", MATPOWER / f"{name}.m", "--json").json["objective"] == pytest.approx(cost, abs=1e-3)
    network = gp.load(MATPOWER / f"{name}.m", kind="network")
    graph, at = nx.Graph(zip(network.branches.from_bus, network.branches.to_bus, strict=True)), network.generators.bus
    expected = {
        (f"G{i + 1}", f"G{j + 1}")
        for i, j in itertools.combinations(range(len(at)), 2)
        if nx.has_path(nx.restricted_view(graph, set(at) - {at[i], at[j]}, []), at[i], at[j])
    }
    assert set(gp.load(MATPOWER / f"{name}.m", kind="dispatch").links) == expected


def test_the_file_decides_the_kind_where_none_is_asked_for():
    assert gp.load(MATPOWER / "case9.m").kind == "dispatch"
    assert gp.load(MATPOWER / "case33bw.m").kind == "reconfiguration"
    assert gp.load(MATPOWER / "case33bw.m", demand=3).kind == "dispatch"
    with pytest.raises(gp.UnsupportedError, match="line charging"):
        gp.load(MATPOWER / "case18.m")


def test_consensus_runs_with_several_units_on_a_bus():
    problem = gp.load(MATPOWER / "case24_ieee_rts.m", kind="dispatch")
    assert {("G1", "G2"), ("G1", "G5")} < set(problem.links)
    case30 = gp.load(MATPOWER / "case30.m", kind="dispatch")
    assert gp.solve(case30, "consensus").objective == pytest.approx(565.2060, abs=1e-2)


def test_piecewise_costs_follow_the_merit_order():
    """72 MW at 12 a MWh, 72 MW at 36 and 45.2 MW at 44, less 36 MW that cost 20 in place of 12."""
    problem = gp.load(MATPOWER / "case30pwl.m", kind="dispatch", network="none")
    assert gp.solve(problem).objective == pytest.approx(36 * 12 + 36 * 20 + 72 * 36 + 45.2 * 44)
    assert problem.units[0].cost_points[-1] == pytest.approx((80, 2832 + 20 * 76))


def test_padding_units_out_of_service_and_another_demand(file):
    edits = "mpc.gencost(1, 4:7) = [2 7 100 0];\nmpc.gen(2, 8) = 0;"
    problem = gp.load(file("c.m", CASE9 + edits), kind="dispatch", demand=100)
    assert [(unit.name, unit.quadratic) for unit in problem.units] == [("G1", (100, 7, 0)), ("G3", (335, 1, 0.1225))]
    assert np.array_equal(problem.demand, [100])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("mpc.gencost = [];", "needs mpc.gencost"),
        ("mpc.gencost(2, 4) = 9;", "row 2: it states 9 terms"),
        ("mpc.gencost = [2 0 0 4 1 1 1 1; 2 0 0 1 1 0 0 0; 2 0 0 1 1 0 0 0];", "row 1: the cost has degree 3"),
        ("mpc.gen(3, 9) = Inf;", "row 3: Pmin and Pmax must be finite"),
    ],
)
def test_costs_that_cannot_be_read(file, edit, message):
    with pytest.raises(gp.InputError, match=message):
        gp.load(file("c.m", CASE9 + edit), kind="dispatch")
