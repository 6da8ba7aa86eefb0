"""Ramps with start-up and shut-down limits, in the tight forms that Knueven, Ostrowski and Watson collect in "On
mixed-integer programming formulations for the unit commitment problem" (2020).

Ramps act on the output above the minimum, which is 0 when the unit is off. Reserve uses up the upward ramp.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.status import Lane, constrain, is_number, is_zero
from gridproof.problems.generation.dispatch_presolve import MARGIN
from gridproof.problems.generation.unit import Unit


class Caps:
    """A unit's limits around a start and a stop, with infinity where it has none."""

    def __init__(self, unit: Unit) -> None:
        given = (unit.ramp_up, unit.ramp_down, unit.startup_limit, unit.shutdown_limit)
        self.up, self.down, startup, self.shutdown = (math.inf if limit is None else limit for limit in given)
        self.first = min(startup, unit.p_min + self.up, unit.p_max)
        """Output plus reserve in the period of a start."""
        self.last = min(self.shutdown, unit.p_min + self.down)
        """Output in the period before a stop. With reserve, only `shutdown` holds."""
        self.binds = min(self.first, self.last) < max(unit.p_max, (unit.p_prev or 0) + unit.reserve_prev)
        self.binds |= unit.history > 0 and unit.p_prev is not None and unit.p_prev + self.up < unit.p_max


def add_ramps(model: pyo.ConcreteModel, lanes: Sequence[Lane]) -> None:
    """All in one block, so that deactivating `model.ramp` leaves no trace of them."""
    limited = [lane for lane in lanes if Caps(lane.unit).binds]
    model.ramp = pyo.Block()
    constrain(model.ramp, "up", _up, limited)
    constrain(model.ramp, "down", _down, limited)
    constrain(model.ramp, "never", _never, limited)
    constrain(model.ramp, "ceiling", _ceiling, limited)
    constrain(model.ramp, "trajectory", _trajectory, limited)
    constrain(model.ramp, "piece_ceiling", lambda lane: _piece_ceiling(model, lane), limited)


def _up(lane: Lane) -> Iterator[tuple[int, Any]]:
    """P[t] + r[t] - P[t-1] <= (p_min + up) on[t] - p_min on[t-1] - (p_min + up - first) start[t] (Damci-Kurt et al.)"""
    unit, caps = lane.unit, Caps(lane.unit)
    step = unit.p_min + caps.up
    for t in lane.running:
        top = lane.output[t] + lane.reserve[t]
        if t > 1 and step < unit.p_max:
            above = lane.output[t - 1] - unit.p_min * lane.on[t - 1]
            yield t, top - above <= step * lane.on[t] - (step - caps.first) * lane.start[t]
        elif t == 1 and lane.was_on and unit.p_prev is not None and unit.p_prev + caps.up < unit.p_max:
            yield t, top <= (unit.p_prev + caps.up) * lane.on[t]


def _down(lane: Lane) -> Iterator[tuple[int, Any]]:
    """The mirror image. A unit stops in period 1 only if its previous output allows."""
    unit, caps = lane.unit, Caps(lane.unit)
    step = unit.p_min + caps.down
    for t in lane.periods:
        if t > 1 and step < unit.p_max and not is_zero(lane.on[t - 1]):
            above = lane.output[t] - unit.p_min * lane.on[t]
            yield t, lane.output[t - 1] - above <= step * lane.on[t - 1] - (step - caps.last) * lane.stop[t]
        elif (
            t == 1
            and lane.was_on
            and unit.p_prev is not None
            and max(unit.p_prev - caps.last, unit.p_prev + unit.reserve_prev - caps.shutdown) > MARGIN
        ):
            yield t, lane.on[t] >= lane.count
    if lane.periods and lane.was_on and unit.p_prev is not None and unit.p_prev > step:
        yield 0, lane.output[1] >= unit.p_prev - caps.down


def _never(lane: Lane) -> Iterator[tuple[tuple[int, int], Any]]:
    """A limit under the minimum output forbids the switch. The other rows imply this only through a chain along which
    rounding errors multiply."""
    caps, lowest = Caps(lane.unit), lane.unit.p_min - MARGIN
    for t in lane.periods:
        if caps.first < lowest:
            yield (0, t), lane.start[t] <= 0
        if caps.last < lowest and t > 1:
            yield (1, t), lane.stop[t] <= 0


def ceilings(lane: Lane, t: int) -> list[Any]:
    """What output plus reserve stays under: the start-up limit, the ramp that follows it, and the shut-down limit."""
    unit, caps = lane.unit, Caps(lane.unit)
    after = _path(unit.p_max - caps.first, caps.up, unit.min_up - 1)
    return _capped(lane, t, unit.p_max, after, [max(0, unit.p_max - caps.shutdown)])


def _ceiling(lane: Lane) -> Iterator[tuple[tuple[int, int], Any]]:
    for t in lane.running:
        for k, cap in enumerate(ceilings(lane, t)):
            yield (k, t), lane.output[t] + lane.reserve[t] <= cap


def _trajectory(lane: Lane) -> Iterator[tuple[tuple[int, int], Any]]:
    """Output alone also stays under the ramp down to a coming stop (Pan and Guan, 2016)."""
    unit, caps = lane.unit, Caps(lane.unit)
    before = _path(unit.p_max - caps.last, caps.down, unit.min_up - 1)
    if len(before) > 1 or (caps.last < min(caps.shutdown, unit.p_max)):
        after = _path(unit.p_max - caps.first, caps.up, unit.min_up - len(before))
        for t in lane.running:
            for k, cap in enumerate(_capped(lane, t, unit.p_max, after, before) if t + 1 in lane.stop else ()):
                yield (k, t), _under(lane.output[t], cap)


def _piece_ceiling(model: pyo.ConcreteModel, lane: Lane) -> Iterator[tuple[tuple[int, int, int], Any]]:
    """Each piece of a piecewise cost is open only as far as the limits at a start and a stop reach into it."""
    unit, caps, corner = lane.unit, Caps(lane.unit), lane.unit.p_min
    pieces = unit.segments[1]
    for piece, (width, _) in enumerate(pieces if len(pieces) > 1 else ()):
        after, before = ([width - min(max(cap - corner, 0), width)] for cap in (caps.first, caps.last))
        corner += width
        for t in lane.running:
            for k, cap in enumerate(_capped(lane, t, width, after, before)):
                yield (piece, k, t), _under(model.piece[unit.name, piece, t], cap)


def _under(variable: Any, cap: Any) -> Any:
    return (is_number(cap) and cap >= variable.ub) or variable <= cap


def _path(loss: float, ramp: float, most: int) -> list[float]:
    """The capacity out of reach in the period next to a switch and in those beyond it, for at most `most` periods."""
    path = [max(0, loss)]
    while len(path) < most and path[-1] > ramp and len(path) < 200:
        path.append(path[-1] - ramp)
    return path


def _capped(lane: Lane, t: int, full: float, after: Sequence[float], before: Sequence[float]) -> list[Any]:
    """`full * on`, less `after[i]` for a start i periods ago and `before[i]` for a stop i + 1 periods ahead.

    The minimum up time must rule out that two of these coincide. Where it is 1 it cannot, and two bounds stand for
    the one (Gentile, Morales-España and Ramos, 2017).
    """
    forms = [(after, before)]
    if lane.unit.min_up == 1 and after[0] and before[0] and t + 1 in lane.stop:
        forms = [(after, [max(0, before[0] - after[0])]), ([max(0, after[0] - before[0])], before)]
    caps = []
    for since, until in forms:
        lost = [-loss * lane.start[t - i] for i, loss in enumerate(since) if loss and t - i in lane.start]
        lost += [-loss * lane.stop[t + 1 + i] for i, loss in enumerate(until) if loss and t + 1 + i in lane.stop]
        caps.append(sum(lost, full * lane.on[t]))
    return caps
