"""The prices of what ties the units together, as the coordinates in which the Lagrangian bound is climbed."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
import scipy.sparse as sp

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.lagrangian import Prices
from gridproof.solvers.exact.commitment.network_rows import NetworkRows

_DEAREST = 1e5
"""Times the typical price. Where demand can barely be met, prices would otherwise grow until rounding matters."""
_MOST_STRETCH = 100
"""No coordinate moves its multiplier faster than this, however little the units can do about its row."""
_EXCESS_STIFFNESS = 10
"""Multipliers that pass the price of their excess are held back this many times as hard as the supply holds them."""
_LEAP = 3
"""The factor of one leap. A few of them lead from a typical price to that of an overload."""
_NEARLY_TIGHT = 0.05
"""Of the spread of a row's terms. A row with less room is kept, since whole units will move it by about that much."""


class Multipliers(ABC):
    """A `point` between `lower` and `upper`, which stands for the prices of energy and reserve. Values are per hour."""

    point: Array
    lower: Array
    upper: Array

    @abstractmethod
    def prices(self, point: Array) -> tuple[Array, Array]:
        """Of energy and of reserve."""

    @abstractmethod
    def rest_at(self, point: Array, slopes: Prices, smoothing: float) -> tuple[float, Array]:
        """What all but the units add to the smoothed value, and the whole gradient, given that of the units."""

    @abstractmethod
    def bounding(self) -> tuple[Array, Array, float]:
        """Prices of energy and reserve, and what all but the units add to the bound at them."""


class OneBus(Multipliers):
    """The point holds the energy price as its positive and its negative part, since renewables put a sharp kink at 0;
    then the reserve price."""

    def __init__(self, problem: Commitment, guess: Array, typical: float) -> None:
        self._problem, periods = problem, len(guess)
        least, most = (end.sum(axis=1) for end in problem.renewable_range)
        demand = np.array(problem.demand) + problem.losses.b00
        self._asked = np.r_[demand - most, least - demand, problem.reserve_mw]
        caps = [math.inf if cap is None else cap for cap in (problem.shed_price, None, problem.reserve_shed_price)]
        self.lower, self.upper = np.zeros(3 * periods), np.minimum(caps, _DEAREST * typical).repeat(periods)
        self.point = np.r_[guess.clip(0, self.upper[0]), np.zeros(2 * periods)]

    def prices(self, point: Array) -> tuple[Array, Array]:
        plus, minus, reserve = point.reshape(3, -1)
        return plus - minus, reserve

    def rest_at(self, point: Array, slopes: Prices, smoothing: float) -> tuple[float, Array]:
        return self._asked @ point, self._asked + np.r_[slopes.energy, -slopes.energy, slopes.reserve]

    def bounding(self) -> tuple[Array, Array, float]:
        energy, reserve = self.prices(self.point)
        return energy, reserve, rest_on_one_bus(self._problem, energy, reserve)


def rest_on_one_bus(problem: Commitment, energy: Array, reserve: Array) -> float:
    """What is asked, at its price, less what renewables and shedding save of that."""
    least, most = (end.sum(axis=1) for end in problem.renewable_range)
    paid = energy if problem.shed_price is None else np.minimum(energy, problem.shed_price)
    free = np.where(energy > 0, most, least) - problem.losses.b00
    return float(paid @ problem.demand - energy @ free + _paid_for_reserve(problem, reserve))


def _paid_for_reserve(problem: Commitment, price: Array) -> float:
    cap = problem.reserve_shed_price
    return float((price if cap is None else np.minimum(price, cap)) @ problem.reserve_mw)


class OnRows(Multipliers):
    """The point holds the reserve prices, and then a coordinate for each coupling row.

    A step in an inequality's coordinate also moves the multipliers of the equalities, so that it leaves the mean price
    as it is: on a network, the choice of the reference bus then has no effect. Each coordinate is stretched to move
    about as much supply as the price of a single bus would. None of this touches the bound, which `Coupling` gives.
    """

    def __init__(self, problem: Commitment, sizes: Array, rows: NetworkRows, guess: Array, typical: float) -> None:
        self._problem, self._rows, self._typical, self._periods = problem, rows, typical, len(guess)
        self._sizes, self._capacity = np.tile(sizes, self._periods), max(sizes.sum(), 1e-9)
        self._keys: list[object] = []
        self.point = np.zeros(0)
        self._read_rows()
        balances = slice(self._periods, self._periods + self._coupling.equalities)
        by_row = guess.repeat(self._coupling.equalities // self._periods)
        self.point[balances] = by_row / self._stretch[: len(by_row)]

    def prices(self, point: Array) -> tuple[Array, Array]:
        return self._energy(self._multipliers(point)), point[: self._periods]

    def rest_at(self, point: Array, slopes: Prices, smoothing: float) -> tuple[float, Array]:
        """A square penalty keeps the multipliers of a group near the price of its excess. `bounding` enforces it."""
        coupling, multipliers, asked = self._coupling, self._multipliers(point), self._problem.reserve_mw
        value, others = coupling.rest_at(multipliers, smoothing)
        over = (coupling.by_group(multipliers) - coupling.excess_price).clip(min=0)
        excess = self._stiffness * over
        residuals = coupling.residuals(-slopes.energy, others) - excess[coupling.group]
        value += asked @ point[: self._periods] - excess @ over / 2
        return value, np.r_[asked + slopes.reserve, self._from_point.T @ residuals]

    def bounding(self) -> tuple[Array, Array, float]:
        multipliers, reserve = self._coupling.admissible(self._multipliers(self.point)), self.point[: self._periods]
        rest = self._coupling.rest_at(multipliers, 0.0)[0] + _paid_for_reserve(self._problem, reserve)
        return self._energy(multipliers), reserve, rest

    def add_rows(self, slopes: Prices, smoothing: float) -> bool:
        """Take in the rows that the smoothed choices break. Returns whether there were any."""
        if found := self._rows.add_broken(-slopes.energy, self._others(smoothing)):
            self._read_rows()
        return found

    def drop_rows(self, slopes: Prices, smoothing: float) -> None:
        """Forget the rows that the smoothed choices are far from."""
        first = self._coupling.equalities
        room = -self._coupling.residuals(-slopes.energy, self._others(smoothing))
        is_kept = (self.point[self._periods :] > 0) | (room < _NEARLY_TIGHT * self._spread)
        if not is_kept[first:].all():
            self._rows.keep(is_kept[first:])
            self._read_rows()

    def most_strained(self, gradient: Array) -> Array:
        """The coordinates of the broken inequalities, by what doubling them would gain at first."""
        gains = gradient * self.point
        gains[: self._periods + self._coupling.equalities] = 0
        return np.argsort(-gains)[: np.sum(gains > 0)]

    def leapt(self, k: int) -> Array:
        """The point with one inequality's multiplier raised by a factor, but not past the price of its excess."""
        coupling, row, point = self._coupling, k - self._periods, self.point.copy()
        spare = (coupling.excess_price - coupling.by_group(self._multipliers(point)))[coupling.group[row]]
        point[k] = min(_LEAP * point[k], point[k] + max(spare, 0) / self._stretch[row], self.upper[k])
        return point

    def _multipliers(self, point: Array) -> Array:
        return self._from_point @ point[self._periods :]

    def _energy(self, multipliers: Array) -> Array:
        return self._coupling.earnings(multipliers).reshape(self._periods, -1)

    def _others(self, smoothing: float) -> Array:
        return self._coupling.rest_at(self._multipliers(self.point), smoothing)[1]

    def _read_rows(self) -> None:
        """Rows that were there before keep their multipliers."""
        self._coupling = coupling = self._rows.coupling()
        first, dearest = coupling.equalities, _DEAREST * self._typical
        self._choose_coordinates()
        fixed = self._periods + first
        before, self._keys = dict(zip(self._keys, self.point[fixed:], strict=True)), self._rows.keys
        head = self.point[:fixed] if len(self.point) else np.zeros(fixed)
        self.point = np.r_[head, [before.get(key, 0.0) for key in self._keys]]
        reserve = min(dearest, math.inf if (cap := self._problem.reserve_shed_price) is None else cap)
        most = np.minimum(coupling.excess_price[coupling.group], dearest) / self._stretch
        self.lower = np.r_[np.zeros(self._periods), -most[:first], np.zeros(len(self._keys))]
        self.upper = np.r_[np.full(self._periods, reserve), most]

    def _choose_coordinates(self) -> None:
        """Each variable weighs by its range, and less if it is too dear to move at a typical price."""
        coupling, first = self._coupling, self._coupling.equalities
        lower, upper, cost = coupling.others
        weights = np.r_[self._sizes, (upper - lower) / np.maximum(np.abs(cost) / self._typical, 1) ** 2]
        matrix = sp.hstack([coupling.on_outputs, coupling.on_others], "csr")
        squares = matrix.power(2) @ weights
        products = matrix[:first] @ sp.diags_array(weights) @ matrix[first:].T
        means = sp.diags_array(1 / np.maximum(squares[:first], 1e-300)) @ products
        self._spread = np.sqrt(matrix.power(2) @ weights**2)
        squares[first:] -= means.multiply(products).sum(axis=0)
        self._stretch = np.sqrt(self._capacity / np.maximum(squares, self._capacity / _MOST_STRETCH**2))
        centring = sp.block_array([[sp.eye_array(first), -means], [None, sp.eye_array(len(squares) - first)]])
        self._from_point = sp.csr_array(centring @ sp.diags_array(self._stretch))
        self._stiffness = np.zeros(len(coupling.excess_price))
        np.maximum.at(self._stiffness, coupling.group, self._capacity / self._typical / self._stretch**2)
        self._stiffness *= _EXCESS_STIFFNESS
