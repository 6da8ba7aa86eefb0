"""Failures, worker counts, clusters and resuming."""

import json
import subprocess
import sys
import time

import pandas as pd
import pytest

import gridproof as gp

METHODS = """
import os, time
from pathlib import Path

def raises(box, rng):
    raise RuntimeError("boom")

def dies(box, rng):
    os._exit(7)

def hangs(box, rng):
    while True:
        pass

def talks(box, rng):
    print("hello")
    box.evaluate(rng.uniform(box.lower, box.upper))

def logged(box, rng):
    here = Path(__file__).parent
    log = here / "finished.txt"
    while log.exists() and len(log.read_text().split()) == 3 and not (here / "go").exists():
        (here / "waiting").touch()
        time.sleep(0.05)
    value = box.evaluate(rng.uniform(box.lower, box.upper))
    with log.open("a") as file:
        print(value, file=file)
"""


def without_times(table):
    return table.drop(columns=["seconds", "seconds_to_target"])


def run(**options):
    model = gp.build(gp.load("three_unit_a"))
    model.output["G1", 1].setub(350)
    methods = {"exact": "exact", "swarm": "pso", "own": lambda box, rng: rng.uniform(box.lower, box.upper)}
    return without_times(gp.compare(["gaing6", model], methods, runs=3, budget=300, **options))


def test_a_crash_or_an_overrun_is_recorded_and_the_rest_go_on(file, cli):
    path = file("methods.py", METHODS)
    methods = ",".join([*(f"{path}:{name}" for name in ("raises", "dies", "hangs", "talks")), "lambda"])
    runs = cli("bench", "three_unit_a", "--methods", methods, "--time-limit", 1, "--json").json["runs"]
    assert [row["status"] for row in runs] == ["error", "error", "timeout", "feasible", "feasible"]
    assert runs[0]["message"] == "RuntimeError: boom (line 6 of methods.py)"
    assert "exit status 7" in runs[1]["message"]


def test_results_do_not_depend_on_where_they_run():
    from distributed import LocalCluster

    alone = run()
    assert alone.feasible.sum() >= 11
    pd.testing.assert_frame_equal(run(jobs=2), alone)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(run(scheduler=cluster.scheduler_address), alone)
        swept = gp.sweep("three_unit_a", {"demand": [500, 900]}, scheduler=cluster.scheduler_address)
    assert swept.objective[1] == pytest.approx(8914.1434, abs=1e-4)


def test_after_a_kill_nothing_is_lost_or_repeated(file, tmp_path, cli):
    arguments = [
        "bench",
        "valve13",
        "--gap",
        "0.01",
        "--methods",
        f"{file('methods.py', METHODS)}:logged",
        "--runs",
        "6",
    ]
    arguments += ["--out", str(tmp_path / "out")]
    stored = tmp_path / "out" / "runs.jsonl"
    with subprocess.Popen([sys.executable, "-m", "gridproof", *arguments]) as process:
        while process.poll() is None and not ((tmp_path / "waiting").exists() and stored.read_text().count("\n") == 4):
            time.sleep(0.05)
        process.kill()
    before = stored.read_text()
    stored.write_text(before + '{"key": ["valve13", "log')
    time.sleep(0.5)  # for the orphaned worker to notice
    (tmp_path / "go").touch()
    runs = cli(*arguments, "--json").json["runs"]
    assert stored.read_text().startswith(before)
    assert len([json.loads(line) for line in stored.read_text().splitlines()]) == 7
    assert list(map(float, (tmp_path / "finished.txt").read_text().split())) == pytest.approx(
        [r["objective"] for r in runs]
    )


@pytest.mark.parametrize(
    ("change", "differs"),
    [
        ({"cases": gp.load("three_unit_a").with_unit("G3", p_max=199)}, "cases"),
        ({"parameters": {"pso": {"particles": 9}}}, "methods"),
        ({"budget": 201}, "budget"),
    ],
)
def test_a_folder_made_from_other_inputs_is_refused(tmp_path, monkeypatch, change, differs):
    monkeypatch.setattr("gridproof.benchmarks.report.report_files", lambda *_: {})
    call = {"cases": "three_unit_a", "methods": ["pso"], "budget": 200, "out": tmp_path}
    first = gp.compare(**call)
    pd.testing.assert_frame_equal(gp.compare(**call), first)
    with pytest.raises(gp.InputError, match=rf"other inputs \({differs}\)"):
        gp.compare(**call | change)


def test_an_edit_to_a_model_is_another_input():
    from gridproof.benchmarks.fingerprint import fingerprint

    def capped(limit):
        model = gp.build(gp.load("gaing6"))
        model.cost.expr += limit * model.output["G1", 1]
        return fingerprint(model)

    assert capped(1) == capped(1) != capped(2)


def test_someone_elses_results_are_not_overwritten(tmp_path, file):
    file("results.csv", "mine")
    with pytest.raises(gp.InputError, match="unknown origin"):
        gp.compare("three_unit_a", ["lambda"], out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"
