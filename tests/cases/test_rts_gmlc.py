"""A folder laid out as RTS-GMLC is, with data of our own."""

import pandas as pd
import pytest

import gridproof as gp

pytestmark = pytest.mark.filterwarnings("ignore:.*left out the generators")

HOURS = [(day, period) for day in (1, 2) for period in range(1, 25)]
FILES = {
    "SourceData/bus.csv": "Bus ID,Bus Name,MW Load,Area,lat,lng\n1,A,10,1,33,-113\n2,B,30,1,34,-114\n3,C,7,2,35,-115\n",
    "SourceData/branch.csv": """UID,From Bus,To Bus,R,X,Cont Rating,LTE Rating,STE Rating,Tr Ratio
A1,1,2,0.003,0.01,175,193,200,0
A2,2,3,0.003,0.02,175,193,210,1.03
A3,1,3,0.003,0.03,175,193,220,0
""",
    "SourceData/dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC1,1,3,25\n",
    "SourceData/gen.csv": "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,"
    "Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
    """Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM
steam,1,STEAM,Coal,150,50,3.5,2.2,2,12,4,1,300,200,100,5,2,0.333333333,0.666666667,1,NA,12000,8000,9000,NA,0
wind,2,WIND,Wind,80,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0
dam,3,HYDRO,Hydro,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0
tower,3,CSP,Solar,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0
""",
    "SourceData/timeseries_pointers.csv": """Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,wind,PMax MW,80,../series/plants.csv
DAY_AHEAD,Generator,dam,PMax MW,50,../SERIES/plants.csv
DAY_AHEAD,Generator,dam,PMin MW,50,../SERIES/plants.csv
DAY_AHEAD,Generator,tower_head,Natural_Inflow,50,../series/absent.csv
DAY_AHEAD,Area,1,MW Load,40,../series/load.csv
DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,1,../series/spin1.csv
DAY_AHEAD,Reserve,Spin_Up_R2,Requirement,1,../series/spin2.csv
DAY_AHEAD,Reserve,Reg_Up,Requirement,1,../series/absent.csv
REAL_TIME,Area,1,MW Load,40,../series/absent.csv
""",
    "series/plants.csv": "Year,Month,Day,Period,wind,dam\n" + "".join(f"2020,3,{d},{t},{t},4\n" for d, t in HOURS),
    "series/load.csv": "Year,Month,Day,Period,1\n" + "".join(f"2020,3,{d},{t},{60 + 20 * d}\n" for d, t in HOURS),
    "series/spin1.csv": "Year,Month,Day,Period,Spin_Up_R1\n" + "".join(f"2020,3,{d},{t},{d}\n" for d, t in HOURS),
    "series/spin2.csv": f"Year,Month,Day,{','.join(map(str, range(1, 25)))}\n"
    f"2020,3,1{',3' * 24}\n2020,3,2{',4' * 24}\n",
}


def laid_out(folder, *change, encoding="utf-8"):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.replace(*change) if change else text, encoding)
    return folder


def test_a_day_is_read_by_the_stated_rules(tmp_path):
    with pytest.warns(gp.GridproofWarning, match="left out the generators tower, and the series Reg_Up"):
        problem = gp.load(laid_out(tmp_path), day="2020-03-02")
    [unit], (wind, dam), network = problem.units, problem.renewables, problem.transmission
    assert problem.times.equals(pd.date_range("2020-03-02", periods=24, freq="h"))
    assert unit.cost_points == ((50, 1200), (100, 2000), (150, 2900))
    assert unit.startup_costs == ((4, 405), (12, 605))
    assert (unit.min_up, unit.min_down, unit.ramp_up, unit.startup_limit, unit.p_prev) == (3, 4, 120, 50, 50)
    assert (wind.available[5], wind.must_take[5], dam.must_take[5], problem.reserve[5]) == (6, 0, 4, 6)
    assert network.load[0].tolist() == [25, 75, 7] and network.coordinates["2"] == (-114, 34)
    assert [(line.tap, line.emergency_rating) for line in network.lines] == [(1, 200), (1.03, 210), (1, 220)]
    assert (network.dc_lines[0].p_min, network.outages) == (-25, ())
    outputs = [107 - 4 - t for t in range(1, 25)]
    cost = sum(1200 + 16 * (min(mw, 100) - 50) + 18 * max(mw - 100, 0) for mw in outputs)
    assert gp.solve(problem).objective == pytest.approx(cost)


def test_either_folder_in_any_encoding_with_keywords(tmp_path):
    folder = laid_out(tmp_path, ",", ";", encoding="utf-16")
    assert len(gp.load(folder).demand) == 48
    problem = gp.load(folder / "SourceData", day="2020-03-01", hours=30, security="n-1", reserve="10%")
    assert problem.demand[23:25] == pytest.approx((87, 107)) and problem.reserve_mw[-1] == pytest.approx(10.7)
    assert problem.transmission.outages == ("A1", "A2", "A3")


def test_both_commands_take_it(tmp_path, cli):
    for command in ("commit", "dispatch"):
        ran = cli(command, laid_out(tmp_path), "--day", "2020-03-02", "--hours", 1, "--json")
        assert ran.json["objective"] == pytest.approx(2036) and "DC1" in ran.json["flow_mw"]
    assert "keeps every unit on" in ran.err and "holds no reserve" in ran.err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("A3,1,3", "A3,1,9"), r"branch.csv, row 4, column To Bus: unknown bus '9'"),
        (("12000", "much"), r"gen.csv, row 2, column HR_avg_0: 'much' is not a number"),
        (("Cont Rating", "Rating"), r"branch.csv, row 1: the table has no column Cont Rating"),
        (("Generator,wind", "Generator,steam"), r"pointers.csv, row 2: a series of PMax MW for the STEAM unit steam"),
        (("Period,wind", "Period,breeze"), r"plants.csv, row 1: the table has no column wind"),
        (("../series/load.csv", "../series/gone.csv"), r"gone.csv: cannot read it"),
        (("2020,3,2,", "2020,3,5,"), r"no period starts at 2020-03-02"),
    ],
)
def test_errors_name_file_place_and_cause(tmp_path, change, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.load(laid_out(tmp_path, *change), day="2020-03-02")


def test_another_folder_is_no_case(tmp_path):
    with pytest.raises(gp.InputError, match="neither RTS-GMLC's SourceData nor PyPSA's"):
        gp.load(tmp_path)
