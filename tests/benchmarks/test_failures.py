"""A worker, a scheduler or a user's method that fails, and memory that runs out."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import gridproof as gp
from gridproof.benchmarks import compare as harness
from gridproof.benchmarks.pool import deadline

METHODS = """
import os, sys, time
from pathlib import Path

def hangs(box, rng):
    while True:
        time.sleep(0.1)

def quits(box, rng):
    sys.exit(0)

def dies(box, rng):
    os._exit(0)

def no_point(box, rng):
    return float("nan")

def bad_point(box, rng):
    box.evaluate(box.lower * float("nan"))

def endless(box, rng):
    while True:
        box.evaluate(rng.uniform(box.lower, box.upper))
        Path(__file__).with_name("started").touch()
        time.sleep(0.05)
"""


@pytest.fixture
def methods(file):
    return file("methods.py", METHODS)


def wait_for(path, process):
    while process.poll() is None and not path.exists():
        time.sleep(0.05)


def command(*arguments):
    words = [sys.executable, "-m", "gridproof", *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("hangs", 1, "overran its time limit and was killed after 1.6 s"),
        ("quits", 2, "SystemExit: 0 (line 10 of methods.py)"),
        ("dies", 2, "its process died with exit status 0"),
        ("bad_point", 2, "a point holds NaN (line 19 of methods.py)"),
    ],
)
def test_a_users_method_that_fails_on_the_command_line(cli, methods, name, status, cause):
    ran = cli("dispatch", "three_unit_a", "--method", f"{methods}:{name}", "--time-limit", 0.1, "--json")
    assert (ran.status, ran.err.count("\n")) == (status, 1)
    assert ran.json["error"].startswith(f"{name} failed: {cause}")


def test_a_users_method_that_fails_in_python(methods):
    problem = gp.load("three_unit_a")
    with pytest.raises(gp.InputError, match="must return, not exit"):
        gp.solve(problem, f"{methods}:quits")
    with pytest.raises(gp.InputError, match="neither a point nor a solution"):
        gp.solve(problem, f"{methods}:no_point")
    with pytest.raises(ZeroDivisionError):
        gp.solve(problem, lambda box, rng: 1 / 0)
    assert gp.sweep(problem, {"demand": [500]}, method=f"{methods}:hangs", time_limit=0).status[0] == "timeout"


@pytest.mark.parametrize("limit", [0, 2, 20, 3600])
def test_a_run_is_killed_before_it_is_2_s_or_a_tenth_late(limit):
    assert limit < deadline("pso", limit) < limit + max(2, limit / 10)


def test_ctrl_c_reaches_a_users_method_in_its_own_process(methods, request):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would hand on "ignore"
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    with command("dispatch", "three_unit_a", "--method", f"{methods}:endless", "--json") as process:
        wait_for(methods.with_name("started"), process)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate(timeout=60)[0])
    assert (answer["status"], "interrupted" in answer["message"]) == ("feasible", True)


def test_an_exact_solve_that_was_killed_is_named_and_run_again(cli, monkeypatch, tmp_path):
    def killed_if_exact(case, method, options, record_run=harness.record_run):
        return os.kill(os.getpid(), signal.SIGKILL) if method == "exact" else record_run(case, method, options)

    arguments = ("bench", "three_unit_a", "--methods", "lambda", "--out", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(harness, "record_run", killed_if_exact)
        ran = cli(*arguments, "--jobs", 2)
    assert (ran.status, "the exact solve failed: its process died: killed by SIGKILL" in ran.out) == (1, True)
    assert "killed by SIGKILL" in (tmp_path / "report.html").read_text()
    (row,) = cli(*arguments, "--json").json["runs"]
    assert (row["bound"], len((tmp_path / "runs.jsonl").read_text().splitlines())) == (pytest.approx(8914.1434), 3)


def test_running_out_of_memory_is_one_line_and_is_tried_again(cli, monkeypatch, tmp_path):
    def fail(*_):
        raise MemoryError("Unable to allocate 7 GiB")

    def sweep():
        return gp.sweep("three_unit_a", {"demand": [500]}, method="pso", budget=100, out=tmp_path).iloc[0]

    cause = "out of memory: Unable to allocate 7 GiB"
    with monkeypatch.context() as patch:
        patch.setattr("gridproof.solvers.heuristics.swarm._Flock", fail)
        ran = cli("dispatch", "three_unit_a", "--method", "pso", "--json")
        assert (ran.status, ran.err, ran.json) == (2, f"error: {cause}\n", {"error": cause})
        assert sweep().message == cause
    assert sweep().status == "feasible"


def test_a_scheduler_that_dies_is_one_line(methods, tmp_path):
    cluster = (
        "import sys, distributed;"
        "cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol='tcp://',"
        " host='127.0.0.1', dashboard_address=None, worker_dashboard_address=None);"
        "print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    with subprocess.Popen([sys.executable, "-c", cluster], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as scheduler:
        address = scheduler.stdout.readline().decode().strip()
        with command(
            "bench", "three_unit_a", "--methods", f"{methods}:endless", "--scheduler", address, "--json"
        ) as run:
            wait_for(tmp_path / "started", run)
            scheduler.kill()
            out, err = run.communicate(timeout=120)
    errors = [line for line in err.splitlines() if not line.endswith(" runs")]
    assert (run.returncode, errors) == (2, [f"error: {json.loads(out)['error']}"])
    assert f"scheduler at {address} was lost" in err
