"""Results in words and rounded figures, the same for the terminal, the page and LaTeX."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import pandas as pd

from gridproof import __version__

FAILED = ("error", "timeout")
EXACT_FAILED = "the exact solve failed"


def figure(value: Any, digits: int = 4) -> str:
    """Small values keep seven significant digits."""
    if pd.isna(value):
        return ""
    return f"{value:.7g}" if digits == 4 and 0 < abs(value) < 10 else f"{round(value, digits) + 0.0:,.{digits}f}"


def percent(value: Any, digits: int = 4) -> str:
    return "" if pd.isna(value) else f"{100 * value:.{digits}f} %"


def about_bound(runs: pd.DataFrame) -> str:
    """What the exact solve of one case proved."""
    first = runs.iloc[0]
    if pd.isna(first["bound"]):
        if first["bound_message"].startswith(EXACT_FAILED):
            return f"{first['bound_message']}. So there are no gaps"
        infeasible = runs.loc[runs["status"] == "infeasible", "message"]
        return f"infeasible: {infeasible.iloc[0]}" if len(infeasible) else "no bound was proven, so there are no gaps"
    proven = f"no solution costs less than {figure(first['bound'])}"
    if first["bound_tight"]:
        return proven
    loose = f"up to {percent(first['bound_gap'])} of each gap" if pd.notna(first["bound_gap"]) else "any part of a gap"
    return f"{proven}. This bound is not tight: {loose} may be the bound's"


def versions(table: pd.DataFrame) -> pd.DataFrame:
    """Which release made which runs, and each case's bound."""
    bounds = table.drop_duplicates("case")
    rows = [
        (case, "the bound", "", version) for case, version in zip(bounds["case"], bounds["bound_version"], strict=True)
    ]
    for (case, method, version), runs in table.groupby(["case", "method", "version"], sort=False):
        rows.append((case, method, spans(runs["seed"].dropna()), version))
    order = {case: k for k, case in enumerate(bounds["case"])}
    return pd.DataFrame(sorted(rows, key=lambda row: order[row[0]]), columns=["case", "runs", "seeds", "gridproof"])


def made_by(table: pd.DataFrame, what: str) -> str:
    """Empty unless an earlier release made some of the rows."""
    counts = table["version"].value_counts().sort_index()
    if {*counts.index, *table.get("bound_version", ())} == {__version__}:
        return ""
    return f"{what} by version of gridproof: " + ", ".join(f"{count:,} by {own}" for own, count in counts.items())


def spans(numbers: Iterable[int]) -> str:
    """As in `0 to 4, 7`."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    return ", ".join(str(run[0]) + f" to {run[-1]}" * (len(run) > 1) for run in runs)


def gap_table(summary: pd.DataFrame, detail: bool = True) -> pd.DataFrame:
    """A case's rows of `summarise`, as text. Without `detail` only the medians."""
    counts = (
        (summary["feasible_rate"] * summary["runs"]).round().astype(int).astype(str)
        + " of "
        + summary["runs"].astype(str)
    )
    columns = {
        "method": summary["method"],
        "status": summary["status"].where(summary["runs"] == 1, counts + " feasible"),
        "cost": summary["median_objective"].map(figure),
        "violation": summary["worst_violation"].map(lambda amount: "" if pd.isna(amount) else f"{amount:.3g}"),
        "best gap": summary["best_gap"].map(percent),
        "median gap" if detail else "proven gap": summary["median_gap"].map(percent),
        "worst gap": summary["worst_gap"].map(percent),
        "evaluations": summary["evaluations"].map(lambda count: figure(count, 0)),
        "seconds": summary["seconds"].map(lambda seconds: figure(seconds, 3)),
        "reach target": summary["target_rate"].map(lambda rate: percent(rate, 0)),
        "evaluations to target": summary["evaluations_to_target"].map(lambda count: figure(count, 0)),
        "seconds to target": summary["seconds_to_target"].map(lambda seconds: figure(seconds, 3)),
    }
    return pd.DataFrame(
        {key: text for key, text in columns.items() if detail or not ("target" in key or key.endswith("st gap"))}
    )


def rank_table(tests: pd.DataFrame) -> pd.DataFrame:
    numbers = {key: tests[key].map("{:.3g}".format) for key in ("p", "p_holm")}
    shown = tests.assign(first_wins=tests["first_wins"].map(lambda share: percent(share, 0)), **numbers)
    return shown.replace({"better": {"": "undecided"}}).rename(
        columns={"first_wins": "first wins", "p_holm": "p after Holm"}
    )


def notes(summary: pd.DataFrame) -> list[str]:
    """Why each method that has a run without an answer has none."""
    pairs = zip(summary["method"], (note.partition("; choose from")[0] for note in summary["note"]), strict=True)
    return [note if note.startswith(f"{method} ") else f"{method}: {note}" for method, note in pairs if note]


def verdict(summary: pd.DataFrame) -> str:
    """Which heuristic did best on one case: the most often feasible, then the least median cost."""
    tried = summary[summary["evaluations"].notna() | summary["status"].isin(FAILED)]
    good = tried[tried["feasible_rate"] > 0].sort_values(["feasible_rate", "median_objective"], ascending=[False, True])
    if good.empty:
        return "No heuristic found a feasible solution." if len(tried) else "No heuristic ran."
    best = good.iloc[0]
    level = good[
        (good["feasible_rate"] == best["feasible_rate"])
        & (good["median_objective"] <= best["median_objective"] + 1e-7 * abs(best["median_objective"]))
    ]
    names = ", ".join(level.sort_index()["method"])
    score = (
        f"proven gap {percent(best['median_gap'])}"
        if pd.notna(best["median_gap"])
        else f"cost {figure(best['median_objective'])}"
    )
    sometimes = f", feasible in {percent(best['feasible_rate'], 0)} of runs" if best["feasible_rate"] < 1 else ""
    never = ", ".join(tried.loc[tried["feasible_rate"] == 0, "method"])
    return f"Best: {names} ({'median ' * bool(best['runs'] > 1)}{score}{sometimes})." + (
        f" Never feasible: {never}." if never else ""
    )
