"""No limit, failure or wrong solver may end in a false claim."""

import math
import os
import signal

import numpy as np
import pytest

import gridproof as gp
from gridproof.solvers.exact import engines, safeguards
from gridproof.solvers.exact.backends import highs, named

SOLVERS = [None, "highs", "scip", "ipopt", "scip_direct"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_time_gives_no_numbers(solver):
    model = gp.build(gp.load("three_unit_a_losses"))
    gp.solve(model)
    result = gp.solve(model, solver=solver, time_limit=0)
    assert (result.status, result.objective, result.solution, result.gap) == ("no_solution", None, None, None)
    assert "time limit" in result.message
    assert model.output["G1", 1].value is None


@pytest.mark.parametrize("solver", [None, "scip", "scip_direct"])
def test_a_time_limit_leaves_a_valid_bound(solver):
    day = gp.load("valve40", demand=[10500] * 4)
    result = gp.solve(gp.build(day), solver=solver, time_limit=1.5)
    assert result.status in ("feasible", "no_solution")
    assert result.bound is None or result.bound <= 4 * 121412.5356
    assert result.solution is None or gp.check(day, result.solution).feasible


@pytest.mark.parametrize("solver", [None, "scip", "scip_direct"])
def test_every_solver_honours_the_gap(solver):
    result = gp.solve(gp.load("valve40"), solver=solver, gap=0.05)
    assert result.status == "optimal"
    assert 1e-5 < result.gap <= 0.05
    assert result.bound <= 121412.5355 <= result.objective + 1e-4


def test_a_gap_of_zero_is_proved_to_rounding():
    assert gp.solve(gp.load("three_unit_a"), gap=0).status == "optimal"


def test_ctrl_c_returns_the_best_checked_solution():
    def press(progress):
        if progress.objective is not None and signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = gp.solve(gp.load("valve40"), progress=press)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert "interrupted" in result.message
    assert gp.check(result.problem, result.solution).feasible


@pytest.fixture
def lying_highs(monkeypatch):
    honest = highs.Highs.solve

    def solve(self, *arguments):
        answer = honest(self, *arguments)
        return answer._replace(bound=answer.bound + 500)

    monkeypatch.setattr(highs.Highs, "solve", solve)


def test_a_solution_below_the_bound_is_an_alarm_and_a_second_solve(lying_highs):
    with pytest.warns(gp.GridproofWarning, match="ALARM"):
        result = gp.solve(gp.load("three_unit_a"))
    assert (result.status, result.solver) == ("optimal", "highs+scip_direct")
    assert result.objective == pytest.approx(8914.1434, abs=1e-4)
    assert 0 <= result.gap <= 1e-6
    assert "ALARM" in result.message


def test_two_wrong_bounds_leave_none(lying_highs, monkeypatch):
    monkeypatch.setattr(named, "_solve_current", lambda *_: (1e9, False))
    with pytest.warns(gp.GridproofWarning, match="ALARM"):
        result = gp.solve(gp.load("three_unit_a"))
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)


def test_a_false_claim_of_infeasibility_is_caught(monkeypatch):
    monkeypatch.setitem(engines.ENGINES, None, lambda search: search.raise_bound(math.inf))
    with pytest.warns(gp.GridproofWarning, match="no solution exists"):
        result = gp.solve(gp.load("gaing6"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(15449.8995, abs=1e-4)


def test_a_heuristic_can_expose_a_worse_point_called_optimal(monkeypatch):
    def faulty_presolve(search):
        honest, search.program = search.program, search.program.within(search.program.lower, search.program.upper * 0.8)
        engines.automatic(search)
        search.program = honest

    monkeypatch.setitem(engines.ENGINES, None, faulty_presolve)
    with pytest.warns(gp.GridproofWarning, match="ALARM"):
        table = gp.compare("three_unit_a", ["exact", "lambda"])
    assert table.bound.tolist() == pytest.approx([8914.1434] * 2, rel=1e-6)
    assert table.gap.between(0, 1e-6).all()


def test_a_point_that_the_checker_rejects_is_never_returned(monkeypatch):
    from gridproof.models.generation.thermal import ThermalBlock

    monkeypatch.setattr(ThermalBlock, "add_zones", lambda *_: None)
    result = gp.solve(gp.load("gaing6", demand=1100))
    assert result.status != "optimal"
    assert result.solution is None or gp.check(result.problem, result.solution).feasible


def test_a_start_becomes_the_first_incumbent():
    problem = gp.load("gaing15")
    start = gp.solve(problem, "pso", iterations=20)
    assert gp.solve(problem, start=start.solution).trace.objective[0] == pytest.approx(start.objective, abs=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "scipp"}, "did you mean 'scip'"),
        ({"solver": "multistart"}, "gap and a time limit"),
        ({"method": "lamda"}, "did you mean 'lambda'"),
        ({"gap": -1}, "gap must be at least 0"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"particles": 3}, "no parameter particles"),
        ({"method": "pso", "particle": 3}, "did you mean 'particles'"),
        ({"method": "pso", "particles": 0}, "at least 1"),
        ({"method": "pso", "solver": "scip"}, "takes no solver"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.solve(gp.load("three_unit_a"), **options)


def test_a_second_search_exposes_an_optimum_that_scip_cut_off(monkeypatch):
    def faulty_presolve(search):
        honest = search.program
        zones = honest.integer & (np.arange(len(honest.upper)) % 3 == 2)
        search.program = honest.within(honest.lower, np.where(zones, 0, honest.upper))
        engines._scip(search)
        search.program = honest

    monkeypatch.setitem(engines.ENGINES, "scip", faulty_presolve)
    monkeypatch.setattr(safeguards, "_SECOND_SEARCH_SECONDS", (60, 60))
    with pytest.warns(gp.GridproofWarning, match="ALARM"):
        result = gp.solve(gp.load("gaing6"), solver="scip")
    assert (result.status, result.objective) == ("optimal", pytest.approx(15449.8995, abs=1e-3))
