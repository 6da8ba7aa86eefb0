"""Time and memory at one size and at ten times that size: python benchmarks/scaling.py [FAMILY ...] [--size FACTOR]

Time is the processor's, and the least of a few runs. Memory is the peak that Python and numpy allocate during the
stage, from a further run under tracemalloc. Checking starts from the JSON of a feasible solution.
"""

import argparse
import gc
import json
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import gridproof as gp
from gridproof.cases.write import json_text, write_csv, write_file

MOST = 15
"""The largest ratio that still counts as about ten."""


def write_units(folder: Path, count: int, periods: int, committed: bool = False) -> tuple[Path, dict, dict]:
    """Seeded units with ramps. Returns the case, its options, and a solution: all at one share of their range."""
    rng = np.random.default_rng(0)
    names, low, span = [f"G{i}" for i in range(count)], rng.uniform(10, 100, count), rng.uniform(50, 400, count)
    units = {"unit": names, "p_min": low, "p_max": low + span, "ramp_up": 0.3 * span, "ramp_down": 0.3 * span}
    units |= {"c0": rng.uniform(0, 500, count), "c1": rng.uniform(5, 30, count), "c2": rng.uniform(5e-4, 0.02, count)}
    output = low + span * (0.5 + 0.3 * np.sin(np.arange(periods) * np.pi / 12))[:, None]
    demand = {"hour": range(1, periods + 1), "demand": output.sum(axis=1)}
    if committed:
        units |= {key: rng.integers(1, 9, count) for key in ("min_up", "min_down", "cold_start_hours", "initial_hours")}
        units |= {"hot_start_cost": 2 * span, "cold_start_cost": 4 * span}
        demand["reserve"] = 0.03 * demand["demand"]
    pd.DataFrame(units).to_csv(folder / "units.csv", index=False)
    pd.DataFrame(demand).to_csv(folder / "demand.csv", index=False)
    solution = {"output": dict(zip(names, output.T.tolist(), strict=True))}
    return folder / "units.csv", {"demand": folder / "demand.csv"}, solution


def write_feeder(folder: Path, count: int, periods: int) -> tuple[Path, dict, dict]:
    """A seeded tree of laterals, with an open tie for every 20 buses and a switch on every branch."""
    rng = np.random.default_rng(0)
    lines = [(k - 1 if rng.random() < 0.8 else rng.integers(1, k), k, 1) for k in range(2, count + 1)]
    lines += [(k - rng.integers(5, 19), k, 0) for k in range(20, count + 1, 20)]
    tables = {
        "bus": [
            f"{k} {3 if k == 1 else 1} {2 / count} {1 / count} 0 0 1 1 0 20 1 1.1 0.9" for k in range(1, count + 1)
        ],
        "gen": ["1 0 0 100 -100 1 10 1 100 0"],
        "branch": [f"{start} {end} 0.002 0.002 0 0 0 0 0 0 {closed} -360 360" for start, end, closed in lines],
    }
    text = "".join(f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in tables.items())
    (folder / "feeder.m").write_text(f"function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 10;\n{text}")
    load = 0.7 + 0.3 * np.sin(np.arange(periods) * np.pi / 12 + 1e-3 * np.arange(periods))
    pd.DataFrame({"hour": range(1, periods + 1), "load": load}).to_csv(folder / "load.csv", index=False)
    study = 'network = "feeder.m"\nprofiles = "load.csv"\nswitches = "all"\n[load]\nprofile = "load"\n'
    (folder / "study.toml").write_text(study)
    return folder / "study.toml", {}, {"open_branches": [list(range(count, len(lines) + 1))] * periods}


FAMILIES = {
    "dispatch": (write_units, "units", 300, 24),
    "commitment": (lambda *size: write_units(*size, committed=True), "units", 60, 24),
    "feeder": (write_feeder, "buses", 200, 4),
}


def measure(stage: Callable[[], object]) -> np.ndarray:
    """Seconds and megabytes."""
    seconds: list[float] = []
    while len(seconds) < 5 and sum(seconds) < 1.5:
        gc.collect()
        start = time.process_time()
        stage()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    stage()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return np.array([min(seconds), peak / 2**20])


def stages(write: Callable, count: int, periods: int) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case, options, given = write(folder, count, periods)
        problem, text = gp.load(case, **options), json.dumps(given)

        def check() -> None:
            if not (verdict := gp.check(problem, json.loads(text))).feasible:
                raise SystemExit(f"{problem}: {verdict.violations[0]}")

        def save() -> None:
            solution = problem.solution_from(given)  # anew, since a solution keeps what it has worked out
            write_file(folder / "solution.json", json_text(solution.to_dict()))
            for title, table in solution.tables().items():
                write_csv(folder / "out" / f"{title}.csv", table)

        work = {"read": lambda: gp.load(case, **options), "build": lambda: gp.build(problem), "check": check}
        return {title: measure(stage) for title, stage in (work | {"write": save}).items()}


def compare(family: str, size: float) -> None:
    write, elements, count, periods = FAMILIES[family]
    count = math.ceil(size * count)
    small = stages(write, count, periods)
    for grown, shape in ((elements, (10 * count, periods)), ("periods", (count, 10 * periods))):
        print(f"{family}, {count} {elements} in {periods} periods, then ten times the {grown}")
        for title, large in stages(write, *shape).items():
            (seconds, megabytes), ratios = small[title], large / small[title]
            print(
                f"  {title:<6}{seconds:7.3f} to {large[0]:6.3f} s {ratios[0]:5.1f} times"
                f"{megabytes:9.1f} to {large[1]:5.1f} MB {ratios[1]:5.1f} times"
                f"   target under {MOST}: {'met' if ratios.max() < MOST else 'MISSED'}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--size", type=float, default=1, help="a factor on the units or buses")
    arguments = parser.parse_args()
    for family in arguments.families or FAMILIES:
        compare(family, arguments.size)
