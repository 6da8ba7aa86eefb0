"""Periods of any length and their timestamps, from the command line to tables and plots and back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.cli import plots
from gridproof.cli.views import dispatch
from tests.readers import lay_out

QUARTERS = pd.date_range("2026-01-05", periods=4, freq="15min")
TWO_DAYS = pd.date_range("2026-01-05", periods=48, freq="h")


def rows(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


FILES = {
    "one.csv": "unit,p_min,p_max,c1\nA,0,200,10\n",
    "ramps.csv": "unit,p_min,p_max,c1,ramp_up,ramp_down\nslow,0,300,10,10,10\nfast,0,300,50,,\n",
    "fractions.csv": "unit,p_min,p_max,c1,min_up\nbase,0,100,10,1\npeak,10,50,50,2.2\n",
    "quarters.csv": rows("timestamp,demand_mw", QUARTERS, [100] * 4),
    "undated.csv": rows("period,demand", range(1, 5), [120, 60, 60, 60]),
    "midnight.csv": rows("time,demand", [f"{hour % 24:02}:00" for hour in range(1, 25)], range(10, 250, 10)),
    "stamps.csv": "time,demand\n2026-01-05 00:00,100\n2026-01-05 01:00,120\n",
    "days.csv": rows("date,hour,demand", TWO_DAYS.date, TWO_DAYS.hour + 1, [100] * 24 + [150] * 24),
    "spring.csv": rows("date,hour,demand", ["2026-03-08"] * 4, [1, 2, 4, 5], [100] * 4),
    "autumn.csv": rows("date,hour,demand", ["2026-11-01"] * 4, [1, 2, 2, 3], [100] * 4),
    "offsets.csv": "time,demand\n2026-10-25T02:00+02:00,100\n2026-10-25T02:00+01:00,120\n",
    "two.csv": "hour,demand\n1,100\n2,100\n",
    "calendar.csv": "Year,Month,Day,Period,farm\n2026,3,9,1,30\n2026,3,9,2,40\n",
    "both.csv": "hour,demand,wind\n1,100,30\n2,100,40\n",
    "windy.csv": rows("time,demand,wind", QUARTERS, [100, 100, 260, 100], [30, 150, 20, 0]),
    "profile.csv": rows("time,load,wind", QUARTERS, [0.5, 0.75, 1, 1], [0.5] * 4),
}
WINDY = "one.csv --demand windy.csv --renewables windy.csv --shed-price 100"


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(lay_out(tmp_path))
    monkeypatch.setattr(plots, "png_of", lambda figure: b"")
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("feeder.toml").write_text(Path("feeder.toml").read_text().replace("period_hours = 1.0\n", ""))


def lines(ran):
    return [" ".join(line.split()) for line in ran.out.splitlines()]


@pytest.mark.parametrize(
    ("command", "cost"),
    [
        ("dispatch one.csv --demand quarters.csv", 1000),
        ("dispatch one.csv --demand undated.csv --period-hours 0.5", 1500),
        ("dispatch ramps.csv --demand midnight.csv", 30000),
        ("dispatch one.csv --demand offsets.csv", 2200),
        (f"dispatch {WINDY}", (70 + 0 + 200 + 100) * 10 / 4 + 40 * 100 / 4),
        ("commit one.csv --demand quarters.csv", 1000),
        ("commit one.csv --demand stamps.csv", 2200),
        ("commit one.csv --demand days.csv", 60000),
        ("commit one.csv --demand days.csv --day 2026-01-06", 36000),
        ("commit one.csv --demand days.csv --day 2026-01-05 --hours 26", 27000),
        ("commit one.csv --demand spring.csv", 4000),
        ("commit one.csv --demand autumn.csv", 4000),
        ("commit one.csv --demand two.csv --renewables calendar.csv", 1300),
        ("commit one.csv --demand both.csv --renewables both.csv", 1300),
        ("commit fractions.csv --demand undated.csv", 4600),
    ],
)
def test_a_series_is_costed_truly_and_check_reads_the_result_back(cli, command, cost):
    name, case, *flags = command.split()
    ran = cli(name, case, *flags, "--json", "--out", "out")
    assert (ran.json["status"], ran.json["objective"]) == ("optimal", pytest.approx(cost))
    for solution in ("-", "out", "out/solution.json", "out/output.csv"):
        checked = cli("check", case, solution, *flags, "--no-bound", "--json", stdin=ran.out)
        assert (checked.status, "ignored" in checked.err) == (0, False), solution
        assert checked.json["objective"] == pytest.approx(cost)


@pytest.mark.parametrize("command", ["dispatch", "commit"])
def test_tables_show_timestamps_and_energies(cli, command):
    shown = lines(cli(command, *WINDY.split(), "--out", "out"))
    assert "periods 4 of 15 min, from 2026-01-05 00:00" in shown
    assert "3 2026-01-05 00:30 260.00 20.00 0.00 40.00 100.000 200.00 20.00" in shown
    assert {"demand 140.0 MWh", "renewable 37.5 MWh", "curtailed 12.5 MWh", "load shed 10.0 MWh"} <= set(shown)
    assert command == "dispatch" or any(line.startswith("A #") and line.endswith(" 92.5") for line in shown)
    for name in ("output", "periods"):
        assert pd.to_datetime(pd.read_csv(f"out/{name}.csv")["time"]).tolist() == QUARTERS.tolist()


def test_one_period_shows_its_renewables_and_its_true_costs(cli):
    shown = lines(cli("dispatch", *WINDY.split(), "--hours", 0.25, "--out", "out"))
    assert {"A 70.0000 0 200 175.00", "wind 30.0000 0 30 0.00"} <= set(shown)


def test_a_feeder_shows_timestamps_and_is_checked(cli):
    shown = lines(cli("reconfigure", "feeder.toml", "--out", "out"))
    answer = json.loads(Path("out/solution.json").read_text())
    assert any(line.startswith("4 2026-01-05 00:45 S") for line in shown)
    assert answer["objective"] == pytest.approx(sum(answer["losses_mw"]) / 4)
    assert cli("check", "feeder.toml", "out", "--json").json["objective"] == pytest.approx(answer["objective"])
    assert "periods 1 of 15 min, from 2026-01-05 00:00" in lines(cli("reconfigure", "feeder.toml", "--hours", 0.25))


def test_benchmarks_and_sweeps_take_a_part_of_a_dated_series(cli):
    Path("suite.toml").write_text(
        'day = 2026-01-06\nmethods = ["lambda"]\ncases = [{ case = "one.csv", demand = "days.csv" }]'
    )
    Path("sweep.toml").write_text(
        'case = "one.csv"\n[load]\ndemand = "days.csv"\nday = 2026-01-06\n[vary]\ndemand.scale = [0.5]'
    )
    for command, cost in (
        ("bench one.csv --demand quarters.csv --methods lambda", 1000),
        ("bench suite.toml", 36000),
        ("bench suite.toml --day 2026-01-05 --hours 2", 2000),
        ("sweep sweep.toml", 18000),
        ("sweep sweep.toml --hours 2", 1500),
    ):
        answer = cli(*command.split(), "--json").json
        (row,) = answer.get("runs") or answer["scenarios"]
        assert (row["objective"], row["bound"]) == pytest.approx((cost, cost)), command


def test_every_command_that_reads_text_takes_an_encoding(cli):
    Path("polish.csv").write_text("unit,p_min,p_max,c1\nŁaziska,0,200,10\n", "cp1250")
    Path("names.csv").write_text("scenario,demand\nŁódź,50\n", "cp1250")
    Path("names.toml").write_text(
        'case = "polish.csv"\nscenarios = "names.csv"\nencoding = "cp1250"\n[load]\ndemand = 100'
    )
    ran = cli("dispatch", "polish.csv", "--demand", 100, "--encoding", "cp1250", "--json")
    assert (list(ran.json["output"]), ran.err) == (["Łaziska"], "")
    ran = cli("sweep", "names.toml", "--json")
    assert (ran.json["scenarios"][0]["scenario"], ran.err) == ("Łódź", "")
    for command in "commit", "reconfigure", "check x", "bench", "sweep", "powerflow", "allocate", "simulate", "fit":
        assert "unknown encoding 'morse'" in cli(*command.split(), "x", "--encoding", "morse").err


def solved_over(times):
    demand = pd.Series(100 + 50 * np.sin(np.arange(len(times)) / 9), times)
    return gp.solve(gp.Dispatch([gp.Unit("A", 0, 200, c1=10, c2=0.01)], demand))


@pytest.mark.parametrize(
    ("times", "ticks", "label"),
    [
        (QUARTERS, {"00:30", "01:00"}, "from 2026-01-05 00:00, in periods of 15 min"),
        (pd.date_range("2026-10-25", periods=25, freq="h", tz="Europe/Athens"), {"12:00", "Oct-26"}, "Europe/Athens"),
    ],
)
def test_the_time_axis_spans_the_periods_in_their_own_zone(times, ticks, label):
    figure = plots.stacked_output(solved_over(times))
    figure.draw_without_rendering()
    axes = figure.axes[-1]
    assert np.ptp(axes.get_xlim()) == pytest.approx(len(times) * (times[1] - times[0]) / pd.Timedelta(days=1))
    assert ticks <= {text.get_text() for text in axes.get_xticklabels()}
    assert label in axes.get_xlabel()


def test_a_year_of_quarter_hours_is_printed_in_part_and_drawn_by_days(capsys):
    result = solved_over(pd.date_range("2026-01-01", periods=35040, freq="15min"))
    dispatch.show(result)
    shown = capsys.readouterr().out
    assert (shown.count("\n") < 220, "34,840 more rows" in shown) == (True, True)
    top, bottom = plots.stacked_output(result).axes
    assert top.patches[0].get_data().values == pytest.approx(np.reshape(result.problem.demand, (365, 96)).mean(axis=1))
    assert bottom.get_xlabel().endswith("means over 24 h")
