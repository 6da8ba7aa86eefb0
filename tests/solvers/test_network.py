import dataclasses
import itertools
import json
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp
from gridproof.models.generation import factors
from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.solvers.exact.network.screening import LineLimits
from tests.grids import hourly_cost, random_problem, secured


def triangle(load=150, kind=gp.Dispatch, outages=(), **line):
    """Two thirds of what the cheap unit at a sends to c takes the direct line."""
    lines = [gp.Line("ab", "a", "b", 0.1), gp.Line("bc", "b", "c", 0.1), gp.Line("ac", "a", "c", 0.1, 60, **line)]
    units = [gp.Unit("cheap", 0, 200, c1=10, bus="a"), gp.Unit("dear", 0, 100, c1=40, bus="c")]
    return kind(units, transmission=gp.Transmission(["a", "b", "c"], {"c": load}, lines, outages=outages))


def test_prices_flows_and_rent_of_a_triangle():
    result = gp.solve(triangle())
    assert (result.status, result.objective) == ("optimal", pytest.approx(90 * 10 + 60 * 40))
    assert result.solution.nodal_price.loc[1].to_dict() == pytest.approx({"a": 10, "b": 25, "c": 40})
    assert result.solution.flow_mw.loc[1].to_dict() == pytest.approx({"ab": 30, "bc": 30, "ac": 60})
    assert result.solution.congestion_rent == pytest.approx(90 * 30)
    assert result.solution.price[1] == pytest.approx(40)


@pytest.mark.parametrize("seed", range(28))
def test_dispatch_agrees_with_a_full_program_in_angles(seed):
    problem = random_problem(seed)
    costs = [hourly_cost(problem, t) for t in range(2)]
    for result in (gp.solve(problem), gp.solve(gp.build(problem))):
        if np.isinf(sum(costs)):
            assert result.status == "infeasible"
            continue
        assert result.status == "optimal"
        assert result.objective == pytest.approx(problem.period_hours * sum(costs), rel=1e-7)
        left_out = set(problem.transmission.outages) - set(secured(problem.transmission))
        assert set(result.solution.outages_left_out) == left_out
        bus, step = problem.transmission.buses[seed % 5], 1e-2
        less, more = ((hourly_cost(problem, 1, more_load={bus: mw}) - costs[1]) / mw for mw in (-step, step))
        assert np.nan_to_num(less, neginf=-1e9) - 1e-3 <= result.solution.nodal_price.loc[2, bus] <= more + 1e-3


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 9, 11])
def test_commitment_agrees_with_every_schedule_tried(seed):
    problem = random_problem(seed, gp.Commitment)
    states = list(itertools.product((0, 1), repeat=3))
    first, second = ({on: problem.period_hours * hourly_cost(problem, t, on) for on in states} for t in range(2))
    best = min(first[a] + second[b] + 150 * sum(map(max, a, b)) for a in states for b in states)
    for result in (gp.solve(problem, gap=1e-7), gp.solve(gp.build(problem), gap=1e-7)):
        assert result.status == ("optimal" if np.isfinite(best) else "infeasible")
        assert result.objective == (pytest.approx(best, rel=1e-6) if np.isfinite(best) else None)


@pytest.mark.parametrize("solver", [None, "scip", "scip_direct"])
def test_curved_costs_on_every_kind_of_solver(solver):
    problem = triangle(outages="all", emergency_rating=70).with_unit("cheap", c2=0.01).with_unit("dear", c2=0.1)
    result = gp.solve(problem, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(700 + 49 + 3200 + 640))
    assert result.solution.nodal_price.loc[1, ["a", "c"]].tolist() == pytest.approx([11.4, 56])


@pytest.mark.parametrize(("load", "price"), [(0, 20), (30, 0), (100, 20), (200, None)])
def test_a_linear_dispatch_has_the_price_of_a_little_more_demand(load, price):
    """At 0 and 100 MW a dual of 0 would do too. At 200 MW no more can be served, so any price from 20 is right."""
    network = gp.Transmission(["A", "B"], {"B": [load]}, [gp.Line("L", "A", "B", 0.1)])
    wind = gp.Renewable("wind", [100 if load else 0], bus="A")
    result = gp.solve(gp.Dispatch([gp.Unit("G", 0, 100, c1=20, bus="B")], transmission=network, renewables=[wind]))
    found = result.solution.nodal_price.loc[1].tolist()
    assert min(found) >= 20 - 1e-6 if price is None else found == pytest.approx([price, price])


def test_a_row_that_only_whole_statuses_break_is_found():
    """The relaxation runs a part of the big unit. All of it gives at least 100 MW, which the line cannot carry."""
    units = [gp.Unit("big", 100, 200, c1=10, bus=1), gp.Unit("near", 0, 200, c1=40, bus=2)]
    units += [gp.Unit("small", 0, 50, c0=2000, c1=1, bus=2), gp.Unit("tiny", 0, 30, c1=1, bus=2)]
    network = gp.Transmission([1, 2], {2: 110}, [gp.Line("l", 1, 2, 0.1, 90)])
    result = gp.solve(gp.Commitment(units, transmission=network))
    assert (result.status, result.objective) == ("optimal", pytest.approx(30 + 80 * 40))


def test_an_overload_is_paid_once_on_its_worst_excess():
    """At 150 MW the line is 40 MW over its rating, and 70 MW over after either outage."""
    result = gp.solve(triangle(outages="all", emergency_rating=80, overload_price=5))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1500 + 5 * 70))
    assert result.solution.overload_mw.to_dict("list") == {"ac": [pytest.approx(70)]}
    assert result.solution.nodal_price.loc[1, "c"] == pytest.approx(15)
    assert "overloads are paid for" in result.message


@pytest.mark.parametrize("way", [lambda problem: problem, gp.build])
def test_infeasibility_names_the_line_and_the_outage(way):
    result = gp.solve(way(triangle(180, outages=["ab"])))
    assert result.status == "infeasible"
    assert "period 1: the emergency rating of line ac after the outage of ab is exceeded by 20 MW" in result.message
    result = gp.solve(way(triangle(199)))
    assert "the rating of line ac is exceeded by 6 MW" in result.message


@pytest.mark.parametrize("way", [lambda problem: problem, gp.build])
def test_an_island_without_a_source_is_named(way):
    problem = triangle()
    network = problem.transmission.replace(buses=[*"abcd"], load={"c": 50, "d": 5})
    result = gp.solve(way(problem.replace(transmission=network)))
    assert result.status == "infeasible"
    assert "bus d cannot be met: shortfall 5 MW" in result.message
    assert gp.solve(way(problem.replace(transmission=network, shed_price=100))).objective == pytest.approx(1000)


def test_edits_are_solved_with_every_rule_of_the_network():
    problem = triangle(outages="all", emergency_rating=70)
    model = gp.build(problem)
    model.cap = pyo.Constraint(expr=model.flow["ab", 1] <= 20)
    result = gp.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(60 * 10 + 90 * 40))
    assert [v.element for v in gp.check(model, gp.solve(problem).solution).violations] == ["cap"]
    model.cap.deactivate()
    model.rating.deactivate()
    assert gp.solve(model).objective == pytest.approx(70 * 10 + 80 * 40)
    model.outage_rating.deactivate()
    assert gp.solve(model).objective == pytest.approx(1500)


def corrupt(monkeypatch, what, factor):
    true = getattr(ShiftFactors, what)
    if what == "outage_factors":
        monkeypatch.setattr(ShiftFactors, what, lambda self: ((k, factor * own) for k, own in true(self)))
    else:
        monkeypatch.setattr(ShiftFactors, what, lambda self, given: factor * true(self, given))


@pytest.mark.parametrize("factor", [0.99, 1.01])
@pytest.mark.parametrize("what", ["outage_factors", "flows", "row"])
@pytest.mark.parametrize("way", [lambda problem: problem, gp.build])
def test_wrong_factors_are_contradicted_before_they_give_a_bound(monkeypatch, what, factor, way):
    corrupt(monkeypatch, what, factor)
    with pytest.raises(gp.UnsupportedError, match="disagree"):
        gp.solve(way(triangle(outages="all", emergency_rating=70)))


@pytest.mark.parametrize("what", ["outage_factors", "flows"])
def test_a_point_from_wrong_factors_fails_the_check(monkeypatch, what):
    corrupt(monkeypatch, what, 0.3)
    monkeypatch.setattr(factors, "_both_ways", lambda *_: ())
    assert gp.solve(triangle(outages="all", emergency_rating=70)).status == "no_solution"


@pytest.mark.parametrize("seed", [1, 3, 5, 9, 11])
def test_every_row_holds_for_a_checked_solution(seed):
    problem = random_problem(seed)
    network, schedule = problem.transmission, problem.schedule_of(gp.solve(problem).solution)
    limits, rng = LineLimits(ShiftFactors(network)), np.random.default_rng(seed)
    for _ in range(20):
        limits.screen(rng.normal(0, 150, network.load.shape))
    injections = problem.ac_network.net_injections(schedule) + network.load
    paid = problem.ac_network.overloads(schedule)
    assert len(limits.rows) > 10
    for row in limits.rows:
        overload = paid[row.limit[:2]] if np.isfinite(row.overload_price) else 0
        assert row.weights @ injections[row.limit.period] - overload <= row.ceiling + 1e-6


def test_solutions_survive_json_pickling_and_rolling():
    problem = random_problem(1, periods=4)
    result = gp.solve(problem)
    data = json.loads(json.dumps(result.to_dict()))
    assert data.keys() >= {"nodal_price", "flow_mw", "congestion_rent", "bus_shed_mw", "outages_left_out"}
    assert result.solution.tables().keys() >= {"nodal_price", "flow_mw"}
    verdict = gp.check(pickle.loads(pickle.dumps(problem)), data)
    assert (verdict.feasible, verdict.objective) == (True, pytest.approx(result.objective))
    rolled = gp.roll(problem, step=1, lookahead=1)
    assert (rolled.status, rolled.objective) == ("feasible", pytest.approx(result.objective))
    assert rolled.solution.congestion_rent == pytest.approx(result.solution.congestion_rent)


def test_storage_behind_a_line_shifts_the_cheap_energy():
    problem = triangle([30, 150]).replace(storage=[gp.Storage("battery", 50, 50, bus="c")])
    result = gp.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(170 * 10 + 10 * 40))


@pytest.mark.parametrize(
    ("cost", "total"),
    [({"c2": 1}, 225 + 150 + 35 * 40), ({"cost_points": [(0, 0), (20, 100), (60, 2100)]}, 100 + 200 + 30 * 40)],
)
def test_costs_of_a_dc_line(cost, total):
    problem = triangle(50)
    network = dataclasses.replace(problem.transmission, lines=(), dc_lines=[gp.DcLine("link", "a", "c", 0, 60, **cost)])
    result = gp.solve(problem.replace(transmission=network))
    assert (result.status, result.objective) == ("optimal", pytest.approx(total))


@pytest.mark.parametrize(("kind", "method"), [(gp.Dispatch, "lambda"), (gp.Commitment, "priority-list")])
def test_heuristics_for_one_bus_refuse(kind, method):
    with pytest.raises(gp.UnsupportedError, match="transmission network"):
        gp.solve(triangle(kind=kind), method)
