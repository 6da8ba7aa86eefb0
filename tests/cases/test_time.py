"""Series as operators and pandas write them. Each demand counts its periods, so that its order shows."""

import datetime as dt
import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridproof as gp
from tests.readers import lay_out

UNITS = pd.DataFrame({"unit": ["A"], "p_min": [0], "p_max": [900], "c1": [10]})
COUNT = tuple(range(1, 100_000))


def table(header, labels):
    return f"{header},demand\n" + "".join(f"{label},{k}\n" for k, label in enumerate(labels, 1))


def newest_first(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


def stamps(start, periods, step="h", form="%Y-%m-%d %H:%M", zone=None):
    return list(pd.date_range(start, periods=periods, freq=step, tz=zone).strftime(form))


def numbered(day, numbers):
    return [f"{day},{number}" for number in numbers]


@pytest.fixture
def load(file):
    def read(demand, kind="commitment", **options):
        sources = {"demand": demand} | options
        saved = {k: file(f"{k}.csv", v) if isinstance(v, str) and "\n" in v else v for k, v in sources.items()}
        return gp.load(UNITS, kind=kind, **saved)

    return read


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M", "%Y%m%d%H%M"),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M", "%d-%b-%y %H:%M"),
        *('"%A, %B %d, %Y %I:%M %p"', "%d%b%Y:%H:%M:%S", "%Y-%m-%d %H:%M CET", "%Y年%m月%d日 %H:%M"),
        "%d.%m.%Y %H:%M - %d.%m.%Y 23:59",
    ],
)
def test_spellings_of_a_timestamp(load, form):
    problem = load(table("when", stamps("2026-01-25 11:30", 60, "15min", form)))
    assert (problem.demand, problem.period_hours) == (COUNT[:60], 0.25)
    assert list(problem.times) == list(pd.date_range("2026-01-25 11:30", periods=60, freq="15min"))


DAY, NEXT = "2026-01-05", "2026-01-06"
CLOCK = [f"{hour:02}:00" for hour in range(25)]


@pytest.mark.parametrize("order", [str, newest_first])
@pytest.mark.parametrize(
    ("header", "labels", "first", "length"),
    [
        ("date,hour", numbered(DAY, range(1, 25)) + numbered(NEXT, range(1, 25)), DAY, 1),
        ("date,hour", numbered(DAY, range(24)), DAY, 1),
        ("date,hour", numbered(DAY, [*range(1, 24), 0]), DAY, 1),
        ("date,hour", numbered(DAY, [*range(6, 24), *range(6)]), f"{DAY} 06:00", 1),
        ("date,hour beginning", numbered(DAY, [7, 8]), f"{DAY} 07:00", 1),
        ("OperDay,HourEnding", numbered("01/25/2026", CLOCK[1:4]), "2026-01-25", 1),
        ("Date,HE", numbered(20260105, ["HE07", "HE08"]), f"{DAY} 06:00", 1),
        ("date,time", numbered(DAY, CLOCK[1:]) + numbered(NEXT, CLOCK[1:]), DAY, 1),
        ("date,time", numbered(DAY, [*CLOCK[1:24], "00:00"]) + numbered(NEXT, [*CLOCK[1:24], "00:00"]), DAY, 1),
        ("date,time", numbered(DAY, ["00:00-00:30", "00:30-01:00"]), DAY, 0.5),
        ("time", [f"{DAY} {clock}" for clock in CLOCK[1:]], DAY, 1),
        ("time", stamps(f"{DAY} 00:30", 48, "30min"), DAY, 0.5),
        ("interval start", stamps(f"{DAY} 01:00", 24), f"{DAY} 01:00", 1),
        ("end,start", [f"{DAY} 08:00,{DAY} 07:00", f"{DAY} 09:00,{DAY} 08:00"], f"{DAY} 07:00", 1),
        ("date,period", numbered(DAY, range(1, 97)), DAY, 0.25),
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD", numbered("05-JAN-2026", [3, 4]), f"{DAY} 01:00", 0.5),
        ("date,hour,interval", numbered(DAY, [f"{h},{k}" for h in (1, 2) for k in (1, 2, 3, 4)]), DAY, 0.25),
        ("Year,Month,Day,Period", numbered("2026,1,5", range(1, 289)), DAY, 1 / 12),
        ("year,month,day,hour,minute", ["2026,Jan,5,23,30", "2026,Jan,6,0,0"], f"{DAY} 23:30", 0.5),
        ("date,weekday", [f"{DAY},Mon", f"{NEXT},Tue"], DAY, 24),
        ("time", stamps("2026-02-01", 48, form="%d/%m/%Y %H:%M"), "2026-02-01", 1),
        ("time", stamps("2026-02-01", 48, form="%m/%d/%Y %H:%M"), "2026-02-01", 1),
        ("time", stamps(DAY, 3, form="%Y-%m-%dT%H:%M+05:30"), f"{DAY} 00:00+05:30", 1),
        ("", stamps(DAY, 3, form="%Y-%m-%dT%H:%MZ"), f"{DAY} 00:00Z", 1),
        ("time", [46027, 46027.04167, 46027.08333], DAY, 1),
        ("time", [*CLOCK[1:24], "00:00"], None, 1),
        ("time", CLOCK[6:24] + CLOCK[:6], None, 1),
        ("time", ["23:30", "23:45", "00:00", "00:15"], None, 0.25),
        ("hour", [*range(6, 25), *range(1, 6)], None, 1),
        ("hour", [0, 0.5, 1], None, 0.5),
        ("period", range(1, 97), None, 1),
        ("day,hour", numbered(1, range(1, 25)) + numbered(2, range(1, 25)), None, 1),
        ("date,hour", numbered(DAY, range(1, 25)) + numbered(NEXT, range(25, 49)), None, 1),
    ],
)
def test_layouts_in_either_order(load, order, header, labels, first, length):
    problem = load(order(table(header, labels)))
    assert (problem.demand, problem.period_hours) == (COUNT[: len(labels)], pytest.approx(length))
    assert problem.times is None if first is None else problem.times[0] == pd.Timestamp(first)


def test_hours_sorted_as_text_do_not_pass_for_a_day_that_runs_past_midnight(load):
    rows = sorted(f"{hour},{hour}\n" for hour in range(1, 25))
    assert load("hour,demand\n" + "".join(rows)).demand == COUNT[:24]


def test_a_row_for_each_day(load):
    rows = [["Year", "Month", "Day", *range(1, 25)], [2026, 1, 5, *COUNT[:24]], [2026, 1, 6, *COUNT[24:48]]]
    problem = load("".join(",".join(map(str, row)) + "\n" for row in rows), day=NEXT)
    assert (problem.demand, problem.times[0]) == (COUNT[24:48], pd.Timestamp(NEXT))


@pytest.mark.parametrize("order", [str, newest_first])
@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("date,hour", numbered("2026-03-08", [1, 2, 4, 5])),
        ("date,hour", numbered("2026-03-08", [1, 3, 4, 5])),
        ("date,hour", numbered("2026-11-01", [1, 2, 2, 3])),
        ("date,hour", numbered("2026-11-01", ["01", "02", "02X", "03"])),
        ("date,hour", numbered("2026-10-25", range(1, 26)) + numbered("2026-10-26", range(1, 25))),
        ("date,period", numbered("2026-03-29", range(1, 47)) + numbered("2026-03-30", range(1, 49))),
        ("time", stamps("2026-10-25", 20, "15min", zone="Europe/Berlin")),
        ("time", stamps("2026-04-05", 6, zone="Australia/Sydney")),
    ],
)
def test_clock_changes_without_offsets_are_read_aloud(load, order, header, labels):
    with pytest.warns(gp.GridproofWarning, match="change of the clocks"):
        assert load(order(table(header, labels))).demand == COUNT[: len(labels)]


@pytest.mark.filterwarnings("ignore:.*change of the clocks")
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-07-01", 24), ("2026-10-25", 25)])
def test_a_day_is_24_hours_from_its_midnight(load, form, day, hours):
    year = pd.date_range("2026-03-01", "2026-11-01", freq="h", tz="Europe/Berlin")
    text, wanted = table("time", year.strftime(form)), np.flatnonzero(year.strftime("%F") == day)
    assert load(text, day=day).demand == tuple(wanted[0] + 1 + np.arange(24))
    assert len(load(table("time", year[: wanted[-1] + 1].strftime(form)), day=day).demand) == min(hours, 24)
    problem = load(text, day=day, hours=hours)
    assert (len(wanted), problem.demand) == (hours, tuple(wanted + 1))
    assert problem.times[0].tz_localize(None) == pd.Timestamp(day)
    if "%z" in form:
        assert [time.isoformat() for time in problem.times] == [time.isoformat() for time in year[wanted]]
    assert load(text, day=day, hours=24).demand == tuple(wanted[0] + 1 + np.arange(24))


def test_local_times_take_their_offsets_from_utc_beside_them(load):
    times = pd.date_range("2026-11-01", periods=4, freq="h", tz="America/Chicago")
    labels = [f"{time.tz_convert('UTC'):%F %R},{time:%F %R}" for time in times]
    assert list(load(table("datetime_beginning_utc,datetime_beginning_cpt", labels)).times) == list(times)


def test_faults_outside_the_part_asked_for_do_not_matter(load):
    text = table("time", stamps(DAY, 5) + stamps(NEXT, 96, "15min")).replace(",2\n", ",n/a\n")
    assert load(text, day=dt.date(2026, 1, 6)).demand == COUNT[5:101]
    assert load(text, day=f"{NEXT} 06:00", hours=0.5).demand == (30, 31)
    assert load([5, 6, 7, 8], hours=1, period_hours=0.5, reserve=[1, 2, 3, 4]).reserve == (1, 2)


def test_the_day_asked_for_settles_a_date_that_reads_two_ways(load):
    text = table("time", stamps("2026-02-01", 24, form="%d/%m/%Y %H:%M"))
    assert load(text, day="2026-02-01").times[0] == pd.Timestamp("2026-02-01")


@pytest.mark.parametrize(
    ("header", "labels", "options", "message"),
    [
        ("time", [f"{DAY} 0{h}:00" for h in (0, 1, 3, 4)], {}, "row 4, column time: .*03:00 follows .*01:00 .*fill in"),
        ("time", ["00:00", "01:00", "02:00", "02:30", "03:30"], {}, "row 5, column time: .*30 min.*one step"),
        ("date,hour", numbered("2026-03-09", [1, 2, 4, 5]), {}, "row 4, column hour: .*with their offsets"),
        ("date,hour", numbered("2026-03-08", [1, 2, 3, 4, 6, 7]), {}, "row 6, column hour: .*fill in"),
        ("date,hour", numbered(DAY, [1, 2, 2, 3]), {}, "row 4, column hour: .*already given in row 3"),
        ("date,hour", numbered(DAY, [1, 3, 5]), {}, "row 3, column hour: .*fill in"),
        ("date,hour", numbered("2026-11-01", [1, 2, 25, *range(3, 25)]), {}, "row 4, column hour: a day of 25 hours"),
        ("time", ["01/02/2026 00:00", "01/02/2026 01:00"], {}, "row 2, .*2026-02-01 or on 2026-01-02; .*year first"),
        ("date", ["01/07/2026", "02/07/2026", "03/07/2026"], {}, "row 2, .*could be on"),
        ("time", ["13/01/2026 23:00", "01/14/2026 00:00"], {}, "row 3, .*row 2 have day and month in another order"),
        ("time", [f"{DAY} 00:00Z", f"{DAY} 01:00"], {}, "row 3, .*an offset from UTC"),
        ("time", [f"{DAY} 00:00", "2026-02-30 01:00"], {}, "row 3, .*not a date or a time"),
        ("time", [f"{DAY} 00:00", ""], {}, "row 3, column time: the value is missing"),
        ("date", [460, 461], {}, "row 2, column date: '460' is not a date"),
        ("Year,Month,Day,Period", ["2026,2,30,1"], {}, "row 2, column Day: there is no day 30"),
        ("date,period", numbered(DAY, range(1, 31)), {}, "row 31, .*give --period-hours"),
        ("time", stamps(DAY, 4, "15min"), {"period_hours": 1}, "0.25 h long, but period_hours is 1"),
        ("time", stamps(DAY, 4), {"day": NEXT}, "no period starts at 2026-01-06 00:00; .*from 2026-01-05 00:00"),
        ("time", stamps(DAY, 4), {"day": DAY}, "row 5, .*after 4 of the 24 periods; ask for less with --hours"),
        ("time", stamps(DAY, 23) + stamps(NEXT, 24), {"day": DAY}, "row 25, .*fill in"),
        ("hour", [1, 2], {"day": DAY}, "--day needs a series with dates"),
    ],
)
def test_errors_name_the_row_and_the_way_out(load, header, labels, options, message):
    with pytest.raises(gp.InputError, match=f"demand.csv.*{message}"):
        load(table(header, labels), **options)


@pytest.mark.parametrize(
    "options", [{"day": "01/02/2026"}, {"day": 5}, {"hours": 0}, {"hours": 1.5}, {"hours": 3}, {"period_hours": 0}]
)
def test_bad_parts(load, options):
    with pytest.raises(gp.InputError, match=next(iter(options))):
        load([5, 6], **options)


def test_pandas_objects(load):
    times = pd.date_range("2026-03-29 01:00", periods=8, freq="15min", tz="Europe/Madrid")
    demand = pd.Series(COUNT[:8], times, name="anything")
    for given in (demand, demand[::-1], demand.to_frame("load"), demand.rename("demand").reset_index()):
        problem = load(given, reserve=demand / 2, renewables=demand.rename("wind") * 2)
        assert (problem.demand, problem.period_hours, str(problem.times.tz)) == (COUNT[:8], 0.25, "Europe/Madrid")
        assert (list(problem.times), problem.reserve[-1], problem.renewables[0].available[-1]) == (list(times), 4, 16)
    assert load(pd.Series([1, 2], pd.period_range(DAY, periods=2, freq="30min"))).period_hours == 0.5
    assert load(pd.Series([1, 2], pd.to_timedelta([0, 2], "h"))).period_hours == 2
    assert load(demand.to_csv().replace("anything", "0")).demand == COUNT[:8]
    assert load(demand, hours=0.5, renewables=[gp.Renewable("wind", demand)]).renewables[0].available == (1, 2)


def test_date_and_time_cells_of_a_workbook(load, tmp_path):
    day, drift = dt.datetime(2026, 1, 5), dt.timedelta(milliseconds=5)
    layouts = [
        [[day + dt.timedelta(hours=hour) - drift] for hour in range(24)],
        [[day, hour] for hour in range(1, 25)],
        [[day.date(), dt.time(hour) if hour < 24 else dt.timedelta(1)] for hour in range(1, 25)],
        [[day.date(), dt.time(hour) if hour < 24 else dt.datetime(1900, 1, 1)] for hour in range(1, 25)],
    ]
    for rows in layouts:
        book = openpyxl.Workbook()
        book.active.append([*["date", "hour"][: len(rows[0])], "demand"])
        for k, row in enumerate(rows, 1):
            book.active.append([*row, k])
        book.save(tmp_path / "demand.xlsx")
        problem = load(tmp_path / "demand.xlsx")
        assert (problem.demand, problem.times[0], problem.period_hours) == (COUNT[:24], day, 1)


def test_dated_tables_are_matched_by_time(load):
    demand = table("time", stamps(f"{NEXT} 01:00", 2, form="%FT%R+01:00"))
    wind = table("time", stamps(DAY, 48, form="%FT%RZ")).replace("demand", "wind")
    problem = load(demand, renewables=newest_first(wind), reserve=wind.replace("wind", "reserve"))
    assert problem.renewables[0].available == problem.reserve == (25, 26)
    assert load(COUNT[:48], renewables=wind, day=NEXT).demand == COUNT[24:48]
    with pytest.warns(gp.GridproofWarning, match="matched by the clock's time"):
        assert load(demand, renewables=wind.replace("Z", "")).renewables[0].available == (26, 27)


@pytest.mark.parametrize(
    ("demand", "wind", "message"),
    [
        (stamps(DAY, 2), stamps(NEXT, 2), "no period starts at 2026-01-05 00:00.*must cover"),
        (stamps(DAY, 3), stamps(DAY, 2), "row 3.*the table ends here"),
        (stamps(DAY, 2), stamps(DAY, 8, "15min"), "0.25 h long, but those of .*demand.csv are 1 h"),
        (CLOCK[6:24] + CLOCK[:6], CLOCK[:24], "starts at 00:00, but .*demand.csv at 06:00"),
        ([*range(6, 24), *range(6)], range(24), "starts at 00:00, but .*demand.csv at 06:00"),
    ],
)
def test_tables_that_do_not_match(load, demand, wind, message):
    with pytest.raises(gp.InputError, match=f"renewables.csv.*{message}"):
        load(table("time", demand), renewables=table("time", wind).replace("demand", "wind"))


def test_neither_a_calendar_column_nor_the_demand_is_a_plant(load, file):
    wind = "Year,Month,Day,Period,Week,is_dst,Zeitpunkt,farm\n2026,3,9,1,11,0,2026-03-09,30\n"
    wind += "2026,3,9,2,11,0,2026-03-09,40\n"
    assert gp.solve(load([100, 100], renewables=wind)).objective == pytest.approx(1300)
    both = file("both.csv", "hour,demand,reserve,farm\n1,100,5,30\n2,100,5,40\n")
    for source in (both, pd.read_csv(both)):
        problem = load(source, renewables=source)
        assert (problem.renewables, problem.reserve) == ((gp.Renewable("farm", [30, 40]),), (5, 5))
    with pytest.warns(gp.GridproofWarning, match="ignored the columns demand, reserve"):
        assert len(load([100, 100], renewables=both).renewables) == 1


def test_a_plant_may_have_a_short_name_that_also_means_an_hour(load):
    wind = f"time,HE,SP,T\n{DAY} 00:00,1,30,0\n{DAY} 01:00,2,40,0\n"
    assert [source.name for source in load([5, 5], renewables=wind).renewables] == ["SP", "T"]


def test_dates_that_are_given_once_a_day_or_are_none(load):
    assert load(table("date,hour", [f"{DAY},23", ",24", f"{NEXT},1", ",2"])).times[-1] == pd.Timestamp(f"{NEXT} 01:00")
    with pytest.warns(gp.GridproofWarning, match="ignored the column date"):
        assert load(table("date,hour", numbered("a winter day", [1, 2]))).demand == (1, 2)


def test_energy_is_turned_into_power_and_areas_are_summed(load):
    assert load("time,demand (MWh)\n00:00,25\n00:15,30\n").demand == (100, 120)
    with pytest.warns(gp.GridproofWarning, match="the sum of the columns 1, 2"):
        assert load("Year,Month,Day,Period,1,2\n2020,1,27,1,10,20\n2020,1,27,2,30,40\n").demand == (30, 70)


@pytest.mark.parametrize(
    "demand",
    [
        *(f"demand\n50\n{cell}\n70\n" for cell in ("#N/A", "#DIV/0!", "#WERT!", '""', "", "NaN", "-")),
        'demand\n50\n70\n""\n',
        "demand,reserve\n50,1\n,\n70,1\n",
        ",demand\n0,50\n1,\n2,70\n",
        pd.DataFrame({"demand": [50, 70, np.nan]}),
        pd.Series([50, np.nan, 70], pd.date_range(DAY, periods=3, freq="h")),
    ],
)
def test_a_missing_or_faulty_value_never_removes_a_period(load, demand):
    with pytest.raises(gp.InputError, match=r"row \d"):
        load(demand)


def test_titles_and_packing_change_nothing(load, file):
    text = table("Date Time UTC", stamps(DAY, 2)).replace("demand", "wind")
    for saved in (text, f"Date:,{DAY}\n{text}", f"Wind by day and hour\n{text}", text.replace("Date Time UTC", "Tid")):
        packed = file("wind.csv.gz", gzip.compress(saved.replace(",", ";").encode()))
        assert load([5, 5], renewables=packed).renewables == (gp.Renewable("wind", [1, 2]),)


def test_a_feeder_study_takes_stamps_and_a_part_of_them(tmp_path):
    study = lay_out(tmp_path) / "feeder.toml"
    rows = (f"{stamp},{k / 200},50%\n" for k, stamp in enumerate(stamps(DAY, 96, "30min")))
    (tmp_path / "profile.csv").write_text("time,load,wind\n" + "".join(rows))
    study.write_text(study.read_text().replace("period_hours = 1.0", f"day = {NEXT}"))
    problem = gp.load(study, hours=1)
    assert (problem.period_hours, problem.times[0]) == (0.5, pd.Timestamp(NEXT))
    assert {name: tuple(own) for name, own in problem.profiles.items()} == {"load": (0.24, 0.245), "wind": (0.5, 0.5)}


def test_check_takes_back_what_a_solve_wrote(cli, file, tmp_path):
    units = file("units.csv", UNITS.to_csv(index=False))
    demand = file("day.csv", table("time", stamps("2026-10-25", 5, form="%FT%R%z", zone="Europe/Berlin")))
    solved = cli("dispatch", units, "--demand", demand, "--out", tmp_path / "out", "--json").json
    assert json.loads((tmp_path / "out/solution.json").read_text())["times"][3] == "2026-10-25T02:00:00+01:00"
    for name in ("solution.json", "output.csv"):
        checked = cli("check", units, tmp_path / "out" / name, "--demand", demand, "--no-bound", "--json")
        assert (checked.status, checked.err, checked.json["objective"]) == (0, "", pytest.approx(solved["objective"]))
    other = file("other.csv", table("time", stamps(DAY, 5, form="%FT%RZ")))
    assert "but those of the case" in cli("check", units, tmp_path / "out/output.csv", "--demand", other).err
    assert "give the --day" in cli("check", units, tmp_path / "out/solution.json", "--demand", other).err
    quarter = file("quarter.json", '{"output": {"A": [5]}, "period_hours": 0.25}')
    assert "--period-hours of the solve" in cli("check", units, quarter, "--demand", 5).err
