"""The AC loss to second order in the generators' outputs.

As in Kron's derivation the loads conform: those of an island rise and fall together, each at its own power factor, and
take up whatever the generators give beyond the loss. So every generator is free, that of the reference bus too. Voltage
set points hold.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridproof.errors import PowerFlowError
from gridproof.network.elements import PQ, Array
from gridproof.network.flow import PowerFlow
from gridproof.network.network import Network

_BLOCK = 64


def loss_derivatives(flow: PowerFlow, buses: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian of the loss with respect to active power injected at some buses, in per unit.

    With the power-flow equations F(z) = P and their Jacobian J, the gradient is m = J^-T dL/dz and the Hessian is
    J^-T (L - m'F)'' J^-1. The unknowns z are angles, relative magnitudes and each island's scale of load.
    """
    network, voltage, size = flow.network, flow.voltage, len(flow.voltage)
    live, anchors = network.energised, first_references(network)
    free = live & ((network.buses.kind == PQ) | np.isnan(network.set_point))
    equations = np.flatnonzero(np.concatenate([live, free]))
    states = np.setdiff1d(equations, anchors)
    moves = sparse.hstack([sparse.diags_array(1j * voltage), sparse.diags_array(voltage)], format="csc")[:, states]
    by_state = sparse.diags_array((network.admittance @ voltage).conj()) @ moves
    by_state += sparse.diags_array(voltage) @ (network.admittance @ moves).conj()
    by_unknown = sparse.hstack([by_state, _sinks(network, anchors)])
    try:
        factors = splu(sparse.vstack([by_unknown.real, by_unknown.imag], format="csr")[equations].tocsc())
    except RuntimeError:
        raise PowerFlowError("the network is at the limit of its load, where the loss has no derivative") from None
    multipliers = np.zeros(2 * size)
    multipliers[equations] = factors.solve(np.append(by_state.real.sum(axis=0), np.zeros(len(anchors))), "T")
    bend = _second_derivative(flow, 1 - multipliers[:size] - 1j * multipliers[size:], moves, states)
    bend.resize(len(equations), len(equations))
    rows, hessian = np.searchsorted(equations, buses), np.empty((len(buses), len(buses)))
    unit = sparse.eye_array(len(equations), format="csc")
    for start in range(0, len(buses), _BLOCK):
        part = slice(start, start + _BLOCK)
        hessian[:, part] = factors.solve(bend @ factors.solve(unit[:, rows[part]].toarray()), "T")[rows]
    return multipliers[buses], (hessian + hessian.T) / 2


def first_references(network: Network) -> Array:
    """The position of one reference bus in each energised island."""
    return network.references[np.unique(network.island[network.references], return_index=True)[1]]


def _sinks(network: Network, anchors: Array) -> sparse.csc_array:
    """Buses by islands: where one more unit of load is drawn. Without any load, it is drawn at the reference bus."""
    total = np.bincount(network.island, network.load.real)[network.island]
    loaded = np.abs(total) > 1e-9
    pattern = np.divide(network.load, total, out=np.zeros_like(network.load), where=loaded)
    pattern[anchors[~loaded[anchors]]] = 1
    places = np.arange(len(pattern)), network.island
    return sparse.csc_array((pattern, places))[:, network.island[anchors]]


def _second_derivative(flow: PowerFlow, weight: Array, moves: sparse.csc_array, states: Array) -> sparse.csr_array:
    """Of sum Re(weight* S) = V^H K V / 2, where K is diag(weight) Y plus its conjugate transpose."""
    half = sparse.diags_array(weight) @ flow.network.admittance
    form = half + half.T.conj()
    pull = (form @ flow.voltage).conj() * flow.voltage
    by_angle, mixed = sparse.diags_array(-pull.real), sparse.diags_array(-pull.imag)
    turning = sparse.block_array([[by_angle, mixed], [mixed, None]], format="csr")[states][:, states]
    return sparse.csr_array((moves.T.conj() @ form @ moves).real + turning)
