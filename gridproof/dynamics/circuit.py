"""The network between two events: a linear map from the machines' Norton currents to voltages."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridproof.dynamics.events import Trip, instants, network_at
from gridproof.dynamics.study import TransientStudy
from gridproof.errors import InputError
from gridproof.network.elements import Array


class Circuit:
    """Y = Ybus + loads + 1 / (j x'd), factorised once and reduced to the machines' terminals.

    An island without a synchronous machine is dead: its voltages are zero and its converters are disconnected.
    """

    def __init__(self, study: TransientStudy, time: float) -> None:
        network, size = network_at(study.network, study.events, time), len(study.network.buses)
        self.connected = np.ones(len(study.placed), bool)
        self.connected[[study.find(e.machine) for e in study.events if isinstance(e, Trip) and e.time_s <= time]] = 0
        self.norton = _norton(study) * self.connected
        self._live = np.isin(network.island, network.island[study.at[self.norton != 0]])
        self.connected &= self._live[study.at]
        self.disconnects = not self.connected.all()
        self.islands = len(set(network.island[study.at[self.connected]]))
        places = (study.at, np.arange(len(study.at)))
        self._incidence = sparse.csr_array((self.connected + 0j, places), (size, len(study.at)))[self._live]
        diagonal = _loads(study, network.load)
        np.add.at(diagonal, study.at, self.norton)
        matrix = (network.admittance + sparse.diags_array(diagonal)).tocsr()[self._live][:, self._live]
        if not self.connected.any():
            raise InputError(f"no synchronous machine is left at {time:g} s")
        try:
            self._factors = splu(matrix.tocsc())
        except RuntimeError:
            raise InputError(f"the network has no solution at {max(time, 0):g} s: it is in resonance") from None
        self._impedance = self._incidence.T @ self._factors.solve(self._incidence.toarray())
        self._swap: tuple[int, Array] | None = None

    def terminals(self, injection: Array) -> Array:
        """Machines by batch, as `injection` is."""
        voltage = self._impedance @ injection
        if self._swap:
            k, response = self._swap
            voltage -= response * voltage[k]
        return voltage

    def buses(self, injection: Array) -> Array:
        voltage = np.zeros((len(self._live), injection.shape[1]), complex)
        voltage[self._live] = self._factors.solve(self._incidence @ injection)
        return voltage

    def with_norton(self, k: int, admittance: Array) -> Circuit:
        """For `terminals` with another admittance of machine k in each member of a batch, by Sherman and Morrison."""
        other, change = copy.copy(self), admittance - self.norton[k]
        other._swap = (k, self._impedance[:, [k]] * (change / (1 + change * self._impedance[k, k])))
        return other


class Stage(NamedTuple):
    start: float
    stop: float
    circuit: Circuit


def stages(study: TransientStudy) -> Iterator[Stage]:
    """The first is the undisturbed network, if only for an instant."""
    times = [*(time for time in instants(study.events) if time < study.stop_s), study.stop_s]
    yield Stage(0.0, times[0], Circuit(study, -1.0))
    for start, stop in itertools.pairwise(times):
        yield Stage(start, stop, Circuit(study, start))


def _norton(study: TransientStudy) -> Array:
    base, machines = study.network.base_mva, [entry.machine for entry in study.placed]
    return np.array([(m.mva or base) / base / (1j * m.value("xd_t")) if m.synchronous else 0j for m in machines])


def _loads(study: TransientStudy, load: Array) -> Array:
    """conj(S) / |V0|^2. S takes up the power flow's last mismatch, which a fast exciter would show as a drift."""
    network, flow = study.network, study.flow
    drawn = (network.by_bus(flow.generation) - flow.injection) / network.base_mva + load - network.load
    return np.divide(drawn.conj(), np.abs(flow.voltage) ** 2, out=np.zeros_like(drawn), where=network.energised)
