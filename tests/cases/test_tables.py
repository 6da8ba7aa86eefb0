import io

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.cases.catalogue import DATA

UNITS = "unit,p_min,p_max,c0,c1,c2,ramp_up\nG1,10,1200.5,100,7.25,0.007,80\nG2,0,200,0,10,0.0095,\n"
EXPECTED = (gp.Unit("G1", 10, 1200.5, 100, 7.25, 0.007, ramp_up=80), gp.Unit("G2", 0, 200, 0, 10, 0.0095))
LOSS = "term,G1,G2\nG1,0.0001,0.00002\nG2,0.00002,0.0003\nB0,0.01,0.02\nB00,0.5,\n"


@pytest.mark.parametrize(
    "content",
    [
        UNITS.encode("utf-8-sig"),
        UNITS.encode("utf-16"),
        UNITS.encode("utf-16-be"),
        UNITS.replace("\n", "\r\n"),
        UNITS.replace("\n", "\r"),
        UNITS.replace(",", ";").replace(".", ","),
        UNITS.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        UNITS.replace("1200.5", '"1,200.5"'),
        UNITS.replace(",", "\t"),
        UNITS.replace(",", " , "),
        UNITS.replace("unit,p_min,p_max", "Unit,P Min [MW],Pmax (MW)").replace("ramp_up", "ramp_up_mw_per_h"),
        "Our plant, 2026\n\n" + UNITS.replace("\nG2", "\n,,,,,,\n# spare\nG2") + "\n\n",
        "sep=;\n" + UNITS.replace(",", ";"),
    ],
)
def test_tables_that_people_save_read_like_the_clean_one(file, content):
    assert gp.load(file("units.csv", content), demand=100).units == EXPECTED


def test_workbooks_and_dataframes(tmp_path):
    frame = pd.read_csv(io.StringIO(UNITS))
    frame.to_excel(tmp_path / "units.xlsx", index=False, startrow=2, startcol=1)
    for source in (tmp_path / "units.xlsx", frame, frame.set_index("unit"), frame.set_index("unit").rename_axis(None)):
        assert gp.load(source, demand=100).units == EXPECTED


def test_a_formula_without_a_value_is_not_taken_for_empty(tmp_path):
    pd.read_csv(io.StringIO(UNITS)).assign(ramp_up="=40*2").to_excel(tmp_path / "units.xlsx", index=False)
    with pytest.raises(gp.InputError, match="row 2, column ramp_up"):
        gp.load(tmp_path / "units.xlsx", demand=100)


@pytest.mark.parametrize(("name", "encoding"), [("Λαύριο 1", "cp1253"), ("Güstrow", "cp1252")])
def test_code_pages_are_read_with_a_warning(file, name, encoding):
    with pytest.warns(gp.GridproofWarning, match="not UTF-8"):
        assert gp.load(file("units.csv", UNITS.replace("G1", name), encoding), demand=100).units[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ramp_up", "ramp_upp", "row 1, column ramp_upp: unknown column; did you mean 'ramp_up'"),
        ("ramp_up", "ramp", "did you mean 'ramp_up'"),
        ("c0,c1,c2", "a,b,c", "row 1, column a: a, b, c are ambiguous"),
        ("p_max", "p_max (kW)", "must be in MW, not kW"),
        ("ramp_up", "ramp_up (MW/min)", "must be in MW per hour"),
        ("ramp_up", "Pmin", "p_min is given twice"),
        ("p_max", "rating", "no column p_max"),
        ("7.25", "NaN", "row 2, column c1: 'NaN' is not a number"),
        ("7.25", "1e999", "row 2, column c1: .*finite"),
        ("7.25", "", "row 2, column c1: the value is missing"),
        ("7.25", "7,25", "row 2: the row has 8 cells, but the header has 7"),
        ("0.0095,\n", "0.0095\n", "row 3: the row has 6 cells"),
        ("G2,0", "G2,300", "row 3, column p_min: unit G2: p_min 300 is above p_max 200"),
        ("G2", "G1", "row 3, column unit: the name G1 is already used in row 2"),
        ("G2", "Total", "row 3, column unit: a row named Total is no sum"),
        (UNITS, "", "empty"),
        (UNITS, UNITS.split("\n")[0], "no units"),
    ],
)
def test_errors_name_file_place_and_cause(file, old, new, message):
    with pytest.raises(gp.InputError, match=f"units.csv.*{message}"):
        gp.load(file("units.csv", UNITS.replace(old, new)), demand=100)


def test_an_unrelated_column_is_ignored_aloud(file):
    with pytest.warns(gp.GridproofWarning, match="ignored the column owner"):
        gp.load(file("units.csv", UNITS.replace("ramp_up", "owner")), demand=100)


def test_piecewise_costs_in_a_cell(file):
    path = file("units.csv", "unit;p_min;p_max;c1;cost_points\nA;10;50;;10:100,5 50:400\nB;0;9;2;\n")
    assert [unit.cost_points for unit in gp.load(path, demand=20).units] == [((10, 100.5), (50, 400)), ()]


def test_loss_tables_match_by_name_and_may_lack_b0_and_b00(file):
    units = file("units.csv", UNITS)
    shuffled = ",g2,G1\nG2,0.0003,0.00002\nG1,0.00002,0.0001\n"
    full, bare = (gp.load(units, demand=1, losses=file("loss.csv", content)).losses for content in (LOSS, shuffled))
    assert np.array_equal(full.b, bare.b)
    assert full.at(np.array([100.0, 10.0])) == pytest.approx(1 + 0.04 + 0.03 + 1.2 + 0.5)
    assert bare.at(np.array([100.0, 10.0])) == pytest.approx(1.07)


@pytest.mark.parametrize(
    ("option", "content", "message"),
    [
        ("losses", LOSS.replace("G2", "X9"), "row 1, column X9: the loss table is for other units"),
        ("losses", "term,G1\nG1,0.1\n", "no column for unit G2"),
        ("losses", "term,G1,G2\nG1,0.1,0\n", "no row for unit G2"),
        ("losses", LOSS.replace("0.0003", "x"), "row 3, column G2: 'x' is not a number"),
        ("losses", LOSS.replace("0.5,", "0.5,0.7"), "row 5: B00 is one number"),
        ("zones", "unit,zone_low,zone_high\nG3,1,2\n", "row 2, column unit: unknown unit 'G3'"),
        ("zones", "unit,zone_low,zone_high\nG1,20,30\nG1,50,40\n", "row 3, column zone_low: .*not below"),
        ("demand", "hour,demand\n1,5\n3,5\n", "row 3, column hour: hour 3 follows 1"),
        ("demand", "hour,demand\n1,5\n1,5\n", "row 3, column hour: .*already given in row 2"),
        ("demand", "hour,demand\n1,-5\n", "row 2, column demand: .*at least 0"),
        ("demand", "hour;demand\n1;1,263\n", "row 2, column demand: '1,263' could be 1.263 or 1263"),
    ],
)
def test_errors_in_the_other_tables(file, option, content, message):
    with pytest.raises(gp.InputError, match=f"other.csv.*{message}"):
        gp.load(file("units.csv", UNITS), **{"demand": 100, option: file("other.csv", content)})


def test_hours_may_start_at_midnight_and_come_in_any_order(file):
    assert gp.load("three_unit_a", demand=file("d.csv", "Hour,Load (MW)\n01:00,600\n00:00,500\n")).demand == (500, 600)


def test_every_table_can_be_a_dataframe():
    units, losses, zones = (pd.read_csv(DATA / f"gaing6_{part}.csv") for part in ("units", "loss", "zones"))
    demand = pd.DataFrame({"hour": [1], "demand": [1100]})
    problem = gp.load(units, demand=demand, losses=losses.set_index("term"), zones=zones)
    assert gp.solve(problem).objective == pytest.approx(13284.8177, abs=1e-4)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("gaing7", {}, "did you mean 'gaing6'"),
        ("missing.csv", {"demand": 1}, "missing.csv: cannot read it"),
        ("gaing6", {"demnd": 1}, "did you mean 'demand'"),
        ("gaing6", {"kind": "despatch"}, "did you mean 'dispatch'"),
        (DATA / "gaing6_units.csv", {}, "needs a demand"),
    ],
)
def test_bad_calls(case, options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.load(case, **options)
