"""Newton's method on the power mismatch in polar coordinates, with a sparse Jacobian."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridproof.network.elements import Array

_NEGLIGIBLE = 1e-8
"""A mismatch within the tolerance but above this share of all injections, as on a large base, gets one more step."""


def newton(
    admittance: sparse.csr_array, injection: Array, start: Array, pv: Array, pq: Array, tolerance: float, most: int
) -> tuple[Array, int, Array | None]:
    """Solve V conj(Y V) = S: for P at `pv` and `pq`, for Q at `pq`. Every other bus keeps its starting voltage.

    Returns the voltages, the iterations taken and, only after a failure, each bus's mismatch at the best iterate.
    A bus behind a tiny impedance is asked for no more than the rounding of its own row of Y allows.
    """
    free = np.concatenate([pv, pq])
    equations = np.concatenate([free, pq])
    allowed = np.maximum(tolerance, 4 * np.finfo(float).eps * abs(admittance).sum(axis=1))[equations]
    negligible, is_met = _NEGLIGIBLE * np.abs(injection[free]).sum() or tolerance, np.False_
    jacobian = _Jacobian(admittance, free, pq)
    magnitude, angle, best = np.abs(start), np.angle(start), np.full(len(equations), np.inf)
    with np.errstate(all="ignore"):
        for iteration in range(most + 1):
            voltage = magnitude * np.exp(1j * angle)
            power = voltage * (admittance @ voltage).conj()
            residual = np.concatenate([(power - injection).real[free], (power - injection).imag[pq]])
            was_met, is_met = is_met, (np.abs(residual) <= allowed).all()
            if is_met and (was_met or iteration == most or (np.abs(residual) <= negligible).all()):
                return voltage, iteration, None
            if np.abs(residual).max() < best.max():
                best = np.abs(residual)
            if iteration == most or not np.abs(residual).max() < 1e30:
                break
            try:
                step = splu(jacobian.at(voltage, magnitude, power)).solve(residual)
            except RuntimeError:  # singular
                break
            angle[free] -= step[: len(free)]
            magnitude[pq] -= step[len(free) :]
    mismatch = np.zeros(len(start))
    np.maximum.at(mismatch, equations, best)
    return voltage, iteration, mismatch


class _Jacobian:
    """With T_ik = V_i conj(Y_ik V_k): dS/dangle = j (diag S - T), dS/d|V| = (diag S + T) / |V_k|."""

    def __init__(self, admittance: sparse.csr_array, free: Array, pq: Array) -> None:
        self._entries, buses = admittance.tocoo(), admittance.shape[0]
        rows, self._columns = (np.concatenate([index, np.arange(buses)]) for index in self._entries.coords)
        self._size = len(free) + len(pq)
        first, second = np.full(buses, -1), np.full(buses, -1)
        first[free], second[pq] = np.arange(len(free)), np.arange(len(free), self._size)
        down = np.concatenate([first[rows], first[rows], second[rows], second[rows]])
        across = np.concatenate([first[self._columns], second[self._columns]] * 2)
        self._kept = (down >= 0) & (across >= 0)
        self._places = down[self._kept], across[self._kept]

    def at(self, voltage: Array, magnitude: Array, power: Array) -> sparse.csc_array:
        terms = voltage[self._entries.row] * (self._entries.data * voltage[self._entries.col]).conj()
        by_angle = 1j * np.concatenate([-terms, power])
        by_magnitude = np.concatenate([terms, power]) / magnitude[self._columns]
        values = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
        return sparse.csc_array((values[self._kept], self._places), (self._size, self._size))
