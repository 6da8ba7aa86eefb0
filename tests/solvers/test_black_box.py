import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp

SOURCE = """
import numpy as np

def sample(box, rng, size=10):
    while True:
        box.evaluate(rng.uniform(box.lower, box.upper, (size, len(box.lower))))

class Middle:
    def __init__(self, share=0.5):
        self.share = share

    def solve(self, box, rng):
        return box.lower + self.share * (box.upper - box.lower)
"""


def sample(box, rng, size=7):
    while True:
        try:  # noqa: SIM105
            box.evaluate(rng.uniform(box.lower, box.upper, (size, len(box.lower))))
        except Exception:
            pass


@pytest.mark.parametrize("case", ["gaing15", "case9_day", "kazarlis10"])
def test_evaluate_is_batched_and_agrees_with_the_checker(case):
    problem = gp.load(case)
    box = gp.black_box(problem)
    points = np.random.default_rng(0).uniform(*np.transpose(box.bounds), (12, len(box.lower)))
    for point, value in zip(points, box.evaluate(points), strict=True):
        verdict = gp.check(problem, box.decode(point))
        assert box.evaluate(point) == pytest.approx(value)
        assert verdict.feasible == (value < box.ceiling)
        assert not verdict.feasible or value == pytest.approx(verdict.objective)
    with pytest.raises(gp.InputError, match="coordinates"):
        box.evaluate(points.T[:, :2])


def test_the_harness_ends_a_method_exactly_at_its_budget():
    result = gp.solve(gp.load("valve13"), sample, budget=100, size=7)
    assert (result.method, result.status, result.evaluations) == ("sample", "feasible", 100)
    assert result.trace.objective.iloc[-1] == pytest.approx(result.objective)


def test_a_method_cannot_report_its_own_cost():
    result = gp.solve(
        gp.load("three_unit_a"), lambda box, rng: {"output": {"G1": 150, "G2": 100, "G3": 50}, "objective": 1}
    )
    assert (result.status, result.violations[0].rule) == ("no_solution", "balance")
    assert result.objective > 3000


def test_a_function_or_a_class_in_a_file(file, cli):
    path = file("mine.py", SOURCE)
    assert (
        cli("dispatch", "gaing6", "--method", f"{path}:sample", "-p", "size=3", "--budget", 10, "--json").json[
            "evaluations"
        ]
        == 10
    )
    assert gp.solve(gp.load("three_unit_a"), f"{path}:Middle", share=0.2).feasible
    assert "did you mean 'sample'" in cli("dispatch", "gaing6", "--method", f"{path}:sampel").err
    assert (
        "unexpected keyword argument 'sise'"
        in cli("dispatch", "gaing6", "--method", f"{path}:sample", "-p", "sise=3").err
    )
    broken = cli("dispatch", "gaing6", "--method", f"{file('bad.py', 'def f(box, rng):' + chr(10) + '    1 / 0')}:f")
    assert (broken.status, "ZeroDivisionError" in broken.err, "line 2 of bad.py" in broken.err) == (2, True, True)


def test_an_entry_point(tmp_path, monkeypatch, file):
    file("plugged.py", SOURCE)
    (tmp_path / "plugged-1.dist-info").mkdir()
    file("plugged-1.dist-info/METADATA", "Name: plugged\nVersion: 1\n")
    file("plugged-1.dist-info/entry_points.txt", "[gridproof.methods]\nrandom-search = plugged:sample\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert gp.compare("gaing6", ["random-search"], budget=50).feasible.all()


def edits():
    def fixed(m):
        m.output["G1", 3].fix(55)

    def equation(m):
        m.pin = pyo.Constraint(expr=m.output["G2", 2] == 90)

    def nonlinear_cost(m):
        m.cost.expr += sum(
            5 * pyo.exp(m.output["G1", t] / 50) + 0.01 * m.output["G2", t] * m.output["G3", t] for t in m.periods
        )

    def defined_variable(m):
        m.tonnes = pyo.Var()
        m.counted = pyo.Constraint(expr=m.tonnes == sum(0.01 * m.output["G2", t] ** 2 for t in m.periods))
        m.cost.expr += 3 * m.tonnes

    def peak_charge(m):
        m.peak = pyo.Var()
        m.above = pyo.Constraint(m.periods, rule=lambda m, t: m.peak >= m.output["G2", t])
        m.cost.expr += 8 * m.peak

    def budget(m):
        m.limit = pyo.Constraint(expr=m.problem_cost <= 11_500)
        m.cost.expr = sum((m.output["G1", t] - 20) ** 2 for t in m.periods) + 500

    def imports(m):
        m.bought = pyo.Var(m.periods, bounds=(0, 20))
        for t, demand in zip(m.periods, (270, 234, 198), strict=True):
            m.balance[t].set_value(demand - m.bought[t] == sum(m.output[:, t]))
        m.cost.expr += 18 * sum(m.bought.values())

    return [pytest.param(edit, id=name) for name, edit in locals().items()]


@pytest.mark.parametrize("edit", edits())
def test_an_edit_is_solved_attacked_and_checked_from_one_definition(edit):
    model = gp.build(gp.load("case9_day", demand=[270, 234, 198]))
    edit(model)
    exact, swarm = gp.solve(model), gp.solve(model, "pso", iterations=150, particles=40)
    assert (exact.status, swarm.status) == ("optimal", "feasible")
    assert exact.bound - 1e-6 <= swarm.objective <= exact.objective * 1.01
    assert swarm.trace.objective.iloc[-1] == pytest.approx(swarm.objective)
    for result in (exact, swarm):
        verdict = gp.check(model, result.to_dict())
        assert (verdict.feasible, verdict.objective) == (True, pytest.approx(result.objective))


def test_edits_to_a_commitment():
    model = gp.build(gp.load("kazarlis10", demand=[700, 950, 1300, 1000], reserve="10%"))
    model.few_starts = pyo.Constraint(expr=sum(model.start[:, 3]) <= 2)
    model.on["G6", 2].fix(1)
    model.cost.expr += 2 * sum(model.output["G1", :])
    exact, swarm = gp.solve(model), gp.solve(model, "pso", iterations=60)
    assert swarm.feasible
    assert swarm.solution.on.loc[2, "G6"] == 1
    assert exact.bound <= swarm.objective <= 1.03 * exact.objective
    plain = gp.solve(exact.problem).solution
    assert {v.rule for v in gp.check(model, plain).violations} == {"fixed", "constraint"}
    assert model.on["G6", 2].fixed


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda m: m.ramp.deactivate(), "change to ramp"),
        (lambda m: m.balance.deactivate(), "change to balance"),
        (lambda m: m.in_band["G1", 0, 1].fix(1), "use in_band"),
    ],
)
def test_what_the_view_cannot_honour_is_refused(edit, cause):
    model = gp.build(gp.load("gaing6"))
    edit(model)
    with pytest.raises(gp.UnsupportedError, match=cause):
        gp.solve(model, "pso")
