import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from tests.schedules import random_commitment

pytestmark = pytest.mark.filterwarnings("ignore:unit .* can never")


def test_look_ahead_leads_from_hour_by_hour_to_the_joint_optimum():
    day = gp.load("case9_day")
    blind, far = gp.roll(day, step=1, lookahead=0), gp.roll(day, step=4, lookahead=8)
    assert (blind.status, blind.bound, len(blind.trace)) == ("feasible", None, 24)
    assert (blind.objective, far.objective) == pytest.approx((99932.85, 99806.39), abs=0.005)
    assert len(far.solution.price) == 24
    assert gp.roll(day, 6, 0, method="lambda").objective == pytest.approx(99932.85, abs=0.005)


@settings(max_examples=25)
@given(st.integers(0, 100_000), st.integers(1, 3))
def test_all_state_is_carried(seed, step):
    """With the whole future in view, each window continues an optimum, so anything forgotten would change the cost."""
    problem = (
        random_commitment(seed, periods=6).replace(shed_price=60, reserve_shed_price=25).with_unit("G0a", leaves_at=5)
    )
    whole, rolled = gp.solve(problem, gap=1e-8), gp.roll(problem, step, lookahead=6, gap=1e-8)
    assert rolled.feasible == whole.feasible
    assert rolled.objective == pytest.approx(whole.objective)


def test_reserve_held_before_a_window_counts_against_the_shutdown_limit():
    unit = gp.Unit("A", 10, 100, c0=500, c1=1, shutdown_limit=30, initial_hours=1)
    problem = gp.Commitment([unit], [20, 10], reserve=[50, 0], renewables=[gp.Renewable("wind", [0, 10])])
    rolled = gp.roll(problem, step=1, lookahead=0)
    assert (rolled.status, rolled.solution.on["A"].tolist()) == ("feasible", [1, 1])


def test_a_dead_end_is_not_called_infeasible():
    trap = gp.Dispatch([gp.Unit("cheap", 0, 100, c1=1), gp.Unit("slow", 0, 100, c1=9, ramp_up=10)], [100, 160])
    result = gp.roll(trap, step=1, lookahead=0)
    assert (result.status, result.solution) == ("no_solution", None)
    assert "periods 2 to 2" in result.message
    assert gp.roll(trap, step=1, lookahead=1).feasible
