"""Steps that cannot be stopped halfway are begun only if they fit into the time limit."""

from __future__ import annotations

import math

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.solvers.clock import Clock

_GRACE = 1.0
"""Seconds that a step may be expected to run over: half of what a time limit allows."""
_MODEL_SECONDS = 3e-3
"""To build and translate the model, for each branch and period."""
_LISTING_SECONDS = 5e-8
"""To list and sort the radial settings, for each setting and switch."""
_FEW_BUS_PERIODS = 2000
"""Up to this size, checking a plan takes less than the grace."""


def fits_model(problem: Reconfiguration, clock: Clock) -> bool:
    return _MODEL_SECONDS * problem.feeder.usable.sum() * len(problem.periods) <= clock.remaining + _GRACE


def fits_listing(problem: Reconfiguration, clock: Clock) -> bool:
    return _LISTING_SECONDS * problem.feeder.switching.count * len(problem.feeder.switches) <= clock.remaining + _GRACE


def searching_clock(problem: Reconfiguration, clock: Clock) -> Clock:
    """Ends early enough for the last plan to be checked twice, by the search and for the result."""
    periods = len(problem.periods)
    if clock.remaining == math.inf or periods * len(problem.network.buses) <= _FEW_BUS_PERIODS:
        return clock
    first, before = problem.period(1), clock.elapsed
    first.verify(first.unchanged(), first.default_tolerance)
    needed = 2 * periods * (clock.elapsed - before)
    return clock.share(at_most=max(0.0, clock.remaining + _GRACE - needed))
