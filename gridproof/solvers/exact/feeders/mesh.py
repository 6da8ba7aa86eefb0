"""A bound on the losses of every tree within a meshed network whose buses only draw power.

Currents lose least when they spread over a mesh of the resistances (Thomson's principle). That alone misses the 5 to
10 % that sagging voltages add, so the bound is built from the dual side. Take any complex potentials f, zero at the
sources. With s the loads, U the voltage magnitudes and J a branch's conjugate current, seen from the mean angle of its
ends, the balances of an AC solution add up to

    losses = 2 sum over buses of w / U - sum over closed branches of g(J)                  w = Re(conj(f) s)
    g(J) = 2 c Re(conj(f_to - f_from) J) + 2 (x Re J - r Im J) Im(conj(mean f) J) / mean U - r |J|^2        |c| <= 1

Each g is at most its maximum over J, which is not negative and so may be taken for the whole mesh. 1 / U is at least a
tangent in the drop of U^2, and that drop is at least the path's sum of 2 (r P + x Q) over the lossless flows. What is
left is the sum over branches of W (r P + x Q), with W the subtree's sum of the tangents' weights. By Cauchy and
Schwarz, W P is at least the square of the subtree's sum of sqrt(weight p). So Thomson's principle applies again: to
the resistances, and to the reactances.

Any potentials give a valid bound, so the rounding of the linear solves cannot make it too high.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gridproof.problems.feeders.feeder import Feature, Feeder
from gridproof.problems.values import Array

SUPPORTED = Feature.SEVERAL_SOURCES | Feature.RATINGS
"""The proof needs w >= 0 and voltages that only fall, so every bus must draw a fixed P >= 0 and Q >= 0. With several
sources the drop is counted from the highest set point. Ratings only remove trees."""


def holds_for(feeder: Feeder) -> bool:
    return feeder.features in SUPPORTED and _is_solvable(feeder.circuit.impedance.real[feeder.usable])


def _is_solvable(resistance: Array) -> bool:
    """None is zero, or lost in the rounding of another."""
    return bool(resistance.min() > 1e-10 * resistance.max())


class Resistors:
    """A linear network, earthed at the sources. A row of `opened` lists branches that are taken out of it."""

    def __init__(self, ends: tuple[Array, Array], is_source: Array, resistance: Array) -> None:
        self._ends, self._resistance, free = ends, resistance, np.ix_(~is_source, ~is_source)
        buses = sparse.eye_array(len(is_source), format="csr")
        incidence = buses[ends[1]] - buses[ends[0]]
        laplacian = (incidence.T @ sparse.diags_array(1 / resistance) @ incidence).toarray()
        self._inverse = np.zeros(laplacian.shape)
        self._inverse[free] = np.linalg.inv(laplacian[free])
        self._response = incidence @ self._inverse
        self._coupling = np.diag(resistance * (1 + 1e-12)) - self.across(self._response)

    def across(self, potentials: Array) -> Array:
        return potentials.take(self._ends[1], axis=-1) - potentials.take(self._ends[0], axis=-1)

    def potentials(self, opened: Array, drawn: Array) -> Array:
        """Rows by cases by buses, like `drawn`, which may have one row for all. By Woodbury's identity."""
        whole = _times(drawn, self._inverse)
        start, end = (np.take_along_axis(whole, side[opened][:, None], axis=2) for side in self._ends)
        jumps = np.zeros((len(opened), drawn.shape[1], len(self._resistance)))
        np.put_along_axis(jumps, opened[:, None], np.linalg.solve(self._among(opened), (end - start).mT).mT, axis=2)
        return whole + _times(jumps, self._response)

    def least_losses(self, opened: Array, drawn: Array) -> Array:
        """For a row of `drawn` each: no flow that avoids the opened branches loses less."""
        potentials = self.potentials(opened, drawn[:, None])[:, 0]
        return 2 * np.vecdot(potentials, drawn) - _closed_sum(self.across(potentials) ** 2 / self._resistance, opened)

    def rises(self, opened: Array, drawn: Array) -> Array:
        """What opening each further branch would add to the losses. Meaningless for a bridge."""
        potentials, rows = self.potentials(opened, drawn), self._coupling[opened]
        left = self._coupling.diagonal() - (rows * (np.linalg.inv(self._among(opened)) @ rows)).sum(axis=1)
        return (self.across(potentials) ** 2).sum(axis=1) / np.maximum(left, 1e-9 * self._resistance)

    def _among(self, opened: Array) -> Array:
        return self._coupling[opened[:, :, None], opened[:, None, :]]


class Mesh:
    """Branches are numbered among the usable ones. Losses are in per unit."""

    def __init__(self, feeder: Feeder) -> None:
        circuit, usable = feeder.circuit, feeder.usable
        self._ends = circuit.ends[0][usable], circuit.ends[1][usable]
        self._r, self._x = circuit.impedance.real[usable], circuit.impedance.imag[usable]
        load = feeder.net_load[0] * ~circuit.is_source
        self._load = np.array([load.real, load.imag])
        self._resistors = [
            Resistors(self._ends, circuit.is_source, part) for part in (self._r, self._x) if _is_solvable(part)
        ]
        self._voltages = feeder.v_min.min(), circuit.source_vm.max()
        nothing, top = np.zeros((1, 0), int), self._voltages[1] ** 2
        drops = (
            own.potentials(nothing, part[None, None]) for own, part in zip(self._resistors, self._load, strict=False)
        )
        drop = np.minimum(2.2 * sum(drops, np.zeros(1)).ravel(), top / 2)  # a guess at that of a good tree
        self._guess = (top - drop) ** -0.5
        self._intercept, self._slope = self._guess - drop * self._guess**3 / 2, self._guess**3

    def rises(self, opened: Array) -> Array:
        """An estimate of what each further opening adds to the bound."""
        return self._resistors[0].rises(opened, self._load[None] * self._guess)

    def bound(self, opened: Array) -> Array:
        potentials = self._resistors[0].potentials(opened, self._load[None] * self._guess).clip(min=0)
        w = potentials[:, 0] * self._load[0] + potentials[:, 1] * self._load[1]
        total = w @ self._intercept
        for resistors, part in zip(self._resistors, self._load, strict=False):
            total += resistors.least_losses(opened, np.sqrt(w * (self._slope * part)))
        return 2 * total - _closed_sum(self._most_gained(potentials), opened)

    def _most_gained(self, potentials: Array) -> Array:
        """The maximum of g, a quadratic in two variables. It is convex in 1 / U, so one of the two limits gives it."""
        r, x = self._r, self._x
        start, end = (potentials.take(side, axis=2).swapaxes(0, 1) for side in self._ends)
        (p, q), (sum_p, sum_q) = end - start, end + start
        first, second, mixed = x * sum_q, r * sum_p, (x * sum_p + r * sum_q) / 2
        plain, turned = r * (p * p + q * q), second * p * p + 2 * mixed * p * q + first * q * q
        trace, product, most = r * (first + second), first * second - mixed * mixed, np.zeros(p.shape)
        for vm in self._voltages:
            determinant = r * r + trace / vm + product / vm**2
            gained = np.divide(plain + turned / vm, determinant, np.full(p.shape, np.inf), where=determinant > 0)
            np.maximum(most, gained, out=most)
        return most


def _times(rows: Array, matrix: Array) -> Array:
    """As one product of matrices, which is far quicker than a stack of them."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], matrix.shape[1])


def _closed_sum(values: Array, opened: Array) -> Array:
    np.put_along_axis(values, opened, 0, axis=1)
    return values.sum(axis=1)
