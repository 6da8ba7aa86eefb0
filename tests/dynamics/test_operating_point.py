"""Starting from a solved dispatch."""

import numpy as np
import pytest

import gridproof as gp
from gridproof.cases.catalogue import DATA

NINE = gp.load("wscc9").replace(step_s=0.004)


def test_the_cheapest_dispatch_starts_at_equal_marginal_costs():
    linear, square = np.array([5, 1.2, 1]), np.array([0.11, 0.085, 0.1225])
    price = (315 + (linear / (2 * square)).sum()) / (1 / (2 * square)).sum()
    wanted = (price - linear) / (2 * square)
    run = gp.simulate(NINE, dispatch=gp.solve(gp.load("wscc9", kind="dispatch")), clearing_time=True)
    losses = np.array([run.study.flow.losses_mw, 0, 0])
    assert list(run.p_mw.iloc[0]) == pytest.approx(wanted + losses, abs=0.01)
    by_hand = gp.simulate(NINE, network=NINE.network.with_generators(p_mw=wanted), clearing_time=True)
    assert run.critical_clearing_s == by_hand.critical_clearing_s > 0.164


def test_the_command_line_takes_the_cheapest_dispatch_or_a_saved_one(cli, file):
    saved = file("solution.json", cli("dispatch", DATA / "wscc9.m", "--json").out)
    spreads = [
        cli("simulate", "wscc9", "--stop", 0.7, "--json", *flags).json["max_angle_spread_deg"]
        for flags in (["--dispatch", "cheapest"], ["--dispatch", saved], [])
    ]
    assert spreads[0] == pytest.approx(spreads[1])
    assert spreads[0] < spreads[2] - 10


def test_a_period_scales_the_loads_and_stops_the_units_that_are_off():
    schedule = {
        "output": {"G1": [100, 60], "G2": [130, 100], "G3": [85, 0]},
        "on": {"G1": [1, 1], "G2": [1, 1], "G3": [1, 0]},
        "losses_mw": [0, 2.5],
    }
    with pytest.warns(gp.GridproofWarning, match="serves 157.5 MW .* scaled"):
        run = gp.simulate(NINE, dispatch=schedule, period=2, stop_s=0.2)
    assert list(run.p_mw) == ["G1", "G2"]
    assert run.p_mw["G2"].iloc[0] == pytest.approx(100)
    assert run.study.network.load == pytest.approx(NINE.network.load / 2)


@pytest.mark.parametrize(
    ("dispatch", "period", "cause"),
    [
        ({"output": {"G1": [300], "coal": [15]}}, 1, "unknown unit 'coal'"),
        ({"output": {"G1": [300], "G2": [15]}}, 1, "no values for unit G3"),
        ({"output": {"G1": [100], "G2": [130], "G3": [85]}}, 2, "no period 2"),
        ({"output": {"G1": [100], "G2": [130], "G3": [85]}, "status": "no_solution"}, 1, "not feasible"),
        ({"output": None, "status": "infeasible"}, 1, "no solution"),
        (None, 2, "needs a dispatch"),
    ],
)
def test_a_dispatch_that_does_not_fit_is_refused(dispatch, period, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.simulate(NINE, dispatch=dispatch, period=period)
