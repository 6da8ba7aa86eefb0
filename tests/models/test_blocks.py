import pyomo.environ as pyo
import pytest

import gridproof as gp


@pytest.fixture
def study():
    model = pyo.ConcreteModel()
    model.east, model.west = pyo.Block(), pyo.Block()
    gp.build(gp.load("gaing6"), block=model.east)
    gp.build(gp.load("three_unit_b"), block=model.west)
    model.total = pyo.Objective(expr=model.east.problem_cost + 2 * model.west.problem_cost)
    return model


def test_each_block_is_solved_priced_and_checked(study):
    result = gp.solve(study, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(15449.8995 + 2 * 4658.148, abs=1e-3))
    assert result.solution["west"].price[1] == pytest.approx(2 * 8.3279, abs=1e-3)
    result.solution["east"].output.loc[1, "G1"] += 1
    assert [v.element for v in gp.check(study, result.solution).violations] == ["east.system"]


def test_a_tie_line_between_blocks(study):
    study.tie = pyo.Var(bounds=(-40, 40))
    study.east.balance[1].set_value(study.east.balance[1].body + study.tie == 1263)
    study.west.balance[1].set_value(study.west.balance[1].body - study.tie == 550)
    study.total.expr = study.east.problem_cost + study.west.problem_cost
    apart = gp.solve(gp.load("gaing6", demand=1223)).objective + gp.solve(gp.load("three_unit_b", demand=590)).objective
    assert gp.solve(study, gap=1e-7).objective == pytest.approx(apart)


def test_infeasibility_names_the_block(study):
    study.west.on["G1", 1].fix(0)
    study.west.on["G3", 1].fix(0)
    assert "west, period 1: the demand cannot be met: shortfall 150 MW" in gp.solve(study).message


def test_misuse_is_named(study):
    with pytest.raises(gp.InputError, match="not empty"):
        gp.build(gp.load("gaing6"), block=study.east)
    with pytest.raises(gp.InputError, match="solve that model"):
        gp.solve(study.east)
    with pytest.raises(gp.UnsupportedError):
        gp.solve(study, "pso")
