"""Runs held against ANDES 2.0.0, the textbook and the published figures. See tests/data/README.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.cases.catalogue import DATA

REFERENCES = Path(__file__).parent.parent / "data"
FARMS = [12, 21, 29, 31, 33]
STIFF = gp.Machine(1, H=3e6, D=0.01, xd_t=5e-6)
CONVERTER = gp.Machine(4, "converter", name="farm", mva=10)


def reference(name, folder=REFERENCES):
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def worst(trace, wanted):
    return np.abs(np.interp(wanted.index, trace.index, trace) - wanted).max()


def require_nine_bus_traces(run, wanted):
    for k in (1, 2, 3):
        assert worst(run.angle_deg[f"G{k}"], wanted[f"delta{k}_deg"]) < 0.1
        assert worst(run.speed_pu[f"G{k}"], wanted[f"speed{k}_pu"]) < 5e-5
    for bus in (1, 2, 3, 5, 7):
        assert worst(run.vm[bus], wanted[f"v{bus}_pu"]) < 5e-4


@pytest.mark.parametrize("method", ["heun", "rk4", "adaptive"])
def test_nine_bus_classical(method):
    run = gp.simulate("wscc9", method=method)
    require_nine_bus_traces(run, reference("wscc9_classical_ref"))
    assert run.stable
    assert (run.p_mw["G1"].iloc[0], run.q_mvar["G1"].iloc[0]) == pytest.approx((71.641, 27.046), abs=5e-4)
    assert list(run.eq_t.iloc[0]) == pytest.approx([1.0566, 1.0502, 1.0170], abs=5e-5)
    assert list(run.angle_deg.iloc[0]) == pytest.approx([2.2716, 19.7316, 13.1664], abs=5e-5)
    assert run.max_angle_spread_deg == pytest.approx(85.63, abs=0.01)
    assert run.spread_deg.idxmax() == pytest.approx(0.55, abs=0.005)


def test_nine_bus_clearing_time():
    assert 0.162 <= gp.simulate("wscc9", clearing_time=True).critical_clearing_s < 0.163


def test_nine_bus_detailed():
    run, wanted = gp.simulate("wscc9_detailed"), reference("wscc9_detailed_ref")
    require_nine_bus_traces(run, wanted)
    for k in (1, 2, 3):
        assert worst(run.efd[f"G{k}"], wanted[f"efd{k}_pu"]) < 1e-3
        assert worst(run.pm_mw[f"G{k}"] / 100, wanted[f"pm{k}_pu"]) < 1e-4
    assert list(run.efd.iloc[0]) == pytest.approx([1.0821, 1.7893, 1.4030], abs=5e-5)
    assert (run.angle_deg["G2"] - run.angle_deg["G1"]).max() == pytest.approx(143.10, abs=0.05)
    assert run.eigenvalues[0].real < 1e-6
    assert "small-signal" not in run.message


def test_the_integral_governor_destabilises_the_nine_bus_system():
    study = gp.load("wscc9_detailed")
    machines = [machine.replace(governor="integral") for machine in study.machines]
    run = gp.simulate(study, machines=machines, events=[], stop_s=0.01)
    assert run.eigenvalues[0] == pytest.approx(0.899 + 3.025j, abs=1e-3)
    assert "small-signal unstable: a mode grows at 0.899" in run.message


def test_four_bus_with_the_published_equivalent():
    run, wanted = gp.simulate("fourbus"), reference("fourbus_fitted_ref")
    assert list(run.vm.iloc[0]) == pytest.approx([1, 0.9820, 0.9913, 1], abs=5e-5)
    assert list(run.va_deg.iloc[0]) == pytest.approx([0, -0.8172, 0.6406, 2.9428], abs=5e-5)
    assert [*run.p_mw.iloc[0], *run.q_mvar.iloc[0]] == pytest.approx([26.499, 9, 15.138, -2.362], abs=5e-4)
    assert [*run.vm[4].loc[0.6:0.8].iloc[[1, 101, -2, -1]], run.vm[4][0.85], run.vm[4][1.0]] == pytest.approx(
        [0.332, 0.096, 0.079, 0.644, 0.928, 0.994], abs=5e-4
    )
    traces = {"v4_pu": run.vm[4], "v2_pu": run.vm[2], "pm4_pu": run.pm_mw["farm"] / 100}
    traces |= {f"{name}4_pu": getattr(run, name)["farm"] for name in ("eq_t", "ed_t", "efd")}
    for column, trace in (traces | {"delta4_deg": run.angle_deg["farm"]}).items():
        assert worst(trace, wanted[column]) < 2e-5, column
    assert run.eigenvalues[0] == pytest.approx(0.224 + 0.858j, abs=1e-3)


def test_four_bus_without_the_farm():
    study = gp.load("fourbus")
    run = gp.simulate(study, network=study.network.with_generators(in_service=[1, 0]), stop_s=0.7, step_s=0.05)
    assert list(run.vm.iloc[0]) == pytest.approx([1, 0.9813, 0.9883, 0.9922], abs=5e-5)
    assert list(run.vm.iloc[-1]) == pytest.approx([1, 0.7878, 0.0119, 0.0119], abs=5e-5)


@pytest.mark.parametrize(
    ("name", "slack", "losses"),
    [("base", 159.528 + 44.714j, 22.028), ("negload", 66.056 + 37.520j, 8.556), ("wind", 60.726 + 16.359j, 3.226)],
)
def test_crete_power_flows(name, slack, losses):
    network = gp.load("crete" if name == "wind" else "crete_no_wind").network
    if name == "base":
        network = network.with_buses(load_mw=gp.load("crete").network.buses.load_mw)
        network = network.with_generators(p_mw=[16.2, 24, 36, 195, 49.2, 70.5, 32.4, 30, 6.2])
    flow, wanted = gp.powerflow(network), reference("crete_powerflow_ref")
    assert (flow.generation[3], flow.losses_mw) == pytest.approx((slack, losses), abs=1e-3)
    assert list(flow.vm) == pytest.approx(list(wanted[f"{name}_vm_pu"]), abs=1e-6)
    assert list(flow.va_deg) == pytest.approx(list(wanted[f"{name}_va_deg"]), abs=1e-4)


CRETE = [  # the lowest voltage at the farms and at the fault: with the corrected table, and with the table as headed
    (1, "negload", [0.943, 0.873, 0.843, 0.830, 0.809, 0.014], [0.733, 0.703, 0.679, 0.668, 0.652, 0.012]),
    (1, "wind", [0.979, 0.984, 0.989, 0.992, 0.996, 0.015], [0.782, 0.829, 0.843, 0.850, 0.862, 0.012]),
    (2, "negload", [0.867, 0.462, 0.124, 0.190, 0.185, 0.037], [0.530, 0.282, 0.069, 0.110, 0.107, 0.024]),
    (2, "wind", [0.887, 0.533, 0.204, 0.301, 0.339, 0.043], [0.537, 0.345, 0.145, 0.218, 0.260, 0.028]),
]


@pytest.mark.parametrize(("scenario", "name", "corrected", "as_headed"), CRETE)
def test_crete_faults(scenario, name, corrected, as_headed):
    study, bus = gp.load("crete" if name == "wind" else "crete_no_wind"), (17, 27)[scenario - 1]
    run, wanted = gp.simulate(study, events=[study.events[0].replace(bus=bus)]), reference("crete_fault_ref")
    for each in (*FARMS, bus):
        assert worst(run.vm[each], wanted[f"s{scenario}_{name}_v{each}"]) < 1e-3
    dips = run.dips.loc[[*FARMS, bus]]
    assert run.stable
    assert list(dips["lowest_pu"]) == pytest.approx(corrected, abs=1e-3)
    assert (dips["end_pu"] - dips["start_pu"]).abs().max() < 0.012
    if scenario == 2:
        assert dips.at[29, "drop_pu"] == pytest.approx(0.896 if name == "wind" else 0.831, abs=1e-3)

    printed = reference("crete_machines_printed").drop(columns="xq_t")
    machines = [m.replace(**printed.loc[m.bus]) if m.bus in printed.index else m for m in study.machines]
    run = gp.simulate(study, machines=machines, events=[gp.Fault(0, bus, 0.15, r=1 / 220)], stop_s=0.15)
    assert list(run.dips["lowest_pu"][[*FARMS, bus]]) == pytest.approx(as_headed, abs=1e-3)


@pytest.mark.parametrize(("name", "x"), [("deep", 1 / 15), ("shallow", 0.5)])
def test_the_converter_follows_the_wecc_model_through_a_fault(name, x):
    run = gp.simulate("fourbus", machines=[STIFF, CONVERTER], events=[gp.Fault(0.6, 3, 0.2, x=x)], method="heun")
    wanted = reference(f"wind_fault_{name}", DATA)
    settled = wanted.loc[[0.598, 0.798, 1.2]]
    assert run.stable
    assert worst(run.vm[4], settled["v_pu"]) < 1e-3
    assert worst(run.p_mw["farm"], settled["p_mw"]) < 0.05
    assert worst(run.q_mvar["farm"], settled["q_mvar"]) < 0.05
    assert np.abs(np.interp(wanted.index, run.vm.index, run.vm[4]) - wanted["v_pu"]).mean() < 0.004


def test_a_synchronous_equivalent_hides_the_fall_in_frequency_that_a_converter_shows():
    study, wanted = gp.load("fourbus"), reference("wind_load_step")
    source = gp.Machine(1, name="grid", H=4, xd_t=0.1, K=20, T1=0.5, T2=0.1, T3=0.3)
    settings = {"events": [gp.LoadChange(0.6, 2, shunt_mw=10, shunt_mvar=-4)], "step_s": 0.005, "method": "heun"}
    run = gp.simulate(study, machines=[source, CONVERTER], stop_s=10, **settings)
    assert worst(50 * run.speed_pu["grid"], wanted["f_source_hz"]) < 0.005
    assert worst(run.vm[4], wanted["v_pu"]) < 1e-3
    bare = study.machines[1].replace(governor="none", **dict.fromkeys(["Ka", "Ta", "Ke", "Te", "Kf", "Tf"]))
    run = gp.simulate(study, machines=[source, bare], stop_s=1.7, **settings)
    assert 50 * run.speed_pu["grid"].iloc[-1] == pytest.approx(49.91, abs=0.005)
