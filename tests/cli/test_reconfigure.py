import pandas as pd
import pytest

from tests.networks import MATPOWER


@pytest.fixture
def study(cli, tmp_path):
    """The storm, copied out as a user would, with some text replaced."""
    cli("cases", "feeder33_storm", "--out", tmp_path)

    def edit(old="", new="", name="feeder33_storm.toml"):
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new, 1))
        return tmp_path / "feeder33_storm.toml"

    return edit


def test_json_is_what_check_reads(cli, file):
    case = (MATPOWER / "case16ci.m", "--v-min", 0.9)
    ran = cli("reconfigure", *case, "--json")
    assert (ran.json["status"], ran.json["open_branches"]) == ("optimal", [[7, 8, 16]])
    assert ran.json["losses_mw"] == pytest.approx([0.285722], abs=1e-6)
    assert cli("check", *case, file("plan.json", ran.out), "--json").json["objective"] == ran.json["objective"]
    assert cli("check", case[0], file("plan.json", ran.out)).status == 1


def test_the_plan_is_in_the_users_names(cli, study, tmp_path):
    study("1,0.5,0,0.9", "0,0.5,0,0.3\n1,1,0,0", "feeder33_storm_profiles.csv")
    ran = cli("reconfigure", study('"S1"', '"=$x^$"'), "--out", tmp_path / "out")
    assert ran.status == 0
    assert all(word in ran.out for word in ("=$x^$", "before", "after", "at bus", "hour 1"))
    assert "'=$x^$" in pd.read_csv(tmp_path / "out" / "operations.csv")["device"].tolist()
    assert {"feeder.png", "voltages.png", "schedule.png", "periods.csv"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }


def test_a_failed_heuristic_is_still_shown(cli, tmp_path):
    ran = cli("reconfigure", "baran_wu33", "--method", "pso-published", "--budget", 300, "--out", tmp_path)
    assert ran.status == 1
    assert "without a path from a source" in ran.out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("from = 7, to = 8", "from = 7, to = 9", "switches, entry 1 (S1): no branch joins bus 7 and bus 9"),
        ("from = 7, to = 8", "branch = 99", "switch S1: there is no branch 99"),
        ("from = 7, to = 8", "from = 21, to = 20", "switches S1 and S2 are both on branch 20"),
        ('"S2"', '"S1"', "2 switches are named S1"),
        ("step_mvar", "step_mvr", "(C1): unknown key 'step_mvr'; did you mean 'step_mvar'?"),
        ("[costs]", "[cost]", "did you mean 'costs'?"),
        ('"wind"', '"wnd"', "unknown profile 'wnd'; did you mean 'wind'?"),
        ('profiles = "feeder33_storm_profiles.csv"', "", "the load: unknown profile 'load'"),
        ("bus = 14", "bus = 140", "capacitor C1: there is no bus 140"),
        ("initial = 6", "initial = 7", "capacitor C1: initial must be at most 6"),
        ("max_curtailment = 0.15", "max_curtailment = 15", "generator G1: max_curtailment must be at most 1"),
        ("min = 0.95", "min = 1.06", "1.06 is above the upper limit"),
        ("power_factor = 0.9", "power_factor = 90", "power_factor must be"),
        ("baran_wu33.m", "nothing.m", "nothing.m: cannot read it"),
    ],
)
def test_bad_input_is_named(cli, study, old, new, message):
    ran = cli("reconfigure", study(old, new))
    assert ran.status == 2
    assert message in ran.err


def test_parallel_branches_need_a_row(cli, study):
    path = study("mpc.branch = [", "mpc.branch = [7 8 1 1 0 0 0 0 0 0 0 -360 360;", "baran_wu33.m")
    assert "branches 1 and 8 both join bus 7 and bus 8" in cli("reconfigure", path).err
    assert cli("reconfigure", study("to = 8", "to = 8, branch = 8"), "--method", "branch-exchange").status == 0


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("branch = [", "branch = [3 5 1 1 0 0 0 0 0 0 1 -360 360;", "baran_wu33.m", "branch 1 (3-5), branch 4 (3-4)"),
        ("bus = [", "bus = [77 1 0 0 0 0 1 1 0 1 1 1.1 0.9;", "baran_wu33.m", "can feed bus 77"),
        ("1,0.5,0,0.9", "7,0.4,0,1.0", "feeder33_storm_profiles.csv", "hour 7: no setting meets the limits"),
    ],
)
def test_what_no_setting_can_mend_is_infeasible(cli, study, old, new, name, message):
    ran = cli("reconfigure", study(old, new, name), "--json")
    assert (ran.status, ran.json["open_branches"]) == (3, None)
    assert message in ran.err


def test_profiles_as_a_spreadsheet_saves_them(cli, study, file):
    words = ("reconfigure", study(), "--method", "branch-exchange", "--json")
    clean = cli(*words).json["objective"]
    file("feeder33_storm_profiles.csv", "Storm\r\nHour;Note;WIND (pu);Solar;Load\r\n1;gale;0,9;0;0,5\r\n", "utf-16")
    assert cli(*words).json["objective"] == clean
