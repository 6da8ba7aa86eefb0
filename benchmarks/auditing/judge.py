"""Holding gridproof's answers to a case against the oracle, and against each other's checked solutions."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .cases import FAMILIES, Case
from .family import Array, Assessment, Truth
from .routes import Answer, Route

COST_TOLERANCE = 2e-6
"""A share of the size of the cost. A witness keeps every rule, so no tolerance of a solver on feasibility can lift a
bound above it. What is left is the solvers' 1e-7 on each of a few dozen reduced costs."""
FLOOR_TOLERANCE = 5e-4
"""How far under the optimum a solution may get on the residuals that the checker forgives. A witness has none."""
PRICE_TOLERANCE = 3e-4
"""A share of the price, or of `TYPICAL_PRICE` if that is more: the error of a finite difference."""
TYPICAL_PRICE = 10.0

FAILURES = ("traceback", "crash", "hang", "audit error")


class Fault(NamedTuple):
    kind: str
    route: Route
    detail: str
    witness: Route | None = None
    """The route whose solution shows the fault, if the oracle's own does not."""


class Judgement(NamedTuple):
    faults: list[Fault]
    prices: dict[Route, int]
    """How many of each route's prices the finite differences limit on both sides."""


def judge(case: Case, truth: Truth, answers: Mapping[Route, Answer]) -> Judgement:
    family = FAMILIES[case.family]
    checked = {route: family.assess(case.data, a.point) for route, a in answers.items() if a.point is not None}
    witnesses: list[tuple[Route | None, Assessment]] = [(None, truth.best)] if truth.best else []
    witnesses += sorted(((r, found) for r, found in checked.items() if found.is_witness), key=lambda w: w[1].cost)
    faults, prices = [], {}
    for route, answer in answers.items():
        found = [(answer.status, answer.message)] if answer.status in FAILURES else []
        found += [("alarm", alarm) for alarm in answer.alarms[:1]]
        if answer.point is not None:
            found += _of_solution(answer, checked[route], truth, case.data.get("gap", family.gap))
            if family.price_ranges and answer.status == "optimal" and "price" in answer.point and not found:
                ranges = family.price_ranges(case.data, answer.point)
                prices[route] = int(np.isfinite(ranges).all(axis=1).sum())
                found += _of_prices(answer.point["price"], ranges)
        faults += [Fault(kind, route, detail) for kind, detail in found]
        refuted = (Fault(k, route, d, source) for source, witness in witnesses for k, d in _of_proof(answer, witness))
        faults += [fault for fault in [next(refuted, None)] if fault]
    return Judgement(faults, prices)


def _of_solution(answer: Answer, checked: Assessment, truth: Truth, gap: float) -> Iterator[tuple[str, str]]:
    objective, slack = math.nan if answer.objective is None else answer.objective, COST_TOLERANCE * checked.size
    if checked.broken:
        yield "violation", f"the {answer.status} solution breaks: {', '.join(checked.broken)}"
    elif not abs(objective - checked.cost) <= slack:
        yield "objective", f"reported as {objective:.9g}, but the solution costs {checked.cost:.9g}"
    elif checked.is_witness and checked.cost < truth.floor - slack:
        yield "audit error", f"a solution costs {checked.cost:.9g}, under the oracle's floor of {truth.floor:.9g}"
    elif checked.cost < truth.floor - FLOOR_TOLERANCE * checked.size:
        yield "below optimum", f"forgiven residuals bring the cost to {checked.cost:.9g}, from {truth.floor:.9g}"
    bound = -math.inf if answer.bound is None else answer.bound
    if answer.status == "optimal" and not objective - bound <= gap * abs(objective) + slack:
        yield "gap", f"optimal at {objective:.9g} with a bound of {bound:.9g}"


def _of_proof(answer: Answer, witness: Assessment) -> Iterator[tuple[str, str]]:
    """With the test of the gap, this also catches an `optimal` cost that is too high."""
    ceiling = witness.cost + COST_TOLERANCE * witness.size
    known = f"a checked solution costs {witness.cost:.9g}" if ceiling > -math.inf else "the model is unbounded"
    highest = max(answer.shown_bounds, default=-math.inf)
    if answer.status == "infeasible":
        yield "infeasible", f"called infeasible, but {known}"
    elif answer.bound is not None and answer.bound > ceiling:
        yield (
            "bound" if ceiling > -math.inf else "unbounded",
            f"{answer.status} with a bound of {answer.bound:.9g}, but {known}",
        )
    elif highest > ceiling:
        yield "trace bound", f"a bound of {highest:.9g} was shown, but {known}"


def _of_prices(prices: Array, ranges: Array) -> Iterator[tuple[str, str]]:
    """A price that is left out, as NaN, claims nothing."""
    slack = PRICE_TOLERANCE * np.maximum(np.abs(prices), TYPICAL_PRICE)
    for t in np.flatnonzero((prices < ranges[:, 0] - slack) | (prices > ranges[:, 1] + slack))[:1]:
        left, right = ranges[t]
        # A left derivative above the right one shows that the point is no local optimum, and so has no price.
        yield "price", f"{prices[t]:.7g} as price {t + 1}; one MWh less saves {left:.7g}, one more costs {right:.7g}"
