"""`data/pandapower_net.json` holds the tables of `make_net` with pandapower 3.5.6's own results, so that the
conversion is tested where pandapower is not installed. Running this file writes it again."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridproof as gp

STORED = Path(__file__).parents[1] / "data" / "pandapower_net.json"
TABLES = ("bus", "line", "trafo", "switch", "load", "sgen", "gen", "ext_grid", "shunt", "res_bus")


def make_net(pp):
    net = pp.create_empty_network(sn_mva=5, f_hz=60)
    for index, kv in {3: 110, 9: 20, 4: 20, 20: 20, 21: 20, 30: 0.4, 40: 20, 41: 20}.items():
        pp.create_bus(net, kv, index=index, in_service=index != 41)
    pp.create_ext_grid(net, 3, 1.02, 10)
    taps = {"tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio", "shift_degree": 150}
    pp.create_transformer_from_parameters(net, 3, 9, 25, 115, 21, 0.4, 12, 14, 0.1, tap_side="hv", tap_pos=2, **taps)
    pp.create_transformer_from_parameters(
        net, 20, 30, 0.4, 20, 0.41, 1, 6, 1, 0.4, tap_side="lv", tap_pos=-1, parallel=2, **taps
    )
    for start, end, parallel in ((4, 20, 2), (20, 21, 1), (4, 21, 1), (21, 41, 1)):
        pp.create_line_from_parameters(net, start, end, 3, 0.2, 0.12, 250, 0.3, parallel=parallel)
    pp.create_switch(net, 9, 4, "b")
    pp.create_switch(net, 21, 40, "b", z_ohm=0.5)
    pp.create_switch(net, 21, 2, "l", closed=False)
    pp.create_load(net, 21, 5, 2, scaling=0.8)
    pp.create_load(net, 30, 0.3, 0.1)
    pp.create_load(net, 30, 9, in_service=False)
    pp.create_gen(net, 40, 2, 0.99)
    pp.create_sgen(net, 40, 0.5, 0.2)
    pp.create_sgen(net, 20, 1, -0.3, scaling=0.5)
    pp.create_shunt(net, 20, -0.4, 0.01, vn_kv=21, step=2, max_step=3)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return net


def stored():
    data = json.loads(STORED.read_text())
    return {name: pd.DataFrame(**value) if isinstance(value, dict) else value for name, value in data.items()}


def assert_same_voltages(net):
    expected = (net["res_bus"].vm_pu * np.exp(1j * np.radians(net["res_bus"].va_degree))).fillna(0)
    assert np.abs(gp.powerflow(net).voltage - expected.to_numpy()).max() < 1e-7


def test_every_element_that_the_model_has():
    assert_same_voltages(stored())


def test_other_elements_are_refused_by_name():
    net = stored() | {"storage": pd.DataFrame({"in_service": [False, True]})}
    with pytest.raises(gp.UnsupportedError, match="storage 1: the network model has no storage"):
        gp.from_pandapower(net)
    net = stored()
    net["load"]["const_z_p_percent"] = 30
    with pytest.raises(gp.UnsupportedError, match=r"load 0: .* const_z_p_percent"):
        gp.from_pandapower(net)


@pytest.mark.parametrize("name", TABLES[:-1])
def test_a_damaged_table_gives_a_network_or_an_input_error(name):
    net = stored()
    table = net[name]
    for column in table:
        for damaged in (table.drop(columns=column), table.assign(**{column: "x"}), table.assign(**{column: None})):
            with contextlib.suppress(gp.InputError):
                assert len(gp.from_pandapower(net | {name: damaged}).buses) == len(net["bus"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case33bw", "case118", "example_simple", "mv_oberrhein", "create_cigre_network_lv"])
def test_pandapowers_own_networks(name):
    pp = pytest.importorskip("pandapower")
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    pp.runpp(net, numba=False)
    assert_same_voltages(net)


if __name__ == "__main__":
    import pandapower

    net = make_net(pandapower)
    tables = {name: json.loads(net[name].to_json(orient="split", double_precision=14)) for name in TABLES}
    STORED.write_text(json.dumps(tables | {"sn_mva": net.sn_mva, "f_hz": net.f_hz}) + "\n")
