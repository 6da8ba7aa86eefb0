import json

import numpy as np
import pytest

import gridproof as gp
from tests.networks import MATPOWER

BEST = [7, 9, 14, 32, 37]
STORM = {"open_switches": ["S1", "S2", "S4", "S6", "S7"], "capacitor_steps": {"C1": 0, "C2": 0, "C3": 0}}


def rules(problem, plan):
    return {(violation.rule, violation.element) for violation in gp.check(problem, plan).violations}


@pytest.mark.parametrize(
    ("case", "rows", "cost"),
    [
        ("baran_wu33", BEST, 0.1395513),
        (MATPOWER / "case70da.m", [30, 39, 45, 51, 66, 70, 71, 76], 0.301645),
        (MATPOWER / "case118zh.m", [23, 26, 34, 39, 42, 51, 58, 71, 74, 95, 97, 109, 122, 129, 130], 0.869730),
    ],
)
def test_published_settings_cost_what_they_should(case, rows, cost):
    verdict = gp.check(gp.load(case), {"open_branches": [rows]})
    assert verdict.feasible
    assert verdict.objective == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize(("case", "cost"), [("feeder33_day", 1.491901), ("feeder136_day", 5.719160)])
def test_the_initial_setting_all_day(case, cost):
    problem = gp.load(case)
    verdict = gp.check(problem, problem.unchanged())
    assert verdict.objective == pytest.approx(cost, abs=1e-6)
    assert {violation.rule for violation in verdict.violations} == {"v_min", "v_max"}


def test_the_right_number_of_closed_branches_is_not_enough():
    broken = rules(gp.load("baran_wu33"), {"open_branches": [17, 36, 33, 34, 35]})
    assert broken == {("fed", "bus 18"), ("radial", "branch 37 (25-29)")}


def test_no_tolerance_forgives_a_loop():
    assert not gp.check(gp.load("baran_wu33"), {"open_branches": BEST[1:]}, tolerance=5).feasible


def test_a_path_between_two_sources_is_a_loop():
    assert {rule for rule, _ in rules(gp.load(MATPOWER / "case16ci.m", v_min=0.9), {"open_branches": [7, 8]})} == {
        "radial"
    }


def test_limits_of_voltage_and_power():
    problem = gp.load("baran_wu33")
    assert ("v_min", "bus 32") in rules(problem.replace(v_min=0.94), {"open_branches": BEST})
    assert rules(problem.replace(v_max=0.995), {"open_branches": BEST}) >= {("v_max", "bus 2")}
    rated = problem.replace(network=problem.network.with_branches(rating_mva=[4.5] + [0] * 36))
    assert rules(rated, {"open_branches": BEST}) == {("rating", "branch 1 (1-2)")}
    assert rules(problem.replace(peak_mw=60), {"open_branches": BEST}) == {("power_flow", "network")}


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        ({}, set()),
        ({"curtailment_mw": {"G1": 0.278}}, {("v_max", "bus 18")}),
        ({"curtailment_mw": {"G1": 0.48}}, {("curtailment", "G1")}),
        ({"curtailment_mw": {"G1": 0.4, "G2": -0.001}}, {("curtailment", "G2")}),
        ({"capacitor_steps": {"C1": 0, "C2": 7, "C3": 0.5}}, {("step", "C2"), ("step", "C3")}),
        ({"open_branches": [7, 20, 28, 34, 35]}, {("switch", "branch 28 (28-29)")}),
    ],
)
def test_devices(changes, broken):
    found = rules(gp.load("feeder33_storm"), STORM | {"curtailment_mw": {"G1": 0.4}} | changes)
    assert found >= broken if "open_branches" in changes else found == broken


def test_operations_are_counted_from_the_initial_setting():
    problem, plan = gp.load("feeder33_storm"), STORM | {"curtailment_mw": {"G1": 0.278571}}
    assert gp.check(problem, plan).objective == pytest.approx(2.927278, abs=2e-6)
    priced = problem.replace(switch_operation=1, capacitor_step=0.1, period_hours=2)
    assert gp.check(priced, plan).objective == pytest.approx(2 * 2.927278 + 6 + 1.8, abs=4e-6)
    assert (
        problem.solution_from(plan).operations["action"].tolist() == ["close"] * 3 + ["open"] * 3 + ["step 6 to 0"] * 3
    )


def test_a_plan_survives_json_and_a_changed_table_is_checked_afresh():
    problem = gp.load("feeder33_storm")
    plan = problem.solution_from(STORM | {"curtailment_mw": {"G1": 0.3}})
    assert gp.check(problem, json.loads(json.dumps(plan.to_dict()))) == gp.check(problem, plan)
    plan.curtailment_mw.loc[1, "G1"] = np.nan
    assert not gp.check(problem, plan).feasible


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"open_branches": [[38]]}, "row 38"),
        ({"open_branches": [[1], [2]]}, "2 periods"),
        ({"open_branches": [["x"]]}, "must be a number"),
        ({"open_branches": 3}, "a list of branch rows"),
        ({"open_switches": ["S10"]}, "unknown switch 'S10'"),
        (STORM | {"capacitor_steps": {"C9": [1]}}, "unknown capacitor 'C9'"),
    ],
)
def test_a_malformed_plan_is_an_error(plan, message):
    with pytest.raises(gp.InputError, match=message):
        gp.check(gp.load("feeder33_storm"), plan)


@pytest.mark.parametrize(
    ("column", "value", "feature"),
    [
        ("b", 0.01, "line charging"),
        ("tap", 0.98, "a tap ratio"),
        ("shift_deg", 30, "a phase shift"),
        ("angle_max_deg", 5, "an angle limit"),
        ("x", -0.01, "a negative"),
    ],
)
def test_branch_features_that_the_model_lacks_are_refused(column, value, feature):
    network = gp.load("baran_wu33", kind="network")
    values = getattr(network.branches, column).copy()
    values[35] = value
    with pytest.raises(gp.UnsupportedError, match=rf"branch 36 \(18-33\) has {feature}"):
        gp.Reconfiguration(network.with_branches(**{column: values}))
    unused = gp.Reconfiguration(network.with_branches(**{column: values}), switches=[])
    assert gp.check(unused, unused.unchanged()).feasible
