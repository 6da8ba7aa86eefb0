"""The examples run, and their figures are right."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import gridproof as gp

EXAMPLES = Path(__file__).parent.parent / "examples"
ARGUMENTS = {"rolling_year": ["2"]}
VARIANTS = ["emissions_cap", "storage", "dc_lines", "multiple_fuels", "switching_limit"]


def emissions_cap(names):
    assert names["exact"].objective > 9411.45
    assert names["swarm"].objective == pytest.approx(names["exact"].objective, rel=1e-4)
    assert [v.element for v in gp.check(names["model"], names["uncapped"].solution).violations] == ["cap"]
    costs = names["front"].objective.dropna()
    assert costs.is_monotonic_decreasing
    assert (np.diff(costs, 2) > 0).all()
    assert costs.iloc[-1] == pytest.approx(9411.4463, abs=1e-4)


def storage(names):
    assert names["exact"].objective == pytest.approx(gp.solve(names["model"], solver="ipopt").objective, rel=1e-6)
    assert names["exact"].objective < 99806 - 500
    assert names["table"].feasible.all()
    assert names["table"].gap.max() < 0.02


def dc_lines(names):
    """Each unit off its limits runs at the price of its own bus."""
    fleet, output = names["exact"].problem.fleet, names["exact"].solution.output.loc[1].to_numpy()
    free = (output > fleet.p_min + 1e-6) & (output < fleet.p_max - 1e-6)
    assert free.sum() >= 2
    assert names["nodal_prices"][free] == pytest.approx((fleet.c1 + 2 * fleet.c2 * output)[free])
    assert np.ptp(names["nodal_prices"]) > 0.1
    assert names["swarm"].objective == pytest.approx(names["exact"].objective, rel=1e-4)


def multiple_fuels(names):
    def hour(demand, low, high, c0, c1, c2):
        plant = gp.load("three_unit_a", demand=demand)
        return (
            gp.solve(plant.replace(units=[gp.Unit("G1", low, high, c0, c1, c2), *plant.units[1:]])).objective or np.inf
        )

    expected = sum(min(hour(demand, *fuel) for fuel in names["FUELS"].values()) for demand in (600, 800, 1000))
    assert names["exact"].objective == pytest.approx(expected, rel=1e-6)
    assert names["swarm"].feasible
    assert names["swarm"].objective == pytest.approx(expected, rel=5e-3)


def switching_limit(names):
    exact, swarm, free = names["exact"], names["swarm"], names["free"]
    assert (exact.status, swarm.status) == ("optimal", "feasible")
    assert names["operations"] > 6
    for result in (exact, swarm):
        assert result.solution.operations.action.isin(["open", "close"]).sum() <= 6
        assert result.objective >= exact.bound > free.objective


def hosting_capacity(names):
    assert names["capacity"]["held"] < names["capacity"]["free"] < 3.5  # the storm's own 3.5 MW needs curtailment


def new_unit(names):
    def yearly(chosen):
        plant = names["plant"].replace(units=[*names["plant"].units, *chosen], reserve="10%")
        days = [
            n * (gp.solve(plant.replace(demand=demand)).objective or np.inf) for n, demand in names["DAYS"].values()
        ]
        return sum(days) + sum(names["CANDIDATES"][unit] for unit in chosen)

    first, second = names["CANDIDATES"]
    assert names["result"].status == "optimal"
    assert names["result"].objective == pytest.approx(
        min(map(yearly, ([], [first], [second], [first, second]))), rel=1e-4
    )


def optimisers(names):
    assert names["table"].feasible.all()
    assert set(names["table"].evaluations) == {2000}


def rolling_year(names):
    assert gp.check(names["year"], names["result"].solution).feasible


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("default::gridproof.errors.GridproofWarning")
def test_example(path, tmp_path, monkeypatch, capsys):
    """A function of this file that is named as the example gets its variables to verify."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(path), *ARGUMENTS.get(path.stem, [])])
    names = runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    if verify := globals().get(path.stem):
        verify(names)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_takes_under_40_lines(name):
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) < 40
