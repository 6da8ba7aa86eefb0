"""The harness and sweeps from the command line: python benchmarks/harness.py"""

import json
import statistics
import tempfile
from pathlib import Path

from measure import report, run

SWARM = ("-m", "gridproof", "bench", "valve40", "--methods", "pso", "--budget", 50_000, "--json")


def swarms() -> None:
    """Start-up and the exact solve are included. They are the same for any number of workers, so the speed-up is also
    taken on a run long enough to leave them behind."""
    for runs in (30, 150):
        pairs = [[run(*SWARM, "--runs", runs, "--jobs", jobs) for jobs in (1, 2)] for _ in range(3)]
        one, two = ([row["objective"] for row in json.loads(measured.output)["runs"]] for measured in pairs[0])
        if one != two:
            raise SystemExit("the results depend on the number of workers")
        alone = statistics.median(pair[0].seconds for pair in pairs)
        report(f"{runs} swarms of 50,000 evaluations, valve40", alone, "s", 30 if runs == 30 else None, "median of 3")
        ratio = statistics.median(first.seconds / second.seconds for first, second in pairs)
        report(
            "  two workers against one", ratio, "x", note=f"target at least 1.6: {'met' if ratio >= 1.6 else 'MISSED'}"
        )


def sweeps() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (250, 1000, 4000):
            study = Path(folder, f"{count}.toml")
            study.write_text(f'case = "three_unit_a"\n[vary]\ndemand = {{ from = 300, to = 1200, count = {count} }}\n')
            measured = run("-m", "gridproof", "sweep", study, "--json", "--out", Path(folder, str(count)))
            proved = sum(row["status"] == "optimal" for row in json.loads(measured.output)["scenarios"])
            note = f"{proved} optimal, peak {measured.megabytes:.0f} MB"
            report(f"sweep of {count:,} dispatches", measured.seconds, "s", 20 if count == 1000 else None, note)


if __name__ == "__main__":
    swarms()
    sweeps()
