"""Every reference table, to 1e-6."""

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from tests.allocation_oracles import REFERENCE, case, enumerated_shapley
from tests.networks import MATPOWER


def groups(name, *keys):
    table = pd.read_csv(REFERENCE / f"{name}.csv")
    return pytest.mark.parametrize(
        (*keys, "table"), [pytest.param(*key, part, id="-".join(key)) for key, part in table.groupby(list(keys))]
    )


def assert_close(values, expected):
    np.testing.assert_allclose(np.asarray(values), np.asarray(expected), rtol=0, atol=1e-6)


@groups("power_flow", "case")
def test_buses(table, case):
    own = allocated(case).tables()["shares"]
    assert_close(
        own[["vm", "va_deg", "p_mw", "q_mvar", "current_re_pu", "current_im_pu", "current_pu"]], table.iloc[:, 2:]
    )


@groups("branch_flow", "case")
def test_branches(table, case):
    assert_close(allocated(case).tables()["branches"], table.iloc[:, 2:])


@groups("bus_allocation", "case")
def test_bus_shares(table, case):
    together = allocated(case).side_by_side()
    for column in table.columns[2:]:
        method, players = [*column.split("_")[:-1], "all"][:2]
        assert_close(allocated(case, method, players).shares_mw, table[column])
        assert_close(allocated(case, method.replace("cca", "shapley"), players).shares_mw, table[column])
        assert_close(together[f"{method}_{players}"], table[column])


@groups("branch_allocation", "case", "players")
def test_branch_shares(table, case, players):
    allocation = allocated(case, "shapley", players)
    wide = table.pivot(index="branch", columns="bus")
    currents = allocation.current_contributions()
    assert currents.columns.tolist() == wide["loss_mw"].columns.tolist()
    assert_close(currents, wide["c_re_pu"] + 1j * wide["c_im_pu"])
    assert_close(allocation.branch_shares_mw(), wide["loss_mw"])
    assert_close(100 * enumerated_shapley(allocation.flow.network.branches.r, currents.to_numpy()), wide["loss_mw"])


@groups("core", "case", "players")
def test_core_counts(table, case, players):
    core = allocated(case, "shapley", players).core()
    assert core["violations"].tolist() == table["violations"].tolist()
    assert (core["verdict"] == "in the core").tolist() == (table["violations"] == 0).tolist()


@groups("extensions", "case", "players", "scope")
def test_shifters_shunts_and_singular_matrices(table, case, players, scope):
    options = {"shunts": scope == "branches_and_shunts", "pseudo_inverse": players == "all_uniform"}
    allocation = allocated(case, "cca", players.removesuffix("_uniform"), **options)
    assert_close(allocation.shares_mw, table["loss_mw"])
    assert_close(allocation.total_mw, table["loss_mw"].sum())


def test_headline_figures():
    assert gp.allocate("alloc6").total_mw == pytest.approx(7.8755, abs=5e-5)
    fourteen = gp.allocate("alloc14", "zbus")
    assert (fourteen.total_mw, fourteen.shares_mw[1]) == pytest.approx((13.8726, 7.5359), abs=5e-5)
    feeder = gp.allocate(MATPOWER / "case33bw.m", players="nonreference")
    assert (feeder.total_mw, feeder.shares_mw[30]) == pytest.approx((0.202677, 0.0379), abs=5e-5)


def test_a_large_network_with_shifters_shunts_and_negative_resistances():
    with pytest.warns(gp.GridproofWarning, match="unstable"):
        allocation = gp.allocate(MATPOWER / "case9241pegase.m")
    assert allocation.total_mw == pytest.approx(7993.847, abs=5e-4)
    assert allocation.shares_mw.sum() == pytest.approx(allocation.total_mw, abs=1e-6)
    assert allocation.spread == pytest.approx(4.7, abs=0.05)
    with pytest.raises(gp.InputError, match=r"past the limit.*--branch"):
        allocation.branch_shares_mw()
    rows = np.arange(1, 251)
    assert_close(allocation.branch_shares_mw(rows).sum(axis=1), allocation.flow.branch_losses[rows - 1])
    buses = allocation.shares_mw.index[:120]
    columns = allocation.branch_shares_mw(buses=buses).sum() + allocation.shunt_shares_mw()[buses]
    assert_close(columns, allocation.shares_mw[buses])


def allocated(name, *arguments, **options):
    return gp.allocate(case(name), *arguments, **options)
