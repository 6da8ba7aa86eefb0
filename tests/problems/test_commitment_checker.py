import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from tests.oracles import DATA

SLACK = gp.Unit("S", 0, 1000, must_run=True)


def verdict(output, *, reserve=None, on=None, problem=None, keys=None, **fields):
    """Unit A at these outputs, beside a free unit that keeps the balance."""
    units = [gp.Unit("A", 20, 100, c1=2, **{"initial_hours": -9} | fields), SLACK]
    zeros = [0] * len(output)
    data = {"output": {"A": output, "S": [200 - p for p in output]}, "reserve": {"A": reserve or zeros, "S": zeros}}
    data |= {"on": {"A": on, "S": [1] * len(on)}} if on else {}
    return gp.check(gp.Commitment(units, [200] * len(output), **problem or {}), data | (keys or {}))


@pytest.mark.parametrize(
    ("output", "options", "expected"),
    [
        ([15], {}, ("p_min", 1, 5)),
        ([103], {}, ("p_max", 1, 3)),
        ([30], {"on": [0]}, ("off", 1, 30)),
        ([30], {"on": [0.7]}, ("binary", 1, 0.3)),
        ([45], {"zones": [(40, 60)]}, ("zone", 1, 5)),
        ([30, 0], {"min_up": 3}, ("min_up", 2, 2)),
        ([30, 0], {"min_up": 4, "initial_hours": 2}, ("min_up", 2, 1)),
        ([30, 0, 30], {"min_down": 5}, ("min_down", 3, 4)),
        ([30], {"min_down": 3, "initial_hours": -2}, ("min_down", 1, 1)),
        ([30, 0], {"must_run": True}, ("must_run", 2, 1)),
        ([30, 30], {"leaves_at": 2}, ("left", 2, 1)),
        ([34], {"ramp_up": 10}, ("ramp_up", 1, 4)),
        ([30, 36], {"ramp_up": 10, "reserve": [0, 6]}, ("ramp_up", 2, 2)),
        ([50], {"ramp_down": 10, "initial_hours": 1, "p_prev": 67}, ("ramp_down", 1, 7)),
        ([38, 0], {"ramp_down": 10}, ("ramp_down", 2, 8)),
        ([30], {"startup_limit": 35, "reserve": [6]}, ("startup_limit", 1, 1)),
        ([40, 0], {"shutdown_limit": 35}, ("shutdown_limit", 2, 5)),
        ([0], {"shutdown_limit": 35, "initial_hours": 1, "p_prev": 44}, ("shutdown_limit", 1, 9)),
        ([90], {"reserve": [12]}, ("headroom", 1, 2)),
        ([0], {"reserve": [12]}, ("headroom", 1, 12)),
        ([50], {"reserve": [12], "problem": {"reserve": 15}}, ("reserve", 1, 3)),
        ([50], {"problem": {"losses": 4}}, ("balance", 1, 4)),
        ([50], {"problem": {"losses": 4}, "keys": {"shed_mw": [4]}}, ("shedding", 1, 4)),
        ([50], {"problem": {"reserve": 6}, "keys": {"reserve_short_mw": [6]}}, ("shedding", 1, 6)),
    ],
)
def test_each_kind_of_violation_is_caught(output, options, expected):
    assert [(v.rule, v.period, pytest.approx(v.amount)) for v in verdict(output, **options).violations] == [expected]


@pytest.mark.parametrize(("wind", "amount"), [(33, 3), (8, 2)])
def test_renewables_stay_in_their_range(wind, amount):
    problem = gp.Commitment([SLACK], 100, renewables=[gp.Renewable("wind", [30], [10])])
    (violation,) = gp.check(problem, {"output": {"S": [100 - wind], "wind": [wind]}}).violations
    assert (violation.rule, violation.element, violation.amount) == ("renewable", "wind", amount)


def test_a_wide_tolerance_forgives_no_hours():
    problem = gp.Commitment([gp.Unit("A", 0, 9, min_up=2)], [5, 0])
    assert not gp.check(problem, {"output": {"A": [5, 0]}}, tolerance=2).feasible


def test_a_spell_cut_short_by_the_horizon_is_allowed():
    assert verdict([0, 30], min_up=5).feasible


@pytest.mark.parametrize(("off", "cost"), [(1, 10), (2, 10), (3, 10), (4, 50), (6, 50), (7, 90)])
def test_a_start_costs_the_last_step_reached(off, cost):
    steps = [(2, 10), (4, 50), (7, 90)]
    assert verdict([20, 0], initial_hours=-off, startup_costs=steps, shutdown_cost=3).objective == 40 + cost + 3


def test_the_kazarlis_schedule_from_outputs_alone():
    problem = gp.load("kazarlis10")
    table = pd.read_csv(DATA / "kazarlis10_solution.csv", index_col="hour")
    result = gp.check(problem, table)
    assert result.feasible
    assert result.objective == pytest.approx(563937.69, abs=0.005)
    assert problem.solution_from({"output": table}).costs["startup"] == 4090
    tighter = problem.replace(reserve=np.add(problem.reserve, 1e-3))
    assert 23 in {violation.period for violation in gp.check(tighter, table).violations}
