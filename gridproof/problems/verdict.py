"""What the checker says of a solution."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridproof.problems.values import Array


@dataclass(frozen=True)
class Violation:
    rule: str
    element: str
    period: int | None
    amount: float
    """How far the rule is missed, in its own unit (MW unless `detail` says otherwise). Always positive."""
    detail: str = ""

    def __str__(self) -> str:
        when = "" if self.period is None else f", period {self.period}"
        return f"{self.rule}: {self.element}{when}: {self.amount:.6g} {self.detail}".rstrip()


@dataclass(frozen=True)
class Verdict:
    objective: float
    violations: tuple[Violation, ...] = ()
    allowance: float = 0.0
    """What the residuals that the tolerance forgave may have saved in cost."""

    @property
    def feasible(self) -> bool:
        return not self.violations


class Excess(NamedTuple):
    """By how much one rule is broken, as periods by elements: zero or less where it holds."""

    rule: str
    elements: Sequence[str]
    amounts: Array
    detail: str
    is_count: bool = False
    """A count of hours or elements, of which no tolerance forgives any."""


def judge(cost: float, excesses: Iterable[Excess], tolerance: float, worth: float) -> Verdict:
    """Turn excesses above the tolerance into violations. `worth` is the most that a unit of excess can save."""
    violations, forgiven = [], 0.0
    for rule, elements, amounts, detail, is_count in excesses:
        if not len(elements):
            continue
        amounts = np.reshape(amounts, (-1, len(elements)))
        broken = ~(amounts <= (0 if is_count else tolerance))  # so that NaN is a violation too
        forgiven += float(amounts[~broken].clip(min=0).sum())
        violations += [
            Violation(rule, elements[i], int(t) + 1, float(amounts[t, i]), detail) for t, i in np.argwhere(broken)
        ]
    violations.sort(key=lambda violation: violation.period or 0)
    return Verdict(float(cost), tuple(violations), forgiven * worth)
