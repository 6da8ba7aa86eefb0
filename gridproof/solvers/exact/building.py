"""Building and solving a generation model without losing sight of the clock."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from functools import partial

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from gridproof.models.edits import Edits
from gridproof.models.formulation import Formulation
from gridproof.models.generation.block import build_model
from gridproof.problems.generation.problem import Generation
from gridproof.solvers.clock import OutOfTime
from gridproof.solvers.exact.model_route import ModelRoute
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt

TOO_SHORT = "stopped at the time limit, which is too short for a model of this size"
_BUILDING_SHARE = 0.5
"""Of the time that is left. Translating a model takes as long as building it, so a slower one is never searched. Giving
up early also leaves the time to free it."""
_FREEING = 0.4
"""Freeing a model takes up to this share of the time to build it, which is set aside."""
_SPARE = 0.5
"""Seconds that neither rule takes, since a solve may be that late. So they leave small models alone."""

# Pyomo logs an error for any exception that passes through a rule. Running out of time is none.
logging.getLogger("pyomo.core").addFilter(lambda record: not isinstance(sys.exception(), OutOfTime))


def solve_built(
    problem: Generation,
    settings: Settings,
    build: Callable[[Callable[[], None]], pyo.ConcreteModel] | None = None,
    formulation: Formulation | None = None,
    route: Callable[..., ModelRoute] = ModelRoute,
) -> Attempt:
    """By default of the plain model. If the time ends before there is a model to search, nothing is claimed."""
    clock = settings.clock
    started = clock.elapsed
    try:
        with PauseGC():
            building = clock.share(at_most=_BUILDING_SHARE * clock.remaining + _SPARE)
            model = (build or partial(build_model, problem))(building.check)
            if (set_aside := _FREEING * (clock.elapsed - started) - _SPARE) > 0:
                clock = clock.share(at_most=clock.remaining - set_aside)
            solving = route(model, problem, Edits(), settings.replace(clock=clock), formulation)
        attempt = solving.solve()
    except OutOfTime:
        return Attempt(settings.start, [] if settings.clock.expired else [TOO_SHORT])
    if clock.expired and not settings.clock.expired:
        attempt.notes.append(TOO_SHORT)
    return attempt
