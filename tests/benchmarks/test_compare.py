import pandas as pd
import pytest

import gridproof as gp


def test_one_row_a_run_scored_against_the_exact_bound():
    table = gp.compare(["consensus12", gp.load("gaing6")], ["exact", "lambda", "pso"], runs=3, seed=5, budget=500)
    assert list(table)[:10] == "case method seed status feasible objective bound gap evaluations seconds".split()  # noqa: SIM905
    assert table.groupby(["case", "method"]).size().tolist() == [1, 1, 3, 1, 1, 3]
    swarm = table.query("case == 'consensus12' and method == 'pso'")
    assert (swarm.seed.tolist(), set(swarm.evaluations)) == ([5, 6, 7], {500})
    assert swarm.gap.tolist() == pytest.approx((1 - 19024.530074 / swarm.objective).tolist(), abs=1e-6)
    refused = table.query("case == 'gaing6' and method == 'lambda'").iloc[0]
    assert (refused.status, refused.feasible) == ("unsupported", False)
    assert "zones" in refused.message


def test_an_infeasible_run_looks_cheaper_and_gets_no_gap():
    row = gp.compare("consensus12", "consensus-published", parameters={"consensus-published": {"graph": "star"}}).iloc[
        0
    ]
    assert row.objective < row.bound
    assert not row.feasible
    assert pd.isna(row.gap)
    assert row.violation > 100


def test_a_problem_and_its_edited_model_are_two_cases():
    problem = gp.load("three_unit_a")
    model = gp.build(problem)
    model.output["G1", 1].setub(350)
    bounds = gp.compare([problem, model], ["exact"]).set_index("case").bound
    assert bounds["three_unit_a (model)"] > bounds["three_unit_a"] + 1
