import json

import numpy as np
import pytest

import gridproof as gp

BEST = {"open_branches": [[7, 9, 14, 32, 37]]}


def test_a_plan_from_standard_input(cli):
    data = cli("allocate", "baran_wu33", "--plan", "-", "--json", stdin=json.dumps(BEST)).json
    assert (data["total_mw"], sum(data["gain_mwh"].values())) == pytest.approx((0.1395513, 0.0631258), abs=2e-7)


@pytest.mark.filterwarnings("ignore:.*unstable")
def test_a_day_is_allocated_as_it_is_loaded_in_each_period(cli):
    problem = gp.load("feeder33_day").replace(period_hours=0.5)
    result = gp.solve(problem, "branch-exchange", time_limit=20)
    allocation = gp.allocate(result)
    assert allocation.total_mw.tolist() == pytest.approx(result.solution.losses_mw.tolist())
    assert allocation.energy_mwh["before"].sum() == pytest.approx(1.491901 / 2, abs=1e-6)
    initial = cli("allocate", "feeder33_day", "--json").json
    assert np.sum(initial["periods"]["total_mw"]) == pytest.approx(1.491901, abs=1e-6)
    assert "gain_mwh" not in initial
    assert gp.allocate("feeder33_day").total_mw.tolist() == initial["periods"]["total_mw"]


def test_a_plan_that_cuts_a_bus_off_is_warned_of():
    plan = gp.load("baran_wu33").solution_from({"open_branches": [[17, 33, 34, 35, 36, 37]]})
    with pytest.warns(gp.GridproofWarning, match="does not feed bus 18"):
        gp.allocate(plan)
