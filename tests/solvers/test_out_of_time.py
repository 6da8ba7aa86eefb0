"""The clock here advances with each look at it, so that the time ends at a chosen step and nothing is timed."""

import itertools
import logging
import math

import pytest

import gridproof as gp
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.commitment import route


@pytest.fixture
def looks(monkeypatch):
    counter = itertools.count()
    monkeypatch.setattr(Clock, "elapsed", property(lambda self: next(counter)))
    return counter


@pytest.mark.parametrize("solver", [None, "scip", "scip_direct"])
def test_building_is_given_up_with_a_schedule_and_a_valid_bound(solver, looks, monkeypatch, caplog):
    monkeypatch.setattr("gridproof.solvers.exact.building.ModelRoute", None)
    result = gp.solve(gp.load("kazarlis10"), solver=solver, time_limit=600)
    assert result.status == "feasible" and "time limit" in result.message
    assert 500_000 < result.bound <= 563_937.69 <= result.objective
    assert next(looks) < 700
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


def test_a_dispatch_gives_up_building_too(looks, monkeypatch):
    monkeypatch.setattr("gridproof.solvers.exact.building.ModelRoute", None)
    result = gp.solve(gp.load("case9_day"), time_limit=60)
    assert (result.status, result.bound) == ("no_solution", None) and "time limit" in result.message


@pytest.mark.parametrize("limit", [5, 60, 400])
def test_pricing_that_is_cut_short_shows_only_valid_bounds(limit, looks, monkeypatch):
    monkeypatch.setattr(route, "_FEWEST_UNITS", 0)
    monkeypatch.setattr(route, "_FEWEST_STATUSES", 0)
    shown = []
    result = gp.solve(gp.load("kazarlis10"), time_limit=limit, progress=shown.append)
    assert result.status != "optimal" and shown
    assert max(step.bound or -math.inf for step in [*shown, result]) <= 563_937.69
