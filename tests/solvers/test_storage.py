import itertools
import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import gridproof as gp

UNITS = [gp.Unit("base", 0, 100, c1=10), gp.Unit("peak", 0, 200, c1=50)]


def battery(**changes):
    return gp.Storage("battery", **{"power_mw": 30, "energy_mwh": 40} | changes)


def drawn(seed):
    """Three periods, and a unit at a negative cost, so that burning energy pays."""
    rng = np.random.default_rng(seed)

    def maybe(**fields):
        return fields if rng.random() < 0.4 else {}

    def some(low, high):
        return rng.uniform(low, high, 3).round(2).tolist() if rng.random() < 0.3 else round(rng.uniform(low, high), 2)

    store = gp.Storage(
        "s",
        some(15, 40),
        some(30, 60),
        initial_mwh=round(rng.uniform(0, 30), 1),
        **maybe(charge_efficiency=some(0.6, 1), discharge_efficiency=some(0.6, 1)),
        **maybe(standing_loss=some(0, 0.2), loss_on_initial=bool(seed % 2)),
        **maybe(cyclic=True),
        **maybe(simultaneous=True),
        **maybe(final_mwh=20.0, final_max_mwh=25.0),
        **maybe(set_mwh=[None, 18.0, None]),
        **maybe(min_mwh=some(0, 8), charge_mw=some(12, 30)),
        **maybe(min_charge_mw=some(0, 12), min_discharge_mw=some(0, 12)),
        **maybe(inflow_mw=some(0, 25), spill_cost=some(0, 5)),
        **maybe(charge_cost=some(-2, 3), discharge_cost=some(0, 3), level_cost=some(0, 1)),
    )
    units = [gp.Unit("wind", 0, 90, c1=-15), gp.Unit("peak", 0, 60, c1=50)]
    kind = gp.Commitment if seed % 3 == 0 else gp.Dispatch
    return kind(units, rng.uniform(30, 165, 3).round(), storage=[store], period_hours=rng.choice([0.25, 1, 2]))


def least_cost(problem):
    """One linear program for each choice of what the unit does in each period."""
    s, h, periods, best = problem.storage[0], problem.period_hours, len(problem.demand), math.inf

    def at(field, t):
        value = getattr(s, field)
        return value[t] if isinstance(value, tuple) else value

    rows, sides, cost = np.zeros((2 * periods, periods, 6)), [*problem.demand, *[0.0] * periods], []
    for t in range(periods):  # wind, peak, charge, discharge, spill, level
        cost += [-15, 50, *(at(f"{what}_cost", t) for what in ("charge", "discharge", "spill", "level"))]
        rows[t, t, :4] = 1, 1, -1, 1
        rows[periods + t, t, 2:] = -h * at("charge_efficiency", t), h / at("discharge_efficiency", t), h, 1
        kept = (1 - at("standing_loss", t)) ** h
        sides[periods + t] = h * at("inflow_mw", t)
        if t or s.cyclic:
            rows[periods + t, t - 1, 5] -= kept
        else:
            sides[periods] += s.initial_mwh * (kept if s.loss_on_initial else 1)
    for modes in itertools.product(["", "c", "d", *["cd"] * s.simultaneous], repeat=periods):
        bounds = []
        for t, mode in enumerate(modes):
            level = at("min_mwh", t), at("energy_mwh", t)
            level = (at("set_mwh", t),) * 2 if at("set_mwh", t) else level
            level = (s.final_mwh, s.final_max_mwh) if s.final_mwh and t == periods - 1 else level
            charge = (at("min_charge_mw", t), at("charge_mw", t) or at("power_mw", t)) if "c" in mode else (0, 0)
            discharge = (at("min_discharge_mw", t), at("power_mw", t)) if "d" in mode else (0, 0)
            bounds += [(0, 90), (0, 60), charge, discharge, (0, at("inflow_mw", t)), level]
        found = linprog(h * np.array(cost), A_eq=rows.reshape(2 * periods, -1), b_eq=sides, bounds=bounds)
        best = min(best, found.fun if found.status == 0 else math.inf)
    return best


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_brute_force(seed):
    problem = drawn(seed)
    expected = least_cost(problem)
    for case in (problem, gp.build(problem)):
        result = gp.solve(case, gap=1e-8)
        assert result.status == ("optimal" if expected < math.inf else "infeasible")
        if result.feasible:
            assert result.objective == pytest.approx(expected, abs=1e-4)
            assert all(bound <= expected + 1e-4 for bound in result.trace["bound"].dropna())
            assert all(cost >= expected - 1e-4 for cost in result.trace["objective"].dropna())
            assert gp.check(problem, json.loads(json.dumps(result.to_dict()))).feasible


@pytest.mark.parametrize("hours", [1, 0.25])
def test_prices_follow_the_round_trip(hours):
    store = battery(charge_efficiency=0.8, discharge_efficiency=0.9)
    result = gp.solve(gp.Dispatch(UNITS, [50, 110], storage=[store], period_hours=hours))
    assert result.objective == pytest.approx(hours * (1500 + 100 / 0.72))
    assert result.solution.price.tolist() == pytest.approx([10, 10 / 0.72])
    assert result.to_dict()["storage"] == {
        "battery": {
            "charge_mw": pytest.approx([10 / 0.72, 0]),
            "discharge_mw": pytest.approx([0, 10]),
            "level_mwh": pytest.approx([hours * 10 / 0.9, 0]),
        }
    }
    assert result.solution.tables()["storage_discharge_mw"]["battery"].tolist() == pytest.approx([0, 10])


def test_energy_is_burnt_only_where_that_is_allowed():
    wind, full = [gp.Unit("wind", 0, 200, c1=-10)], {"initial_mwh": 40, "charge_efficiency": 0.5}
    assert gp.solve(gp.Dispatch(wind, 50, storage=[battery(**full)])).objective == pytest.approx(-500)
    burning = gp.solve(gp.Dispatch(wind, 50, storage=[battery(**full, simultaneous=True)]))
    assert burning.objective == pytest.approx(-650)


@pytest.mark.parametrize("kind", [gp.Dispatch, gp.Commitment])
@pytest.mark.parametrize("power", [math.inf, 1e9])
def test_a_store_without_a_power_limit(kind, power):
    result = gp.solve(kind(UNITS, [10, 190], storage=[battery(power_mw=power, energy_mwh=70)]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1800 + 20 * 50))


@pytest.mark.parametrize(
    ("rule", "changes", "flows"),
    [
        ("storage_charge", {"charge_mw": 5}, {}),
        ("storage_discharge", {"power_mw": [30, 5], "charge_mw": 30}, {}),
        ("storage_min_rate", {"min_charge_mw": 15}, {}),
        ("storage_min_rate", {"min_discharge_mw": 15}, {}),
        ("storage_both", {}, {"charge_mw": [12, 0], "discharge_mw": [2, 10]}),
        ("storage_level", {"energy_mwh": 8}, {}),
        ("storage_level", {"min_mwh": 1}, {}),
        ("storage_level", {"set_mwh": [9, None]}, {}),
        ("storage_final", {"final_mwh": 1}, {}),
        ("storage_final", {"final_max_mwh": 1, "initial_mwh": 2}, {"level_mwh": [12, 2]}),
        ("storage_energy", {"charge_efficiency": 0.9}, {}),
        ("storage_energy", {"discharge_efficiency": 0.9}, {}),
        ("storage_energy", {"standing_loss": 0.1}, {}),
        ("storage_energy", {"cyclic": True, "inflow_mw": [0, 1]}, {"level_mwh": [10, 1]}),
        ("storage_spill", {"inflow_mw": [1, 0], "initial_mwh": 1}, {"spill_mw": [2, 0]}),
    ],
)
def test_the_checker_catches_each_violation(rule, changes, flows):
    own = {"charge_mw": [10, 0], "discharge_mw": [0, 10], "level_mwh": [10, 0]}
    solution = {"output": {"base": [60, 100], "peak": [0, 0]}, "storage": {"battery": own}}
    problem = gp.Dispatch(UNITS, [50, 110], storage=[battery()])
    assert gp.check(problem, solution).feasible
    verdict = gp.check(problem.replace(storage=[battery(**changes)]), solution | {"storage": {"battery": own | flows}})
    assert {violation.rule for violation in verdict.violations} == {rule}


@pytest.mark.parametrize("changes", [{"initial_mwh": 20}, {"cyclic": True, "min_mwh": 5}])
def test_levels_that_are_left_out_follow_from_the_flows(changes):
    problem = gp.Dispatch(UNITS, [110, 50], storage=[battery(**changes)])
    flows = {"battery": {"charge_mw": [0, 10], "discharge_mw": [10, 0]}}
    assert gp.check(problem, {"output": {"base": [100, 60], "peak": [0, 0]}, "storage": flows}).feasible
    with pytest.raises(gp.InputError, match="the case has none"):
        gp.check(problem.replace(storage=()), {"output": {"base": [100, 60], "peak": [0, 0]}, "storage": flows})


def test_presolve_counts_storage_and_names_a_level_out_of_reach():
    assert gp.solve(gp.Dispatch(UNITS, [10, 325], storage=[battery()])).status == "optimal"
    assert "shortfall 5 MW" in gp.solve(gp.Dispatch(UNITS, [10, 335], storage=[battery()])).message
    result = gp.solve(gp.Commitment(UNITS, [10, 10], storage=[battery(power_mw=10, final_mwh=30)]))
    assert result.status == "infeasible"
    assert "period 2: storage battery has to hold at least 30 MWh, but can hold at most 20 MWh" in result.message


@pytest.mark.parametrize("kind", [gp.Dispatch, gp.Commitment])
@pytest.mark.parametrize(
    "changes",
    [
        {"power_mw": 8, "final_mwh": 36},  # it has to start charging two windows before the end
        {"initial_mwh": 30, "standing_loss": 0.05, "loss_on_initial": False, "inflow_mw": [3, 0, 0, 0, 0, 0, 0, 9]},
        {"cyclic": True, "standing_loss": 0.02, "charge_efficiency": 0.9},
        {"power_mw": 10, "set_mwh": [None] * 4 + [40] + [None] * 3},
    ],
)
def test_the_level_carries_over_in_a_rolling_horizon(kind, changes):
    problem = kind(UNITS, [120, 60, 70, 130, 120, 80, 130, 125], storage=[battery(**changes)])
    rolled = gp.roll(problem, step=2, lookahead=1)
    assert rolled.status == "feasible" and rolled.objective >= gp.solve(problem).objective - 1e-6
    assert rolled.solution.storage["battery"]["charge_mw"].sum() > 0


def test_an_infeasible_first_window_proves_nothing_of_cyclic_storage():
    problem = gp.Dispatch(UNITS, [320, 10], storage=[battery(cyclic=True)])
    assert gp.solve(problem).status == "optimal"
    assert gp.roll(problem, step=1, lookahead=0).status == "no_solution"


def test_edits_may_use_the_storage_and_add_their_own():
    model = gp.build(gp.Dispatch(UNITS, [50, 160], storage=[battery()]))
    model.charge = pyo.Var(bounds=(0, 10))
    for t, sign in ((1, -1), (2, 1)):
        model.balance[t].set_value(model.balance[t].body + sign * model.charge == model.balance[t].upper)
    model.wear = pyo.Constraint(expr=model.storage_discharge["battery", 2] <= 20)
    assert gp.solve(model).objective == pytest.approx(1800 + 30 * 50)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"charge_efficiency": 90}, "at most 1, not 90"),
        ({"initial_mwh": 50}, "initial_mwh 50 is above energy_mwh 40"),
        ({"initial_mwh": -1}, "at least 0"),
        ({"power_mw": [1, 2, 3]}, "power_mw has 3 periods"),
        ({"power_mw": math.inf, "simultaneous": True}, "without a limit"),
        ({"cyclic": "no"}, "True or False"),
    ],
)
def test_bad_data_are_named(changes, cause):
    with pytest.raises(gp.InputError, match=f"storage battery: .*{cause}"):
        gp.Dispatch(UNITS, [50, 60], storage=[battery(**changes)])


@pytest.mark.parametrize("seed", range(24))
def test_the_black_box_agrees_with_the_checker(seed):
    problem = drawn(seed)
    box = gp.black_box(problem)
    points = np.random.default_rng(seed).uniform(box.lower, box.upper, (200, len(box.lower)))
    values = box.evaluate(points)
    for k in (values.argmin(), 0, 1, 2):
        verdict = gp.check(problem, box.decode(points[k]))
        assert verdict.feasible == (values[k] < box.ceiling)
        assert not verdict.feasible or verdict.objective == pytest.approx(values[k])


@pytest.mark.parametrize("case", ["case9_day", "kazarlis10"])
def test_the_swarm_uses_storage_and_the_other_heuristics_refuse_it(case):
    problem = gp.load(case, storage=[battery(initial_mwh=20, final_mwh=30, charge_efficiency=0.95)])
    result = gp.solve(problem, "pso", budget=2000)
    assert result.feasible and result.solution.storage["battery"]["level_mwh"].iloc[-1] >= 30 - 1e-6
    others = (
        ["lambda", "lambda-published", "consensus-tanh"]
        if case == "case9_day"
        else ["priority-list", "priority-list-published", "enumeration"]
    )
    for method in others:
        with pytest.raises(gp.UnsupportedError, match="cannot honour storage"):
            gp.solve(problem, method)
