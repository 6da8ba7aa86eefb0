"""PyPSA's networks, against the optima that PyPSA 1.4.0 finds."""

import dataclasses
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridproof as gp
from gridproof.cases.pypsa import standard_types
from tests.pypsa_networks import drawn, stand_in, written

DATA = Path(__file__).parents[1] / "data" / "pypsa"
OPTIMA = [
    *(68_205.49614, 32_045.34408, 26_919.47503, 30_681.14884, 52_154.52913, 67_899.22358),
    *(102_660.65125, 55_992.36007, 54_594.94951, 248_765.90586, 53_486.75148, 92_601.44818),
    *(4_632.71423, None, 52_462.74598, 41_364.76882, 182_532.66972, 46_670.44990),
    *(49_197.40723, 46_708.19187, 81_696.58549, 14_294.54127, 42_336.82705, 128_884.29739),
]
"""Of the drawn networks, by seed. None is infeasible."""

weighted = pytest.mark.filterwarnings("ignore:.*the objective weights differ")


def optimum(problem):
    result = gp.solve(problem, gap=1e-8)
    assert result.status in ("optimal", "infeasible")
    return result.objective


@pytest.fixture
def six_bus(tmp_path):
    """A copy in which some tables have further columns, or are replaced by a text."""

    def changed(**tables):
        folder = shutil.copytree(DATA / "six_bus_60min", tmp_path / "six_bus", dirs_exist_ok=True)
        for name, change in tables.items():
            path = folder / f"{name}.csv"
            path.write_text(
                change if isinstance(change, str) else pd.read_csv(path, index_col=0).assign(**change).to_csv()
            )
        return folder

    return changed


@pytest.mark.parametrize(
    ("name", "hours", "as_meant", "never_both"),
    [("six_bus_60min", 1, 45_725.4087, 45_972.1794), ("six_bus_30min", 0.5, 44_323.3360, 44_570.1066)],
)
def test_six_buses(name, hours, as_meant, never_both):
    problem = gp.load(DATA / name)
    assert (problem.kind, problem.name, problem.period_hours) == ("commitment", name, hours)
    assert problem.times[0] == pd.Timestamp("2025-01-01 01:00") and not any(unit.profile for unit in problem.units)
    assert optimum(problem) == pytest.approx(as_meant, abs=1e-3)
    apart = problem.replace(storage=[dataclasses.replace(problem.storage[0], simultaneous=False)])
    assert optimum(apart) == pytest.approx(never_both, abs=1e-3)


@weighted
@pytest.mark.parametrize("seed", range(len(OPTIMA)))
def test_drawn_networks_as_folders_and_live(seed, tmp_path):
    tables = drawn(seed)
    problem = gp.load(stand_in(tables) if seed % 3 == 1 else written(tables, tmp_path))
    assert problem.kind == ("commitment" if tables["generators"]["committable"].eq(True).any() else "dispatch")
    assert optimum(problem) == (OPTIMA[seed] and pytest.approx(OPTIMA[seed], rel=1e-7))


@weighted
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning")
def test_a_real_network_with_standard_types(tmp_path):
    pypsa = pytest.importorskip("pypsa")
    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(written(drawn(1), tmp_path / "drawn"))
    assert optimum(gp.load(network)) == pytest.approx(OPTIMA[1], rel=1e-7)
    network.add("Line", "typed", bus0="1", bus1="2", type="490-AL1/64-ST1A 220.0", length=90, s_nom=15)
    network.add("Transformer", "typed", bus0="2", bus1="4", type="100 MVA 220/110 kV", tap_position=3)
    network.optimize(solver_options={"mip_rel_gap": 0})
    network.export_to_csv_folder(tmp_path / "solved")
    for case in (network, tmp_path / "solved"):
        assert optimum(gp.load(case)) == pytest.approx(network.objective, rel=1e-7)
    network.set_investment_periods([2030, 2040])
    with pytest.raises(gp.UnsupportedError, match="investment periods"):
        gp.load(network)


@weighted
def test_names_that_two_kinds_share_get_their_kind():
    problem = gp.load(stand_in(drawn(0)))
    assert [line.name for line in problem.transmission.lines] == ["1", "2", "3", "transformer 1", "t"]
    assert problem.storage[0].name == "storage unit coal"


def test_a_name_like_a_comment_is_not_dropped():
    tables = drawn(0)
    tables["generators"] = tables["generators"].rename(index={"base": "# 2"})
    with pytest.raises(gp.InputError, match="generators DataFrame: a name that is empty or begins with #"):
        gp.load(stand_in(tables))


def test_one_snapshot_without_a_thermal_unit(file, cli, tmp_path):
    file("buses.csv", "name;x;y\nhere;9,5;52\n")
    file("loads.csv", "name;bus;p_set\ntown;here;12,5\n")
    file("Generators.csv", "name;bus;p_nom;marginal_cost\nimport;here;inf;40\n", "utf-16")
    assert gp.load(tmp_path).transmission.coordinates == {"here": (9.5, 52)}
    for command in ("dispatch", "commit"):
        assert cli(command, tmp_path, "--json").json["nodal_price"] == {"here": pytest.approx([40])}
        assert cli(command, tmp_path, "--out", tmp_path / command).status == 0


def test_a_load_that_gives_more_than_the_others_take(file, tmp_path):
    file("buses.csv", "name\na\n")
    file("loads.csv", "name,bus,p_set\nroofs,a,-5\n")
    file("generators.csv", "name,bus,p_nom,p_min_pu,marginal_cost\ntrade,a,10,-1,40\n")
    assert optimum(gp.load(tmp_path)) == pytest.approx(-200)


def test_a_part_and_a_dispatch(six_bus):
    part = gp.load(DATA / "six_bus_30min", day="2025-01-01 03:00", hours=2)
    assert len(part.demand) == 4 and part.demand[0] == pytest.approx(490.5) and part.times[0].hour == 3
    with pytest.warns(gp.GridproofWarning, match="keeps every unit on, also coal, ccgt"):
        assert gp.load(six_bus(), kind="dispatch").kind == "dispatch"


def test_the_weights_count_and_not_the_timestamps(six_bus):
    with pytest.warns(gp.GridproofWarning, match="are 1 h apart, but weigh 2 h"):
        problem = gp.load(six_bus(snapshots={"objective": 2, "stores": 2}))
    assert (problem.period_hours, problem.times, problem.units[0].min_up) == (2, None, 16)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"lines": {"s_nom_extendable": True}}, r"s_nom_extendable \(lines AB, AD"),
        ({"global_constraints": "name,constant\nco2,5\n"}, r"global_constraints \(co2\)"),
        ({"investment_periods": "period,years\n2030,10\n"}, "investment periods are not modelled"),
        ({"scenarios": "scenario,weight\nlow,1\n"}, "scenarios are not modelled"),
        ({"processes": "name,bus0,bus1\np,A,B\n"}, "processes"),
        ({"generators-marginal_cost-pw": "name,coal\n"}, r"piecewise curves \(generators-marginal_cost\)"),
        ({"generators": {"e_sum_max": 9}}, "generators.csv, row 2, column e_sum_max: coal: e_sum_max is not modelled"),
        ({"generators": {"maintainable": True}}, "maintainable"),
        ({"links": {"bus2": "A"}}, "DF: a link with more than two buses"),
        ({"links": {"delay": 2}}, "DF: delay"),
        ({"links": {"committable": True}}, "DF: committable"),
        ({"links": {"ramp_limit_up": 0.1}}, "DF: ramp_limit_up"),
        ({"storage_units": {"p_set": 0}}, "battery: p_set"),
        (
            {"snapshots": {"stores": range(1, 13)}},
            "snapshots.csv, row 3, column stores: storage needs snapshots of one",
        ),
        ({"transformers": "name,bus0,bus1,x,s_nom,phase_shift_max\nt,A,B,1,1,9\n"}, "a free phase shift"),
        ({"buses": {"carrier": "DC"}}, "AB: a line without resistance"),
        ({"lines": {"type": "ours"}}, "the type 'ours' is not known"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(six_bus, tables, cause, monkeypatch):
    monkeypatch.setattr(standard_types, "find_spec", lambda name: None)
    with pytest.raises(gp.UnsupportedError, match=cause):
        gp.load(six_bus(**tables))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"loads": {"bus": "Z"}}, "loads.csv, row 2, column bus: unknown bus 'Z'"),
        ({"generators": {"p_nom": "big"}}, "generators.csv, row 2, column p_nom: 'big' is not a number"),
        (
            {"generators": {"marginal_cost": "inf"}},
            "generators.csv, row 2, column marginal_cost: 'inf' is not a number",
        ),
        ({"loads-p_set": {"load_C": None}}, "loads-p_set.csv, row 2, column load_C: the value is missing"),
        ({"loads-p_set": ",load_B\n0,1\n"}, "loads-p_set.csv, row 1: the table has 1 rows, but there are 12 snapshots"),
        ({"storage_units": {"efficiency_store": 2}}, "storage_units.csv, row 2: storage battery: charge_efficiency"),
        ({"buses": "name\nA\nA\n"}, "buses.csv, row 3: A is already given in row 2"),
    ],
)
def test_errors_name_file_place_and_cause(six_bus, tables, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.load(six_bus(**tables))
