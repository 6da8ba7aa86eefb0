"""Moving outputs onto the balance. The last axis is the units; any axes before it are a batch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

MET = 1e-7
"""The MW by which a balance may be missed: rounding, and far less than the checker forgives."""


def shortfall(output: Array, demand: float | Array, losses: Losses) -> Array:
    return demand + losses.at(output) - _total(output)


def rebalance(output: Array, low: Array, high: Array, demand: float | Array, losses: Losses) -> Array:
    """Move every unit the same share of the way to its limit, as far as the balance needs or the limits allow.

    Losses are quadratic along that line, so the share is a root of `short - gain s + curvature s^2`.
    """
    short = shortfall(output, demand, losses)
    room = np.where(short[..., None] > 0, high, low) - output
    with np.errstate(all="ignore"):
        if losses.is_fixed:
            share = short / _total(room)
        else:
            gain = _total(room * (1 - losses.incremental(output)))
            curvature = 0.0 if losses.b is None else _total((room @ losses.b) * room)
            share = 2 * short / (gain + np.sign(gain) * np.sqrt(gain**2 - 4 * curvature * short))
    room *= np.maximum(np.fmin(share, 1), 0)[..., None]  # without a root, all the way
    return output + room


def evenly(low: Array, high: Array, demand: float | Array, losses: Losses) -> Array:
    """The balance met with every unit at the same share of its range: a first guess."""
    return rebalance(low, low, high, demand, losses)


def _total(values: Array) -> Array:
    """Twice as fast as `sum` along a short last axis."""
    return np.einsum("...i->...", values)


def settle(output: Array, low: Array, high: Array, demand: float, losses: Losses) -> Array:
    """Close the small mismatch that a stopping rule leaves, with the units that are off their limits if they can."""
    free = (output > low) & (output < high)
    output = rebalance(output, np.where(free, low, output), np.where(free, high, output), demand, losses)
    return output if abs(shortfall(output, demand, losses)) < 1e-9 else rebalance(output, low, high, demand, losses)


class Bands:
    """Keeps outputs out of prohibited zones."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._zoned = [i for i, unit in enumerate(units) if unit.zones]
        bands = [units[i].bands for i in self._zoned]
        most = max(map(len, bands), default=0)
        self._ends = np.array([own + own[-1:] * (most - len(own)) for own in bands]).reshape(len(bands), most, 2)

    def narrow(self, wanted: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The part of each window that lies in the reachable band nearest to the wanted output."""
        if not self._zoned:
            return low, high
        low, high = (np.broadcast_to(end, wanted.shape).copy() for end in (low, high))
        at, own_low, own_high = (values[..., self._zoned, None] for values in (wanted, low, high))
        starts, ends = np.maximum(self._ends[..., 0], own_low), np.minimum(self._ends[..., 1], own_high)
        reachable = starts <= ends + 1e-9
        nearest = np.where(reachable, np.maximum(starts - at, at - ends), np.inf).argmin(axis=-1)[..., None]
        for window, narrowed, own in ((low, starts, own_low), (high, ends, own_high)):
            # A unit that is off has the window (0, 0), which reaches no band and stays as it is.
            window[..., self._zoned] = np.take_along_axis(np.where(reachable, narrowed, own), nearest, -1)[..., 0]
        return low, high
