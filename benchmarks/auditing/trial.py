"""One case from end to end: the oracle, every route, and the judgement."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .cases import FAMILIES, Case
from .family import Truth
from .judge import COST_TOLERANCE, Fault, judge
from .routes import Answer, Route

Solver = Callable[[Case, Route], Answer]


class Trial(NamedTuple):
    case: Case
    truth: Truth
    answers: dict[Route, Answer]
    faults: list[Fault]
    prices: dict[Route, int]
    seconds: float
    """The processor time of the oracle and the judge."""

    @property
    def is_exact(self) -> bool:
        """Whether the oracle knows the optimum, or that the case is infeasible or unbounded."""
        best, floor = self.truth
        return floor == math.inf if best is None else floor >= best.cost - COST_TOLERANCE * best.size


def try_case(case: Case, routes: Sequence[Route], solver: Solver) -> Trial:
    start = time.process_time()
    truth = FAMILIES[case.family].search(case.data)
    answers = {route: solver(case, route) for route in routes}
    return Trial(case, truth, answers, *judge(case, truth, answers), time.process_time() - start)
