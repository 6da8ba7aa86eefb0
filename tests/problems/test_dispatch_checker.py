import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from tests.oracles import DATA

A = gp.Unit("A", 10, 100, 5, 2, 0.1, ramp_up=20, ramp_down=30, p_prev=50, zones=[(80, 90)])
B = gp.Unit("B", 0, 200, 0, 3, e=10, f=0.1)


def verdict(a, b, demand=None, units=(A, B), **options):
    problem = gp.Dispatch(units, np.add(a, b) if demand is None else demand)
    return gp.check(problem, {"output": {"A": a, "B": b}}, **options)


def found(verdict):
    return [(v.rule, v.element, v.period, pytest.approx(v.amount)) for v in verdict.violations]


def test_cost_is_the_curve_with_its_valve_term():
    result = verdict([60], [20])
    assert result.feasible
    assert result.objective == pytest.approx(5 + 120 + 360 + 60 + 10 * np.sin(2))


@pytest.mark.parametrize(
    ("a", "b", "demand", "expected"),
    [
        ([60], [20], [81], ("balance", "system", 1, 1)),
        ([60, 60], [20, 20], [80, 78], ("balance", "system", 2, 2)),
        ([25, 7], [0, 0], None, ("p_min", "A", 2, 3)),
        ([60], [204], None, ("p_max", "B", 1, 4)),
        ([75], [0], None, ("ramp_up", "A", 1, 5)),
        ([70, 34], [0, 0], None, ("ramp_down", "A", 2, 6)),
        ([70, 87], [0, 0], None, ("zone", "A", 2, 3)),
    ],
)
def test_each_kind_of_violation_is_caught(a, b, demand, expected):
    assert found(verdict(a, b, demand)) == [expected]


def test_the_ends_of_a_zone_are_allowed():
    assert verdict([70, 80, 90], [0, 0, 0]).feasible


def test_a_unit_that_left_must_give_nothing_and_costs_nothing():
    units = gp.Dispatch([A, B], 0).with_unit("A", leaves_at=2).units
    assert verdict([60, 0], [0, 0], units=units).objective == pytest.approx(485)
    assert verdict([60, 0], [0, 0], units=units).feasible
    assert found(verdict([60, 12], [0, 0], units=units)) == [("off", "A", 2, 12)]


def test_nan_is_never_feasible():
    assert not gp.check(gp.Dispatch([A, B], 80), pd.DataFrame({"A": [60], "B": [np.nan]})).feasible


def test_tolerance_can_be_set():
    assert not verdict([60], [20], [80.001]).feasible
    assert verdict([60], [20], [80.001], tolerance=0.01).feasible


def test_the_published_early_stop_looks_cheaper_but_is_short():
    result = gp.check(gp.load("three_unit_a_losses"), {"output": {"G1": 350.236, "G2": 400, "G3": 200}})
    assert result.objective < 9411.4463
    assert [(v.rule, round(v.amount, 3)) for v in result.violations] == [("balance", 0.056)]


@pytest.mark.parametrize(
    ("case", "demand", "cost"),
    [
        ("gaing6", 1263, 15449.8995),
        ("gaing6", 1100, 13284.8177),
        ("gaing15", 2630, 32704.4501),
        ("valve13", 1800, 17963.8292),
        ("valve13", 2520, 24169.9177),
        ("valve40", 10500, 121412.5355),
    ],
)
def test_reference_solutions_pass_at_their_cost(case, demand, cost):
    rows = pd.read_csv(DATA / "benchmark_solutions.csv").query("case == @case and demand == @demand")
    result = gp.check(gp.load(case, demand=demand), {"output": dict(zip(rows.unit, rows.p, strict=True))})
    assert result.feasible
    assert result.objective == pytest.approx(cost, abs=3e-4)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ({"A": [60]}, "no values for unit B"),
        ({"A": [60], "B": [20], "C": [1]}, "unknown unit 'C'"),
        ({"A": [60, 60], "B": [20, 20]}, "2 periods, but the problem has 1"),
        ({"A": ["60"], "B": [20]}, "must be a number"),
    ],
)
def test_a_solution_of_another_problem_is_an_error(output, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.check(gp.Dispatch([A, B], 80), {"output": output})
