import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.cases.matlab_values import Names, evaluate
from tests.networks import MATPOWER

CLEAN = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 12 1 1 1;
    5 1 2 1 0 0 1 1 0 12 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [1 5 0.01 0.02 0 0 0 0 0 0 1 -360 360];
"""

ODD = """% it's odd
function s = two()
%{
s.baseMVA = 1;
%}
s.baseMVA = 20/2; s.bus_name = {'a % ]'; 'it''s'};
s.bus = [ % kW
    1, 3, 0, 0, 0, 0, 1, 1, 0, 12/sqrt(3), 1, 1, 1, 77
    % between rows
    5 1 3000 - 1000 ... the rest
      1e3 0 0 1 1 0 0 1 1.1 .9 77
];
s.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
s.branch = [1 5 0.01 0.02 0 0 0 0 0 0 1];
define_constants;
unused = rand(3);
s.bus(:, PD:QD) = s.bus(:, [PD QD]) ./ 10^3;
if 0
    for k = 1:2, s.bus(k, PD) = 9; end
else
    disp('fine')
end
end
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "two.m").write_bytes(text.encode(encoding))
    return gp.load(tmp_path / "two.m", kind="network")


@pytest.mark.parametrize("path", sorted(MATPOWER.glob("case*.m")), ids=lambda path: path.stem)
def test_every_case_of_matpower_is_read_at_a_sensible_scale(path):
    """A missed conversion from ohms or kW is wrong by orders of magnitude."""
    with pytest.warns(match="DC lines") if path.stem == "case_SyntheticUSA" else contextlib.nullcontext():
        network = gp.load(path, kind="network")
    if len(network.buses) > 5000:
        assert network.energised.all()
        return
    flow = gp.powerflow(network)
    assert 0.65 < flow.vm.min() <= flow.vm.max() < 1.25
    assert abs(flow.branch_losses.sum()) < 0.2 * np.abs(network.buses.load_mw).sum()


@pytest.mark.parametrize(("name", "kw"), [("case33bw", 202.677), ("case118zh", 1298.092), ("case70da", 341.427)])
def test_feeders_in_ohms_and_kilowatts(name, kw):
    assert 1000 * gp.powerflow(MATPOWER / f"{name}.m").losses_mw == pytest.approx(kw, abs=1e-3)


def test_a_power_factor_is_applied():
    buses = gp.load(MATPOWER / "case141.m", kind="network").buses
    assert buses.load_mw.sum() / np.hypot(buses.load_mw, buses.load_mvar).sum() == pytest.approx(0.85)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ODD, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("mpc = two", "[baseMVA, bus, gen, branch] = two").replace("mpc.", ""), "utf-8-sig"),
    ],
)
def test_other_spellings_read_alike(tmp_path, text, encoding):
    assert gp.powerflow(load(tmp_path, text, encoding)).vm[5] == gp.powerflow(load(tmp_path, CLEAN)).vm[5]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", [-4]),
        ("2^-1", [0.5]),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", [-1]),
        ("[(1 -2) 3*2]", [-1, 6]),
        ("8/2/2", [2]),
    ],
)
def test_arithmetic_follows_matlab(text, value):
    assert evaluate(text, Names()).ravel().tolist() == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "mpc = scale_load(2, mpc);", "line 10: .* may change the case"),
        (CLEAN + "eval('mpc.baseMVA = 1');", "line 10: .* nothing is executed"),
        (CLEAN + "for k = 1:2\nend", "line 10"),
        (CLEAN + "k = rand(1);\nmpc.bus(:, 3) = k;", "line 11: mpc.bus: k has no usable value"),
        (CLEAN + "mpc.bus(3, 3) = 1;", "index 3 lies outside 1 to 2"),
        (CLEAN + "mpc.bus(2, :) = [];", "line 10"),
        (CLEAN + "if 0\nelseif 1\nmpc.baseMVA = 1;\nend", "line 11"),
        (CLEAN + "x = [1 2", "line 10: a bracket"),
        (CLEAN.replace("5 1 2 1", "5 1 2"), "line 6: mpc.bus: this row has 12 cells"),
        (CLEAN.replace("5 1 2 1", "5 1 two 1"), "line 6: mpc.bus: 'two' is not a number"),
        (CLEAN.replace("[1 5 ", "[1 6 "), r"two\.m: branch table, row 1: there is no bus 6"),
        (CLEAN.replace("= 10;", "= " + "(" * 500 + "1" + ")" * 500), "nested"),
        ("x = 1", "not a MATPOWER case"),
    ],
)
def test_what_is_not_understood_is_refused_by_line(tmp_path, text, message):
    with pytest.raises(gp.InputError, match=message):
        load(tmp_path, text)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(ODD)), st.integers(0, 6), st.text("[](){};,:'%=.-^/ \n01es", max_size=4))
def test_any_damage_gives_a_network_or_an_input_error(tmp_path_factory, at, cut, text):
    with contextlib.suppress(gp.InputError):
        network = load(tmp_path_factory.getbasetemp(), ODD[:at] + text + ODD[at + cut :])
        assert np.isfinite(network.load).all()
