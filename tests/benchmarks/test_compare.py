from pathlib import Path

import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks.fingerprint import fingerprint
from gridproof.benchmarks.suite_file import read_suite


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


def test_a_loose_bound_is_said_to_be_loose(cli):
    arguments = ("bench", "valve13", "--methods", "pso", "--budget", 200, "--solver", "ipopt")
    assert "This bound is not tight" in cli(*arguments).out
    assert cli(*arguments, "--json").json["runs"][0]["bound_tight"] is False


def test_each_case_is_solved_exactly_once(monkeypatch):
    from gridproof.benchmarks import records

    calls, solve = [], records.solve
    monkeypatch.setattr(
        records, "solve", lambda case, method, **options: calls.append(method) or solve(case, method, **options)
    )
    gp.compare("three_unit_a", ["lambda", "exact", "pso"], runs=2, budget=100)
    assert sorted(calls) == ["exact", "lambda", "pso", "pso"]


def test_work_to_the_target():
    def third_time_lucky(box, rng):
        for batch in ([[600, 100, 200], [600, 250, 50]], [392.8, 366.85, 140.35], [300, 400, 200]):
            box.evaluate(batch)

    table = gp.compare("three_unit_a", [third_time_lucky, "consensus", "lambda-published"], target=1e-6)
    assert table.evaluations_to_target.tolist()[:2] == [3, table.evaluations[1]]


def test_a_suite_file(file, cli):
    file("day.csv", "hour,demand\n1,500\n2,700\n")
    suite = """
        runs = 2
        budget = 400
        cases = ["consensus12", { case = "three_unit_a", label = "day", demand = "day.csv" }]
        methods = ["lambda", { method = "pso", label = "small swarm", particles = 10 }]
    """
    runs = cli("bench", file("suite.toml", suite), "--runs", 3, "--json").json["runs"]
    assert [(r["case"], r["method"], r["seed"]) for r in runs[4:]] == [
        ("day", "lambda", None),
        *(("day", "small swarm", s) for s in range(3)),
    ]
    for old, new, cause in (
        ("particles", "partikles", "did you mean 'particles'"),
        ("runs", "run", "did you mean 'runs'"),
        ("demand =", "demnd =", "entry 2"),
    ):
        ran = cli("bench", file("suite.toml", suite.replace(old, new)))
        assert (ran.status, "suite.toml" in ran.err, cause in ran.err) == (2, True, True)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "benchmarks" / "suites").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_shipped_suites_are_valid(path):
    assert len(read_suite(path).keys()) > 1


def test_an_unstated_minimum_time_is_other_data_than_an_hour_on_short_periods():
    def hashed(period_hours, **times):
        return fingerprint(gp.Commitment([gp.Unit("A", 10, 50, **times)], [20, 30], period_hours=period_hours))

    assert hashed(1) == hashed(1, min_up=1)
    assert hashed(0.25) != hashed(0.25, min_up=1)
