"""A small valid file for every reader, with a function that reads it and returns what it holds."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import gridproof as gp
from gridproof.benchmarks.fingerprint import fingerprint
from gridproof.benchmarks.suite_file import read_suite, read_sweep
from gridproof.cases.catalogue import DATA
from gridproof.cases.profile_table import read_profiles
from gridproof.cases.scenario_table import read_scenarios
from gridproof.cases.solution_file import read_solution
from gridproof.dynamics.machine_table import read_machines
from gridproof.dynamics.recording import read_signals

_UNITS = "unit,p_min,p_max,c0,c1,c2,ramp_up\nG1,10,1200.5,100,7.25,0.007,80\nG2,0,200,0,10,0.0095,\n"
_COMMITTED = """unit,p_min,p_max,c1,cost_points,min_up,min_down,initial_hours,startup_cost,must_run
G1,10,100,5.5,,2,2,3,2:100 6:250,no
G2,0,50,,0:0 20:150.5 50:500,1,1,-1,40,yes
"""
_THERMAL = {
    "must_run": 0,
    "power_output_minimum": 20,
    "power_output_maximum": 120.5,
    "ramp_up_limit": 40,
    "ramp_down_limit": 45,
    "ramp_startup_limit": 30,
    "ramp_shutdown_limit": 100,
    "time_up_minimum": 2,
    "time_down_minimum": 1,
    "power_output_t0": 50,
    "unit_on_t0": 1,
    "time_up_t0": 1,
    "time_down_t0": 0,
    "startup": [{"lag": 1, "cost": 30}],
    "piecewise_production": [{"mw": 20, "cost": 200}, {"mw": 120.5, "cost": 1200}],
}
_PGLIB = {
    "time_periods": 2,
    "demand": [70, 80.5],
    "reserves": [5, 10],
    "thermal_generators": {"steam": _THERMAL},
    "renewable_generators": {"wind": {"power_output_minimum": [0, 5], "power_output_maximum": [20, 30]}},
}
_SCHEDULE = {
    "format_version": 1,
    "output": {"steam": [60, 60.5], "wind": [10, 20]},
    "on": {"steam": [1, 1]},
    "reserve": {"steam": [5, 10]},
    "shed_mw": [0, 0],
    "reserve_short_mw": [0, 0],
}
_PLAN = {"open_branches": [[4]], "capacitor_steps": {"C": [1]}, "curtailment_mw": {"W": [0.01]}}
_NETWORK = """function mpc = ring
% four buses, in ohms and kW
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	20	1	1.1	0.9;
	2	1	350	150	0	0	1	1	0	20	1	1.1	0.9;  % a remark
	3	1	200	12/sqrt(3)	0	0	1	1	0	20	1	1.1	0.9;
	4	1	100, 50, 0, 0, 1, 1, 0, ...
	20	1	1.1	0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [1 2 0.2 0.1 0 0 0 0 0 0 1; 2 3 0.3 0.2 0 0 0 0 0 0 1; 3 4 0.4 0.2 0 0 0 0 0 0 1; 4 1 1 1 0 0 0 0 0 0 0];
mpc.gencost = [2 0 0 3 0.01 20 0];
mpc.bus_name = {'a'; 'b'; 'c'; 'd'};
define_constants;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
if 1
    mpc.branch(1:end, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
end
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
_FEEDER = """network = "ring.m"
profiles = "profile.csv"
period_hours = 1.0
switches = [{ name = "S1", from = 3, to = 4 }, { name = "S2", branch = 4 }]
capacitors = [{ name = "C", bus = 2, step_mvar = 0.05, steps = 2, initial = 1 }]
generators = [{ name = "W", bus = 3, rating_mw = 0.3, profile = "wind", max_curtailment = 0.15 }]

[load]
peak_mw = 0.7
power_factor = 0.9
profile = "load"

[voltage]
min = 0.95
max = 1.05

[costs]
curtailed_mwh = 10.0
"""
_TRANSIENT = """network = "fourbus.m"
machines = "fourbus_machines.csv"
frequency_hz = 50
stop_s = 0.05
step_s = 0.001
method = "heun"
tolerance = 1e-6
events = [
  { kind = "fault", time_s = 0.01, bus = 3, duration_s = 0.01, x = 0.5, opens = [] },
  { kind = "branch", time_s = 0.02, branch = "1-2", in_service = true, x = 0.1 },
  { kind = "load", time_s = 0.03, bus = 2, load_mw = 30 },
  { kind = "trip", time_s = 0.04, machine = 4 },
]
"""
_FIT = """network = "fourbus.m"
machines = "wind_equivalent_machines.csv"
frequency_hz = 50
plant = "farm"
p_weight = 0.5
particles = 4
iterations = 1

[bounds]
H = [1, 200]

[[recordings]]
file = "recording.csv"
window_s = [0.01, 0.15]
held_out = false
events = [{ kind = "fault", time_s = 0.01, bus = 3, duration_s = 0.05, x = 0.5 }]
"""
_SUITE = """runs = 2
seed = 1
budget = 100
gap = 0.001
time_limit = 5
solver = "highs"
target = 0.01
methods = ["lambda", { method = "pso", label = "small", particles = 5 }]

[[cases]]
case = "units.csv"
label = "two"
kind = "dispatch"
demand = [100, 150]
losses = 2
links = [["G1", "G2"]]
leave = { G2 = 2 }
zones = { G1 = [[20, 30]] }

[[cases]]
case = "committed.csv"
demand = 60
reserve = "10%"
renewables = []
shed_price = 100
"""
_SWEEP = """case = "units.csv"
scenarios = "scenarios.csv"
method = "lambda"
gap = 0.001
seed = 1

[load]
demand = 100

[vary]
demand.scale = { from = 1, to = 2, count = 2 }
units.G1.c1 = [7.5]
"""
_RECORDING = "t_s,v_pu,p_mw,q_mvar\n" + "".join(f"{k / 100},{1 - k / 200},9.5,0.25\n" for k in range(17))


class Reader(NamedTuple):
    file: str
    text: str
    read: Callable[[Path], object]


def _beside(option, case="units.csv", **more):
    return lambda path: gp.load(path.with_name(case), **({"demand": 100} | more | {option: path}))


def _checked(case, **options):
    def read(path):
        problem, solution, _ = read_solution(path, str(path.with_name(case)), options)
        return solution.to_dict(), gp.check(problem, solution).objective

    return read


def _as_every_kind(path):
    network = gp.load(path, kind="network")
    return network, gp.load(path, kind="dispatch"), gp.load(path)


READERS = {
    "units": Reader("units.csv", _UNITS, lambda path: gp.load(path, demand=100)),
    "committed": Reader("committed.csv", _COMMITTED, lambda path: gp.load(path, demand=100)),
    "demand": Reader(
        "demand.csv", "hour,demand,reserve\n1,1050.5,5\n2,60,6.25\n3,70,7\n", _beside("demand", "committed.csv")
    ),
    "renewables": Reader(
        "renewables.csv", "hour,wind,sun\n1,5.5,0\n2,6,2\n", _beside("renewables", "committed.csv", demand=[50, 60])
    ),
    "losses": Reader(
        "losses.csv", "term,G1,G2\nG1,0.0001,0.00002\nG2,0.00002,0.0003\nB0,0.01,0.02\nB00,0.5,\n", _beside("losses")
    ),
    "zones": Reader("zones.csv", "unit,zone_low,zone_high\nG1,20,30.5\nG2,50,60\n", _beside("zones")),
    "links": Reader("links.csv", "from,to\nG1,G2\n", _beside("links")),
    "scenarios": Reader(
        "scenarios.csv", "scenario,losses.b00,units.g2.c1\nbase,1,\ndear,2,10.5\n", lambda p: list(read_scenarios(p))
    ),
    "profiles": Reader("profile.csv", "hour,load,wind\n3,0.75,0.5\n", lambda p: read_profiles(p, ["load", "wind"])),
    "outputs": Reader("outputs.csv", "unit,output\nG1,60.5\nG2,39.5\n", _checked("units.csv", demand=100)),
    "hours": Reader("hours.csv", "hour,steam,wind\n1,60,10\n2,60.5,20\n", _checked("pglib.json")),
    "machines": Reader("machines.csv", (DATA / "wscc9_detailed_machines.csv").read_text(), read_machines),
    "recording": Reader("recording.csv", _RECORDING, read_signals),
    "pglib": Reader("pglib.json", json.dumps(_PGLIB, indent=1), gp.load),
    "schedule": Reader("schedule.json", json.dumps(_SCHEDULE, indent=1), _checked("pglib.json")),
    "dispatch": Reader(
        "dispatch.json", '{"output": {"G1": [60.5], "G2": [39.5]}, "price": [8]}', _checked("units.csv", demand=100)
    ),
    "plan": Reader("plan.json", json.dumps(_PLAN, indent=1), _checked("feeder.toml")),
    "network": Reader("ring.m", _NETWORK, _as_every_kind),
    "feeder": Reader("feeder.toml", _FEEDER, gp.load),
    "transient": Reader("transient.toml", _TRANSIENT, gp.load),
    "fit": Reader("fit.toml", _FIT, gp.load),
    "suite": Reader("suite.toml", _SUITE, read_suite),
    "sweep": Reader("sweep.toml", _SWEEP, read_sweep),
}
TABLES = [name for name, reader in READERS.items() if reader.file.endswith(".csv")]


def lay_out(folder):
    """The valid files, which name one another."""
    for reader in READERS.values():
        (folder / reader.file).write_text(reader.text)
    for name in ("fourbus.m", "fourbus_machines.csv", "wind_equivalent_machines.csv"):
        shutil.copy(DATA / name, folder)
    return folder


def read(folder, name, content, suffix=None):
    """Read other content in place of one of the valid files."""
    path = (folder / "given").with_suffix(suffix or Path(READERS[name].file).suffix)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return READERS[name].read(path)


def held(folder, name, content, suffix=None):
    """A hash of all that was read."""
    return fingerprint(read(folder, name, content, suffix))
