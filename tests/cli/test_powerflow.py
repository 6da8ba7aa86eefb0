import json

import pytest
from typer.testing import CliRunner

from gridproof.cases.catalogue import DATA
from gridproof.cli.main import app


def run(*words):
    return CliRunner().invoke(app, ["powerflow", *map(str, words)])


def test_json_and_files(tmp_path):
    data = json.loads(run("baran_wu33", "--json", "--out", tmp_path).stdout)
    assert data["losses_mw"] == pytest.approx(0.2026771, abs=1e-7)
    assert (data["vm"]["18"], data["va_deg"]["1"]) == pytest.approx((0.91309, 0), abs=1e-5)
    assert {"buses.csv", "branches.csv", "generators.csv", "voltages.png"} < {path.name for path in tmp_path.iterdir()}


def test_text_names_the_weakest_bus():
    assert "0.9131 pu at bus 18" in run("baran_wu33").stdout


def test_a_flow_that_fails_fills_no_table(tmp_path):
    (tmp_path / "heavy.m").write_text((DATA / "baran_wu33.m").read_text() + "mpc.bus(:, 3) = mpc.bus(:, 3) * 20;")
    result = run(tmp_path / "heavy.m", "--json", "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert list(json.loads(result.stdout)) == ["error"]
    assert not (tmp_path / "out").exists()


def test_a_case_without_a_network_is_refused():
    assert run("gaing6").exit_code == 2
