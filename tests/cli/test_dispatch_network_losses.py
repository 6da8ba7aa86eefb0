import pandas as pd
import pytest

from gridproof.cases.matpower import read_case
from tests.networks import MATPOWER, pypower_flow


def test_the_distance_from_an_ac_power_flow_is_reported(cli, tmp_path):
    words = MATPOWER / "case30.m", "--losses", "network"
    data = cli("dispatch", *words, "--json", "--out", tmp_path).json
    case = read_case(words[0])
    case["gen"][:, 1] = [mw[0] for mw in data["output"].values()]
    ac = pypower_flow(case)[1]["gen"][:, 1].sum() - case["bus"][:, 2].sum()
    assert data["status"] == "optimal"
    assert data["ac_losses_mw"] == pytest.approx([ac], abs=1e-6)
    assert data["loss_error_mw"] == pytest.approx([data["losses_mw"][0] - ac], abs=1e-6)
    assert abs(data["loss_error_mw"][0]) < 1e-3
    assert pd.read_csv(tmp_path / "periods.csv")["ac_losses_mw"].tolist() == pytest.approx([ac], abs=1e-6)
    assert f"{ac:.4f} MW by a power flow" in cli("dispatch", *words).out
    assert cli("check", words[0], tmp_path / "solution.json", *words[1:]).status == 0


def test_several_periods_name_the_worst(cli, file):
    demand = file("demand.csv", "hour,demand\n1,315\n2,600\n")
    assert "(period 2)" in cli("dispatch", MATPOWER / "case9.m", "--losses", "network", "--demand", demand).out


def test_a_unit_table_has_no_network(cli):
    ran = cli("dispatch", "gaing6", "--losses", "network")
    assert ran.status == 2 and "MATPOWER file" in ran.err
