"""Limiters, integrators and clearing times held against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gridproof as gp

OMEGA = 100 * np.pi
INFINITE = gp.Machine(1, name="grid", H=1e10, xd_t=1e-7)
TWO_AXIS = gp.Machine(2, "two_axis", name="a", H=1e6, xd_t=0.3, xd=1.8, xq=1.7, Td0_t=6, Tq0_t=0.5)
EXCITED = TWO_AXIS.replace(Ka=200, Ta=0.02, Ke=1, Te=0.4)


def on_infinite_bus(machines, events, p_mw=(80,), **settings):
    network = gp.Network(
        gp.Buses([1, 2], [3, 2]), gp.Branches([1], [2], 0, 0.4), gp.Generators([1] + [2] * len(p_mw), [0, *p_mw])
    )
    return gp.TransientStudy(network, [INFINITE, *machines], events, frequency_hz=50, **{"stop_s": 1} | settings)


def alone(machine, events, **settings):
    """One machine behind a lossless line, so that it delivers exactly what the load draws."""
    network = gp.Network(gp.Buses([1, 2], [3, 1], load_mw=[0, 50]), gp.Branches([1], [2], 0, 1e-4), gp.Generators([1]))
    return gp.simulate(gp.TransientStudy(network, [machine], events, frequency_hz=50, **settings))


def governed(**changes):
    return gp.Machine(1, name="a", H=5, xd_t=1e-4, K=25, T1=0.05, T3=0.05).replace(**changes)


def test_the_clearing_time_is_that_of_the_equal_area_criterion():
    study = on_infinite_bus([gp.Machine(2, name="a", H=4, xd_t=0.3)], [gp.Fault(0, 2, 0.1)], stop_s=1.5, step_s=0.004)
    run = gp.simulate(study, clearing_time=True, method="rk4")
    start = np.radians(run.angle_deg["a"].iloc[0])
    critical = np.arccos((np.pi - 2 * start) * np.sin(start) - np.cos(start))
    wanted = np.sqrt(4 * 4 * (critical - start) / (OMEGA * 0.8))
    assert wanted - 0.0005 <= run.critical_clearing_s <= wanted


def test_the_swing_mode_has_the_textbook_frequency_and_damping():
    run = gp.simulate(on_infinite_bus([gp.Machine(2, name="a", H=4, D=0.02, xd_t=0.3)], [], stop_s=0.01))
    stiffness = 0.8 / np.tan(np.radians(run.angle_deg["a"].iloc[0]))
    assert run.eigenvalues[-2] == pytest.approx(np.roots([8 / OMEGA, 0.02, stiffness])[0], rel=1e-5)


@pytest.mark.parametrize(("method", "order"), [("heun", 2), ("rk4", 4)])
def test_fixed_steps_converge_at_their_order_with_events_off_the_grid(method, order):
    study = on_infinite_bus([gp.Machine(2, name="a", H=4, xd_t=0.3)], [gp.Fault(0.0137, 2, 0.0811)], stop_s=0.5)
    exact = gp.simulate(study, method="adaptive", tolerance=1e-12, step_s=0.5).angle_deg["a"].iloc[-1]
    runs = [gp.simulate(study, method=method, step_s=step) for step in (0.004, 0.002)]
    coarse, fine = (abs(run.angle_deg["a"].iloc[-1] - exact) for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)
    before, after = runs[0].vm[2][0.0137]
    assert (before, after) == pytest.approx((1, 0), abs=1e-5)
    assert runs[0].angle_deg["a"][0.0948].nunique() == 1


def test_an_exciter_at_its_ceiling_charges_the_field_exponentially_and_leaves_its_neighbour_alone():
    machines = [EXCITED.replace(Urmax=3), EXCITED.replace(name="b")]
    efd = gp.simulate(on_infinite_bus(machines, [gp.Fault(0, 2)], (40, 40), stop_s=0.5)).efd
    assert efd["a"][0.5] == pytest.approx(3 + (efd["a"][0.1] - 3) * np.exp(-0.4 / 0.4), abs=1e-5)
    assert efd["b"][0.5] > 100


def test_an_exciter_at_its_floor_discharges_the_field():
    events = [gp.LoadChange(0, 2, shunt_mvar=100)]
    efd = gp.simulate(on_infinite_bus([EXCITED.replace(Urmin=-1)], events, stop_s=0.4)).efd["a"]
    assert efd[0.4] == pytest.approx(-1 + (efd[0.1] + 1) * np.exp(-0.3 / 0.4), abs=1e-5)


def test_the_regulator_winds_up_behind_its_limit():
    """Ur reaches Ka during a bolted fault, so the ceiling still holds 20 ms after the voltage is back."""
    study = on_infinite_bus([EXCITED.replace(Urmax=3, Ta=0.1)], [gp.Fault(0, 2, 0.3)], stop_s=0.32)
    efd = gp.simulate(study).efd["a"]
    assert efd[0.32] == pytest.approx(3 + (efd[0.1] - 3) * np.exp(-0.22 / 0.4), abs=1e-5)


def test_saturation_sets_the_ceiling_of_the_field():
    machine = EXCITED.replace(Urmax=4, Aex=0.1, Bex=0.9, Te=0.05)
    efd = gp.simulate(on_infinite_bus([machine], [gp.Fault(0, 2)], stop_s=0.5)).efd["a"]
    assert efd[0.5] == pytest.approx(brentq(lambda e: e + 0.1 * np.exp(0.9 * e) - 4, 0, 4), abs=1e-6)


def test_a_droop_governor_settles_on_its_droop_line():
    run = alone(governed(), [gp.LoadChange(0, 2, load_mw=60)], stop_s=6, step_s=0.01)
    assert run.speed_pu["a"].iloc[-1] == pytest.approx(1 - 0.1 / 25, abs=1e-7)


@pytest.mark.parametrize("form", ["droop", "integral"])
@pytest.mark.parametrize(("load", "rate"), [(80, 2), (20, -3)])
def test_a_governor_at_its_rate_limit_ramps(form, load, rate):
    machine = governed(governor=form, Pup=0.02, Pdown=-0.03)
    pm = alone(machine, [gp.LoadChange(0, 2, load_mw=load)], stop_s=1, step_s=0.002).pm_mw["a"]
    assert pm[1.0] - pm[0.5] == pytest.approx(rate * 0.5, abs=1e-9)


@pytest.mark.parametrize("form", ["droop", "integral"])
@pytest.mark.parametrize(("load", "limit"), [(70, 55), (30, 45)])
def test_a_governor_at_its_power_limit_leaves_a_constant_acceleration(form, load, limit):
    machine = governed(governor=form, Pmax=0.55, Pmin=0.45)
    run = alone(machine, [gp.LoadChange(0, 2, load_mw=load)], stop_s=2, step_s=0.002)
    assert run.pm_mw["a"][1.0] == run.pm_mw["a"][2.0] == pytest.approx(limit)
    assert run.speed_pu["a"][2.0] - run.speed_pu["a"][1.0] == pytest.approx((limit - load) / 100 / (2 * 5), abs=1e-7)


def test_only_the_droop_form_leaves_its_limit_as_soon_as_the_speed_allows():
    events = [gp.LoadChange(0, 2, load_mw=70), gp.LoadChange(1, 2, load_mw=40)]
    for form in ("droop", "integral"):
        run = alone(governed(governor=form, Pmax=0.55), events, stop_s=2.2, step_s=0.002)
        speed, pm = run.speed_pu["a"].loc[1.002:], run.pm_mw["a"].loc[1.002:]
        if form == "droop":
            assert (pm < 55 - 1e-9).idxmax() - (speed > 1 - 0.05 / 25).idxmax() == pytest.approx(0.05, abs=0.005)  # T1
        else:
            assert speed.iloc[-1] > 1
            assert pm.min() == pytest.approx(55)


@pytest.mark.parametrize("x", [0.08, 0.4, 1.0, 3.0])
def test_a_converter_keeps_its_current_limit_and_gives_reactive_current_first(x):
    study = on_infinite_bus([gp.Machine(2, "converter", name="a", mva=20)], [gp.Fault(0, 2, x=x)], (20,), stop_s=0.6)
    run = gp.simulate(study)
    v, p, q = run.vm[2], run.p_mw["a"] / 20, run.q_mvar["a"] / 20
    assert (np.hypot(p, q) / v).max() <= 1.1 + 1e-9
    reactive = min(1.1, q.iloc[0] + 2 * max(0, 1 - v[0.6] - 0.05))
    active = np.clip((v[0.6] - 0.4) / 0.4, 0, 1) * min(1 / v[0.6], np.sqrt(1.1**2 - reactive**2))
    assert (p[0.6] / v[0.6], q[0.6] / v[0.6]) == pytest.approx((active, reactive), abs=1e-3)


@pytest.mark.parametrize("model", ["two_axis", "converter"])
def test_two_machines_on_a_bus_act_as_one_of_twice_the_rating(model):
    machine = EXCITED.replace(model=model, H=4, mva=60, Urmax=5, K=20, T1=0.3, T3=0.2, Pmax=0.7)
    events = [gp.Fault(0.05, 2, 0.1, x=0.1)]
    one = gp.simulate(on_infinite_bus([machine.replace(mva=120)], events, stop_s=0.4))
    two = gp.simulate(on_infinite_bus([machine, machine.replace(name="b")], events, (40, 40), stop_s=0.4))
    assert np.ptp(one.p_mw["a"]) > 10
    assert np.allclose(one.vm, two.vm, atol=1e-9)
    assert np.allclose(one.p_mw["a"], two.p_mw["a"] + two.p_mw["b"], atol=1e-6)


def test_a_tripped_machine_delivers_nothing_and_leaves_the_verdict():
    machine = gp.Machine(2, name="a", H=4, D=0.1, xd_t=0.3)
    study = on_infinite_bus([machine, machine.replace(name="b")], [gp.Trip(0.1, "b")], (40, 40), stop_s=4, step_s=0.01)
    run = gp.simulate(study)
    assert run.stable
    assert list(run.p_mw.iloc[-1]) == pytest.approx([-40, 40, 0], abs=0.01)
    assert np.isnan(run.speed_pu["b"].iloc[-1])


def test_angles_do_not_depend_on_the_reference_angle():
    study = gp.load("wscc9").replace(stop_s=0.6)
    turned = gp.simulate(study, network=study.network.with_buses(va_deg=175))
    assert turned.max_angle_spread_deg == pytest.approx(85.63, abs=0.01)
