"""Dispatch from the command line, from file to checked answer: python benchmarks/dispatch.py"""

import json
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import report, run


def write_large_day(folder: Path, count: int = 1000) -> tuple[Path, Path]:
    """Seeded units whose ramps, 8 to 30 % of their range an hour, bind along a daily swing of 60 % of that range."""
    rng = np.random.default_rng(0)
    low, span = rng.uniform(10, 100, count), rng.uniform(50, 400, count)
    costs = {"c0": rng.uniform(0, 500, count), "c1": rng.uniform(5, 30, count), "c2": rng.uniform(5e-4, 0.02, count)}
    ramp = span * rng.uniform(0.08, 0.3, count)
    units = {
        "unit": [f"G{i}" for i in range(count)],
        "p_min": low,
        "p_max": low + span,
        "ramp_up": ramp,
        "ramp_down": ramp,
    }
    demand = low.sum() + span.sum() * (0.5 + 0.3 * np.sin(np.arange(24) * np.pi / 12))
    pd.DataFrame(units | costs).to_csv(folder / "units.csv", index=False)
    pd.DataFrame({"hour": range(1, 25), "demand": demand}).to_csv(folder / "demand.csv", index=False)
    return folder / "units.csv", folder / "demand.csv"


def write_year(folder: Path, count: int = 50) -> tuple[Path, Path]:
    """Seeded units without ramps, and a dated year of quarter hours in which no two demands are the same."""
    rng, times = np.random.default_rng(0), pd.date_range("2025-01-01", periods=35_040, freq="15min")
    units = pd.read_csv(write_large_day(folder, count)[0]).drop(columns=["ramp_up", "ramp_down"])
    days = np.arange(len(times)) / 96
    level = (
        0.5 + 0.25 * np.sin(2 * np.pi * days) + 0.15 * np.cos(2 * np.pi * days / 365) + rng.normal(0, 0.01, len(days))
    )
    demand = units["p_min"].sum() + level * (units["p_max"] - units["p_min"]).sum()
    units.to_csv(folder / "units.csv", index=False)
    pd.DataFrame({"time": times, "demand": demand}).to_csv(folder / "demand.csv", index=False)
    return folder / "units.csv", folder / "demand.csv"


def dispatch(what: str, target: float, *arguments: object) -> float:
    measured = run("-m", "gridproof", "dispatch", *arguments, "--json")
    answer = json.loads(measured.output)
    report(
        what, measured.seconds, "s", target, f"{answer['status']} {answer['objective']:,.4f}, gap {answer['gap']:.1e}"
    )
    return measured.megabytes


if __name__ == "__main__":
    report(
        "gridproof --help, median of 9",
        statistics.median(run("-m", "gridproof", "--help").seconds for _ in range(9)),
        "s",
        0.5,
    )
    dispatch("valve40", 30, "valve40")
    with tempfile.TemporaryDirectory() as folder:
        units, demand = write_large_day(Path(folder))
        report("  its peak memory", dispatch("1,000 units, 24 hours, ramps", 20, units, "--demand", demand), "MB", 1000)
        units, demand = write_year(Path(folder))
        memory = dispatch("50 units, a year of quarter hours", 60, units, "--demand", demand)
        report("  its peak memory", memory, "MB", 2000)
