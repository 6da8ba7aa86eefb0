import numpy as np
import pytest
from scipy.optimize import minimize

import gridproof as gp
from gridproof.cases.matpower import read_case
from gridproof.network.curvature import loss_derivatives
from tests.allocation_oracles import random_network
from tests.networks import MATPOWER, pypower_flow

CASES = "case9 case14 case16ci case24_ieee_rts case33bw case89pegase case118 case145 case300 case533mt_lo case2736sp"


def operating_point(losses):
    return losses.flow.generation.real[losses.flow.network.running]


@pytest.mark.parametrize("name", CASES.split())
def test_the_formula_gives_the_ac_loss_at_its_operating_point(name):
    _, solved = pypower_flow(read_case(MATPOWER / f"{name}.m"))
    output = solved["gen"][solved["gen"][:, 7] > 0, 1]
    losses = gp.loss_coefficients(MATPOWER / f"{name}.m")
    formula = output @ losses.b @ output + losses.b0 @ output + losses.b00
    assert formula == pytest.approx(output.sum() - solved["bus"][:, 2].sum(), abs=1e-5)
    assert np.linalg.eigvalsh(losses.b).min() > -1e-12


@pytest.mark.parametrize("seed", range(6))
def test_derivatives_agree_with_differences_of_power_flows(seed):
    """While each island's loads keep their proportions, the expansion errs by the cube of the step."""
    network = random_network(seed, islands=1 + seed % 2)
    flow, rng = gp.powerflow(network), np.random.default_rng(seed)
    slope, hessian = loss_derivatives(flow, network.generator_at)
    push, swell = rng.normal(size=len(slope)), rng.normal(size=3)[network.island] / 50
    for step in (0.1, -0.1):
        scale, buses = 1 + step * swell, network.buses
        moved = network.with_buses(load_mw=buses.load_mw * scale, load_mvar=buses.load_mvar * scale)
        after = gp.powerflow(moved.with_generators(p_mw=network.generators.p_mw + step * push))
        change = (after.generation - flow.generation).real / 100
        remainder = (after.losses_mw - flow.losses_mw) / 100 - slope @ change
        assert remainder == pytest.approx(change @ hessian @ change / 2, rel=0.01)


def test_the_comparison_is_with_a_real_power_flow():
    case, losses = read_case(MATPOWER / "case9.m"), gp.loss_coefficients(MATPOWER / "case9.m")
    output = np.array([[120.0, 110, 60], [3000, 3000, 3000]])
    with pytest.warns(gp.GridproofWarning, match="no AC power flow.*period 2"):
        table = losses.against_ac(output, [285, 9000])
    case["gen"][:, 1] = output[0]
    case["bus"][:, 2:4] *= 285 / 315
    ac = pypower_flow(case)[1]["gen"][:, 1].sum() - 285
    assert table.loc[1].tolist() == pytest.approx([losses.at(output[0]), ac, losses.at(output[0]) - ac], abs=1e-6)
    assert np.isnan(table["ac_losses_mw"][2])
    with pytest.raises(gp.InputError, match="periods and generators"):
        losses.against_ac([1, 2], 3)


def test_a_second_reference_bus_keeps_the_output_that_it_is_given():
    network = gp.load("alloc6").with_buses(kind=[3, 3, 2, 1, 1, 1], va_deg=[0, -3, 0, 0, 0, 0])
    losses = gp.loss_coefficients(network)
    output = operating_point(losses) + np.array([-10, 10, 0])
    row = losses.against_ac(output, output.sum() - losses.at(output)).loc[1]
    assert abs(row["loss_error_mw"]) < 0.01 * abs(row["ac_losses_mw"] - losses.flow.losses_mw)


def test_a_network_without_load_has_coefficients():
    losses = gp.loss_coefficients(gp.load("alloc6").with_buses(load_mw=0, load_mvar=0))
    assert losses.at(operating_point(losses)) == pytest.approx(losses.flow.losses_mw)
    assert losses.incremental(operating_point(losses))[0] == pytest.approx(0, abs=1e-12)


def test_islands_cannot_trade_and_the_comparison_says_so():
    losses = gp.loss_coefficients(MATPOWER / "case16ci.m")
    with pytest.warns(gp.GridproofWarning, match="3 islands"):
        table = losses.against_ac(operating_point(losses), losses.flow.network.buses.load_mw.sum())
    assert table["loss_error_mw"][1] == pytest.approx(0, abs=1e-8)


def test_a_dispatch_with_them_is_the_ac_optimum_at_fixed_voltages():
    """The oracle searches over two outputs, with an AC power flow for the third."""
    network, costs = gp.load(MATPOWER / "case9.m", kind="network"), read_case(MATPOWER / "case9.m")["gencost"][:, 4:]
    units = [gp.Unit(f"G{k}", p_min=10, p_max=250, c2=c2, c1=c1, c0=c0) for k, (c2, c1, c0) in enumerate(costs)]
    losses = gp.loss_coefficients(network)
    result = gp.solve(gp.Dispatch(units, 315, losses), time_limit=30)

    def ac_cost(outputs):
        flow = gp.powerflow(network.with_generators(p_mw=[0, *outputs]))
        return sum(map(np.polyval, costs, flow.generation.real))

    best = minimize(ac_cost, [130, 90], method="Nelder-Mead", options={"xatol": 1e-2})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best.fun, rel=1e-5)
    assert result.solution.output.iloc[0, 1:].tolist() == pytest.approx(best.x, abs=0.05)
    assert abs(losses.against_ac(result.solution.output, 315)["loss_error_mw"][1]) < 0.002
