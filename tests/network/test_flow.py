import numpy as np
import pytest

import gridproof as gp
from gridproof.cases.matpower import read_case
from tests.networks import MATPOWER, pypower_flow

CASES = "case9 case14 case16ci case24_ieee_rts case89pegase case118 case300 case533mt_hi case2736sp case9241pegase"


def line(load_mw=50.0, **generators):
    buses = gp.Buses([7, 3], kind=[3, 1], load_mw=[0, load_mw])
    return gp.Network(buses, gp.Branches([7], [3], r=0.1, x=0), gp.Generators([7], **generators))


@pytest.mark.parametrize("name", CASES.split())
def test_agrees_with_pypower(name):
    voltage, solved = pypower_flow(read_case(MATPOWER / f"{name}.m"))
    flow = gp.powerflow(MATPOWER / f"{name}.m")
    assert np.abs(flow.voltage - voltage).max() < 1e-7
    assert np.abs(flow.flows[0] - solved["branch"][:, 13] - 1j * solved["branch"][:, 14]).max() < 1e-4
    assert np.abs(flow.flows[1] - solved["branch"][:, 15] - 1j * solved["branch"][:, 16]).max() < 1e-4
    assert flow.losses_mw == pytest.approx(solved["gen"][:, 1].sum() - solved["bus"][:, 2].sum(), abs=1e-4)
    assert flow.generation.real.sum() == pytest.approx(solved["gen"][:, 1].sum(), abs=1e-4)
    known = np.isfinite(solved["gen"][:, 2])
    assert flow.generation.imag[known] == pytest.approx(solved["gen"][known, 2], abs=1e-4)


def test_a_resistive_line_has_its_closed_form():
    flow = gp.powerflow(line())
    far = (1 + (1 - 4 * 0.1 * 0.5) ** 0.5) / 2
    assert flow.vm[3] == pytest.approx(far, abs=1e-10)
    assert flow.losses_mw == pytest.approx(100 * (1 - far) ** 2 / 0.1)


def test_a_load_past_the_nose_is_an_error():
    with pytest.raises(gp.PowerFlowError, match=r"did not converge.* bus 3"):
        gp.powerflow(line(300))


def test_a_reference_bus_needs_a_generator():
    with pytest.raises(gp.InputError, match="reference bus 7 has no generator"):
        gp.powerflow(line(in_service=False))


def test_islands_are_solved_apart_and_dead_buses_are_zero():
    buses = gp.Buses([1, 2, 3, 4, 5, 6], [3, 1, 3, 1, 1, 4], load_mw=[0, 50, 0, 50, 0, 9], va_deg=[0, 0, 30, 0, 0, 0])
    network = gp.Network(buses, gp.Branches([1, 3, 4], [2, 4, 6], 0.1, 0), gp.Generators([1, 3]))
    flow = gp.powerflow(network)
    assert flow.losses_mw == pytest.approx(2 * gp.powerflow(line()).losses_mw)
    assert flow.va_deg[4] == pytest.approx(30)
    assert flow.vm[[5, 6]].tolist() == [0, 0]
    with pytest.raises(gp.InputError, match="bus 4 has load or generation but no path"):
        gp.powerflow(network.with_branches(in_service=[1, 0, 1]))


def test_reactive_limits_hold_and_equal_the_flow_with_those_buses_as_loads():
    case = read_case(MATPOWER / "case118.m")
    flow = gp.powerflow(MATPOWER / "case118.m", reactive_limits=True)
    units = flow.network.generators
    assert len(flow.limited) == 6
    assert (flow.generation.imag <= units.q_max + 1e-6).all()
    assert (flow.generation.imag >= units.q_min - 1e-6).all()
    case["bus"][np.isin(case["bus"][:, 0], flow.limited), 1] = 1
    case["gen"][:, 2] = flow.generation.imag
    assert np.abs(flow.voltage - pypower_flow(case)[0]).max() < 1e-7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: n.with_buses(number=[3, 3]), "row 2: bus 3 is given twice"),
        (lambda n: n.with_buses(load_mw=[0, np.nan]), "row 2: load_mw must be a finite number"),
        (lambda n: n.with_buses(load_mw=[0, 1, 2]), "one number or 2"),
        (lambda n: n.with_buses(lod_mw=1), "did you mean 'load_mw'"),
        (lambda n: n.with_buses(kind=1), "no reference bus"),
        (lambda n: n.with_branches(to_bus=9), "branch table, row 1: there is no bus 9"),
        (lambda n: n.with_branches(r=0), "r and x are both zero"),
        (lambda n: n.replace(base_mva=0), "base power"),
    ],
)
def test_bad_data_are_named(change, message):
    with pytest.raises(gp.InputError, match=message):
        gp.powerflow(change(line()))
