"""Superposition: the part of every voltage and current that is due to each player.

Every other bus becomes the admittance that draws its solved current, so that M V = u with M = Y - diag(I / V) at those
buses and u = I at the players. Islands are blocks of M, and share its one factorisation.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridproof.errors import UnsupportedError
from gridproof.network.elements import Array
from gridproof.network.flow import PowerFlow
from gridproof.network.network import Network

NOISE = 1e-8
"""In per unit: an injection below this is the power flow's mismatch."""

_NO_LOSS = 1e-12
_WORST_CONDITION = 1e11
"""Past this, rounding reaches the fifth digit of a share. A singular matrix measures 1e15 or more."""
_BLOCK_CELLS = 1_000_000


class SingularError(UnsupportedError):
    """Nothing ties an island to earth, so the players' currents do not determine its voltages."""


class State:
    """What every method reads from a power flow, in per unit."""

    def __init__(self, flow: PowerFlow, shunts: bool) -> None:
        self.flow, self.shunts, self.network = flow, shunts, flow.network
        network = flow.network
        self.power = (network.by_bus(flow.generation) / network.base_mva - network.load) * network.energised
        """As scheduled, so that the mismatch cannot move a bus between generators and loads."""
        self.current = (network.admittance @ flow.voltage) * (self.power != 0)
        self.generating = self.power.real > NOISE
        self.conductance = network.shunt.real * shunts
        by_branch = np.bincount(network.ends[0], flow.branch_losses, len(network.buses)) / network.base_mva
        self.island_loss = self.over_island(by_branch + self.conductance * np.abs(flow.voltage) ** 2)
        self.total_mw = float(flow.branch_losses.sum()) + flow.shunt_losses_mw * shunts

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """A, for which the series currents are J = A V."""
        network, rows = self.network, np.arange(len(self.network.branches))
        values = np.concatenate([network.series / network.ratio, -network.series])
        return sparse.csr_array(
            (values, (np.tile(rows, 2), np.concatenate(network.ends))), (len(rows), len(network.buses))
        )

    @cached_property
    def series_current(self) -> Array:
        return self.incidence @ self.flow.voltage

    def over_island(self, values: Array) -> Array:
        """For each bus, the sum of real values over its island."""
        return np.bincount(self.network.island, values)[self.network.island]

    def require_payers(self, present: Array, who: str) -> Array:
        """Which buses lie in an island where one is `present`. Any other island must have no loss to pay."""
        paying = self.over_island(present) > 0
        for bus in np.flatnonzero(~paying & (np.abs(self.island_loss) > _NO_LOSS))[:1]:
            loss = f"{self.island_loss[bus] * self.network.base_mva:.4g} MW"
            raise UnsupportedError(
                f"{place_of(self.network, bus)} loses {loss} but has no {who} to charge; choose other players"
            )
        return paying


def place_of(network: Network, bus: int) -> str:
    whole = len(np.unique(network.island[network.energised])) == 1
    return "the network" if whole else f"the island of bus {network.buses.number[bus]}"


class Contributions:
    """Z = M^-1 as an operator. With `pseudo_inverse`, Z = pinv(Y) on islands without shunts or transformer ratios."""

    def __init__(self, state: State, players: Array, pseudo_inverse: bool = False) -> None:
        self.state, network = state, state.network
        self.source = state.current * players
        active = state.require_payers(np.abs(self.source) > NOISE, "player with a current")
        self.source = self.source * active
        earthing = -np.divide(state.current, state.flow.voltage, out=0j * active, where=active & ~players)
        self.centred = active & (state.over_island(_shunted_or_tapped(network) | (earthing != 0)) == 0)
        """The buses of the islands that the pseudo-inverse serves."""
        if self.centred.any() and not pseudo_inverse:
            raise self._singular(self.centred, "it has no line charging and no shunt")
        kept = sparse.diags_array(active * 1.0)
        matrix = kept @ network.admittance + sparse.diags_array(earthing + ~active)
        scale = abs(matrix).sum(axis=1)
        self._factors = self._factorised(matrix + sparse.diags_array(scale * self._anchors()), scale)

    def rates(self, branches: bool = True) -> Array:
        """x with M^H x = A^H (r J) + g V, so that a current u injected at bus k pays Re(u* x_k)."""
        state = self.state
        weighted = state.incidence.T.conj() @ (state.network.branches.r * state.series_current * branches)
        return self._solve((weighted + state.conductance * state.flow.voltage)[:, None], "H")[:, 0]

    def of(self, rows: sparse.csr_array, buses: Array) -> Array:
        """rows Z diag(u), in the columns of some buses: one solve a row or one a bus, whichever are fewer."""
        size, result = len(self.source), np.empty((rows.shape[0], len(buses)), complex)
        if len(result) <= len(buses):
            for part in self.blocks(len(result)):
                result[part] = self._solve(rows[part].toarray().T, "T")[buses].T
        else:
            unit = sparse.eye_array(size, dtype=complex, format="csc")
            for part in self.blocks(len(buses)):
                result[:, part] = rows @ self._solve(unit[:, buses[part]].toarray(), "N")
        result *= self.source[buses]
        return result

    def blocks(self, count: int) -> list[slice]:
        """As many right-hand sides at a time as keep the memory flat."""
        step = max(1, _BLOCK_CELLS // len(self.source))
        return [slice(start, start + step) for start in range(0, count, step)]

    def _solve(self, right: Array, transposed: str) -> Array:
        return self._centre(self._factors.solve(self._centre(right), transposed))

    def _centre(self, columns: Array) -> Array:
        """pinv(Y) = P Z P, where P takes off an island's mean and Z is the inverse with any one bus earthed."""
        if not self.centred.any():
            return columns
        buses = np.flatnonzero(self.centred)
        member = sparse.csr_array((np.ones(len(buses)), (self.state.network.island[buses], buses)), (len(columns),) * 2)
        return columns - member.T @ (member @ columns / member.sum(axis=1).clip(min=1)[:, None])

    def _anchors(self) -> Array:
        anchors = np.zeros(len(self.source), bool)
        anchors[np.unique(self.state.network.island, return_index=True)[1]] = True
        return anchors & self.centred

    def _factorised(self, matrix: sparse.csr_array, scale: Array) -> Any:
        """LU seldom fails on a singular matrix, so inverse iteration measures each island's smallest eigenvalue."""
        try:
            factors = splu(sparse.csc_array(matrix))
        except RuntimeError:  # a pivot is exactly zero; the nudge lets the measurement find its island
            factors = splu(sparse.csc_array(matrix + sparse.diags_array(1e-14 * np.maximum(scale, 1))))
        probe = np.random.default_rng(0).normal(1, 1, len(scale)) + 0j
        for _ in range(3):
            probe = factors.solve(np.maximum(scale, 1) * probe)
            growth = np.sqrt(self.state.over_island(np.abs(probe) ** 2))
            probe /= growth
        if (singular := ~(growth < _WORST_CONDITION)).any():
            raise self._singular(singular, "next to nothing ties it to earth")
        return factors

    def _singular(self, buses: Array, cause: str) -> SingularError:
        place = place_of(self.state.network, int(buses.argmax()))
        return SingularError(f"the admittance matrix of {place} is singular: {cause}")


def has_pseudo_inverse(state: State) -> bool:
    """Whether some island is of the kind that the pseudo-inverse serves."""
    return bool((state.network.energised & (state.over_island(_shunted_or_tapped(state.network)) == 0)).any())


def _shunted_or_tapped(network: Network) -> Array:
    marked = network.shunt != 0
    marked[network.ends[0][network.closed & ((network.branches.b != 0) | (network.ratio != 1))]] = True
    return marked
