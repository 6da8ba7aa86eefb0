"""Edits that take a solver to the limits of its arithmetic. Each gets the right answer, or says why it has no proof."""

import gc
import math
import re
import shutil
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp

SOLVERS = [None, "scip", "scip_direct"]
OUTPUTS = np.linspace(100, 400, 300_001)
"""Every output of A that leaves B within its limits."""


def two_units(mw=1.0, money=1.0):
    """The optimum is 6,700, with A at 300 MW and a price of 16."""
    units = [
        gp.Unit(name, 0, 400 * mw, c1=c1 * money / mw, c2=0.01 * money / mw**2) for name, c1 in (("A", 10), ("B", 12))
    ]
    model = gp.build(gp.Dispatch(units, 500 * mw))
    return model, model.output["A", 1], model.output["B", 1]


def scanned(extra):
    a, b = OUTPUTS, 500 - OUTPUTS
    with np.errstate(all="ignore"):
        return np.nanmin(10 * a + 12 * b + 0.01 * (a**2 + b**2) + extra(a, b))


def assert_proved(result, optimum):
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=2e-6)
    assert max(result.bound, result.trace["bound"].max()) <= optimum + 2e-7 * abs(optimum)


STEEP = {
    "tanh": lambda f, a, b: 100 * f.tanh(a / 5),
    "tanh across zero": lambda f, a, b: -150 * f.tanh((a - 340) / 2),
    "gated tanh": lambda f, a, b: b * f.tanh(a / 400),
    "logistic": lambda f, a, b: 200 / (1 + f.exp(-(a - 250) * 3)),
    "logistic as a quotient": lambda f, a, b: 300 * f.exp(a - b - 60) / (f.exp(a - b - 60) + 1),
    "softplus": lambda f, a, b: 5 * f.log(1 + f.exp(a - 270)),
    "exp that the best cost limits": lambda f, a, b: f.exp((a - 280) / 2),
    "log that the balance keeps from its pole": lambda f, a, b: 300 * f.log(b),
    "quotient": lambda f, a, b: 900 * a / b,
    "sixth power": lambda f, a, b: -0.5 * (a / 100) ** 6 + 1e-3 * a * b,
    "numpy divisor": lambda f, a, b: (a - b) / np.int64(2),
    "variable exponent": lambda f, a, b: (a / 100 + 1) ** (b / 100),
    "tan": lambda f, a, b: 50 * f.tan(a / 300),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("term", STEEP.values(), ids=STEEP)
def test_steep_terms_match_a_scan(term, solver):
    model, a, b = two_units()
    model.cost.expr += term(pyo, a, b)
    assert_proved(gp.solve(model, solver=solver, time_limit=30), scanned(lambda a, b: term(np, a, b)))


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (lambda f, a, b: f.exp(a / 5) / (1 + f.exp(a / 4)), "exp of output.A,1. grows beyond"),
        (lambda f, a, b: 20 / (a - 350), "can reach its pole|unbounded"),
    ],
)
def test_a_term_that_no_solver_can_hold_gets_no_bound(term, reason):
    model, a, b = two_units()
    model.cost.expr += term(pyo, a, b)
    shown = []
    result = gp.solve(model, time_limit=3, progress=shown.append)
    assert (result.status, result.bound) == ("feasible", None)
    assert gp.check(model, result.solution).objective == pytest.approx(result.objective)
    assert {now.bound for now in shown} == {None}
    assert re.search(reason, result.message)


def test_a_variable_power_of_a_binary_keeps_its_zero():
    model, _, _ = two_units()
    model.x, model.y = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(1, 2))
    model.cost.expr += 100 * model.x**model.y
    model.small = pyo.Constraint(expr=model.x**model.y <= 0.5)
    assert_proved(gp.solve(model), 6700)


def test_a_variable_power_of_a_base_that_can_be_zero_is_solved_without_a_bound():
    model, _, _ = two_units()
    model.x, model.y = pyo.Var(domain=pyo.Integers, bounds=(0, 3)), pyo.Var(bounds=(1, 2))
    model.cost.expr += 100 * model.x**model.y
    result = gp.solve(model, time_limit=5)
    assert (result.status, result.bound, result.objective) == ("feasible", None, pytest.approx(6700))
    assert "can be 0" in result.message


def test_a_term_without_a_value_is_an_input_error():
    model, a, _ = two_units()
    model.x = pyo.Var(bounds=(-3, -1))
    model.cost.expr += a * model.x**0.5
    with pytest.raises(gp.InputError, match=r"cost cannot be evaluated: the power 0\.5 has no value"):
        gp.solve(model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("mw", "money"), [(1e6, 1), (1, 1e-6), (1e6, 1e-9), (1e-3, 1e6)])
def test_units_do_not_matter(mw, money, solver):
    model, a, _ = two_units(mw, money)
    model.cap = pyo.Constraint(expr=1e-7 * a <= 1e-7 * 200 * mw)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = gp.solve(model, solver=solver)
    assert_proved(result, 6900 * money)
    assert result.solution.price[1] * mw / money == pytest.approx(18, rel=1e-5)
    assert model.dual[model.cap] * 1e-7 * mw / money == pytest.approx(-4, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_variable_with_a_tiny_range(solver):
    model, _, _ = two_units()
    model.x = pyo.Var(bounds=(-2e-5, 0))
    x = model.x / 1e-5
    model.cost.expr = 1e-6 * (model.problem_cost + 60.3 * x**3 - 60.5 / (1 + x**2))
    assert_proved(gp.solve(model, solver=solver), 1e-6 * (6700 - 60.3 * 8 - 60.5 / 5))


@pytest.mark.parametrize("solver", [*SOLVERS, "highs"])
def test_a_faint_price_on_a_long_range(solver):
    model, a, _ = two_units()
    model.g, model.h = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.first = pyo.Constraint(expr=model.g + 2 * model.h <= 1e10)
    model.second = pyo.Constraint(expr=2 * model.g + model.h <= 1e10)
    model.near = pyo.Constraint(expr=model.g - model.h + a <= 1e9)
    model.cost.expr -= 3e-8 * (model.g + model.h)
    assert_proved(gp.solve(model, solver=solver), 6500)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_huge_bound_may_only_mean_no_limit(solver):
    model, a, b = two_units()
    model.buy, model.sell, model.crew = (pyo.Var(bounds=(0, 1e9)) for _ in range(3))
    model.balance[1].set_value(a + b + model.buy - model.sell == 500)
    model.staffed = pyo.Constraint(expr=model.crew * a >= 1000)
    model.cost.expr += 14 * model.buy - 5 * model.sell + 1e-3 * model.crew
    assert_proved(gp.solve(model, solver=solver), 2400 + 1300 + 14 * 200 + 5e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_narrow_range_far_from_zero(solver):
    model, _, _ = two_units()
    model.x = pyo.Var(bounds=(1e8, 1e8 + 1))
    model.cost.expr -= 100 * (model.x - 1e8 - 0.3) ** 2
    assert_proved(gp.solve(model, solver=solver), 6700 - 49)
    assert model.x.value == 1e8 + 1


def test_a_cost_at_the_solvers_infinity_is_refused_by_name():
    model, a, b = two_units()
    model.short = pyo.Var(bounds=(0, None))
    model.balance[1].set_value(a + b + model.short == 500)
    model.cost.expr += 1e20 * model.short
    with pytest.raises(gp.InputError, match="cost: the coefficient of short"):
        gp.solve(model)


BOTTOMLESS = {
    "linear": lambda x: -1e-9 * x,
    "log": lambda x: -pyo.log(x),
    "root": lambda x: -(x**0.5),
    "square": lambda x: -1e-3 * x**2,
    "exp": lambda x: -pyo.exp(x / 100),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("term", BOTTOMLESS.values(), ids=BOTTOMLESS)
def test_an_unbounded_model_is_called_unbounded(term, solver):
    model, _, _ = two_units()
    model.x = pyo.Var(bounds=(1, None))
    model.cost.expr += term(model.x)
    result = gp.solve(model, solver=solver, time_limit=10)
    assert (result.status, result.bound) == ("no_solution", None)
    assert result.message == "the model is unbounded: its cost falls without limit as x grows"


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_open_range_is_no_obstacle_where_the_cost_turns_up(solver):
    model, _, _ = two_units()
    model.x = pyo.Var(bounds=(0, None))
    model.cost.expr += 5 * model.x - 100 * pyo.log(1 + model.x)
    assert_proved(gp.solve(model, solver=solver), 6700 + 95 - 100 * math.log(20))


def test_an_infeasible_model_with_a_ray_is_infeasible():
    model, a, _ = two_units()
    model.x = pyo.Var()
    model.cost.expr += model.x
    model.cap = pyo.Constraint(expr=a <= 50)
    result = gp.solve(model)
    assert (result.status, "cap is missed by 50" in result.message) == ("infeasible", True)


def test_constant_conditions_and_functions_are_numbers():
    model, a, _ = two_units()
    model.taxed, model.rate = pyo.Param(initialize=1, mutable=True), pyo.Var()
    model.rate.fix(1.5)
    model.cost.expr += pyo.Expr_if(model.taxed >= 1, a, 0) + pyo.floor(model.rate) * a
    assert_proved(gp.solve(model), 7250)


def test_a_deactivated_block_counts_only_where_it_is_used():
    model, a, _ = two_units()
    model.off = pyo.Block()
    model.off.unused, model.off.used = pyo.Var(bounds=(5, 0)), pyo.Var(bounds=(0, 200))
    model.off.deactivate()
    assert_proved(gp.solve(model), 6700)
    model.cap = pyo.Constraint(expr=a <= model.off.used)
    result = gp.solve(model)
    assert_proved(result, 6900)
    assert result.solution.variables == {"off.used": 200}


def test_transformed_logic_is_solved():
    model, _, _ = two_units()
    model.y = pyo.BooleanVar([1, 2])
    model.either = pyo.LogicalConstraint(expr=model.y[1].lor(model.y[2]))
    with pytest.raises(gp.UnsupportedError, match="either"):
        gp.solve(model)
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
    model.cost.expr += 5 * model.y[1].get_associated_binary() + 7 * model.y[2].get_associated_binary()
    assert_proved(gp.solve(model), 6705)


def test_a_reference_is_a_second_name_for_the_same_variable():
    model, a, _ = two_units()
    model.first_hour, model.rows = pyo.Reference(model.output[:, 1]), pyo.Reference(model.balance[:])
    assert gp.solve(model, "lambda").feasible, "a second name alone is no edit"
    model.cap = pyo.Constraint(expr=a <= 200)
    assert not gp.check(model, {"output": {"A": 300, "B": 200}}).feasible
    swarm = gp.solve(model, "pso", seed=1, budget=2000)
    assert swarm.objective >= 6900 - 1e-3
    assert not swarm.solution.variables


def test_a_row_in_small_units_is_checked_in_its_own():
    model, a, _ = two_units()
    model.cap = pyo.Constraint(expr=1e-9 * a - 1e-9 * 200 <= 0)
    assert [gp.check(model, {"output": {"A": p, "B": 500 - p}}).feasible for p in (200, 200.1)] == [True, False]
    assert gp.solve(model, "pso", budget=1000).objective >= 6900 - 1e-2


def test_a_solve_without_an_answer_leaves_no_prices():
    model, a, _ = two_units()
    model.dual, model.most = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Param(initialize=200, mutable=True)
    model.cap = pyo.Constraint(expr=a <= model.most)
    gp.solve(model)
    assert model.dual[model.cap] == pytest.approx(-4)
    model.most = 50
    assert (gp.solve(model).status, len(model.dual), a.value) == ("infeasible", 0, None)


def test_a_point_that_cannot_be_polished_has_no_price(monkeypatch):
    monkeypatch.setattr("gridproof.solvers.exact.search.polish", lambda *_: None)
    result = gp.solve(gp.load("three_unit_a"), gap=1e-2)
    assert (result.status, result.solution.price) == ("optimal", None)
    assert "prices are left out" in result.message


def test_a_large_dispatch_is_priced_at_its_exact_optimum(monkeypatch):
    monkeypatch.setattr("gridproof.solvers.exact.local._MOST_FREE", 0)
    model, _, _ = two_units()
    assert gp.solve(model, gap=1e-2).solution.price[1] == pytest.approx(16, rel=1e-7)


@pytest.mark.parametrize("solver", [None, "highs", "scip", "scip_direct"])
@pytest.mark.parametrize("call", [1, 4])
def test_an_exception_in_a_callback_reaches_the_caller(solver, call):
    calls = []

    def progress(now):
        calls.append(now)
        if len(calls) == min(call, 2 if solver == "scip_direct" else call):
            raise gp.UnsupportedError("enough")

    with pytest.raises(gp.UnsupportedError, match=r"^enough$"):
        gp.solve(gp.build(gp.load("gaing6")), solver=solver, progress=progress)
    gc.collect()  # an abandoned SCIP model would crash here
    assert len(calls) <= call


def test_a_warning_of_scip_withdraws_its_bound(monkeypatch):
    from gridproof.solvers.exact.backends import scip

    monkeypatch.setitem(scip.OPTIONS, "display/verblevel", 4)  # so that it writes where its warnings go
    result = gp.solve(gp.load("three_unit_a"), solver="scip")
    assert (result.status, result.bound, result.trace["bound"].dropna().empty) == ("feasible", None, True)
    assert "since it warned" in result.message


def test_the_bound_of_a_start_being_completed_is_not_shown():
    one = {"cost_points": ((30, 85.22), (60, 951.62), (90, 1767.92)), "zones": ((40, 50),), "initial_hours": -1}
    one |= {"startup_costs": ((2, 32.38), (4, 61.37)), "shutdown_cost": 15.46, "shutdown_limit": 45}
    two = {
        "c0": 164.49,
        "c1": 6.71,
        "c2": 0.03,
        "ramp_up": 37.73,
        "ramp_down": 0,
        "min_down": 3,
        "shutdown_limit": 200,
        "must_run": True,
    }
    units = [gp.Unit(f"G1_{k}", 30, 90, **one) for k in range(3)]
    units += [
        gp.Unit(f"G2_{k}", 0, 60, initial_hours=h, reserve_prev=15 * (h > 0), **two) for k, h in enumerate((9, 9, -3))
    ]
    reserve = (32.5, 12.3, 18.6, 15.2)
    problem = gp.Commitment(units, (216.4, 81.9, 123.9, 101.4), reserve=reserve, shed_price=60, reserve_shed_price=25)
    shown = []
    assert_proved(gp.solve(gp.build(problem), gap=1e-6, progress=shown.append), 6597.8249)
    assert max(now.bound or 0 for now in shown) <= 6597.825


def test_two_threads_through_pyomos_interface_both_return():
    costs = []

    def work():
        costs.extend(gp.solve(gp.load("three_unit_a"), solver="scip_direct").objective for _ in range(3))

    threads = [threading.Thread(target=work, daemon=True) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(120)
    assert costs == pytest.approx([8914.1434] * 6)


def test_loading_pyomo_puts_no_stand_in_among_the_modules():
    script = """if True:
        import sys
        seen = []
        class Watch:
            def find_spec(self, *_):
                modules = [sys.modules.get(f"scipy.{name}") for name in ("stats", "integrate", "spatial")]
                seen.extend(module for module in modules if module and module.__spec__ is None)
        sys.meta_path.insert(0, Watch())
        import gridproof.models.build
        sys.exit(bool(seen))
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_proves_the_gap_that_it_was_given():
    rng = np.random.default_rng(2)
    units = [
        gp.Unit(
            f"U{i}", 0.4 * size, size, rng.uniform(100, 900), rng.uniform(15, 35), min_up=3, startup_costs=[(1, 2000)]
        )
        for i, size in enumerate(rng.uniform(50, 300, 8))
    ]
    problem = gp.Commitment(units, sum(unit.p_max for unit in units) * rng.uniform(0.3, 0.85, 8), reserve="5%")
    result = gp.solve(gp.build(problem), solver="glpk", gap=0.04)
    assert result.status == "optimal"
    assert result.bound <= gp.solve(problem, gap=1e-7).objective <= result.objective + 1e-6


def test_a_product_with_zero_is_not_taken_for_a_number():
    unit = gp.Unit("A", 0, 100, c1=10, e=50, f=0.05)  # its valve-point term holds p_min * on, which is 0 * on
    assert_proved(gp.solve(gp.build(gp.Commitment([unit], 40))), 400 + 50 * math.sin(2))
