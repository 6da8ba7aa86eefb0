"""The counts of a run, by family and route."""

from collections import Counter, defaultdict
from typing import Any

from .routes import Route
from .trial import Trial

COLUMNS = ("solves", "optimal", "infeasible", "feasible", "no_solution", "refused", "prices", "faults", "seconds")
REFUSALS_SHOWN = 15


class Report:
    def __init__(self) -> None:
        self.rows: dict[tuple[str, Route], Counter[str]] = defaultdict(Counter)
        self.oracles: dict[str, Counter[str]] = defaultdict(Counter)
        self.kinds: dict[str, Counter[str]] = defaultdict(Counter)
        self.refusals: dict[str, list[str]] = defaultdict(list)
        self.oracle_seconds = 0.0

    def add(self, trial: Trial) -> None:
        family = trial.case.family
        self.oracles[family]["exact" if trial.is_exact else "a point" if trial.truth.best else "nothing"] += 1
        self.oracle_seconds += trial.seconds
        for route, answer in trial.answers.items():
            row: Any = self.rows[family, route]
            row.update(["solves", answer.status])
            row["prices"] += trial.prices.get(route, 0)
            row["faults"] += any(fault.route == route for fault in trial.faults)
            row["seconds"] += answer.seconds
            if answer.status == "refused":
                self.refusals[f"{route.solver}: {answer.message[:90]}"].append(f"{family} {trial.case.seed}")
        for fault in trial.faults:
            self.kinds[family][fault.kind] += 1

    @property
    def total(self) -> Counter[str]:
        return sum(self.rows.values(), Counter())

    def __str__(self) -> str:
        rows = [(f"{family:11}{route}", counts) for (family, route), counts in sorted(self.rows.items())]
        lines = [f"{'family':11}{'route':21}" + "".join(f"{column:>12}" for column in COLUMNS)]
        for name, counts in [*rows, ("all", self.total)]:
            lines.append(f"{name:32}" + "".join(f"{counts[column]:12,.0f}" for column in COLUMNS))
        lines.append(f"The seconds are of processor time. The oracles took another {self.oracle_seconds:,.0f}.")
        for title, by_family in (("Cases, by what the oracle found", self.oracles), ("Faults, by kind", self.kinds)):
            lines += ["", f"{title}:"] if by_family else []
            for family, counts in by_family.items():
                lines.append(f"  {family:11}" + ", ".join(f"{name} {count:,}" for name, count in counts.most_common()))
        lines += ["", "The commonest refusals, each with its first case:"] if self.refusals else []
        for cause, cases in sorted(self.refusals.items(), key=lambda entry: -len(entry[1]))[:REFUSALS_SHOWN]:
            lines.append(f"{len(cases):7,}  {cases[0]:16}{cause}")
        return "\n".join(lines)
