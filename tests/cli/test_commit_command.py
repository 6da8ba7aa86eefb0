import json
import os

import pandas as pd
import pytest

from tests.oracles import DATA


def test_the_schedule_its_costs_and_its_files(cli, tmp_path):
    ran = cli("commit", "kazarlis10", "--gap", 1e-6, "--out", tmp_path)
    assert ran.status == 0
    for text in ("563,937.6875", "startup  4,090.00", "G10   ...........#............"):
        assert text in ran.out
    assert {"on.csv", "output.csv", "reserve.csv", "costs.csv", "on.png", "output.png"} <= {
        p.name for p in tmp_path.iterdir()
    }
    assert pd.read_csv(tmp_path / "costs.csv").cost.sum() == pytest.approx(563937.69, abs=0.005)
    assert cli("check", "kazarlis10", tmp_path / "solution.json").status == 0


def test_json_and_check_of_a_table_without_commitment_columns(cli, file):
    data = cli("commit", "three_unit_a", "--demand", 300, "--json").json
    assert data.keys() >= {"output", "price", "losses_mw", "on", "reserve"}
    assert json.dumps(data["on"]) == '{"G1": [0], "G2": [1], "G3": [0]}'
    assert cli("check", "three_unit_a", file("s.json", json.dumps(data)), "--demand", 300).status == 0
    data["on"]["G1"] = [1]
    assert "p_min: G1" in cli("check", "three_unit_a", file("s.json", json.dumps(data)), "--demand", 300).out


def test_a_stored_solution_opens(cli):
    assert cli("check", "kazarlis10", DATA / "formats" / "commitment_v1.json").status == 0


def test_an_impossible_hour_exits_3_unless_shedding_is_priced(cli):
    ran = cli("commit", "three_unit_b", "--demand", 1150, "--reserve", "10%")
    assert ran.status == 3
    assert "period 1: demand and reserve 1,265 MW, capacity 1,200 MW" in ran.err
    priced = cli("commit", "three_unit_b", "--demand", 1150, "--reserve", "10%", "--reserve-shed-price", 100)
    assert priced.status == 0
    assert "reserve is shed" in priced.out


def test_progress_goes_to_standard_error(cli, monkeypatch):
    monkeypatch.setattr("gridproof.cli.solving.PROGRESS_SECONDS", 0)
    ran = cli("commit", "three_unit_b", "--json")
    assert ran.json["status"] == "optimal"
    assert "incumbent 4,658.1480   bound 4,658.1480   gap 0.0000 %" in ran.err


def test_outputs_alone_are_checked_as_the_kind_of_their_case(cli, file):
    typed = {"output": pd.read_csv(DATA / "kazarlis10_solution.csv", index_col="hour").to_dict("list")}
    ran = cli("check", "kazarlis10", file("typed.json", json.dumps(typed)), "--json")
    assert (ran.status, ran.json["objective"]) == (0, pytest.approx(563937.69, abs=0.005))


def test_a_solution_can_come_through_a_pipe(cli):
    reading, writing = os.pipe()
    os.write(writing, b'{"output": {"G1": [550], "G2": [0], "G3": [0]}}')
    os.close(writing)
    assert cli("check", "three_unit_b", f"/dev/fd/{reading}").status == 0
    os.close(reading)
