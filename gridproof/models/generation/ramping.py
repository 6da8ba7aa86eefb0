"""Ramps with start-up and shut-down limits, in the tight forms that Knueven, Ostrowski and Watson collect in "On
mixed-integer programming formulations for the unit commitment problem" (2020).

Ramps act on the output above the minimum, which is 0 when the unit is off. Reserve uses up the upward ramp.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.status import Rule, UnitVariables, is_number, is_zero
from gridproof.problems.generation.derived.timing import MARGIN

_LONGEST_PATH = 200
"""Periods for which a ramp next to a switch tightens the ceiling. Fewer only relax; more make the rows dense."""


def rules(model: pyo.ConcreteModel) -> dict[str, Rule]:
    return {
        "up": _up,
        "down": _down,
        "never": _never,
        "ceiling": _ceiling,
        "trajectory": _trajectory,
        "piece_ceiling": partial(_piece_ceiling, model),
    }


def _up(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """P[t] + r[t] - P[t-1] <= (p_min + up) on[t] - p_min on[t-1] - (p_min + up - first) start[t] (Damci-Kurt et al.)"""
    unit, timing = own.unit, own.timing
    step = unit.p_min + timing.up
    for t in own.running:
        top = own.output[t] + own.reserve[t]
        if t > 1 and step < unit.p_max:
            above = own.output[t - 1] - unit.p_min * own.on[t - 1]
            yield t, top - above <= step * own.on[t] - (step - timing.first) * own.start[t]
        elif t == 1 and own.was_on and unit.p_prev is not None and unit.p_prev + timing.up < unit.p_max:
            yield t, top <= (unit.p_prev + timing.up) * own.on[t]


def _down(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """The mirror image. A unit stops in period 1 only if its previous output allows."""
    unit, timing = own.unit, own.timing
    step = unit.p_min + timing.down
    for t in own.periods:
        if t > 1 and step < unit.p_max and not is_zero(own.on[t - 1]):
            above = own.output[t] - unit.p_min * own.on[t]
            yield t, own.output[t - 1] - above <= step * own.on[t - 1] - (step - timing.last) * own.stop[t]
        elif (
            t == 1
            and own.was_on
            and unit.p_prev is not None
            and max(unit.p_prev - timing.last, unit.p_prev + unit.reserve_prev - timing.shutdown) > MARGIN
        ):
            yield t, own.on[t] >= own.count
    if own.periods and own.was_on and unit.p_prev is not None and unit.p_prev > step:
        yield 0, own.output[1] >= unit.p_prev - timing.down


def _never(own: UnitVariables) -> Iterator[tuple[tuple[int, int], Any]]:
    """A limit under the minimum output forbids the switch. The other rows imply this only through a chain along which
    rounding errors multiply."""
    timing, lowest = own.timing, own.unit.p_min - MARGIN
    for t in own.periods:
        if timing.first < lowest:
            yield (0, t), own.start[t] <= 0
        if timing.last < lowest and t > 1:
            yield (1, t), own.stop[t] <= 0


def ceilings(own: UnitVariables, t: int) -> list[Any]:
    """What output plus reserve stays under: the start-up limit, the ramp that follows it, and the shut-down limit."""
    unit, timing = own.unit, own.timing
    after = _path(unit.p_max - timing.first, timing.up, timing.min_up - 1)
    return _capped(own, t, unit.p_max, after, [max(0, unit.p_max - timing.shutdown)])


def _ceiling(own: UnitVariables) -> Iterator[tuple[tuple[int, int], Any]]:
    for t in own.running:
        for k, cap in enumerate(ceilings(own, t)):
            yield (k, t), own.output[t] + own.reserve[t] <= cap


def _trajectory(own: UnitVariables) -> Iterator[tuple[tuple[int, int], Any]]:
    """Output alone also stays under the ramp down to a coming stop (Pan and Guan, 2016)."""
    unit, timing = own.unit, own.timing
    before = _path(unit.p_max - timing.last, timing.down, timing.min_up - 1)
    if len(before) > 1 or (timing.last < min(timing.shutdown, unit.p_max)):
        after = _path(unit.p_max - timing.first, timing.up, timing.min_up - len(before))
        for t in own.running:
            for k, cap in enumerate(_capped(own, t, unit.p_max, after, before) if t + 1 in own.stop else ()):
                yield (k, t), _under(own.output[t], cap)


def _piece_ceiling(model: pyo.ConcreteModel, own: UnitVariables) -> Iterator[tuple[tuple[int, int, int], Any]]:
    """Each piece of a piecewise cost is open only as far as the limits at a start and a stop reach into it."""
    unit, timing, corner = own.unit, own.timing, own.unit.p_min
    pieces = unit.segments[1]
    for piece, (width, _) in enumerate(pieces if len(pieces) > 1 else ()):
        after, before = ([width - min(max(cap - corner, 0), width)] for cap in (timing.first, timing.last))
        corner += width
        for t in own.running:
            for k, cap in enumerate(_capped(own, t, width, after, before)):
                yield (piece, k, t), _under(model.piece[unit.name, piece, t], cap)


def _under(variable: Any, cap: Any) -> Any:
    return (is_number(cap) and cap >= variable.ub) or variable <= cap


def _path(loss: float, ramp: float, most: int) -> list[float]:
    """The capacity out of reach in the period next to a switch and in those beyond it, for at most `most` periods."""
    path = [max(0, loss)]
    while len(path) < most and path[-1] > ramp and len(path) < _LONGEST_PATH:
        path.append(path[-1] - ramp)
    return path


def _capped(own: UnitVariables, t: int, full: float, after: Sequence[float], before: Sequence[float]) -> list[Any]:
    """`full * on`, less `after[i]` for a start i periods ago and `before[i]` for a stop i + 1 periods ahead.

    The minimum up time must rule out that two of these coincide. Where it is 1 it cannot, and two bounds stand for
    the one (Gentile, Morales-España and Ramos, 2017).
    """
    forms = [(after, before)]
    if own.timing.min_up == 1 and after[0] and before[0] and t + 1 in own.stop:
        forms = [(after, [max(0, before[0] - after[0])]), ([max(0, after[0] - before[0])], before)]
    caps = []
    for since, until in forms:
        lost = [-loss * own.start[t - i] for i, loss in enumerate(since) if loss and t - i in own.start]
        lost += [-loss * own.stop[t + 1 + i] for i, loss in enumerate(until) if loss and t + 1 + i in own.stop]
        caps.append(sum(lost, full * own.on[t]))
    return caps
