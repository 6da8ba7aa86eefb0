import dataclasses
import pickle

import pytest

import gridproof as gp


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"p_min": 200}, "p_min 200 is above p_max 100"),
        ({"c1": float("nan")}, "finite"),
        ({"ramp_up": -1}, "at least 0"),
        ({"h1": 2}, "needs a fuel_price"),
        ({"c1": 1, "h1": 2, "fuel_price": 3}, "not both"),
        ({"e": 5}, "both e and f"),
        ({"e": 5, "f": 1e6}, "valve points"),
        ({"zones": [(50, 40)]}, "not below"),
        ({"zones": [(-1, 60), (50, 101)]}, "prohibit every output"),
        ({"zones": [50, 60]}, "pairs"),
        ({"cost_points": [(0, 0), (90, 10)]}, "from 0 to 90 MW"),
        ({"cost_points": [(100, 0), (0, 10)]}, "must rise"),
    ],
)
def test_a_bad_unit_is_named_with_the_cause(fields, cause):
    with pytest.raises(gp.InputError, match=f"unit G7: .*{cause}"):
        gp.Unit(**{"name": "G7", "p_min": 0, "p_max": 100} | fields)


def test_zones_may_overlap_touch_or_pass_the_limits():
    unit = gp.Unit("G", 10, 100, zones=[(0, 20), (30, 40), (35, 50), (50, 60), (95, 120), (130, 140)])
    assert unit.bands == [(20, 30), (50, 50), (60, 95)]


def test_copies_change_only_the_copy():
    problem = gp.load("three_unit_a")
    changed = problem.replace(demand=[500, 600]).with_unit("G1", p_max=500).with_fuel_prices(oil=5)
    assert (changed.demand, changed.units[0].p_max, changed.units[1].fuel_price) == ((500, 600), 500, 5)
    assert (problem.demand, problem.units[0].p_max, problem.units[1].fuel_price) == ((900,), 600, 3.96)
    assert pickle.loads(pickle.dumps(changed)).units == changed.units
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.demand = 1
    with pytest.raises(gp.InputError, match="did you mean 'oil'"):
        problem.with_fuel_prices(oils=1)


@pytest.mark.parametrize(
    ("case", "demand", "message"),
    [
        (
            "three_unit_a",
            [900, 1250],
            "period 2: demand 1,250 MW, but the units can give at most 1,200 MW: shortfall 50",
        ),
        ("three_unit_a", 290, "surplus 10 MW"),
        ("three_unit_a_losses", 1087, "at most 1,086 MW net of losses: shortfall 1 MW"),
        ("three_unit_a_losses", 289, "at least 289.5 MW net of losses"),
        ("case9_day", [200, 300], "period 2: demand rises by 100 MW, but the units can ramp by 65 MW: shortfall 35 MW"),
    ],
)
def test_an_impossible_demand_names_period_and_amount(case, demand, message):
    result = gp.solve(gp.load(case, demand=demand))
    assert (result.status, result.solution, result.objective, result.bound) == ("infeasible", None, None, None)
    assert message in result.message


def test_a_unit_that_cannot_reach_its_range_is_named():
    assert "unit G5 cannot ramp" in gp.solve(gp.load("gaing15").with_unit("G5", p_prev=10)).message


def test_demand_equal_to_a_sum_of_decimal_limits_is_feasible():
    units = [gp.Unit(f"G{i}", 0, limit, c1=1 + i) for i, limit in enumerate((0.1, 0.7))]
    assert gp.solve(gp.Dispatch(units, 0.8)).status == "optimal"
