import numpy as np
import pytest

import gridproof as gp
from gridproof.cases.catalogue import DATA
from gridproof.cli.views.gains import PeriodReport

BEST = ~np.isin(np.arange(1, 38), [7, 9, 14, 32, 37])


def day(network, *levels):
    buses = network.buses
    return [network.with_buses(load_mw=level * buses.load_mw, load_mvar=level * buses.load_mvar) for level in levels]


def test_the_gains_of_a_reconfigured_feeder_add_up_to_the_loss_saved(capsys):
    feeder = gp.load("baran_wu33", kind="network")
    after, before = day(feeder.with_branches(in_service=BEST), 0.5, 1), day(feeder, 0.5, 1)
    allocation = gp.allocate(after, before=before)
    assert allocation.players == "nonreference"
    assert (allocation.total_mw[2], allocation.before_mw.loc[2].sum()) == pytest.approx(
        (0.1395513, 0.2026771), abs=1e-7
    )
    assert allocation.shares_mw.loc[1].tolist() == gp.allocate(after[0], players="nonreference").shares_mw.tolist()
    gain = allocation.energy_mwh["gain"]
    saved = sum(
        gp.powerflow(old).losses_mw - gp.powerflow(new).losses_mw for old, new in zip(before, after, strict=True)
    )
    assert gain.sum() == pytest.approx(saved)
    assert gain[30] > 0 > gain[22]  # bus 22 now shares its branches with the load that was moved
    assert allocation.tables()["period_gains"].sum().tolist() == pytest.approx(gain.tolist())
    for report in map(PeriodReport, (allocation, gp.allocate(after))):
        assert report.tables() and report.figures()["energy"].axes
        report.show()
    assert ["2", "0.13955", "0.20268"] in [line.split()[:3] for line in capsys.readouterr().out.split("\n")]


def test_buses_are_matched_by_number():
    network = gp.load("alloc6")
    energy = gp.allocate("alloc14", "zbus", before=network).energy_mwh
    assert energy.loc[1].tolist() == pytest.approx([7.5359, 2.3041, -5.2318], abs=1e-4)
    assert energy["before"][14] == 0


def test_errors_and_warnings_name_the_period():
    network = gp.load("alloc6")
    with pytest.raises(gp.PowerFlowError, match="period 2: the power flow"):
        gp.allocate(day(network, 1, 30))
    with pytest.raises(gp.UnsupportedError, match=r"period 1 before the change: .*singular"):
        gp.allocate(network, "zbus", before=network.with_branches(b=0))
    with pytest.raises(gp.InputError, match="2 periods, but 1 before"):
        gp.allocate([network, network], before=network)
    unstable = network.with_buses(shunt_mvar=[0, -52, 0, 0, 0, 0])
    with pytest.warns(gp.GridproofWarning, match=r"period 2: the shares are unstable.*and 1 more"):
        gp.allocate([network, unstable, unstable], "zbus")


def test_from_the_command_line(cli, file, tmp_path):
    switching = "mpc.branch(:, 11) = 1; mpc.branch([7 9 14 32 37], 11) = 0;"
    switched = file("switched.m", (DATA / "baran_wu33.m").read_text() + switching)
    data = cli("allocate", switched, "--before", "baran_wu33", "--json", "--out", tmp_path).json
    assert (data["total_mw"], sum(data["gain_mwh"].values())) == pytest.approx((0.1395513, 0.0631258), abs=2e-7)
    assert data["periods"]["shares_mw"]["30"] == [data["shares_mw"]["30"]]
    assert (tmp_path / "energy.png").exists()
    assert cli("allocate", switched, "--before", "baran_wu33", "--core").status == 2
