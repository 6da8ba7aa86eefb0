"""Power flows of many switch settings at once, for networks of series impedances, shunts and constant powers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from gridproof.errors import UnsupportedError
from gridproof.network.elements import ISOLATED, REFERENCE, Array
from gridproof.network.flow import require_sources
from gridproof.network.islands import components
from gridproof.network.network import Network
from gridproof.network.trees import Trees, trees_of

_TOLERANCE = 1e-10
_MOST_ITERATIONS = 100


class Flows(NamedTuple):
    """A row for each setting, in per unit. Only rows that converged mean anything."""

    vm: Array
    """By place from a sweep. By bus from a meshed flow, and zero where the bus is not fed."""
    losses: Array
    overload: Array
    """The sum of the apparent power above the ratings, each branch at its worse end."""
    converged: Array


@dataclass(frozen=True, eq=False)
class Circuit:
    """A network as the sweeps see it, in per unit. An isolated bus counts as a source that feeds nothing."""

    ends: tuple[Array, Array]
    impedance: Array
    rating: Array
    """Infinite where there is none."""
    shunt: Array
    is_source: Array
    source_vm: Array
    """Zero at every other bus."""
    source_losses: float
    """Of the shunts at the sources, which no setting changes and which `shunt` leaves out."""

    def trees(self, closed: Array) -> Trees:
        return trees_of(self.ends, self.is_source, closed)

    def state(self, trees: Trees, demand: Array, give_up_below: float = 0.3) -> tuple[Array, Array, Array]:
        """By place, the voltage and the current that feeds it; and which settings converged.

        Backward, the currents conj(S / V) add up towards the source. Forward, V falls by z I along each branch.
        """
        impedance, shunt = trees.of_branches(self.impedance), trees.of_buses(self.shunt)
        drawn, source = trees.of_buses(demand), trees.along(trees.of_buses(self.source_vm))

        def currents(voltage: Array) -> Array:
            return trees.below((drawn / voltage).conj() + shunt * voltage)

        with np.errstate(all="ignore"):
            voltage, converged = _settle(lambda v: source - trees.along(impedance * currents(v)), source, give_up_below)
            return voltage, currents(voltage), converged

    def sweep(self, trees: Trees, demand: Array, give_up_below: float = 0.3) -> Flows:
        """`demand` is what each bus draws, the same for all settings or a row for each."""
        voltage, current, converged = self.state(trees, demand, give_up_below)
        impedance, vm = trees.of_branches(self.impedance), np.abs(voltage)
        with np.errstate(all="ignore"):
            losses = (impedance.real * np.abs(current) ** 2 + trees.of_buses(self.shunt.real) * vm**2).sum(axis=1)
            apparent = np.abs(current) * np.maximum(vm, np.abs(voltage + impedance * current))
            overload = (apparent - trees.of_branches(self.rating, np.inf)).clip(min=0).sum(axis=1)
        return Flows(vm, losses + self.source_losses, overload, converged)

    def meshed(self, closed: Array, demand: Array) -> tuple[Flows, Array]:
        """The same fixed point, Y V = -conj(S / V), for settings with loops and islands. Also counts their loops."""
        settings, size = len(closed), len(self.is_source)
        setting, branch = np.nonzero(closed)
        start, end = (side[branch] + setting * size for side in self.ends)
        shape, held = (settings * size,) * 2, np.tile(self.is_source, settings)
        island = components(settings * size, start, end)
        fed = np.isin(island, island[held])
        free, series = fed & ~held, 1 / self.impedance[branch]
        places = np.concatenate([start, end, start, end]), np.concatenate([start, end, end, start])
        matrix = sparse.coo_array((np.concatenate([series, series, -series, -series]) * free[places[0]], places), shape)
        factors = splu((matrix + sparse.diags_array(np.where(free, np.tile(self.shunt, settings), 1))).tocsc())
        fixed = np.tile(np.where(self.is_source, self.source_vm, 1), settings)

        def step(voltage: Array) -> Array:
            currents = np.where(free, -(demand / voltage).conj().ravel(), fixed)
            return factors.solve(currents).reshape(settings, size)

        with np.errstate(all="ignore"):
            voltage, converged = _settle(step, np.ones((settings, size)), 0.3)
            voltage = voltage.ravel() * fed
            current, vm = np.abs((voltage[start] - voltage[end]) * series), np.abs(voltage)
            losses = np.bincount(setting, self.impedance.real[branch] * current**2, settings)
            excess = (current * np.maximum(vm[start], vm[end]) - self.rating[branch]).clip(min=0)
            vm = vm.reshape(settings, size)
            flows = Flows(
                vm,
                losses + vm**2 @ self.shunt.real + self.source_losses,
                np.bincount(setting, excess, settings),
                converged,
            )
        dead_islands = np.bincount(np.unique(island * ~fed - fed, return_index=True)[1][1:] // size, minlength=settings)
        return flows, closed.sum(axis=1) - (size - self.is_source.sum()) + dead_islands


def _settle(step: Callable[[Array], Array], voltage: Array, give_up_below: float) -> tuple[Array, Array]:
    """Iterate until every setting has either converged or sunk too low to be worth waiting for."""
    for iteration in range(_MOST_ITERATIONS):
        voltage, before = step(voltage), voltage
        if iteration % 2:
            converged = np.abs(voltage - before).max(axis=1) < _TOLERANCE
            if (converged | ~(voltage.real.min(axis=1) > give_up_below) & (iteration > 2)).all():
                break
    return voltage, converged


def circuit_of(network: Network, usable: Array) -> Circuit:
    """Refuses any feature of a usable branch that the branch flow equations lack.

    Reads the raw columns only: the per-unit arrays of `Network` belong to Newton's method, which checks the sweeps.
    """
    require_sources(network)
    branches = network.branches
    low, high = branches.angle_min_deg, branches.angle_max_deg
    lacking = {
        "line charging (b)": branches.b != 0,
        "a tap ratio": ~np.isin(branches.tap, (0, 1)),
        "a phase shift": branches.shift_deg != 0,
        "an angle limit": ((low > -90) | (high < 90)) & ((low != 0) | (high != 0)),
        "a negative resistance or reactance": (branches.r < 0) | (branches.x < 0),
        "zero impedance": (branches.r == 0) & (branches.x == 0),
    }
    for feature, present in lacking.items():
        for index in np.flatnonzero(present & usable)[:1]:
            raise UnsupportedError(f"{network.branch_name(index)} has {feature}, which the radial model lacks")
    buses, units, base = network.buses, network.generators, network.base_mva
    place = pd.Index(buses.number).get_indexer
    set_point = np.zeros(len(buses))
    set_point[place(units.bus[units.in_service])] = units.vm[units.in_service]
    source_vm = np.select([buses.kind == REFERENCE, buses.kind == ISOLATED], [set_point, 1.0])
    held, shunt = source_vm > 0, (buses.shunt_mw + 1j * buses.shunt_mvar) / base
    return Circuit(
        ends=(place(branches.from_bus), place(branches.to_bus)),
        impedance=branches.r + 1j * branches.x,
        rating=np.where(branches.rating_mva > 0, branches.rating_mva / base, np.inf),
        shunt=shunt * ~held,
        is_source=held,
        source_vm=source_vm,
        source_losses=float(shunt.real * (buses.kind == REFERENCE) @ source_vm**2),
    )
