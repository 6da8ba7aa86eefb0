import numpy as np
import pytest

import gridproof as gp
from gridproof.problems.generation.components import dc_flow
from tests.grids import flows_without, random_problem, secured


def two_circuits(shed_price=None, **line):
    lines = [gp.Line("one", 1, 2, 0.1, **line), gp.Line("two", 1, 2, 0.1)]
    link = gp.DcLine("link", 2, 3, 0, 30, loss1=0.2)
    network = gp.Transmission([1, 2, 3], {2: 80, 3: 16}, lines, dc_lines=[link], outages="all")
    units = [gp.Unit("A", 0, 200, c1=10, bus=1), gp.Unit("B", 0, 200, c1=50, bus=3)]
    return gp.Dispatch(units, transmission=network, shed_price=shed_price)


def broken(problem, a=100, b=0, link=20, **more):
    verdict = gp.check(problem, {"output": {"A": [a], "B": [b]}, "flow_mw": {"link": [link]}, **more})
    return {(v.rule, v.element, round(v.amount, 3)) for v in verdict.violations}


def test_each_kind_of_violation_is_caught():
    assert broken(two_circuits(rating=100)) == set()
    assert broken(two_circuits(rating=45, emergency_rating=100)) == {("rating", "one", 5)}
    assert broken(two_circuits(rating=50, emergency_rating=90)) == {("outage", "one", 10)}
    assert broken(two_circuits(angle_max=np.degrees(0.04))) == {("angle", "one", 10)}
    assert broken(two_circuits(), 70, 24, -10) == {("dc_line", "link", 10)}
    assert broken(two_circuits(), 99, 1) == {("balance", f"the island of bus {bus}", 1) for bus in (1, 3)}
    assert broken(two_circuits(99), 70, 0, -10, bus_shed_mw={"1": [0], "2": [0], "3": [24]}) >= {
        ("shedding", "bus 3", 8)
    }
    assert ("shedding", "system", 5) in broken(two_circuits(99), shed_mw=[5], bus_shed_mw={bus: [0] for bus in "123"})


def test_stated_ac_flows_hide_nothing():
    stated = {"one": [0], "two": [100], "link": [20]}
    assert ("rating", "one", 5) in broken(two_circuits(rating=45), flow_mw=stated)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 6])
def test_the_update_for_an_outage_equals_solving_without_the_line(seed, monkeypatch):
    monkeypatch.setattr(dc_flow, "_BLOCK", 3)
    network = random_problem(seed).transmission
    flow = dc_flow.DcFlow(network)
    injections = np.random.default_rng(seed).normal(0, 50, len(network.buses))
    injections -= (np.bincount(flow.island, injections) / np.bincount(flow.island))[flow.island]
    before = flow.flows(injections[None])[0]
    assert before == pytest.approx(flows_without(network, injections, None))
    for _ in range(2):  # the second time they were kept
        after = {
            network.lines[k].name: before + before[k] * row
            for block in flow.effects()
            for k, row in zip(*block, strict=True)
        }
        assert list(after) == secured(network)
        for name, flows in after.items():
            assert flows == pytest.approx(flows_without(network, injections, name), abs=1e-8)


@pytest.mark.parametrize(
    ("reactances", "cause"), [((0.1, -0.1), "no unique DC flow"), ((0.1, -0.1, 0.3), "without line 2")]
)
def test_reactances_that_cancel_are_refused(reactances, cause):
    lines = [gp.Line(str(k), 1, 2, x, 50) for k, x in enumerate(reactances)]
    network = gp.Transmission([1, 2], {2: 10}, lines, outages="all")
    with pytest.raises(gp.UnsupportedError, match=cause):
        gp.solve(gp.Dispatch([gp.Unit("A", 0, 20, c1=1, bus=1)], transmission=network))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gp.Line("l", 1, 2, 0), "line l: a reactance of 0"),
        (lambda: gp.Line("l", 1, 2, 0.1, -5), "line l: rating must be at least 0"),
        (lambda: gp.Transmission([1], {2: 5}), "unknown bus '2'"),
        (lambda: gp.Transmission([1], {1: float("nan")}), "the load at bus 1 in period 1"),
        (lambda: gp.Transmission([1], {}, outages=["l"]), "unknown AC line 'l'"),
        (lambda: two_circuits().with_unit("A", bus=None), "A needs a bus"),
        (lambda: two_circuits().with_unit("A", bus=9), "A: unknown bus '9'"),
        (lambda: two_circuits().replace(losses=3), "loss formula"),
        (lambda: two_circuits(rating=[1, 2]), "line one: rating has 2 periods"),
    ],
)
def test_bad_data_are_named(make, cause):
    with pytest.raises(gp.InputError, match=cause):
        make()


def test_another_demand_is_shared_as_the_loads_are():
    problem = two_circuits().replace(demand=[48, 192])
    assert problem.transmission.load == pytest.approx(np.array([[0, 40, 8], [0, 160, 32]]))
