import json

import pytest

import gridproof as gp
from tests.schedules import brute_force

TABLE = "unit,p_min,p_max,c1,min_down,startup_cost,must_run\nA,10,100,5,2,2:100 6:250,no\nB,0,50,9,,40,yes\n"


def thermal(low, high, on, **changes):
    return {
        "must_run": 0,
        "power_output_minimum": low,
        "power_output_maximum": high,
        "ramp_up_limit": 40,
        "ramp_down_limit": 45,
        "ramp_startup_limit": low + 10,
        "ramp_shutdown_limit": 1000,
        "time_up_minimum": 2,
        "time_down_minimum": 1,
        "power_output_t0": on * low,
        "unit_on_t0": on,
        "time_up_t0": on,
        "time_down_t0": 2 * (1 - on),
        "startup": [{"lag": 1, "cost": 30}, {"lag": 3, "cost": 90}],
        "piecewise_production": [{"mw": low, "cost": 200}, {"mw": low + 20, "cost": 300}, {"mw": high, "cost": 1200}],
    } | changes


def instance():
    block = thermal(30, 30, 0, piecewise_production=[{"mw": 30, "cost": 150}], time_up_minimum=99)
    return {
        "time_periods": 3,
        "demand": [70, 130, 90],
        "reserves": [5, 10, 5],
        "thermal_generators": {"steam": thermal(20, 120, 1), "block": block},
        "renewable_generators": {"wind": {"power_output_minimum": [0, 5, 0], "power_output_maximum": [20, 30, 10]}},
    }


def test_a_pglib_file_is_read_field_by_field(file):
    problem = gp.load(file("day.json", json.dumps(instance()), "utf-8-sig"))
    points = [(20, 200), (40, 300), (120, 1200)]
    limits = {"ramp_up": 40, "ramp_down": 45, "startup_limit": 30, "shutdown_limit": 1000}
    history = {"min_up": 2, "initial_hours": 1, "p_prev": 20}
    assert problem.units[0] == gp.Unit(
        "steam", 20, 120, cost_points=points, startup_costs=[(1, 30), (3, 90)], **limits, **history
    )
    assert (problem.units[1].initial_hours, problem.reserve) == (-2, (5, 10, 5))
    assert problem.renewables == (gp.Renewable("wind", [20, 30, 10], [0, 5, 0]),)
    assert gp.solve(problem).objective == pytest.approx(brute_force(problem))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.pop("demand"), "the key demand is missing"),
        (lambda d: d.update(reserves=[1]), "reserves has 1 values, but time_periods is 3"),
        (lambda d: d.update(reserve=[1]), "did you mean 'reserves'"),
        (lambda d: d.update(thermal_generators=[1]), "must be an object"),
        (lambda d: d["thermal_generators"]["steam"].pop("startup"), "thermal_generators.steam: the key startup"),
        (lambda d: d["thermal_generators"]["steam"].update(ramp_up_limit="x"), "steam.*must be a number"),
        (lambda d: d["thermal_generators"]["steam"].update(power_output_maximum=130), "steam.*from 20 to 120 MW"),
        (lambda d: d["renewable_generators"]["wind"].update(power_output_minimum=[0, 50, 0]), "wind, period 2"),
    ],
)
def test_errors_in_a_pglib_file(file, change, message):
    data = instance()
    change(data)
    with pytest.raises(gp.InputError, match=f"day.json: .*{message}"):
        gp.load(file("day.json", json.dumps(data)))


def test_commitment_columns_decide_the_kind(file):
    path = file("units.csv", TABLE)
    problem = gp.load(path, demand=file("demand.csv", "hour,demand,reserve\n1,60,6\n2,70,7\n"))
    assert (problem.kind, problem.reserve) == ("commitment", (6, 7))
    assert [(unit.startup_costs, unit.must_run) for unit in problem.units] == [
        (((2, 100), (6, 250)), False),
        (((1, 40),), True),
    ]
    assert gp.load(path, demand=60, kind="dispatch").kind == "dispatch"
    assert gp.load("consensus12", kind="commitment").kind == "commitment"


def test_a_start_is_hot_up_to_min_down_plus_the_cold_start_hours():
    unit = gp.load("kazarlis10").units[2]
    assert (unit.startup_cost(9), unit.startup_cost(10)) == (550, 1100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_down", "min_dwn", "did you mean 'min_down'"),
        ("5,2,", "5,-2.5,", "row 2, column min_down: .*at least 0"),
        ("6:250", "6:50", "row 2, .*colder one less"),
        ("6:250", "250", "row 2, column startup_cost: .*list of pairs"),
        ("yes", "2", "row 3, column must_run"),
        ("startup_cost", "hot_start_cost", "row 2"),
        ("A,10", "A,-10", "row 2, column p_min"),
    ],
)
def test_errors_in_commitment_columns(file, old, new, message):
    with pytest.raises(gp.InputError, match=f"units.csv.*{message}"):
        gp.load(file("units.csv", TABLE.replace(old, new)), demand=60)


def test_a_renewables_table(file):
    units, table = file("units.csv", TABLE), file("res.csv", "Hour;Wind (MW);PV\n1;10,5;0\n2;20;3\n")
    assert gp.load(units, demand=[60, 70], renewables=table).renewables == (
        gp.Renewable("Wind", [10.5, 20]),
        gp.Renewable("PV", [0, 3]),
    )
    with pytest.raises(gp.InputError, match="Wind has 2 periods, but the demand has 1"):
        gp.load(units, demand=60, renewables=table)
