import json

import pandas as pd
import pytest

from gridproof.cases.catalogue import DATA
from tests.allocation_oracles import case
from tests.networks import MATPOWER


@pytest.mark.parametrize("method", ["zbus", "cca", "shapley"])
def test_json(cli, method):
    data = cli("allocate", "alloc14", "--method", method, "--json").json
    assert (data["total_mw"], data["shares_mw"]["1"]) == pytest.approx((13.8726, 7.5359), abs=5e-5)
    assert (data["method"], data["players"], data["warnings"]) == (method, "all", [])


def test_a_generator_share(cli):
    data = cli("allocate", "alloc6", "--method", "prorata", "--generator-share", 0.25, "--compare", "--json").json
    assert data["shares_mw"]["4"] == pytest.approx(0.75 * 2.62516564)
    assert data["methods_mw"]["prorata_all"] == data["shares_mw"]


def test_files_hold_what_json_says(cli, tmp_path):
    data = cli(
        "allocate", case("alloc6_shifter"), "--compare", "--per-branch", "--core", "--json", "--out", tmp_path
    ).json
    assert json.loads((tmp_path / "allocation.json").read_text()) == data
    assert {path.stem for path in tmp_path.glob("*.png")} == {"shares", "branches", "methods"}
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    shares = list(data["shares_mw"].values())
    assert tables["shares"]["share_mw"].tolist() == pytest.approx(shares)
    assert tables["methods"]["zbus_all"].tolist() == pytest.approx(shares)
    by_bus = tables["branch_shares"].groupby("bus")["share_mw"].sum() + list(data["shunt_shares_mw"].values())
    assert by_bus.tolist() == pytest.approx(shares)
    assert sum(data["branch_shares_mw"]["2"].values()) == pytest.approx(tables["branches"]["losses_mw"][1])
    assert tables["voltage_contributions"].query("at == 1")["voltage_re_pu"].sum() == pytest.approx(1.05)
    assert tables["core"]["violations"].tolist() == [row["violations"] for row in data["core"].values()]


def test_the_printed_table_has_its_sums(cli):
    lines = [
        line.split() for line in cli("allocate", "alloc6", "--players", "generators", "--per-branch").out.split("\n")
    ]
    assert ["1", "(1-2)", "0.9049", "0.9365", "-0.0353", "0.0038"] in lines
    assert ["total", "7.8755", "3.3761", "1.9694", "2.5300"] in lines


def test_a_feeder_gets_a_named_convention_or_a_remedy(cli):
    ran = cli("allocate", "baran_wu33", "--json", "--core")
    assert (ran.status, ran.json["players"], ran.json["shares_mw"]["1"]) == (0, "nonreference", 0)
    assert "singular" in ran.err and "but the reference" in ran.json["convention"]
    assert ran.json["core"]["1"] == {"violations": None, "verdict": "core empty"}
    refused = cli("allocate", "baran_wu33", "--method", "zbus")
    assert (refused.status, refused.out) == (2, "")
    assert "--method cca --players nonreference" in refused.err


def test_chosen_branches_of_a_large_network(cli, tmp_path):
    ran = cli("allocate", MATPOWER / "case300.m", "--branch", 50, "--branch", 7, "--out", tmp_path)
    assert "unstable" in ran.err and "largest counter-flow" in ran.out
    assert pd.read_csv(tmp_path / "branch_shares.csv")["branch"].value_counts().to_dict() == {50: 300, 7: 300}


@pytest.mark.parametrize(
    "words",
    ["alloc6 --method zbus --players loads", "alloc6 --method prorata --core", "alloc6 --branch 99", "gaing6"],
)
def test_a_refusal_writes_nothing(cli, tmp_path, words):
    ran = cli("allocate", *words.split(), "--json", "--out", tmp_path / "out")
    assert (ran.status, list(ran.json)) == (2, ["error"])
    assert not (tmp_path / "out").exists()


def test_a_power_flow_that_fails(cli, file):
    heavy = file("heavy.m", (DATA / "alloc6.m").read_text() + "mpc.bus(:, 3) = mpc.bus(:, 3) * 20;")
    ran = cli("allocate", heavy, "--json")
    assert (ran.status, list(ran.json)) == (1, ["error"])
    assert "heavy.m: the power flow did not converge" in ran.err
