import dataclasses

import numpy as np
import pytest

import gridproof as gp
from gridproof.network import contributions
from tests import allocation_oracles as oracle
from tests.allocation_oracles import case, random_network
from tests.networks import MATPOWER

PLAYERS = ["all", "generators", "loads", "nonreference"]
unstable_allowed = pytest.mark.filterwarnings("ignore:the shares are unstable")


def close(values, expected, tolerance=1e-7):
    return np.abs(np.asarray(values) - np.asarray(expected)).max() < tolerance


def chain(count, **buses):
    numbers = np.arange(1, count + 1)
    buses = gp.Buses(numbers, np.where(numbers == 1, 3, 1), **({"load_mw": 1.0 * (numbers > 1)} | buses))
    return gp.Network(buses, gp.Branches(numbers[:-1], numbers[1:], 0.01, 0.02), gp.Generators([1]))


@unstable_allowed
@pytest.mark.parametrize("players", PLAYERS)
@pytest.mark.parametrize("seed", range(12))
def test_invariants(seed, players):
    flow = gp.powerflow(random_network(seed, islands=1 + seed % 2, size=6 - seed % 2))
    network, allocation = flow.network, gp.allocate(flow, "shapley", players)
    w, c, t = allocation.voltage_contributions(), allocation.current_contributions(), allocation.branch_shares_mw()
    shares, places = allocation.shares_mw, network.position(t.columns)
    dense_w, dense_c = oracle.dense_contributions(flow, t.columns)
    assert close(w, dense_w[:, places]) and close(c, dense_c[:, places])
    assert close(w.sum(axis=1), flow.voltage)
    assert close(c.sum(axis=1), oracle.series_currents(network, flow.voltage[:, None])[:, 0])
    assert close(t.sum(axis=1), np.add(*flow.flows).real)
    assert close(np.bincount(network.island, shares), np.bincount(network.island, flow.injection.real))
    assert close(t.sum() + allocation.shunt_shares_mw()[t.columns], shares[t.columns])
    assert close(t.sum(), gp.allocate(flow, "cca", players, shunts=False).shares_mw[t.columns])
    assert not shares.drop(t.columns).any()
    values = oracle.enumerated_shapley(network.branches.r, dense_c[:, places])
    assert close(t, 100 * values)
    turned = dataclasses.replace(flow, voltage=flow.voltage * np.exp(2j))
    assert close(gp.allocate(turned, "cca", players).branch_shares_mw(), t)
    assert close(gp.allocate(network.with_buses(va_deg=-75), "cca", players).shares_mw, shares)
    counts = oracle.enumerated_violations(network.branches.r, dense_c[:, places], values)
    strangers = (network.island[places] != network.island[network.ends[0]][:, None]).sum(axis=1)
    assert (allocation.core()["violations"] * 2**strangers).tolist() == counts.tolist()


@unstable_allowed
@pytest.mark.parametrize("seed", range(12))
def test_zbus_and_pro_rata_follow_their_definitions(seed):
    flow = gp.powerflow(random_network(seed, islands=1 + seed % 3))
    assert close(gp.allocate(flow, "zbus").shares_mw, oracle.dense_zbus(flow))
    assert close(gp.allocate(flow, "cca", "all").shares_mw, oracle.dense_zbus(flow))
    shares = gp.allocate(flow, "prorata", generator_share=seed / 11).shares_mw.to_numpy()
    for island in set(flow.network.island[flow.network.energised]):
        p = flow.injection.real[flow.network.island == island]
        given, taken = p.clip(min=0), p.clip(max=0)
        expected = p.sum() * (seed / 11 * given / given.sum() + (1 - seed / 11) * taken / taken.sum())
        assert close(shares[flow.network.island == island], expected)


@unstable_allowed
@pytest.mark.parametrize("seed", range(6))
def test_the_pseudo_inverse_is_that_of_numpy_even_beside_an_earthed_island(seed):
    network = random_network(seed, islands=3, shunts=False, ratios=False)
    flow = gp.powerflow(network.with_buses(shunt_mvar=20 * (np.arange(19) == 8)))
    expected = oracle.dense_zbus(flow, lambda y: np.linalg.pinv(y, 1e-12))
    assert close(gp.allocate(flow, "zbus", pseudo_inverse=True).shares_mw, expected)
    allocation = gp.allocate(flow, pseudo_inverse=True)
    assert "pseudo-inverse" in allocation.convention
    assert close(allocation.branch_shares_mw().sum(), expected[:-1])
    assert close(allocation.branch_shares_mw().sum(axis=1), flow.branch_losses)
    assert close(allocation.branch_shares_mw([4]), allocation.branch_shares_mw().loc[[4]])


@pytest.mark.parametrize("options", [{"method": "zbus"}, {"players": "all"}, {"method": "shapley", "players": "all"}])
@pytest.mark.parametrize("name", ["baran_wu33", case("alloc6_noshunt"), MATPOWER / "case16ci.m"])
def test_a_singular_matrix_names_both_remedies(name, options):
    with pytest.raises(gp.UnsupportedError, match=r"singular.*--players nonreference, or --pseudo-inverse"):
        gp.allocate(name, **options)


@pytest.mark.parametrize(
    "network",
    [
        chain(5).with_branches(tap=[1, 0.97, 1, 1.02], shift_deg=[30, 0, 0, 0]),
        chain(2).with_branches(tap=0.5, r=0.25, x=0).with_generators(vm=0.5),
        chain(5, shunt_mvar=1e-12),
        chain(5, shunt_mvar=[0, -1, 0, 0, 0])
        .with_branches(b=[0.01, 0, 0, 0])
        .with_buses(shunt_mvar=[-0.5, -0.5, 0, 0, 0]),
    ],
    ids=["a tree with ratios", "an exactly zero pivot", "vanishing shunts", "shunts that cancel"],
)
def test_a_matrix_that_only_the_numbers_show_singular(network):
    for pseudo_inverse in (False, True):
        with pytest.raises(gp.UnsupportedError, match=r"singular.*nonreference \(the pseudo-inverse needs"):
            gp.allocate(network, "zbus", pseudo_inverse=pseudo_inverse)
    with pytest.warns(gp.GridproofWarning, match="singular.*nonreference"):
        allocation = gp.allocate(network)
    assert (allocation.players, allocation.shares_mw[1]) == ("nonreference", 0)
    assert allocation.shares_mw.sum() == pytest.approx(allocation.total_mw)


def test_a_singular_island_is_named():
    network = random_network(0, islands=2, shunts=False, ratios=False).with_buses(shunt_mvar=np.arange(13) == 0)
    with pytest.raises(gp.UnsupportedError, match=f"island of bus {network.buses.number[6]} is singular"):
        gp.allocate(network, "zbus")


def test_a_tiny_impedance_is_not_taken_for_a_singular_matrix():
    flow = gp.powerflow(MATPOWER / "case16am.m")
    for players in PLAYERS[1:]:
        assert gp.allocate(flow, players=players).shares_mw.sum() == pytest.approx(flow.losses_mw, abs=1e-7)


def test_on_a_feeder_nonreference_is_loads_and_the_table_leaves_out_what_is_undefined():
    table = gp.allocate("baran_wu33", players="loads").side_by_side()
    assert close(table["cca_nonreference"], table["cca_loads"], 1e-12)
    assert not {"zbus_all", "cca_all"} & set(table)
    uniform = gp.allocate("baran_wu33", pseudo_inverse=True)
    assert uniform.side_by_side()["zbus_all"][1] / uniform.total_mw == pytest.approx(0.98, abs=0.005)


def test_a_reactor_that_changes_no_flow_makes_the_shares_unstable():
    network = gp.load("alloc6").with_buses(shunt_mvar=[0, -52, 0, 0, 0, 0])
    with pytest.warns(gp.GridproofWarning, match="unstable"):
        allocation = gp.allocate(network, "zbus")
    assert close(allocation.shares_mw, [22.0, 110.5, 78.9, -66.6, -68.5, -68.3], 0.06)
    assert "unstable" in allocation.to_dict()["warnings"][0]
    assert gp.allocate(network, players="loads").spread == pytest.approx(1)


def test_shares_that_miss_the_loss_carry_a_warning():
    flow = gp.powerflow("alloc14")
    unsolved = dataclasses.replace(flow, voltage=flow.voltage * np.where(np.arange(14) == 6, 1.01, 1))
    with pytest.warns(gp.GridproofWarning, match="between the shares and the loss"):
        gp.allocate(unsolved)


def test_one_factorisation_serves_every_table(monkeypatch):
    calls, factorise = [], contributions.splu
    monkeypatch.setattr(contributions, "splu", lambda matrix: calls.append(matrix.shape) or factorise(matrix))
    allocation = gp.allocate(random_network(1, islands=3), players="loads")
    allocation.branch_shares_mw(), allocation.voltage_contributions(), allocation.core(), allocation.tables()
    assert calls == [(19, 19)]


def test_rates_split_a_share_among_the_devices_of_a_bus():
    allocation = gp.allocate("alloc14")
    flow, rate = allocation.flow, allocation.rates().loc[2]
    devices = np.array([flow.generation[1], -21.7 - 12.7j])
    parts = devices.real * rate["per_mw"] + devices.imag * rate["per_mvar"]
    assert parts.sum() == pytest.approx(allocation.shares_mw[2])
    z = np.linalg.inv(flow.network.admittance.toarray())
    pressure = (z.real @ (flow.network.admittance @ flow.voltage))[1]
    assert parts == pytest.approx((devices / flow.voltage[1] * pressure).real)


def test_the_core_is_counted_up_to_twenty_players_and_judged_above():
    counted = gp.allocate(chain(21), players="loads").core([1, 20])
    assert counted.to_numpy().tolist() == [[2**20 - 2, "core empty"], [0, "in the core"]]
    network = chain(22).with_branches(r=np.arange(21) * 0.001)
    judged = gp.allocate(network, players="loads").core([1, 2, 21])
    assert judged["verdict"].tolist() == ["in the core", "core empty", "undecided"]
    assert judged["violations"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("method", ["prorata", "cca"])
def test_a_loss_needs_someone_to_pay_it_but_an_idle_network_does_not(method):
    idle = chain(3, load_mw=0)
    assert not gp.allocate(idle, method).shares_mw.any()
    with pytest.raises(gp.UnsupportedError, match=r"loses .* MW but has no"):
        gp.allocate(idle.with_branches(b=0.2), method, "loads")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "zbus", "players": "loads"}, "zbus has no player set 'loads': it has all"),
        ({"method": "prorata", "players": "nonreference"}, "prorata has no player set"),
        ({"method": "shapely"}, "did you mean 'shapley'"),
        ({"players": "generator"}, "did you mean 'generators'"),
        ({"method": "zbus", "shunts": False}, "cca can"),
        ({"generator_share": 0.3}, "is for the method prorata"),
        ({"method": "prorata", "players": "loads", "generator_share": 0.3}, "all buses as players"),
        ({"method": "prorata", "generator_share": 30}, "from 0 to 1"),
        ({"method": "prorata", "generator_share": np.nan}, "from 0 to 1"),
        ({"players": "loads", "pseudo_inverse": True}, "the pseudo-inverse is for"),
    ],
)
def test_what_a_method_lacks_is_refused(options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.allocate("alloc6", **options)


@pytest.mark.parametrize(
    ("method", "ask", "message"),
    [
        ("Z-bus", lambda a: a.branch_shares_mw(), "zbus has no result per branch"),
        ("pro rata", lambda a: a.core(), "prorata has no result per branch"),
        ("prorata", lambda a: a.rates(), "use cca"),
        ("cca", lambda a: a.core([0]), "no branch 0"),
        ("cca", lambda a: a.branch_shares_mw(12), "no branch 12"),
        ("cca", lambda a: a.branch_shares_mw(buses=[7]), "no bus 7"),
        ("cca", lambda a: a.voltage_contributions("1"), "whole number"),
    ],
)
def test_what_a_result_lacks_is_refused(method, ask, message):
    with pytest.raises(gp.InputError, match=message):
        ask(gp.allocate("alloc6", method))
