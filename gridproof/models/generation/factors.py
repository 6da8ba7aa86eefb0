"""A problem's shift factors, once the checker has had the chance to contradict them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array

_AGREEMENT = 1e-6
"""Of the largest flow. Two factorisations of a sound network agree to about 1e-11."""
_ROWS_TRIED = 20


def confirmed_factors(problem: Generation, watch: Callable[[], None] = lambda: None) -> ShiftFactors:
    """Factors that are too small give points that fail the check. Ones that are too large would give a false bound,
    which no check of a point can see. So both computations must give the same flows for random injections."""
    assert problem.transmission is not None
    factors = ShiftFactors(problem.transmission)
    for own, checked in _both_ways(problem, factors, watch):
        if not np.allclose(own, checked, 0, _AGREEMENT * np.abs(checked).max(initial=1)):
            raise UnsupportedError("two computations of the network's flows disagree; look for extreme reactances")
    return factors


def _both_ways(problem: Generation, factors: ShiftFactors, watch: Callable[[], None]) -> Iterator[tuple[Array, Array]]:
    checker, rng = problem.ac_network.power_flow, np.random.default_rng(0)
    injections = rng.uniform(-100, 100, len(factors.island))
    flows = checker.flows(injections[None])[0]
    yield factors.flows(injections), flows
    lines = rng.permutation(len(flows))[:_ROWS_TRIED]
    yield np.array([factors.row(line) @ injections for line in lines]), (flows - factors.idle_flows)[lines]
    yield np.isin(range(len(flows)), factors.outages), np.isin(range(len(flows)), checker.outages[0])
    (checked, own), lost = np.zeros((2, len(flows))), rng.uniform(-100, 100, len(flows))
    for tripped, shares in checker.effects():
        checked += lost[tripped] @ shares
        watch()
    for tripped, shares in factors.outage_factors():
        own += shares @ lost[tripped]
        watch()
    yield own, checked
