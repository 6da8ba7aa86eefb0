import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from tests.oracles import DATA

KEYS = {"status", "objective", "bound", "gap", "method", "solver", "seconds", "violations", "message"}


def test_json_is_one_object_with_the_fixed_keys():
    command = [sys.executable, "-m", "gridproof", "dispatch", "three_unit_a_losses", "--solver", "ipopt", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    data = json.loads(done.stdout)
    assert data.keys() >= KEYS | {"output", "price", "losses_mw"}
    assert data["losses_mw"] == pytest.approx([50.3049], abs=1e-4)
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], ["numpy", "pandas", "pyomo"]),
        (["dispatch", "consensus12", "--method", "consensus"], ["pyomo", "matplotlib"]),
        (["check", "gaing6", str(DATA / "formats" / "dispatch_v1.json")], ["pyomo", "highspy"]),
        (["dispatch", "gaing6"], ["matplotlib", "networkx"]),
        (["reconfigure", "baran_wu33"], ["pyomo", "networkx", "matplotlib"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "gridproof", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded.intersection(absent)


def test_what_json_prints_can_be_checked(cli, file):
    solved = cli("dispatch", "gaing6", "--demand", 1100, "--json")
    checked = cli("check", "gaing6", "-", "--demand", 1100, "--json", stdin=solved.out)
    assert (checked.status, checked.json) == (
        0,
        {"feasible": True, "objective": solved.json["objective"], "violations": []},
    )
    wrong = cli("check", "gaing6", file("solution.json", solved.out, "utf-16"))
    assert wrong.status == 1
    assert "balance: system, period 1: 163 MW short" in wrong.out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"output": ', "line 1"),
        ("[1]", "one JSON object"),
        ('{"output": null}', "no solution"),
        ('{"output": {"G1": [NaN], "G2": [1], "G3": [1]}}', "finite"),
        ('{"output": {"G1": [1], "G1": [2]}}', "twice"),
        ('{"format_version": 99}', "version 1"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_bad_solution_files(cli, file, content, cause):
    ran = cli("check", "three_unit_a", file("solution.json", content))
    assert ran.status == 2
    assert "solution.json" in ran.err
    assert cause in ran.err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "three_unit_a --demand 1300",
            3,
            "period 1: demand 1,300 MW, but the units can give at most 1,200 MW: shortfall 100",
        ),
        ("three_unit_a --demand 1300 --method pso", 3, "shortfall 100"),
        ("three_unit_a --demand nan", 2, "finite"),
        ("three_unit_a --demand 1,263", 2, "plain number"),
        ("three_unit_a --time-limit 0", 1, "time limit"),
        ("gaing6 --method lambda", 2, "prohibited zones"),
        ("gaing6 --method pso -p particles", 2, "NAME=VALUE"),
        ("gaing6 --method pso -p particles=many", 2, "must be a number"),
        ("gaing6 --method pso -p seed=1", 2, "unknown pso parameter"),
        ("consensus12 --method consensus-published", 1, "above demand"),
        ("consensus12 --leave G44", 2, "did you mean 'G4'"),
    ],
)
def test_exit_status_and_message(cli, arguments, status, message):
    ran = cli("dispatch", *arguments.split(), "--json")
    assert ran.status == status
    assert message in ran.err
    assert ran.json.keys() >= ({"error"} if status == 2 else KEYS | {"output"})


def test_parameters_and_removed_zones(cli):
    assert (
        cli("dispatch", "consensus12", "--method", "consensus", "-p", "graph=ring", "--json").json["evaluations"] == 402
    )
    ran = cli("dispatch", "gaing6", "--demand", 1100, "--zones", "none", "--method", "lambda")
    assert "13,283.8903" in ran.out


def test_a_copied_case_runs_and_an_edited_copy_is_kept(cli, tmp_path):
    command = cli("cases", "gaing6", "--out", tmp_path, "--json").json["command"]
    assert "15,449.8995" in cli(*shlex.split(command)[1:]).out
    (tmp_path / "gaing6_zones.csv").write_text("mine")
    assert cli("cases", "gaing6", "--out", tmp_path).status == 2
    assert (tmp_path / "gaing6_zones.csv").read_text() == "mine"
    assert "valve40" in cli("cases").out


@pytest.mark.parametrize("method", ["exact", "consensus", "pso"])
def test_out_writes_tables_and_plots_with_names_as_text(cli, file, tmp_path, method):
    units = file("units.csv", "unit,p_min,p_max,c1,c2\n=1+1,0,90,1,0.1\n[/b]$\\x$,0,90,2,0.1\n")
    demand = file("demand.csv", "hour,demand\n1,50\n2,60\n")
    ran = cli("dispatch", units, "--demand", demand, "--method", method, "--out", tmp_path / "out")
    assert "[/b]$\\x$" in ran.out
    assert list(pd.read_csv(tmp_path / "out" / "output.csv")) == ["period", "'=1+1", "[/b]$\\x$"]
    assert {path.name for path in (tmp_path / "out").glob("*.png")} == {"output.png", "trace.png"}
    assert cli("check", units, tmp_path / "out" / "solution.json", "--demand", demand).status == 0


def test_an_unusable_out_folder_is_an_error(cli, file):
    assert cli("dispatch", "gaing6", "--out", file("taken", "x")).status == 2


def test_bench_prints_gaps_and_writes_results(cli, tmp_path):
    ran = cli("bench", "case9_day", "--methods", "lambda,pso", "--runs", 2, "-p", "pso.iterations=5", "--out", tmp_path)
    assert "0.1265 %" in ran.out
    assert pd.read_csv(tmp_path / "results.csv").evaluations.tolist()[1:] == [500, 500]
