import json

import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks.fingerprint import fingerprint

UNITS = [gp.Unit("a", 0, 200, c1=10)]
KINDS = pytest.mark.parametrize("kind", [gp.Dispatch, gp.Commitment])


def stamps(count, step="h", start="2024-03-31", tz=None):
    return pd.date_range(start, periods=count, freq=step, tz=tz)


@KINDS
def test_a_dated_series_brings_its_periods_oldest_first(kind):
    problem = kind(UNITS, pd.Series([1, 2, 3], stamps(3, "15min"))[::-1])
    assert (problem.demand, problem.period_hours, len(problem.horizon)) == ((1, 2, 3), 0.25, 3)
    assert problem.times.equals(stamps(3, "15min"))


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_clock_changes_need_a_time_zone(day):
    local = stamps(6, start=day, tz="Europe/Berlin")
    assert gp.Dispatch(UNITS, pd.Series(1.0, local)).period_hours == 1
    assert (gp.Dispatch(UNITS, [1] * 6, times=[time.isoformat() for time in local]).times == local).all()
    with pytest.raises(gp.InputError, match=r"period [34] of demand .* tz_localize"):
        gp.Dispatch(UNITS, pd.Series(1.0, local.tz_localize(None)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"times": stamps(5).delete(2)}, "period 3 of times .* 2 h after period 2.* fill in"),
        ({"times": stamps(4)[::-1]}, "period 2 .* oldest first"),
        ({"times": stamps(3)}, "3 timestamps, but there are 4"),
        ({"times": stamps(4, "30min"), "period_hours": 1}, "period_hours is 1, but .* 0.5 h"),
        ({"times": ["03/04/2024"] * 4}, "ISO 8601"),
        ({"times": [1, 2, 3, 4]}, "must be timestamps"),
        ({"period_hours": 0}, "at least one second"),
        ({"times": stamps(4), "reserve": pd.Series(1, stamps(4, start="2024-04-01"))}, "period 1 .* in reserve"),
        ({"times": stamps(4), "renewables": [gp.Renewable("w", pd.Series(1, stamps(4, tz="UTC")))]}, "time zone"),
    ],
)
def test_faulty_time_is_refused(keywords, message):
    with pytest.raises(gp.InputError, match=message):
        gp.Commitment(UNITS, [1, 2, 3, 4], **keywords)


@KINDS
def test_copies_keep_their_time(kind):
    problem = kind(UNITS, [1, 2, 3], times=stamps(3, "30min"))
    assert problem.with_unit("a", c1=5).replace(demand=[4, 5, 6]).times.equals(problem.times)
    last = problem.window(2, 3)
    assert (list(last.times), last.period_hours) == ([problem.times[2]], 0.5)
    shorter = problem.replace(demand=[1, 2])
    assert (shorter.times, shorter.period_hours) == (None, 0.5)
    assert problem.replace(demand=pd.Series(1, stamps(5, "2h"))).period_hours == 2


@KINDS
def test_solutions_show_their_time(kind):
    problem = kind(UNITS, pd.Series([1, 2], stamps(2, tz="UTC")))
    result = gp.solve(problem)
    data, tables = json.loads(json.dumps(result.to_dict())), result.solution.tables()
    assert (data["period_hours"], data["times"]) == (1, ["2024-03-31T00:00:00+00:00", "2024-03-31T01:00:00+00:00"])
    assert list(result.solution.output.index) == [1, 2]
    assert list(tables["periods"]["time"]) == list(result.solution.times) == list(problem.times)
    assert gp.check(problem, tables["output"]).objective == gp.check(problem, data).objective == pytest.approx(30)


def test_only_the_length_of_the_periods_changes_a_fingerprint():
    plain = fingerprint(gp.Dispatch(UNITS, [1, 2]))
    assert fingerprint(gp.Dispatch(UNITS, [1, 2], times=stamps(2))) == plain
    assert fingerprint(gp.Dispatch(UNITS, [1, 2], period_hours=0.5)) != plain
