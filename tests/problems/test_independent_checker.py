"""Each quantity that is derived for the solvers is corrupted in turn. The checker must not go along with it."""

import pytest

import gridproof as gp
from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.generation.derived.timing import Timing

pytestmark = pytest.mark.filterwarnings("ignore:ALARM")


def on_property(owner, name, change):
    def corrupt(monkeypatch):
        old = vars(owner)[name]
        right = getattr(old, "func", None) or old.fget
        monkeypatch.setattr(owner, name, property(lambda self: change(right(self))))

    return corrupt


def on_attribute(owner, **changes):
    def corrupt(monkeypatch):
        right = owner.__init__

        def wrong(self, *arguments):
            right(self, *arguments)
            vars(self).update({name: change(getattr(self, name)) for name, change in changes.items()})

        monkeypatch.setattr(owner, "__init__", wrong)

    return corrupt


def halved(value):
    return value / 2


def doubled(value):
    return value * 2


def problem_of(kind=gp.Commitment, demand=(50, 90, 20), unit=None, **keywords):
    units = [
        gp.Unit("a", 10, 100, **{"c1": 10, "initial_hours": 9} | (unit or {})),
        gp.Unit("b", 0, 100, c0=1, c1=30),
    ]
    return kind(units, demand, **keywords)


POINTS = {"c1": 0, "cost_points": [(10, 100), (60, 600), (100, 1200)]}
HEAT = {"c1": 0, "h1": 5, "fuel_price": 2}
WIND = [gp.Renewable("wind", [5, 5, 5])]
RAMPED = {"ramp_up": 20, "ramp_down": 20, "p_prev": 50}
SLOPES = on_property(gp.Unit, "segments", lambda own: (own[0], [(width, slope / 2) for width, slope in own[1]]))
BANDS = on_property(gp.Unit, "bands", lambda own: [(own[0][0], own[-1][1])])
CORRUPTIONS = {
    "slopes": (SLOPES, {"unit": POINTS}),
    "slopes of a dispatch": (SLOPES, {"kind": gp.Dispatch, "unit": POINTS}),
    "slopes of a long dispatch": (SLOPES, {"kind": gp.Dispatch, "unit": POINTS, "demand": [50, 90] * 500}),
    "cost at the minimum": (on_property(gp.Unit, "segments", lambda own: (own[0] / 2, own[1])), {"unit": POINTS}),
    "heat curve": (on_property(gp.Unit, "quadratic", lambda own: tuple(map(halved, own))), {"unit": HEAT}),
    "bands": (BANDS, {"unit": {"zones": [(40, 60)]}}),
    "bands of a dispatch": (BANDS, {"kind": gp.Dispatch, "unit": {"zones": [(40, 60)]}}),
    "history": (on_property(gp.Unit, "history", abs), {"unit": {"initial_hours": -1, "startup_costs": [(1, 70)]}}),
    "start-up steps": (
        lambda monkeypatch: monkeypatch.setattr(gp.Unit, "startup_cost", lambda self, hours: 10.0),
        {"unit": {"initial_hours": -5, "startup_costs": [(1, 10), (4, 70)]}},
    ),
    "time off": (
        on_attribute(Timing, before=halved),
        {"unit": {"initial_hours": -5, "startup_costs": [(1, 1), (4, 9)]}},
    ),
    "remaining minimum time": (on_attribute(Timing, owed=lambda _: 0), {"unit": {"initial_hours": -1, "min_down": 2}}),
    "minimum time in periods": (
        on_attribute(Timing, min_down=lambda _: 1),
        {"unit": {"min_down": 1}, "demand": [50, 5, 50], "period_hours": 0.5},
    ),
    "ramps a period": (on_attribute(Timing, up=doubled, down=doubled), {"unit": RAMPED, "demand": [50, 90]}),
    "ramps of a dispatch": (
        on_attribute(Fleet, ramp_up=doubled),
        {"kind": gp.Dispatch, "unit": RAMPED, "demand": [50, 90], "period_hours": 0.5},
    ),
    "start-up limit": (on_attribute(Timing, first=doubled), {"unit": {"initial_hours": -1, "startup_limit": 20}}),
    "presence": (on_attribute(Fleet, present=lambda own: own | True), {"unit": {"leaves_at": 2}}),
    "reserve share": (on_property(gp.Commitment, "reserve_mw", halved), {"reserve": "20%"}),
    "renewable range": (
        on_property(gp.Commitment.__base__, "renewable_range", lambda own: tuple(map(doubled, own))),
        {"renewables": WIND},
    ),
}


@pytest.mark.parametrize("name", CORRUPTIONS)
def test_a_corrupted_quantity_ends_the_proof(name, monkeypatch):
    corrupt, data = CORRUPTIONS[name]
    assert gp.solve(problem_of(**data)).status == "optimal"
    corrupt(monkeypatch)
    assert gp.solve(problem_of(**data)).status in ("feasible", "no_solution")
    if len(data.get("demand", ())) < 9:
        assert gp.solve(gp.build(problem_of(**data))).status in ("feasible", "no_solution")


def test_enumeration_proves_nothing_from_corrupted_slopes(monkeypatch):
    assert gp.solve(problem_of(unit=POINTS), "enumeration").status == "optimal"
    SLOPES(monkeypatch)
    assert gp.solve(problem_of(unit=POINTS), "enumeration").status == "feasible"


def test_the_checker_holds_no_object_that_derives_anything():
    problem = problem_of(reserve="10%", renewables=WIND, unit=POINTS)
    seen, queue = set(), list(problem.components)
    while queue:
        part = queue.pop()
        seen.add(type(part).__name__)
        inner = vars(part) if hasattr(part, "__dict__") else part
        queue += inner.values() if isinstance(inner, dict) else inner if isinstance(inner, list | tuple) else ()
    assert "Committed" in seen and not seen & {"Unit", "Fleet", "Switching", "Timing", "Commitment"}
