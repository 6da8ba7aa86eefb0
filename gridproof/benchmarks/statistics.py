"""Summaries and rank tests of the table that `compare` returns."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd

from gridproof.problems.values import Array

LEVEL = 0.05

_TEST_COLUMNS = ["case", "first", "second", "test", "first_wins", "p", "p_holm", "better"]


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each case and method. Gaps are over the feasible runs, and the work to the target is the median of
    the runs that reached it."""
    rows = []
    for (case, method), runs in table.groupby(["case", "method"], sort=False):
        good = runs[runs["feasible"]]
        rows.append(
            {
                "case": case,
                "method": method,
                "runs": len(runs),
                "status": runs["status"].iloc[0] if runs["status"].nunique() == 1 else "mixed",
                "feasible_rate": runs["feasible"].mean(),
                "median_objective": _median((good if len(good) else runs)["objective"]),
                "best_gap": good["gap"].min(),
                "median_gap": _median(good["gap"]),
                "worst_gap": good["gap"].max(),
                "worst_violation": runs["violation"].max(),
                "evaluations": _median(runs["evaluations"]),
                "seconds": _median(runs["seconds"]),
                "target_rate": runs["evaluations_to_target"].notna().mean()
                if runs["evaluations"].notna().any()
                else np.nan,
                "evaluations_to_target": _median(runs["evaluations_to_target"]),
                "seconds_to_target": _median(runs["seconds_to_target"]),
                "note": next(iter(runs.loc[~runs["feasible"], "message"]), ""),
            }
        )
    return pd.DataFrame(rows)


def rank_tests(table: pd.DataFrame) -> pd.DataFrame:
    """Each pair of heuristics on each case, with Holm's correction over all the pairs.

    Two methods with several runs get the Mann-Whitney U test; one with several runs against one with a single run
    gets the sign test. A run without a feasible answer ranks last. `first_wins` is the chance that a run of the first
    beats one of the second, ties counting half.
    """
    from scipy import stats

    rows: list[tuple[Any, ...]] = []
    heuristics = table[(table["status"] != "unsupported") & (table["evaluations"].notna() | table["seed"].notna())]
    for case, own in heuristics.groupby("case", sort=False):
        costs = {method: _costs(runs, own) for method, runs in own.groupby("method", sort=False)}
        for (first, a), (second, b) in itertools.combinations(costs.items(), 2):
            wins, losses = int((a[:, None] < b).sum()), int((a[:, None] > b).sum())
            if min(len(a), len(b)) > 1:
                test, p = "Mann-Whitney", stats.mannwhitneyu(a, b).pvalue if wins + losses else 1.0
            elif max(len(a), len(b)) > 1:
                test, p = "sign", stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
            else:
                continue
            rows.append((case, first, second, test, 0.5 + (wins - losses) / (2 * len(a) * len(b)), float(p)))
    adjusted = holm(np.array([row[-1] for row in rows]))
    verdicts = [
        (row[1] if row[4] > 0.5 else row[2]) if p < LEVEL else "" for row, p in zip(rows, adjusted, strict=True)
    ]
    return pd.DataFrame(
        [(*row, p, v) for row, p, v in zip(rows, adjusted, verdicts, strict=True)], columns=_TEST_COLUMNS
    )


def holm(p: Array) -> Array:
    """The k-th smallest of m values is multiplied by m - k + 1, and none may fall below a smaller one's."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def _costs(runs: pd.DataFrame, case: pd.DataFrame) -> Array:
    """Relative to the case's best, and rounded, so that differences of rounding are ties."""
    best = case.loc[case["feasible"], "objective"].min()
    relative = ((runs["objective"] - best) / (abs(best) or 1.0)).round(8)
    return relative.where(runs["feasible"], 1e300).to_numpy(float)


def _median(values: pd.Series) -> float:
    values = values.dropna()
    return float(values.median()) if len(values) else np.nan
