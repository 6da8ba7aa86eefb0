"""Loss allocation by its definitions: dense inverses and every coalition. Also the networks to try them on."""

import itertools
import math
from pathlib import Path

import numpy as np

import gridproof as gp

REFERENCE = Path(__file__).parent / "data" / "allocation"


def case(name):
    return name if name in ("alloc6", "alloc14") else REFERENCE / f"{name}.m"


def random_network(seed, islands=1, shunts=True, ratios=True, size=6):
    """Meshed islands with parallel and open branches, shuffled bus numbers, a bus without load and an isolated one."""
    rng = np.random.default_rng(seed)
    count = islands * size + 1
    number, place = rng.permutation(5 * count)[:count] + 1, np.arange(count) % size
    pairs = []
    for first in range(0, count - 1, size):
        pairs += [(first + rng.integers(k), first + k) for k in range(1, size)]
        pairs += [first + rng.choice(size, 2, replace=False) for _ in range(3)]
    start, end = number[np.array([*pairs, (0, count - 1), (1, 2)]).T]
    lines = len(start)

    def some(low, high, length, present):
        return rng.uniform(low, high, length) * (rng.random(length) < 0.4) * present

    buses = gp.Buses(
        number,
        np.append(np.select([place == 0, place == 1], [3, 2], 1)[:-1], 4),
        rng.uniform(2, 25, count) * (place != 2),
        rng.uniform(-3, 10, count) * (place != 2),
        some(0, 2, count, shunts),
        some(0, 8, count, shunts),
    )
    branches = gp.Branches(
        start,
        end,
        rng.uniform(0.005, 0.05, lines),
        rng.uniform(0.03, 0.15, lines),
        rng.uniform(0.02, 0.1, lines) * shunts,
        tap=1 + some(-0.04, 0.04, lines, ratios),
        shift_deg=some(-4, 4, lines, ratios),
        in_service=np.arange(lines) < lines - 1,
    )
    at = number[:-1][np.isin(place[:-1], (0, 1, 3))]
    output = np.where(np.arange(len(at)) % 3 == 1, rng.uniform(28, 50, len(at)), rng.uniform(0, 10, len(at)))
    return gp.Network(buses, branches, gp.Generators(at, output, vm=rng.uniform(1, 1.03, len(at))))


def series_currents(network, voltages):
    """Of each column of bus voltages."""
    branches, (start, end) = network.branches, network.ends
    ratio = np.where(branches.tap == 0, 1, branches.tap) * np.exp(1j * np.radians(branches.shift_deg))
    return (voltages[start].T / ratio - voltages[end].T).T * (network.closed / (branches.r + 1j * branches.x))[:, None]


def dense_contributions(flow, players):
    """W and C, with a column for every bus."""
    network, live = flow.network, flow.network.energised
    y, v = network.admittance.toarray()[np.ix_(live, live)], flow.voltage[live]
    current, playing = y @ v, np.isin(network.buses.number, players)[live]
    current[np.abs(current) < 1e-9] = 0  # the mismatch at a bus without load would count as a player
    w = np.zeros((len(live), len(live)), complex)
    w[np.ix_(live, live)] = np.linalg.inv(y - np.diag(current / v * ~playing)) * (current * playing)
    return w, series_currents(network, w)


def dense_zbus(flow, inverse=np.linalg.inv):
    live = flow.network.energised
    y = flow.network.admittance.toarray()[np.ix_(live, live)]
    z, current, shares = inverse(y), y @ flow.voltage[live], np.zeros(len(live))
    shares[live] = (current.conj() * ((z + z.conj().T) / 2 @ current)).real * flow.network.base_mva
    return shares


def coalitions(count):
    return np.array(list(itertools.product((0, 1), repeat=count)))


def enumerated_shapley(r, currents):
    """Branches by players: each player's weighted marginal cost over all coalitions of the others."""
    count = currents.shape[1]
    members = coalitions(count)
    cost = r[:, None] * np.abs(currents @ members.T) ** 2
    weight = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    values = []
    for k in range(count):
        without = np.flatnonzero(members[:, k] == 0)
        joined = without + 2 ** (count - 1 - k)
        values.append((cost[:, joined] - cost[:, without]) @ weight[members[without].sum(axis=1)])
    return np.array(values).T


def enumerated_violations(r, currents, values):
    members = coalitions(currents.shape[1]).T
    return (values @ members > r[:, None] * np.abs(currents @ members) ** 2 + 1e-12).sum(axis=1)
