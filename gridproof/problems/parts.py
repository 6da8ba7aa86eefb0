"""Several problems that stand as blocks in one larger model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from gridproof.problems.base import Problem, Solution
from gridproof.problems.verdict import Verdict


@dataclass(frozen=True, eq=False)
class PartsSolution(Solution):
    parts: Mapping[str, Any]
    """Each problem's solution, by the name of its block."""

    def __getitem__(self, block: Any) -> Any:
        """By the block or its name."""
        return self.parts[getattr(block, "name", block)]

    def to_dict(self) -> dict[str, Any]:
        return {"parts": {name: part.to_dict() for name, part in self.parts.items()}}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {f"{name}.{key}": table for name, part in self.parts.items() for key, table in part.tables().items()}

    def remarks(self) -> list[str]:
        return [f"{name}: {remark}" for name, part in self.parts.items() for remark in part.remarks()]


@dataclass(frozen=True, eq=False)
class Parts(Problem):
    """It exists only inside a model, which says what ties the parts together and what their costs weigh."""

    kind: ClassVar[str] = "parts"
    solution_keys: ClassVar[tuple[str, ...]] = ("parts",)

    parts: Mapping[str, Problem]

    def verify(self, solution: PartsSolution, tolerance: float) -> Verdict:
        return joined({name: part.verify(solution[name], part.default_tolerance) for name, part in self.parts.items()})

    def solution_from(self, data: Mapping[str, Any]) -> PartsSolution:
        return PartsSolution({name: part.solution_from(data["parts"][name]) for name, part in self.parts.items()})

    def infeasibility_certificate(self) -> str | None:
        return next(
            (f"{name}: {cause}" for name, part in self.parts.items() if (cause := part.infeasibility_certificate())),
            None,
        )

    def cautions(self) -> list[str]:
        return [f"{name}: {caution}" for name, part in self.parts.items() for caution in part.cautions()]


def joined(verdicts: Mapping[str, Verdict]) -> Verdict:
    """Violations get their part's name in front of their element's."""
    violations = [
        dataclasses.replace(violation, element=f"{name}.{violation.element}" if name else violation.element)
        for name, verdict in verdicts.items()
        for violation in verdict.violations
    ]
    totals = [sum(getattr(verdict, key) for verdict in verdicts.values()) for key in ("objective", "allowance")]
    return Verdict(totals[0], tuple(violations), totals[1])
