"""The ways to have gridproof solve a case, and all that it says on the way."""

import contextlib
import time
import traceback
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from unittest import mock

import pyomo.environ as pyo

import gridproof as gp

from .cases import FAMILIES, Case
from .family import Point

SOLVERS = ("default", "highs", "scip", "scip_direct", "ipopt", "pso")
SWARM_EVALUATIONS = 500


class Route(NamedTuple):
    form: str
    """ "problem"; "priced", the problem taken for a large fleet; "model", as built; "harmless", with edits that change
    nothing; or "edited", with the case's own."""
    solver: str

    def __str__(self) -> str:
        return f"{self.form}/{self.solver}"


@dataclass
class Answer:
    """Costs and bounds are without the case's factors."""

    status: str
    """That of the result, or "refused", "traceback", "crash", "hang" or "audit error"."""
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    shown_bounds: list[float] = field(default_factory=list)
    """Every bound in the trace, and every one passed to `progress`."""
    point: Point | None = None
    alarms: list[str] = field(default_factory=list)
    seconds: float = 0.0
    """Of processor time."""


def routes_of(case: Case, every: bool = False, solvers: Collection[str] = SOLVERS) -> list[Route]:
    """Each form with the default solver, and each named solver on one form, in turn. With `every`, on all forms."""
    forms = ["edited"] if case.data.get("edits") else ["problem", "model", "harmless"]
    named = ["highs", "scip", "scip_direct", *FAMILIES[case.family].more_solvers(case.data)]
    routes = [Route(form, "default") for form in forms] + [
        Route(form, solver)
        for k, solver in enumerate(named)
        for form in (forms if every else [forms[(case.seed + k) % len(forms)]])
    ]
    if case.data.get("commits") and "problem" in forms and gp.__version__ != "0.1.0":
        routes.append(Route("priced", "default"))
    return [route for route in routes if route.solver in solvers]


def _taken_for_large(case: Case) -> Any:
    """Sends a commitment of any size through the Lagrangian bound and the restricted problems. Their thresholds may
    change only the speed, so each seed has others, down to trials that fix nearly every status."""
    stack, package = contextlib.ExitStack(), "gridproof.solvers.exact.commitment"
    stack.enter_context(mock.patch.multiple(f"{package}.route", _FEWEST_UNITS=0, _FEWEST_STATUSES=0))
    narrow: dict[str, Any] = {"_DOUBTFUL": (0, 1, 6)[case.seed % 3], "_OPEN": 1 + case.seed % 5, "_NARROWER": 1}
    stack.enter_context(mock.patch.multiple(f"{package}.restricted", **narrow))
    return stack


def _edit_harmlessly(model: Any) -> None:
    first = next(v for v in model.component_data_objects(pyo.Var) if v.has_ub())
    model.spare = pyo.Var(bounds=(0, 1))
    model.slack_row = pyo.Constraint(expr=first + model.spare <= first.ub + 2)


def solve(case: Case, route: Route, time_limit: float) -> Answer:
    family, shown, start = FAMILIES[case.family], list[Any](), time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            subject = family.problem(case.data)
            subject = subject if route.form in ("problem", "priced") else gp.build(subject)
            if route.form == "harmless":
                _edit_harmlessly(subject)
            elif route.form == "edited":
                family.edit(case.data, subject)
            with _taken_for_large(case) if route.form == "priced" else contextlib.nullcontext():
                result = gp.solve(subject, time_limit=time_limit, progress=shown.append, **_settings(case, route))
            answer = _answer(case, result, [now.bound for now in shown])
        except gp.InputError as error:
            # A named solver may lack what a model needs. The default one takes every case that the audit draws.
            answer = _failure(error) if route.solver == "default" else Answer("refused", str(error))
        except Exception as error:
            answer = _failure(error)
    answer.alarms = [str(warning.message) for warning in caught if "ALARM" in str(warning.message)]
    answer.seconds = time.process_time() - start
    return answer


def _settings(case: Case, route: Route) -> dict[str, Any]:
    if route.solver == "pso":
        return {"method": "pso", "budget": SWARM_EVALUATIONS}
    return {"solver": None if route.solver == "default" else route.solver, "gap": case.data.get("gap")}


def _answer(case: Case, result: Any, shown: list[float | None]) -> Answer:
    family = FAMILIES[case.family]
    factor = family.cost_factor(case.data)
    bounds = [*shown, *(result.trace["bound"].dropna() if "bound" in result.trace else ())]
    return Answer(
        result.status,
        result.message,
        None if result.objective is None else result.objective / factor,
        None if result.bound is None else result.bound / factor,
        sorted({bound / factor for bound in bounds if bound is not None}),
        family.read(case.data, result.solution) if result.feasible else None,
    )


def _failure(error: Exception) -> Answer:
    """An exception is gridproof's if it passed through its code."""
    frames = [
        (frame.f_globals["__name__"], line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if "__name__" in frame.f_globals
    ]
    inside = [place for place in frames if place[0].startswith("gridproof.")]
    module, line = (inside or frames)[-1]
    return Answer("traceback" if inside else "audit error", f"{type(error).__name__}: {error} ({module}, line {line})")
