"""A slice of the audit, and the audit's own parts: its oracles, its judge, shrinking and replay."""

import dataclasses
import functools
import math
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from benchmarks.auditing.cases import FAMILIES, Case, draw
from benchmarks.auditing.judge import judge
from benchmarks.auditing.report import Report
from benchmarks.auditing.routes import Answer, Route, routes_of, solve
from benchmarks.auditing.sandbox import Sandbox
from benchmarks.auditing.shrink import read_case, shrink, write_case
from benchmarks.auditing.trial import try_case
from tests import feeders, oracles, schedules

AUDIT = Path(__file__).parent.parent / "benchmarks" / "audit.py"
DEFAULT = Route("problem", "default")
here = functools.partial(solve, time_limit=5)

TWO_UNITS = [
    {"name": "A", "p_min": 0, "p_max": 400, "c1": 10, "c2": 0.01},
    {"name": "B", "p_min": 0, "p_max": 400, "c1": 12, "c2": 0.01},
]
DISPATCH = Case("dispatch", 0, [], {"commits": False, "units": TWO_UNITS, "periods": [{"demand": 500}]})
"""By equal incremental costs: 300 and 200 MW, at a price of 16 and a cost of 6,700."""


def drawn(family, seed, *features):
    return Case(family, seed, list(features), FAMILIES[family].recipe.draw(seed, features))


def optimum(case):
    best, _ = FAMILIES[case.family].search(case.data)
    return best.cost if best else math.inf


@pytest.mark.parametrize("family", FAMILIES)
def test_a_slice_finds_no_fault(family):
    report = Report()
    for seed in range(1, 5):
        case = draw(family, seed)
        report.add(trial := try_case(case, routes_of(case), here))
        assert not trial.faults, case
    assert report.total["optimal"] > report.total["solves"] / 2


@pytest.mark.parametrize("seed", range(6))
def test_the_commitment_oracle_agrees_with_a_linear_program_for_every_schedule(seed):
    features = ("minimum_times", "history", "startup_steps", "startup_limits", "ramps", "reserve", "renewables")
    case = drawn("commitment", seed, "shutdown_costs", *features)
    for k, unit in enumerate(case.data["units"]):
        del unit["c0"], unit["c1"], unit["c2"]
        unit["cost_points"] = [[unit["p_min"], 300], [unit["p_min"] + 30, 600 + 40 * k], [unit["p_max"], 4000]]
        unit.setdefault("initial_hours", 4 if "p_prev" in unit else -4)
        unit.pop("reserve_prev", None)
    assert optimum(case) == pytest.approx(schedules.brute_force(FAMILIES["commitment"].problem(case.data)), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_dispatch_oracle_agrees_with_a_scan(seed):
    case = drawn("dispatch", seed, "valve_points", "zones", "losses")
    case.data.update(units=(pair := case.data["units"][:2]))
    case.data["periods"] = [{"demand": sum(unit["p_min"] + unit["p_max"] for unit in pair) / 2}]
    scanned = oracles.scan_two_units(FAMILIES["dispatch"].problem(case.data))
    assert scanned * (1 - 1e-5) <= optimum(case) <= scanned * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_feeder_oracle_agrees_with_a_second_power_flow(seed):
    features = ("several_sources", "exports", "shunts", "capacitors", "periods", "priced_operations", "ratings")
    case = drawn("feeder", seed, "upper_voltage_limits", *features)
    assert optimum(case) == pytest.approx(feeders.brute_force(FAMILIES["feeder"].problem(case.data)), rel=1e-8)


def test_the_variant_oracle_finds_a_known_optimum():
    """With A at most 200 MW, B gives 300: 6,900. Then x costs 100 (x - 0.3)^2 + 20 x, which is 5 at x = 0.2."""
    costs = [
        {"operator": "square", "arguments": [["x", 1, -0.3]], "weight": 100},
        {"operator": "linear", "arguments": [["x", 1, 0]], "weight": 20},
    ]
    row = {"terms": [{"operator": "linear", "arguments": [["A", 0.01, 0]], "weight": 1}], "limit": 2}
    edits = {"variables": [{"name": "x", "low": 0, "high": 1}], "costs": costs, "rows": [row]}
    assert optimum(Case("variant", 0, [], DISPATCH.data | {"edits": edits})) == pytest.approx(6905, rel=1e-8)


def kinds_of(case, answer):
    return [fault.kind for fault in judge(case, FAMILIES[case.family].search(case.data), {DEFAULT: answer}).faults]


def answer_at(a, **changes):
    """What gridproof would say of DISPATCH if it took this output of A for the optimum."""
    cost, nothing = 10 * a + 12 * (500 - a) + 0.01 * (a**2 + (500 - a) ** 2), np.zeros(1)
    point = {"on": np.ones((1, 2), bool), "output": np.array([[a, 500 - a]]), "reserve": np.zeros((1, 2))}
    point |= {"wind": nothing, "shed": nothing, "short": nothing, "price": np.array([changes.pop("price", 16.0)])}
    return dataclasses.replace(Answer("optimal", "", cost, cost, [6000, cost], point), **changes)


@pytest.mark.parametrize(
    ("answer", "kinds"),
    [
        (answer_at(300), []),
        (answer_at(320, status="feasible", bound=6600, shown_bounds=[]), []),
        (answer_at(300, price=math.nan), []),
        (Answer("refused"), []),
        (answer_at(300, objective=6700 * 0.999), ["objective"]),
        (answer_at(302), ["bound"]),
        (answer_at(300, shown_bounds=[6700 * 1.001]), ["trace bound"]),
        (answer_at(300, bound=6700 * 0.999), ["gap"]),
        (answer_at(300, price=16 * 1.001), ["price"]),
        (answer_at(300, price=16 * 0.999), ["price"]),
        (answer_at(400.01, status="feasible", bound=None, shown_bounds=[]), ["violation"]),
        (answer_at(300, alarms=["ALARM"]), ["alarm"]),
        (Answer("infeasible"), ["infeasible"]),
        (Answer("traceback"), ["traceback"]),
    ],
)
def test_the_judge_names_a_planted_fault(answer, kinds):
    assert kinds_of(DISPATCH, answer) == kinds


@pytest.mark.parametrize(("price", "kinds"), [(15.9, ["price"]), (16.1, []), (17.9, []), (18.1, ["price"])])
def test_any_price_between_the_derivatives_is_right(price, kinds):
    """At 300 MW the cost of A has a kink, from a slope of 16 to one of 18, and B is fixed."""
    units = [
        {"name": "A", "p_min": 0, "p_max": 400, "cost_points": [[0, -900], [300, 3900], [400, 5700]]},
        TWO_UNITS[1] | {"p_min": 200, "p_max": 200},
    ]
    assert kinds_of(DISPATCH._replace(data=DISPATCH.data | {"units": units}), answer_at(300, price=price)) == kinds


@pytest.mark.parametrize("family", FAMILIES)
def test_a_thousandth_is_caught_in_a_true_answer_of_each_family(family):
    case = drawn(family, 3, "scaled_power", "scaled_money", "scaled_objective")
    answer = here(case, routes_of(case)[0])
    too_high = answer.objective + 1e-3 * abs(answer.objective)
    assert kinds_of(case, answer) == []
    assert "objective" in kinds_of(case, dataclasses.replace(answer, objective=too_high))
    assert kinds_of(case, dataclasses.replace(answer, bound=too_high)) == ["bound"]
    if "price" in answer.point:
        assert kinds_of(
            case, dataclasses.replace(answer, point=answer.point | {"price": 1.001 * answer.point["price"]})
        ) == ["price"]


def test_an_unbounded_model_may_have_no_bound():
    case = drawn("variant", 0, "unbounded")
    assert kinds_of(case, Answer("no_solution")) == []
    assert kinds_of(case, Answer("no_solution", bound=-1e12)) == ["unbounded"]


def test_one_route_s_solution_refutes_another_s_bound_where_the_oracle_has_none():
    other, nothing = Route("model", "scip"), FAMILIES["dispatch"].search(DISPATCH.data)._replace(best=None)
    (fault,) = judge(DISPATCH, nothing, {DEFAULT: answer_at(302), other: answer_at(300)}).faults
    assert (fault.kind, fault.route, fault.witness) == ("bound", DEFAULT, other)


def test_a_fault_is_shrunk_to_its_cause_and_replayed(tmp_path):
    def wrong_with_zones(case, route):
        return Answer("infeasible" if any("zones" in unit for unit in case.data["units"]) else "no_solution")

    case = drawn("dispatch", 1, "periods", "zones", "ramps", "losses", "scaled_money")
    (fault,) = try_case(case, [DEFAULT], wrong_with_zones).faults
    path = write_case(tmp_path, *shrink(case, fault, wrong_with_zones))
    small, routes = read_case(path)
    assert small.data.keys() == {"commits", "units", "periods"}
    assert len(small.data["periods"]) == 1
    assert [key for unit in small.data["units"] for key in unit.keys() - {"name", "p_min", "p_max"}] == ["zones"]
    assert [fault.kind for fault in try_case(small, routes, wrong_with_zones).faults] == ["infeasible"]

    replayed = subprocess.run([sys.executable, AUDIT, "--replay", path], capture_output=True, text=True)
    assert (replayed.returncode, "problem/default: optimal" in replayed.stdout) == (0, True)


def misbehave(case, route, time_limit):
    if route.solver == "crashes":
        os._exit(1)
    if route.solver == "hangs":
        threading.Event().wait()
    return Answer("no_solution")


def test_a_crash_or_a_hang_costs_one_solve():
    sandbox = Sandbox(time_limit=0, patience=3, function=misbehave)
    statuses = [sandbox(DISPATCH, Route("problem", solver)).status for solver in ("crashes", "works", "hangs")]
    assert statuses == ["crash", "no_solution", "hang"]


def test_the_command_prints_its_table(tmp_path):
    arguments = ["--families", "dispatch", "--seeds", "0:", "--solves", "2", "--solvers", "highs", "--out", tmp_path]
    ran = subprocess.run([sys.executable, AUDIT, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert next(line for line in ran.stdout.splitlines() if line.startswith("all")).split()[1:3] == ["2", "2"]
    assert not list(tmp_path.iterdir())
