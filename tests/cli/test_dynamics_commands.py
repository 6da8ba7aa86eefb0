import json
import shlex

import pandas as pd
import pytest

import gridproof as gp

QUICK_FIT = ("--particles", 20, "--iterations", 3)


@pytest.fixture
def template(cli, tmp_path):
    def copy(name, old="", new=""):
        assert cli("cases", name, "--out", tmp_path).status == 0
        study = tmp_path / f"{name}.toml"
        assert old in study.read_text()
        study.write_text(study.read_text().replace(old, new))
        return study

    return copy


def test_a_template_runs_and_writes_traces(cli, tmp_path):
    command = cli("cases", "wscc9", "--out", tmp_path, "--json").json["command"]
    ran = cli(*shlex.split(command)[1:], "--out", tmp_path / "out", "--eigenvalues")
    assert ran.status == 0
    assert "stable: the machines stay in step" in ran.out
    angles = pd.read_csv(tmp_path / "out/angle_deg.csv", index_col="t_s")
    assert (angles["G2"] - angles["G1"]).max() == pytest.approx(85.63, abs=0.01)
    assert pd.read_csv(tmp_path / "out/eigenvalues.csv")["imaginary"].max() == pytest.approx(13.36, abs=0.01)
    assert (tmp_path / "out/traces.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "out/simulation.json").read_text())["critical_clearing_s"] is None


def test_every_event_of_the_template_works(template):
    study = template("wscc9", "# The other kinds of event:")
    head, rest = study.read_text().split("\n#\n", 1)
    study.write_text(head + "\n" + rest.replace("# ", "").replace("#", ""))
    assert [type(event) for event in gp.load(study).events] == [gp.Fault, gp.BranchChange, gp.LoadChange, gp.Trip]
    assert gp.simulate(study, step_s=0.005).p_mw["G3"].iloc[-1] == 0


def test_an_unstable_or_diverged_run_exits_with_1(cli, template):
    ran = cli("simulate", template("wscc9", "0.083333333", "0.3"), "--json", "--clearing-time", "--step", 0.004)
    assert (ran.status, ran.json["stable"], ran.json["status"]) == (1, False, "unstable")
    assert 0.160 <= ran.json["critical_clearing_s"] <= 0.164
    ran = cli("simulate", "fourbus", "--step", 0.1)
    assert ran.status == 1
    assert "the run diverged at" in ran.out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("bus = 7", "bus = 70", "wscc9.toml: event 1: there is no bus 70"),
        ("duration_s", "duration", "events, entry 1: unknown key 'duration'; did you mean 'duration_s'?"),
        ('"fault"', '"falt"', "did you mean 'fault'?"),
        ("time_s = 0.1", "time_s = 'soon'", "time_s must be a number"),
        ("frequency_hz = 60", "", "'frequency_hz' is missing"),
        ("wscc9_machines", "absent", "absent.csv: cannot read it"),
    ],
)
def test_bad_study_files(cli, template, old, new, cause):
    ran = cli("simulate", template("wscc9", old, new))
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_each_command_names_the_other_for_its_file(cli):
    assert "run `gridproof fit`" in cli("simulate", "wind_equivalent").err
    assert "needs a TOML study" in cli("simulate", "case39.m").err
    assert "not a dispatch" in cli("dispatch", "feeder33_day").err
    assert "a fit needs [[recordings]]" in cli("fit", "wscc9").err


def test_a_fit_writes_a_table_that_simulate_reads(cli, template, file, tmp_path):
    ran = cli("fit", template("wind_equivalent"), *QUICK_FIT, "--json", "--out", tmp_path)
    assert ran.status == 0
    assert ran.json["error_pu"] < ran.json["baseline_error_pu"]
    assert (tmp_path / "recording_2.png").read_bytes().startswith(b"\x89PNG")
    study = file(
        "replay.toml",
        'network = "fourbus.m"\nmachines = "fitted_machines.csv"\nfrequency_hz = 50\nstop_s = 1.1\n'
        'events = [{ kind = "fault", time_s = 0.6, bus = 3, duration_s = 0.2, x = 0.5 }]',
    )
    recorded = pd.read_csv(tmp_path / "wind_fault_shallow.csv", index_col=0)["v_pu"].loc[0.601:1.1]
    error = (gp.simulate(study).vm[4][recorded.index] - recorded).abs().mean()
    assert error == pytest.approx(ran.json["held_out_error_pu"], abs=1e-9)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda table: table.loc[:0.7], "does not cover the event: it runs from 0.5 to 0.7 s"),
        (lambda table: table.loc[0.65:], "does not cover the event: it runs from 0.65"),
        (lambda table: table.drop(table.loc[0.6:0.8].index), "no sample from 0.6 to 0.8 s"),
        (lambda table: table.iloc[::-1], "row 3, column t_s: the time falls"),
        (lambda table: table * 150, "row 2, column v_pu: the voltage must be a magnitude in per unit"),
        (lambda table: table.rename_axis("time (ms)"), "t_s must be in s, not ms"),
        (lambda table: table.drop(columns="p_mw"), "p_mw has a weight"),
    ],
)
def test_bad_recordings(cli, template, tmp_path, edit, cause):
    study, deep = template("wind_equivalent", "p_weight = 0.0", "p_weight = 1"), tmp_path / "wind_fault_deep.csv"
    edit(pd.read_csv(deep, index_col=0)).to_csv(deep)
    ran = cli("fit", study, *QUICK_FIT)
    assert ran.status == 2
    assert cause in ran.err
