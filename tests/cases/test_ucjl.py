"""Files of UnitCommitment.jl, small enough to be solved by hand."""

import copy
import gzip
import json
import math
import warnings

import pandas as pd
import pytest

import gridproof as gp
from tests.cases.test_any_input import with_one_replaced

MW, COST = "Production cost curve (MW)", "Production cost curve ($)"


def thermal(bus, most, price):
    return {"Bus": bus, MW: [0, most], COST: [0, most * price], "Initial status (h)": 5, "Initial power (MW)": 0}


def line(**more):
    return {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 10, "Reactance (ohms)": 0.17} | more


CASE = {
    "SOURCE": "our own",
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": [60, 100]}},
    "Generators": {"cheap": thermal("a", 200, 10), "dear": thermal("b", 80, 50) | {"Maximum daily starts": None}},
    "Transmission lines": {"l1": line(**{"Normal flow limit (MW)": 40, "Emergency flow limit (MW)": 70}), "l2": line()},
}
"""The two lines share what `cheap` sends, so it gives 60 and then 80 MW, and `dear` 20: 2,400 in all."""
STORE = {"Bus": "b", "Maximum level (MWh)": 50, "Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 2}
STORE |= {"Maximum charge rate (MW)": 10, "Maximum discharge rate (MW)": 10}
SPINNING = {"Type": "Spinning", "Amount (MW)": 70, "Shortfall penalty ($/MW)": 7}


def changed(*changes):
    """Each change is a path of keys and the value to put there."""
    data = copy.deepcopy(CASE)
    for *path, key, value in changes:
        inner = data
        for step in path:
            inner = inner.setdefault(step, {})
        inner[key] = copy.deepcopy(value)
    return data


@pytest.fixture
def load(file):
    return lambda *changes, **options: gp.load(file("case.json", json.dumps(changed(*changes))), **options)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ([], 2400),
        ([("Contingencies", "c", {"Affected lines": ["l2"]})], 1300 + 1500),
        ([("Contingencies", "c", {"Affected lines": ["l1"]})], 2400),
        ([("Transmission lines", "l1", "Flow limit penalty ($/MW)", 6)], 1600 + 10 * 6),
        ([("Transmission lines", "l1", "Normal flow limit (MW)", [10, 50])], 200 + 2000 + 1000),
        ([("Transmission lines", None)], 1600),
        ([("Parameters", "Power balance penalty ($/MW)", 30)], 1400 + 20 * 30),
        ([("Parameters", "Power balance penalty ($/MW)", [4, 30])], 60 * 4 + 800 + 20 * 30),
        ([("Generators", "cheap", "Commitment status", [False, None])], 3000 + 1800),
        ([("Generators", "cheap", MW, [0, [200, 50]]), ("Generators", "cheap", COST, [0, [2000, 1000]])], 600 + 3500),
        ([("Generators", "dear", COST, [100, 4100]), ("Generators", "dear", "Must run?", [True, False])], 2600),
        ([("Generators", "cheap", "Ramp up limit (MW)", 30)], 900 + 70 * 50),
        ([("Generators", "sun", {"Bus": "b", "Type": "Profiled", "Maximum power (MW)": 15, "Cost ($/MW)": 20})], 1950),
        ([("Price-sensitive loads", "p", {"Bus": "b", "Demand (MW)": 30, "Revenue ($/MW)": 25})], 2400 - 20 * 15),
        ([("Storage units", "s", STORE | {"Loss factor": 0.5})], 2400 + 10 * 11 - 5 * 48),
        ([("Reserves", "r", SPINNING), ("Generators", "dear", "Reserve eligibility", ["r"])], 2400 + 10 * 7),
        ([("Reserves", "r", SPINNING)], 2400 + 140 * 7),
        ([("Reserves", "Spinning (MW)", 60), ("Generators", "cheap", "Provides spinning reserves?", False)], 2400),
    ],
)
def test_optimum(load, changes, cost):
    assert gp.solve(load(*changes), gap=0).objective == pytest.approx(cost)


def test_costs_ramps_and_losses_are_per_time_step(load):
    """With half the step, only the energy in storage changes, and here it is never full."""
    same = ("Generators", "cheap", "Ramp up limit (MW)", 50), ("Storage units", "s", STORE | {"Loss factor": 0.5})
    problem = load(*same, ("Parameters", {"Time horizon (min)": 60, "Time step (min)": 30}))
    assert problem.period_hours == 0.5 and problem.units[0].min_up == 1
    assert gp.solve(problem, gap=0).objective == pytest.approx(gp.solve(load(*same), gap=0).objective)


def test_old_and_new_versions_give_the_same_plain_commitment(load, file):
    eligible = [("Generators", name, "Reserve eligibility", ["r"]) for name in ("cheap", "dear")]
    new = load(("Reserves", "r", {"Type": "spinning", "Amount (MW)": [5, 6]}), *eligible)
    data = changed(("Parameters", {"Time (h)": 2}), ("Reserves", "Spinning (MW)", [5, 6]))
    old = gp.load(file("old.json.gz", gzip.compress(json.dumps(data).encode())))
    assert old.name == "old" and old.units == new.units and old.reserve == new.reserve == (5, 6)
    assert not (new.reserve_products or new.offers or any(unit.profile for unit in new.units))
    assert new.transmission.lines[1].emergency_rating == math.inf


def test_prices_and_keywords(load):
    assert gp.solve(load()).to_dict()["nodal_price"] == {"a": pytest.approx([10, 10]), "b": pytest.approx([10, 50])}
    assert gp.solve(load(network="none")).objective == pytest.approx(1600)
    assert gp.solve(load(security="n-1")).objective == pytest.approx(2800)
    assert gp.solve(load(hours=1)).objective == pytest.approx(600)
    assert gp.solve(load(demand=[10, 20])).objective == pytest.approx(300)
    assert load(shed_price=False).shed_price is None
    with pytest.warns(gp.GridproofWarning, match="keeps every unit on, also cheap, dear"):
        assert gp.solve(load(kind="dispatch")).objective == pytest.approx(2400)
    with pytest.raises(gp.InputError, match="--day needs a case with dates"):
        load(day="2026-01-01")


@pytest.mark.parametrize(
    ("changes", "warning", "field", "value"),
    [
        ({MW: [0, 10, 20], COST: [0, 300, 400]}, "convex for dear", "cost_points", ((0, 0), (10, 300), (20, 600))),
        ({MW: [10, 80], "Startup limit (MW)": 4}, "start-up limit is raised", "startup_limit", 10),
        ({"Startup delays (h)": [1, 1], "Startup costs ($)": [9, 5]}, "rise", "startup_costs", ((1, 9), (2, 9))),
        ({"Maximum daily starts": 2}, r"unknown keys 'Maximum daily starts' \(in Generators.dear\)", "p_max", 80),
    ],
)
def test_repairs_and_unknown_keys_are_named(load, changes, warning, field, value):
    with pytest.warns(gp.GridproofWarning, match=warning):
        problem = load(*(("Generators", "dear", *change) for change in changes.items()))
    assert getattr(problem.units[1], field) == value


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("Reserves", "r", {"Type": "flexiramp", "Amount (MW)": 1}), "Reserves.r: a reserve of Type flexiramp"),
        (("Reserves", "Up-flexiramp (MW)", [0, 3]), "Up-flexiramp"),
        (("Contingencies", "c", {"Affected lines": ["l1", "l2"]}), "Contingencies.c: the loss of several"),
        (("Contingencies", "c", {"Affected generators": ["dear"]}), "Affected generators is not modelled"),
        (("Generators", "dear", "Investment cost ($)", 5), "Generators.dear: Investment cost"),
        (("Parameters", "Version", "0.5"), "Version is 0.5"),
        (("Interfaces", "i", {}), "Interfaces is not modelled"),
        (("Generators", "dear", "Bus", "z"), "Generators.dear: Bus: unknown bus 'z'"),
        (("Generators", "dear", "Initial status (h)", None), "Generators.dear: the key 'Initial status .* is missing"),
        (("Buses", "b", "Load (MW)", [1, 2, 3]), "Buses.b: Load .* has 3 values, but there are 2 periods"),
        (("Parameters", "Time horizon (h)", 1e9), "more periods than the limit"),
    ],
)
def test_refusals_name_file_place_and_cause(load, change, cause):
    with pytest.raises(gp.InputError, match=rf"case\.json: .*{cause}"):
        load(change)


def test_a_result_with_products_is_written_and_checked(file, cli, tmp_path):
    data = changed(("Reserves", "r", SPINNING), ("Generators", "dear", "Reserve eligibility", ["r"]))
    case, out = file("case.json", json.dumps(data)), tmp_path / "out"
    assert cli("commit", case, "--out", out).status == 0
    assert pd.read_csv(out / "product_short_mw.csv")["r"].tolist() == pytest.approx([0, 10])
    ran = cli("check", case, out / "solution.json", "--json")
    assert ran.status == 0 and ran.json["objective"] == pytest.approx(2470)


def test_a_result_is_no_case(load, file):
    with pytest.raises(gp.InputError, match="this is a result, not a case"):
        gp.load(file("result.json", json.dumps(gp.solve(load()).to_dict())))


def test_a_wrong_value_in_any_place_is_an_input_error(file):
    eligible = ("Generators", "dear", "Reserve eligibility", ["r"])
    data = changed(("Storage units", "s", STORE), ("Reserves", "r", SPINNING), eligible)
    refused = 0
    for wrong in with_one_replaced(data, [-1, "x", [[]], {"x": 1}]):
        try:
            with warnings.catch_warnings(action="ignore", category=gp.GridproofWarning):
                gp.load(file("case.json", json.dumps(wrong)))
        except gp.InputError as error:
            refused += "case.json" in str(error)
    assert refused > 200
