"""The counts of a run, by family and route."""

from collections import Counter, defaultdict

from .routes import Route
from .trial import Trial

COLUMNS = ("solves", "optimal", "infeasible", "feasible", "no_solution", "refused", "prices", "faults")


class Report:
    def __init__(self) -> None:
        self.rows: dict[tuple[str, Route], Counter[str]] = defaultdict(Counter)
        self.oracles: dict[str, Counter[str]] = defaultdict(Counter)
        self.kinds: dict[str, Counter[str]] = defaultdict(Counter)
        self.refusals: Counter[str] = Counter()

    def add(self, trial: Trial) -> None:
        family = trial.case.family
        self.oracles[family]["exact" if trial.is_exact else "a point" if trial.truth.best else "nothing"] += 1
        for route, answer in trial.answers.items():
            self.rows[family, route].update(["solves", answer.status])
            self.rows[family, route]["prices"] += trial.prices.get(route, 0)
            self.rows[family, route]["faults"] += any(fault.route == route for fault in trial.faults)
            if answer.status == "refused":
                self.refusals[f"{route.solver}: {answer.message[:60]}"] += 1
        for fault in trial.faults:
            self.kinds[family][fault.kind] += 1

    @property
    def total(self) -> Counter[str]:
        return sum(self.rows.values(), Counter())

    def __str__(self) -> str:
        rows = [(f"{family:11}{route}", counts) for (family, route), counts in sorted(self.rows.items())]
        lines = [f"{'family':11}{'route':21}" + "".join(f"{column:>12}" for column in COLUMNS)]
        for name, counts in [*rows, ("all", self.total)]:
            lines.append(f"{name:32}" + "".join(f"{counts[column]:12,}" for column in COLUMNS))
        for title, by_family in (("Cases, by what the oracle found", self.oracles), ("Faults, by kind", self.kinds)):
            lines += ["", f"{title}:"] if by_family else []
            for family, counts in by_family.items():
                lines.append(f"  {family:11}" + ", ".join(f"{name} {count:,}" for name, count in counts.most_common()))
        lines += ["", "The commonest refusals:"] if self.refusals else []
        lines += [f"{count:7,}  {cause}" for cause, count in self.refusals.most_common(8)]
        return "\n".join(lines)
