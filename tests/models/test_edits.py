import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp
from benchmarks.auditing.generation.units import unit_cost
from gridproof.models.edits import find_edits
from gridproof.solvers.exact.separable.draft import Draft


@pytest.fixture
def problem():
    return gp.load("three_unit_a")


@pytest.fixture
def model(problem):
    return gp.build(problem)


def optimal(model, **options):
    result = gp.solve(model, **options)
    assert result.status == "optimal", result.message
    return result


def test_the_model_is_plain_pyomo_with_the_fixed_names():
    model = gp.build(gp.load("case9_day"))
    assert type(model) is pyo.ConcreteModel
    assert (list(model.units), list(model.periods)) == (["G1", "G2", "G3"], list(range(1, 25)))
    assert (model.cost.polynomial_degree(), model.balance[24].upper, model.output["G1", 1].bounds) == (
        2,
        189,
        (10, 250),
    )


def test_a_constraint_a_bound_and_a_changed_problem_agree():
    problem = gp.load("gaing6")
    expected = optimal(problem.with_unit("G1", p_max=400)).objective
    capped, bounded = gp.build(problem), gp.build(problem)
    capped.cap = pyo.Constraint(expr=capped.output["G1", 1] <= 400)
    bounded.output["G1", 1].setub(400)
    assert expected > 15450
    assert [optimal(m).objective for m in (capped, bounded, capped.clone())] == pytest.approx([expected] * 3, rel=1e-9)


def test_a_copy_of_a_model_has_no_edits(model):
    assert not find_edits(model.clone())


def test_a_fixed_value_is_kept(model, problem):
    model.output["G3", 1].fix(60)
    assert optimal(model).objective == pytest.approx(optimal(problem.with_unit("G3", p_min=60, p_max=60)).objective)


def test_an_objective_term_counts_in_the_cost(model, problem):
    model.cost.expr += 3.48 * 0.5 * model.output["G1", 1]
    assert not find_edits(model).loosened, "the checker must keep pricing the problem's own cost"
    assert optimal(model).objective == pytest.approx(optimal(problem.with_unit("G1", h1=2.821)).objective)


def test_a_new_variable_in_a_rewritten_balance(model, problem):
    model.bought = pyo.Var(bounds=(0, 100))
    model.balance[1].set_value(model.balance[1].body + model.bought == 900)
    model.cost.expr += 5 * model.bought
    result = optimal(model)
    assert model.bought.value == pytest.approx(100)
    assert result.objective == pytest.approx(optimal(problem.replace(demand=800)).objective + 500)
    assert "balance" in result.message


def test_a_binary_variable(model, problem):
    model.upgrade = pyo.Var(domain=pyo.Binary)
    model.cap = pyo.Constraint(expr=model.output["G1", 1] <= 310 + 290 * model.upgrade)
    model.cost.expr += 10 * model.upgrade
    assert optimal(model).objective == pytest.approx(8924.1434, abs=1e-4)
    assert model.upgrade.value == 1


def test_a_removed_block_is_not_held_against_the_answer():
    model = gp.build(gp.load("gaing15"))
    model.ramp.deactivate()
    assert optimal(model).objective == pytest.approx(32553.3041, abs=1e-4)


def test_a_widened_bound_is_honoured(problem):
    model = gp.build(problem.replace(demand=1250))
    model.output["G1", 1].setub(700)
    assert optimal(model).solution.output.loc[1, "G1"] == pytest.approx(650)


def test_another_objective(model):
    model.cost.deactivate()
    model.oil = pyo.Objective(expr=model.output["G2", 1] + model.output["G3", 1])
    assert optimal(model).objective == pytest.approx(300)


def test_a_replaced_cost_curve(model, problem):
    model.running_cost["G1", 1] = 20 * model.output["G1", 1]
    assert optimal(model).objective == pytest.approx(
        optimal(problem.with_unit("G1", h0=0, h1=20, h2=0, fuel_price=1)).objective
    )


def test_the_dual_suffix_prices_a_users_constraint(model, problem):
    model.cap = pyo.Constraint(expr=model.output["G1", 1] <= 350)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    price = optimal(model).solution.price[1]
    assert model.dual[model.cap] == pytest.approx(3.48 * (2.321 + 0.001 * 350) - price)


TERMS = {
    "exp": lambda m, p, q: 3 * m.exp(p / 100),
    "cubic": lambda m, p, q: 2e-6 * p**3,
    "product of three": lambda m, p, q: 2e-6 * p * p * q,
    "bilinear": lambda m, p, q: 5e-3 * p * q,
    "square of a sum": lambda m, p, q: 1e-3 * (p - 2 * q + 30) ** 2,
    "abs": lambda m, p, q: 0.4 * abs(p - q - 11),
    "negative abs": lambda m, p, q: -0.4 * abs(p - 300),
    "sqrt": lambda m, p, q: 90 * m.sqrt(p),
    "log": lambda m, p, q: -300 * m.log(q),
    "ratio": lambda m, p, q: 100 * p / q,
    "cos": lambda m, p, q: 20 * m.cos(p / 20),
    "nested": lambda m, p, q: m.exp(((p - 200) / 150) ** 2),
    "power of a constant": lambda m, p, q: 1.01**p,
    "negative arches": lambda m, p, q: -30 * abs(m.sin(p / 30)),
}


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_nonlinear_terms_match_a_scan(term, problem):
    pair = problem.replace(units=problem.units[:2], demand=600)
    model = gp.build(pair)
    model.cost.expr += term(pyo, model.output["G1", 1], model.output["G2", 1])
    p = np.linspace(200, 500, 600_001)
    scanned = np.min(unit_cost(pair.units[0], p) + unit_cost(pair.units[1], 600 - p) + term(np, p, 600 - p))
    result = optimal(model)
    assert result.objective == pytest.approx(scanned, rel=1e-6)
    assert result.bound <= scanned + 1e-6


@pytest.mark.parametrize("solver", [None, "scip", "ipopt"])
def test_a_convex_quadratic_cap(model, solver):
    p = [model.output[u, 1] for u in model.units]
    model.cap = pyo.Constraint(expr=p[0] ** 2 + 2 * p[1] ** 2 + p[2] ** 2 + p[0] * p[1] <= 520_000)
    result = optimal(model, solver=solver)
    assert pyo.value(model.cap.body) == pytest.approx(520_000, abs=1e-3)
    assert result.objective == pytest.approx(optimal(model, solver="scip_direct").objective, rel=1e-7)


def test_a_cone_stays_with_highs(model, problem):
    model.wear, model.crews = pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.cone = pyo.Constraint(expr=(model.output["G1", 1] / 100) ** 2 <= model.wear * model.crews)
    model.cost.expr += 10 * model.wear + 15 * model.crews
    each = [optimal(problem.with_unit("G1", h2=0.0005 + 1e-3 / n / 3.48)).objective + 15 * n for n in range(1, 6)]
    result = optimal(model)
    assert (result.solver, result.objective) == ("highs", pytest.approx(min(each), rel=1e-6))


def test_a_constraint_lost_on_the_way_to_the_solver_is_noticed(model, monkeypatch):
    add_row = Draft.add_row
    monkeypatch.setattr(
        Draft, "add_row", lambda s, body, low, high: add_row(s, body, low, None if high == 350 else high)
    )
    model.cap = pyo.Constraint(expr=model.output["G1", 1] <= 350)
    result = gp.solve(model)
    assert result.status != "optimal"
    assert result.solution is None or result.solution.output.loc[1, "G1"] <= 350


def test_an_impossible_edit_is_named(model):
    model.cap = pyo.Constraint(expr=model.output["G1", 1] <= 280)
    result = gp.solve(model)
    assert result.status == "infeasible"
    assert "constraint cap is missed by 20" in result.message
    model.output["G2", 1].fix(999, skip_validation=True)
    assert "output[G2,1] is fixed at 999" in gp.solve(model).message


def test_an_unbounded_edit_is_no_solution(model):
    model.free = pyo.Var()
    model.cost.expr += model.free
    result = gp.solve(model)
    assert (result.status, result.bound) == ("no_solution", None)
    assert "unbounded" in result.message


def test_what_cannot_be_verified_is_refused(model):
    model.pick = pyo.SOSConstraint(var=model.output, sos=1)
    with pytest.raises(gp.UnsupportedError, match="pick"):
        gp.solve(model)
    model.del_component("pick")
    model.odd = pyo.Constraint(expr=pyo.floor(model.output["G1", 1]) <= 300)
    with pytest.raises(gp.UnsupportedError, match=r"odd: .*floor"):
        gp.solve(model)
    model.odd.deactivate()
    model.cost.sense = pyo.maximize
    with pytest.raises(gp.UnsupportedError, match="minimise its negative"):
        gp.solve(model)
    with pytest.raises(gp.InputError, match=r"gridproof\.build"):
        gp.solve(pyo.ConcreteModel())


def test_a_heuristic_never_ignores_an_edit(model):
    assert gp.solve(model, "lambda").feasible
    model.output["G1", 1].setub(350)
    with pytest.raises(gp.UnsupportedError, match="output"):
        gp.solve(model, "lambda")


@pytest.mark.parametrize("solver", [None, "scip", "scip_direct"])
def test_a_range_with_a_constant_inside(model, solver):
    model.band = pyo.Constraint(expr=(420, model.output["G1", 1] + 100, 550))
    assert optimal(model, solver=solver).objective == pytest.approx(8914.1434, abs=1e-4)
    assert model.band.active
