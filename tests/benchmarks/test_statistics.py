import math

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks.compare import COLUMNS
from gridproof.benchmarks.statistics import holm


def table(**costs):
    """None is an infeasible run, which looks cheap."""
    rows = [
        {
            "case": "c",
            "method": method,
            "seed": seed,
            "status": "feasible" if cost else "no_solution",
            "feasible": bool(cost),
        }
        | {
            "objective": cost or 1,
            "gap": cost and 1 - 100 / cost,
            "evaluations": 10,
            "message": "",
            "bound_tight": True,
        }
        | {"evaluations_to_target": seed + 1 if cost and cost < 103 else None}
        for method, runs in costs.items()
        for seed, cost in enumerate(runs)
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def test_summary_figures():
    row = gp.summarise(table(a=[100, 125, 102, None])).iloc[0]
    assert (row.feasible_rate, row.best_gap, row.median_gap, row.worst_gap) == pytest.approx((0.75, 0, 2 / 102, 0.2))
    assert (row.target_rate, row.evaluations_to_target, row.median_objective) == (0.5, 2, 102)


def test_holms_steps():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_p_values_are_the_exact_counts_and_are_corrected():
    tests = gp.rank_tests(table(a=range(101, 107), b=range(111, 117), once=[120]))
    assert tests.test.tolist() == ["Mann-Whitney", "sign", "sign"]
    assert tests.p.tolist() == pytest.approx([2 / math.comb(12, 6), 2 / 2**6, 2 / 2**6])
    assert tests.better.tolist() == ["a", "", ""]


def test_infeasible_runs_rank_last_and_rounding_decides_nothing():
    assert gp.rank_tests(table(cheat=[None] * 8, fair=[150] * 8)).better.tolist() == ["fair"]
    assert gp.rank_tests(table(a=[100 + 1e-11] * 20, b=[100] * 20)).p.tolist() == [1]
