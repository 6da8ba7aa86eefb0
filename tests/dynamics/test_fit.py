import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.dynamics.candidates import Box, Replay
from gridproof.dynamics.fit_study import FitStudy
from gridproof.dynamics.recording import Recording

WIND = gp.load("wind_equivalent")
TRUE = gp.Machine(3, name="G3", H=3.01, xd_t=0.1813, K=20, T1=5, T3=50)


def recorded(study, name="G3", held_out=False):
    """Off the grid of the steps, as a real recorder would sample."""
    run, times = gp.simulate(study, method="adaptive", step_s=0.0005), np.arange(0.0003, study.stop_s, 0.007)
    signals = {"v_pu": run.vm[3], "p_mw": run.p_mw[name], "q_mvar": run.q_mvar[name]}
    measured = pd.DataFrame({key: np.interp(times, each.index, each) for key, each in signals.items()}, times)
    return Recording(f"bus {study.events[0].bus}", study, measured, start_s=0, held_out=held_out)


@pytest.fixture(scope="module")
def known():
    nine = gp.load("wscc9").replace(stop_s=0.4, step_s=0.005)
    truth = nine.replace(machines=[*nine.machines[:2], TRUE])
    faults = [(7, False), (6, False), (5, True)]
    recordings = [recorded(truth.replace(events=[gp.Fault(0.05, b, 0.08, x=0.05)]), held_out=h) for b, h in faults]
    guess = nine.replace(machines=[*nine.machines[:2], TRUE.replace(H=8, xd_t=0.5, T3=20)])
    bounds = {"H": (1, 10), "xd_t": (0.05, 1), "T3": (10, 100)}
    return FitStudy(guess, "G3", bounds, recordings, p_weight=0.1, q_weight=0.1, particles=30, iterations=25)


def test_the_wind_equivalent_meets_its_targets():
    fit = gp.fit("wind_equivalent")
    assert fit.evaluations == 6500
    assert fit.error_pu <= 0.007
    assert fit.held_out_error_pu <= 0.01
    assert fit.baseline_error_pu == pytest.approx(0.024, abs=5e-4)
    assert fit.error_pu == pytest.approx(fit.history.iloc[-1], abs=1e-9)
    assert min(fit.machine.xd, fit.machine.xq) >= fit.machine.xd_t
    assert {"K", "T1", "T2", "T3"} <= set(fit.undetermined)

    deep = WIND.recordings[0]
    run = gp.simulate(deep.study, machines=fit.machines, method="adaptive")
    assert np.abs(np.interp(deep.window.index, run.vm.index, run.vm[4]) - deep.window["v_pu"]).mean() <= 0.007
    assert "small-signal" not in run.message


def test_the_published_equivalent_scores_worse_than_no_plant():
    published = WIND.replace(base=gp.load("fourbus").replace(method="heun"), bounds={"H": (41.265, 42)})
    with pytest.warns(gp.GridproofWarning) as caught:
        fit = gp.fit(published, particles=1, iterations=1)
    assert fit.error_pu == pytest.approx(0.049, abs=1e-3)
    assert fit.history.iloc[-1] == pytest.approx(fit.error_pu + 1)
    assert "small-signal unstable" in str(caught[0].message)
    assert "no better than no plant" in str(caught[1].message)


def test_a_known_machine_is_recovered_and_an_idle_parameter_is_named(known):
    fit = gp.fit(known)
    assert (fit.machine.H, fit.machine.xd_t) == pytest.approx((TRUE.H, TRUE.xd_t), rel=0.01)
    assert fit.undetermined == ["T3"]
    assert fit.held_out_error_pu < 2e-4
    fitted = fit.errors.iloc[:2].mean()
    objective = fitted["error_pu"] + 0.1 * (fitted["error_mw"] + fitted["error_mvar"]) / 100
    assert fit.history.iloc[-1] == pytest.approx(objective, rel=1e-6)


def test_parameters_that_only_act_together_are_not_determined(known):
    """With long lags the governor's output is K / (T1 T3) times an integral, and only that ratio shows."""
    strong = TRUE.replace(K=3000, T1=5, T3=2)
    study = known.recordings[0].study
    problem = known.replace(
        recordings=[recorded(known.with_plant(study, strong))], base=known.with_plant(study, strong)
    )
    with pytest.warns(gp.GridproofWarning, match="small-signal"):
        alone = gp.fit(problem, bounds={"K": (1000, 9000)}, particles=1, iterations=1)
        together = gp.fit(problem, bounds={"K": (1000, 9000), "T1": (2, 18)}, particles=1, iterations=1)
    assert (alone.undetermined, together.undetermined) == ([], ["K", "T1"])


def test_a_seed_repeats_and_the_held_out_recording_steers_nothing(known):
    short = known.replace(iterations=2)
    first, again = gp.fit(short, seed=3), gp.fit(short, seed=3, recordings=known.recordings[:2])
    assert first.parameters == again.parameters != gp.fit(short, seed=4).parameters
    assert again.held_out_error_pu is None


def test_each_member_of_a_batch_equals_a_run_of_its_own():
    box, recording = Box(WIND), WIND.recordings[0]
    values = box.values(np.random.default_rng(1).uniform(0.4, 0.8, (3, len(box.names))))
    residuals = Replay(WIND, recording).residuals(values)
    for k in range(3):
        machine = WIND.machine.replace(**{name: column[k] for name, column in values.items()})
        own = gp.simulate(WIND.with_plant(recording.study, machine)).vm[4][recording.window.index]
        assert np.allclose(residuals[:, 0, k], own - recording.window["v_pu"], atol=1e-9)


def test_a_converter_can_be_fitted_and_follows_the_power_too():
    base = WIND.with_plant(WIND.base, gp.Machine(4, "converter", name="farm", mva=10, Imax=1.5, Kqv=5))
    fit = gp.fit(WIND, base=base, bounds={"Imax": (1, 2), "Kqv": (1, 6)}, q_weight=1, particles=20, iterations=8)
    assert fit.machine.Imax == pytest.approx(1.1, abs=0.05)
    assert fit.error_pu < fit.baseline_error_pu / 5
    assert fit.errors["error_mw"].max() < 0.7


def test_candidates_that_cannot_run_never_win(known):
    with pytest.raises(gp.InputError, match="no plant within the bounds"):
        gp.fit(known, bounds={"Pmax": (0.1, 0.5)}, iterations=2)


def test_a_held_out_event_that_the_plant_does_not_survive_has_no_error(known):
    severe = known.recordings[2].replace(study=known.recordings[2].study.replace(events=[gp.Fault(0.01, 7)]))
    fit = gp.fit(known, recordings=[known.recordings[0], severe], iterations=3)
    assert fit.held_out_error_pu is None
    assert "synchronism was lost" in fit.failures[0]


def test_another_operating_point_is_warned_of(known):
    shifted = known.recordings[0].replace(measured=known.recordings[0].measured + np.array([0, 20, 0]))
    with pytest.warns(gp.GridproofWarning, match="before the event p_mw is 105, but the power flow gives 85"):
        gp.fit(known, recordings=[shifted], iterations=3, p_weight=0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bounds": {}}, "nothing to fit"),
        ({"bounds": {"H": (5, 1)}}, "H must rise"),
        ({"bounds": {"H": (0, 1)}}, "bounds: H must be above 0"),
        ({"bounds": {"Kqv": (1, 2)}}, "Kqv does nothing"),
        ({"bounds": {"xd": (0.1, 0.2)}}, "xd cannot be at least xd_t"),
        ({"bounds": {"Urmin": (0, 3), "Urmax": (2, 5)}}, "must be below Urmax"),
        ({"plant": "wind"}, "unknown machine 'wind'"),
        ({"recordings": WIND.recordings[1:]}, "not held out"),
        ({"particles": 10**6}, "the limit"),
    ],
)
def test_bad_fits_are_refused(changes, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.fit(WIND, **changes)
