"""Headings and files as other tools write them."""

import gzip
import io
import json

import numpy as np
import pytest
import scipy.io

import gridproof as gp
from gridproof import limits
from gridproof.cases.matpower import read_case
from tests.cases.test_commitment_files import instance, thermal
from tests.readers import READERS

PLAIN = "unit,p_min,p_max,c1"
TWO_BUSES = """function mpc = two
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 100 0 20 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 200 0; 2 0 0 99 -99 1 100 1 120 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""


@pytest.fixture
def units(file):
    return lambda text, **options: gp.load(file("units.csv", text), **{"demand": 100} | options).units


def test_course_notations(units):
    header = "Gen,Pgmin,Pgmax,a ($/MW²h),b ($/MWh),c ($/h),RU,RD,min_on,MDT"
    expected = gp.Unit("A", 10, 90, 3, 2, 1, ramp_up=4, ramp_down=5, min_up=6, min_down=7)
    assert units(f"{header}\nA,10,90,1,2,3,4,5,6,7\n") == (expected,)


def test_shares_of_the_capacity(file):
    path = file("units.csv", "name,p_max,p_min_pu,c1\ncheap,100,0,10\ndear,100,0.4,50\n")
    assert gp.solve(gp.load(path, demand=100)).objective == pytest.approx(2600)


@pytest.mark.parametrize("heading", ["co2", "Qmax", "ramp_30", "capacity", "marginal_cost", "p_nom_max"])
def test_what_only_looks_like_a_known_column_is_ignored_aloud(units, heading):
    with pytest.warns(gp.GridproofWarning, match=f"ignored the column {heading}"):
        assert units(f"{PLAIN},{heading}\nA,0,100,10,7\n") == (gp.Unit("A", 0, 100, c1=10),)


@pytest.mark.parametrize(
    "heading",
    ["max_up_time", "startup_time", "cost", "ramp_up_pu", "ramp_up_mw_per_min", "fuel_cost", "min_pu", "startup"],
)
def test_a_heading_that_means_something_else_is_not_suggested(units, heading, recwarn):
    try:
        said = units(f"{PLAIN},{heading}\nA,0,100,10,7\n") and str(recwarn.pop().message)
    except gp.InputError as error:
        said = str(error)
    assert heading in said
    assert "did you mean" not in said


def test_all_bad_headings_are_reported_at_once(units):
    with pytest.raises(gp.InputError) as caught:
        units("unit,p_min (kW),p_max,a,b,min_dwn,rmap_up\nA,0,100,1,2,3,4\n")
    for words in (
        "not kW",
        "column a, b: a, b, c are ambiguous",
        "'min_down'",
        "rmap_up: unknown column; did you mean",
    ):
        assert words in str(caught.value)


def test_pypsa_counts_in_shares_and_snapshots(units):
    text = (
        "name,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,stand_by_cost,min_up_time,up_time_before,"
        "down_time_before,ramp_limit_up,ramp_limit_start_up,active\n"
        "coal,500,0.4,14,True,9000,900,16,0,4,0.1,0.5,True\nriver,80,0.25,1,False,7,7,8,,,,,True\n"
        "old,9,0,1,,,,,,,,,False\n"
    )
    with pytest.warns(gp.GridproofWarning, match="left out old, as out of service"):
        coal, river = units(text, period_hours=0.5)
    assert (coal.p_min, coal.p_max, coal.c0, coal.c1, coal.ramp_up, coal.startup_limit) == (200, 500, 900, 14, 100, 250)
    assert (coal.min_up, coal.initial_hours, coal.startup_cost(9)) == (8, -2, 9000)
    assert river == gp.Unit("river", 20, 80, c1=1, must_run=True)
    assert [unit.must_run for unit in units("name,p_nom,marginal_cost,committable\nA,9,1,1\nB,9,1,0\n")] == [
        False,
        True,
    ]
    with pytest.raises(gp.InputError, match=r"row 3, column p_nom_extendable: .*not modelled"):
        units("name,p_nom,marginal_cost,p_nom_extendable\nA,50,1,False\nB,50,1,True\n")


def test_rts_gmlc_gives_heat_rates_and_ramps_per_minute(units):
    text = (
        "GEN UID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Hot Hr,"
        "Start Heat Cold MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,"
        "Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM\n"
        "steam,STEAM,100,40,2,1.5,8,1,300,100,5,2,0.4,1,NA,12000,9000,NA,1\n"
        "farm,WIND,50,0,0,50,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
    )
    with pytest.warns(gp.GridproofWarning, match="left out farm, as not thermal"):
        (steam,) = units(text)
    assert (steam.ramp_up, steam.ramp_down, steam.startup_costs) == (90, 90, ((2, 205), (8, 605)))
    assert np.allclose(steam.cost_points, [(40, 40 * 25), (100, 40 * 25 + 60 * 19)])


@pytest.mark.parametrize(("on", "expected"), [(1, [1, 1, 0]), (0, [0, 0, 1])])
def test_a_pglib_unit_that_has_only_just_changed_serves_its_whole_minimum(file, on, expected):
    history = {"time_up_t0": 0, "time_down_t0": 0, "time_down_minimum": 2, "power_output_t0": 20}
    data = {"time_periods": 3, "demand": [20] * 3, "thermal_generators": {"A": thermal(20, 120, on, **history)}}
    problem = gp.load(file("day.json", json.dumps(data)), shed_price=0 if on else 1000)
    assert gp.solve(problem).solution.on["A"].tolist() == expected


def test_a_pglib_start_before_the_first_lag_is_warned_of(file):
    data = instance()
    data["thermal_generators"]["steam"]["startup"][0]["lag"] = 2
    with pytest.warns(gp.GridproofWarning, match="steam can start sooner than the first lag"):
        gp.load(file("day.json", json.dumps(data)))


def test_a_shunt_is_load_unless_the_network_losses_hold_it(file):
    path = file("two.m", TWO_BUSES)
    assert gp.solve(gp.load(path, kind="dispatch")).objective == pytest.approx(1200)
    assert gp.solve(gp.load(path, losses="network")).objective == pytest.approx(1200, rel=1e-3)


@pytest.mark.parametrize(
    "statement",
    ["mpc.gen(:, 9) = 2400./mpc.gen(:, 9);", "mpc.gen([1 2], 9) = [12 20];", "mpc.gen(:, 9) = [24 ./ 2; 20.];"],
)
def test_matlab_statements(file, statement):
    assert read_case(file("two.m", TWO_BUSES + statement))["gen"][:, 8].tolist() == [12, 20]


def as_mat(variables, **options):
    scipy.io.savemat(saved := io.BytesIO(), variables, **options)
    return saved.getvalue()


def test_mat_and_gzipped_files_read_like_the_plain_one(file):
    text = READERS["network"].text
    plain = file("ring.m", text)
    case = {name: table for name, table in read_case(plain).items() if isinstance(table, np.ndarray)}
    for name, content in {
        "a.mat": as_mat({"mpc": case | {"version": "2"}}, do_compression=True),
        "b.MAT": as_mat(case),
        "c.mat.gz": gzip.compress(as_mat({"results": case})),
        "d.m.gz": gzip.compress(text.encode()),
    }.items():
        assert gp.powerflow(file(name, content)).losses_mw == gp.powerflow(plain).losses_mw
        assert gp.load(file(name, content), kind="dispatch").name == name[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", lambda: as_mat({"mpc": {"bus": np.zeros((400, 400))}}, do_compression=True), "unpacked, the file"),
        ("a.csv.gz", lambda: gzip.compress(bytes(2**20 + 1)), "unpacked, the file is larger"),
        ("a.csv.gz", lambda: gzip.compress(b"unit" * 99)[:20], "not a readable gzip file"),
        ("a.mat", lambda: as_mat({"mpc": {"bus": "text"}}), "mpc.bus must be a table of real numbers"),
        ("a.mat", lambda: as_mat({"x": 1}), "not a MATPOWER case"),
        ("a.mat", lambda: b"MATLAB 7.3 MAT-file" + bytes(200), "save it with -v7"),
        ("a.mat", lambda: b"text" * 99, "not a readable MAT-file"),
    ],
)
def test_packed_files_that_are_refused(file, monkeypatch, name, content, message):
    monkeypatch.setattr(limits, "FILE_MIB", 1)
    with pytest.raises(gp.InputError, match=f"{name}: .*{message}"):
        gp.load(file(name, content()))


@pytest.mark.parametrize(
    ("name", "codec"), [("Łaziska", "cp1250"), ("Afşin", "cp1254"), ("台中", "cp950"), ("Río", "cp850")]
)
def test_a_stated_encoding_replaces_the_guess_but_leaves_unicode_alone(file, name, codec):
    table, wind = file("units.csv", f"{PLAIN}\n{name},0,9,1\n", codec), file("wind.csv", f"hour,{name} 2\n1,1\n")
    problem = gp.load(table, demand=5, renewables=wind, encoding=codec, kind="commitment")
    assert problem.source_names == [name, f"{name} 2"]
    with pytest.raises(gp.InputError, match="unknown encoding 'rot13'"):
        gp.load(table, demand=5, encoding="rot13")
