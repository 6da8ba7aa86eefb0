from pathlib import Path

import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks import sweep as module
from gridproof.benchmarks.fields import changed

STUDY = """
case = "three_unit_a_losses"
[load]
demand = 700
[vary]
demand.scale = { from = 1, to = 2, count = 2 }
"units.G1.p_max" = [600, 100]
"""


def test_the_fuel_price_scenarios(cli):
    rows = cli("sweep", Path(__file__).parents[2] / "examples" / "fuel_prices.toml", "--json").json["scenarios"]
    at_900 = pd.DataFrame(rows).query("demand == 900").set_index("scenario")
    assert at_900.objective.tolist() == pytest.approx([8914.1434, 9648.6990, 8974.3038], abs=1e-4)
    assert at_900.loc["dear oil", ["price", "mwh.G2"]].tolist() == pytest.approx([10.63777, 220.5882], abs=1e-4)


def test_a_grid_with_impossible_and_invalid_points(cli, file, tmp_path):
    ran = cli("sweep", file("study.toml", STUDY), "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert table.status.tolist() == ["optimal", "error", "infeasible", "error"]
    assert table.objective[0] == pytest.approx(7339.4538, abs=1e-4)
    assert (ran.status, "p_min 150 is above p_max 100" in ran.out) == (1, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("p_max", "pmaxx", "did you mean 'p_max'"),
        ("G1", "G9", "unknown name 'G9'"),
        ("count = 2", "count = 900000", "more scenarios than the limit"),
        ("count", "steps", "unknown key 'steps'"),
        ("[600, 100]", "[]", "one or more values"),
        ("[load]", "gap = -1\n[load]", "gap must be at least 0"),
    ],
)
def test_bad_studies(cli, file, old, new, cause):
    ran = cli("sweep", file("study.toml", STUDY.replace(old, new)))
    assert (ran.status, "study.toml" in ran.err, cause in ran.err) == (2, True, True)


def test_paths_reach_any_field():
    problem = changed(
        gp.load("kazarlis10"),
        {"demand.scale": 2, "demand.3": 10, "units.*.ramp_up": 50, "reserve": "5%", "losses.b00": 4},
    )
    assert (problem.demand[:3], problem.reserve_mw[0], problem.losses.b00) == ((1400, 1500, 20), 70, 4)
    assert {unit.ramp_up for unit in problem.units} == {50}


def test_a_sweep_resumes_and_is_the_same_on_two_workers(tmp_path, monkeypatch):
    call = {"case": "gaing6", "scenarios": pd.DataFrame({"demand": [1100, 1263, 1200]}), "method": "pso", "budget": 200}
    solve, calls = module.solved, []

    def interrupted(*arguments):
        calls.append(arguments[0].demand)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(module, "solved", interrupted)
    with pytest.raises(KeyboardInterrupt):
        gp.sweep(**call, out=tmp_path)
    resumed = gp.sweep(**call, out=tmp_path)
    assert calls == [(1100,), (1263,), (1200,), (1200,)]
    pd.testing.assert_frame_equal(gp.sweep(**call, jobs=2).drop(columns="seconds"), resumed.drop(columns="seconds"))
    with pytest.raises(gp.InputError, match="other inputs"):
        gp.sweep(**call, seed=3, out=tmp_path)
