"""Profiles, offers and reserve products, against a linear program for every on/off pattern."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import gridproof as gp

PERIODS = 3


def drawn(seed):
    rng = np.random.default_rng(seed)

    def some(low, high):
        return rng.uniform(low, high, PERIODS).round().tolist()

    def curves():
        return [
            [(a, 300 + a), (60, 900 + b), (100 - a, 2400 + c)]
            for a, b, c in zip(*map(some, (0, 0, 0), (20, 90, 900)), strict=True)
        ]

    choices = {
        "p_min": lambda: some(10, 50),
        "p_max": lambda: some(40, 100),
        "status": lambda: [[True, False, None, None][k] for k in rng.integers(4, size=PERIODS)],
        "c0": lambda: some(0, 400),
        "c1": lambda: some(-5, 40),
        "cost_points": curves,
        "ramp_up": lambda: some(5, 60),
        "ramp_down": lambda: some(5, 60),
        "startup_min": lambda: some(20, 80),
        "shutdown_min": lambda: some(20, 80),
    }
    units = []
    for name in "ab":
        profile = gp.Profile(**{field: draw() for field, draw in choices.items() if rng.random() < 0.45})
        history = [{}, {"initial_hours": 5}, {"initial_hours": 5, "p_prev": 45}][rng.integers(3)]
        units.append(gp.Unit(name, 10, 100, 50, rng.integers(30), startup_costs=[(1, 90)], profile=profile, **history))
    offers = [
        gp.Offer("wind", 0, some(0, 60), some(-20, 30), ramp_up=30, ramp_down=some(20, 70), p_prev=[None, 8][seed % 2]),
        gp.Offer("smelter", some(-90, -40), 0, some(0, 35)),
    ]
    products = [
        gp.ReserveProduct("fast", some(0, 20), ["a"], some(10, 90)),
        gp.ReserveProduct("slow", 5, ["a", "b"], 70),
    ]
    hours = [1, 0.5, 2][seed % 3]
    return gp.Commitment(
        units, some(40, 170), offers=offers, reserve_products=products[: seed % 4], shed_price=200, period_hours=hours
    )


def at(value, t):
    return value[t] if isinstance(value, tuple) else value


def cost_of_pattern(problem, on):
    """Every rule is written as `terms <= limit`, from the meaning of the fields."""
    hours, products = problem.period_hours, problem.reserve_products
    cost, bounds, rows, fixed = {}, {}, [], 0.0

    def add(key, low, high, price=0.0):
        bounds[key], cost[key] = (low, high), hours * price

    def ramps(name, t, before, up, down, reserve=()):
        earlier, known = ({(name, t - 1): -1}, 0) if t else ({}, before)
        if known is not None:
            rows.append(({(name, t): 1, **earlier, **dict.fromkeys(reserve, 1)}, hours * at(up, t) + known))
            rows.append(({(name, t): -1, **dict.fromkeys(earlier, 1)}, hours * at(down, t) - known))

    for t, demand in enumerate(problem.demand):
        for unit, states in zip(problem.units, on, strict=True):
            own, name, runs = unit.profile, unit.name, states[t]
            ran = states[t - 1] if t else unit.initial_hours is not None
            held = [(product.name, name, t) for product in products if name in product.units]
            for key in held:
                add(key, 0, 1000 * runs)
            add((name, t), runs * unit.p_min, runs * unit.p_max, unit.c1 + at(own.c1, t))
            if at(own.status, t) not in (None, runs):
                return math.inf
            if ran and not runs and t:
                rows.append(({(name, t - 1): -1}, -at(own.shutdown_min, t)))
            elif ran and not runs and (unit.p_prev or math.inf) < at(own.shutdown_min, t):
                return math.inf
            if not runs:
                continue
            fixed += hours * (unit.c0 + at(own.c0, t)) + 90 * (not ran)
            rows.append(({(name, t): -1}, -max(at(own.p_min, t) or 0, 0 if ran else at(own.startup_min, t))))
            rows.append((dict.fromkeys([(name, t), *held], 1), min(unit.p_max, at(own.p_max, t) or math.inf)))
            if ran:
                ramps(name, t, unit.p_prev, own.ramp_up, own.ramp_down, held)
            if points := at(own.cost_points, t):
                add(("curve", name, t), None, None, 1)
                rows += [({(name, t): -1}, -points[0][0]), ({(name, t): 1}, points[-1][0])]
                for (p, c), (q, d) in itertools.pairwise(points):
                    rows.append(({(name, t): (d - c) / (q - p), ("curve", name, t): -1}, (d - c) / (q - p) * p - c))
        for offer in problem.offers:
            add((offer.name, t), at(offer.p_min, t), at(offer.p_max, t), at(offer.c1, t))
            ramps(offer.name, t, offer.p_prev, offer.ramp_up, offer.ramp_down)
        for product in products:
            add((product.name, t), 0, None, at(product.shed_price, t))
            keys = [(product.name, t), *((product.name, name, t) for name in product.units)]
            rows.append((dict.fromkeys(keys, -1), -at(product.amount, t)))
        add(("shed", t), 0, demand, problem.shed_price)
        supply = [(name, t) for name in ("a", "b", "wind", "smelter", "shed")]
        rows += [(dict.fromkeys(supply, sign), sign * demand) for sign in (1, -1)]
    rows = [row for row in rows if row[1] < math.inf]
    matrix = [[terms.get(key, 0) for key in cost] for terms, _ in rows]
    found = linprog(list(cost.values()), matrix, [limit for _, limit in rows], bounds=list(bounds.values()))
    return fixed + found.fun if found.success else math.inf


def agrees(result, least):
    if least == math.inf:
        return result.status == "infeasible"
    return result.status == "optimal" and result.objective == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("seed", range(16))
def test_commitment_equals_the_best_pattern(seed):
    problem, days = drawn(seed), list(itertools.product([False, True], repeat=PERIODS))
    least = min(cost_of_pattern(problem, on) for on in itertools.product(days, repeat=2))
    result = gp.solve(problem, gap=0)
    assert agrees(result, least)
    if result.feasible:
        assert gp.check(problem, result.to_dict()).objective == pytest.approx(least)
        bare = {
            key: result.to_dict()[key]
            for key in ("output", "on", "shed_mw", "product_short_mw")
            if key in result.to_dict()
        }
        assert gp.check(problem, bare).feasible


@pytest.mark.parametrize("seed", range(8))
def test_dispatch_equals_the_pattern_with_all_on(seed):
    drawing = drawn(seed).replace(reserve_products=())
    for unit in drawing.units:
        profile = gp.Profile(**vars(unit.profile) | {"status": None})
        drawing = drawing.with_unit(unit.name, initial_hours=5, profile=profile)
    problem = gp.Dispatch(
        drawing.units, drawing.demand, offers=drawing.offers, shed_price=200, period_hours=drawing.period_hours
    )
    assert agrees(gp.solve(problem), cost_of_pattern(drawing, [[True] * PERIODS] * 2))


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_windows_that_see_to_the_end_roll_to_the_optimum(seed):
    problem = drawn(seed).replace(reserve_products=drawn(seed).reserve_products[:1])
    rolled = gp.roll(problem, step=1, lookahead=PERIODS, gap=0)
    assert rolled.objective == pytest.approx(gp.solve(problem, gap=0).objective)


def test_a_profile_longer_than_a_window_is_cut_to_each():
    unit = gp.Unit("a", 0, 100, profile=gp.Profile(c1=[1, 2, 3, 4, 5]))
    assert gp.roll(gp.Dispatch([unit], [10] * 5), step=2, lookahead=1).objective == pytest.approx(150)


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"p_min": [0, 61, 0, 0]}, "profile_limit"),
        ({"p_max": [99, 64, 99, 99]}, "profile_limit"),
        ({"cost_points": [[(0, 0), (59, 1)]] * 4}, "profile_limit"),
        ({"status": [None, False, None, None]}, "status"),
        ({"status": [None, None, None, True]}, "status"),
        ({"ramp_up": 24}, "profile_ramp"),
        ({"ramp_down": 9}, "profile_ramp"),
        ({"startup_min": 41}, "profile_ramp"),
        ({"shutdown_min": 51}, "profile_ramp"),
        ({"ramp_up": 25, "ramp_down": 10, "startup_min": 40, "shutdown_min": 50, "p_min": 40, "p_max": 65}, None),
    ],
)
def test_the_checker_holds_a_unit_to_its_profile(fields, rule):
    problem = gp.Commitment([gp.Unit("a", 10, 100, profile=gp.Profile(**fields))], [40, 60, 50, 0])
    verdict = gp.check(problem, {"output": {"a": [40, 60, 50, 0]}, "reserve": {"a": [0, 5, 0, 0]}})
    assert {violation.rule for violation in verdict.violations} == {rule} - {None}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"output": {"a": [59], "b": [0], "o": [41]}}, "offer"),
        ({"output": {"a": [81], "b": [0], "o": [19]}}, "offer_ramp"),
        ({"reserve": {"a": [0], "b": [10]}}, "reserve_product"),
        ({"reserve": {"a": [0], "b": [10]}, "product_reserve_mw": {"r: a": [10]}}, "product_share"),
        ({"product_short_mw": {"r": [1]}}, "product_short"),
        ({}, None),
    ],
)
def test_the_checker_holds_offers_and_products(change, rule):
    problem = gp.Commitment(
        [gp.Unit("a", 0, 100), gp.Unit("b", 0, 100)],
        100,
        offers=[gp.Offer("o", 0, 40, ramp_down=10, p_prev=30)],
        reserve_products=[gp.ReserveProduct("r", 10, ["a"])],
    )
    solution = {"output": {"a": [70], "b": [0], "o": [30]}, "on": {"a": [1], "b": [1]}} | change
    assert {violation.rule for violation in gp.check(problem, solution).violations} == {rule} - {None}


@pytest.mark.parametrize("kind", [gp.Dispatch, gp.Commitment])
def test_a_problem_needs_no_thermal_unit(kind):
    offers = [gp.Offer("curved", 0, 100, 10, 0.5), gp.Offer("import", 0, math.inf, [30, 50])]
    problem = kind([], [60, 130], offers=offers, renewables=[gp.Renewable("sun", [10, 0])])
    result = gp.solve(problem, gap=1e-8)
    assert result.status == "optimal" and result.objective == pytest.approx(400 + 30 * 30 + 1200 + 90 * 50)
    assert result.solution.price.tolist() == pytest.approx([30, 50])
    assert gp.roll(problem, step=1, lookahead=0).objective == pytest.approx(result.objective)
    assert gp.solve(problem.replace(offers=())).status == "infeasible"
    for method in ("pso", "lambda" if kind is gp.Dispatch else "priority-list"):
        with pytest.raises(gp.UnsupportedError, match="needs a thermal unit"):
            gp.solve(problem.replace(offers=(), shed_price=99), method)


def test_heuristics_honour_offers_or_refuse_by_name():
    units = [gp.Unit("a", 0, 100, 0, 20, 0.1)]
    problem = gp.Dispatch(units, [80, 90], offers=[gp.Offer("wind", 0, [30, 50], -5)])
    assert gp.solve(problem, "pso", budget=2000).objective == pytest.approx(gp.solve(problem).objective, rel=1e-3)
    with pytest.raises(gp.UnsupportedError, match="offers"):
        gp.solve(problem, "lambda")
    with pytest.raises(gp.UnsupportedError, match="profile"):
        gp.solve(problem.with_unit("a", profile=gp.Profile(p_max=70)), "pso")
    with pytest.raises(gp.UnsupportedError, match="reserve products"):
        gp.solve(gp.Commitment(units, 50, reserve_products=[gp.ReserveProduct("r", 5, ["a"])]), "priority-list")


def test_a_missing_product_is_named():
    problem = gp.Commitment([gp.Unit("a", 0, 100)], 90, reserve_products=[gp.ReserveProduct("r", 15, ["a"], 3)])
    assert gp.solve(problem).solution.remarks() == ["reserve r is shed in 1 of 1 periods, at most 5 MW in period 1"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gp.Offer("o", [0, 5], 4), "offer o: p_min is above p_max in period 2"),
        (lambda: gp.Dispatch([], [1, 2], offers=[gp.Offer("o", 0, [1, 2, 3])]), "offer o: p_max has 3 periods"),
        (lambda: gp.Dispatch([gp.Unit("a", 0, 1)], 1, offers=[gp.Offer("a", 0, 1)]), "the name a is used twice"),
        (lambda: gp.Dispatch([gp.Unit("a", 0, 1, profile=gp.Profile(c1=pd.Series([1, 2])))], 1), "unit a: c1 has 2"),
        (lambda: gp.Dispatch([gp.Unit("a", 0, 1, profile=gp.Profile(status=[True]))], 1), "every unit runs"),
        (lambda: gp.Profile(cost_points=[[(0, 0), (1, 5), (2, 6)]]), "not convex at 1 MW"),
        (lambda: gp.Profile(status=["on"]), "True, False or None"),
        (
            lambda: gp.Commitment([gp.Unit("a", 0, 1)], 1, reserve_products=[gp.ReserveProduct("r", 1, ["b"])]),
            "unit 'b'",
        ),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(gp.InputError, match=cause):
        make()
