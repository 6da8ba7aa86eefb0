"""Storage and networks on the command line, and the built-in case that has both."""

import dataclasses
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import gridproof as gp
from gridproof.cases.catalogue import CASES, DATA
from gridproof.cli.plots import png_of
from gridproof.cli.views.loading import loading_of
from gridproof.cli.views.network_layout import completed, layout
from gridproof.cli.views.network_plot import network_drawing
from tests.grids import flows_without, random_problem, secured

PYPSA = Path(__file__).parent.parent / "data" / "pypsa"
BATTERY = "name,power_mw,energy_mwh\nbattery,30,40\n"
UNITS = "unit,p_min,p_max,c1\nbase,0,100,10\npeak,0,200,50\n"


def test_the_built_in_case_has_the_optimum_of_other_tools_when_its_wind_is_paid():
    problem = gp.load("six_bus")
    wind = gp.Offer("wind", 0, problem.renewables[0].available, -20, bus=1)
    storage = [dataclasses.replace(problem.storage[0], final_max_mwh=100)]
    paid = gp.solve(problem.replace(renewables=(), offers=[wind], storage=storage), gap=1e-8)
    assert paid.objective == pytest.approx(45972.1794, abs=1e-3)


def test_its_template_is_solved_shown_drawn_and_checked(cli, tmp_path):
    command = shlex.split(cli("cases", "six_bus", "--out", tmp_path, "--json").json["command"])[1:]
    ran = cli(*command, "--out", tmp_path / "out")
    assert ran.status == 0 and f"{CASES['six_bus'].optimum:,.1f}" in ran.out
    for text in ("battery", "congestion rent", "to 95.000 (bus 6, period 7)", "binding lines    2"):
        assert text in ran.out
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"network.png", "output.png", "flow_mw.csv", "nodal_price.csv", "storage_level_mwh.csv"}
    assert cli("check", command[1], tmp_path / "out", *command[2:]).status == 0
    secure = cli("check", "six_bus", tmp_path / "out", "--security", "n-1", "--emergency-rating", "1.1", "--json")
    assert {violation["rule"] for violation in secure.json["violations"]} == {"outage"}


@pytest.mark.parametrize("case", ["six_bus", PYPSA / "six_bus_60min"])
def test_none_removes_the_network_and_the_storage(cli, case):
    answer = cli("commit", case, "--network", "none", "--security", "none", "--storage", "none", "--json").json
    assert answer["status"] == "optimal" and not answer.get("flow_mw") and answer["storage"] is None


def test_a_table_of_outputs_has_a_column_for_storage(cli, file):
    flags = "--demand", file("demand.csv", "hour,demand\n1,50\n2,130\n"), "--storage", file("storage.csv", BATTERY)
    table = file("paper.csv", "hour,base,peak,battery\n1,80,0,-30\n2,100,0,30\n")
    answer = cli("check", file("units.csv", UNITS), table, *flags, "--json").json
    assert (answer["feasible"], answer["objective"], answer["gap"]) == (True, 1800, 0)


def test_suites_and_sweeps_take_the_same_keys(cli, file):
    shutil.copy(DATA / "six_bus_network.m", file("storage.csv", "name,bus,power_mw,energy_mwh\nb,4.0,80,200\n").parent)
    keys = 'storage = "storage.csv", network = "six_bus_network.m", security = "n-1", emergency_rating = 2'
    sweep = file("sweep.toml", f'case = "six_bus"\nload = {{{keys}}}\n[vary]\nstorage.b.power_mw = [0, 80]\n')
    assert cli("sweep", sweep, "--out", sweep.parent / "swept").status == 0
    header, *rows = (line.split(",") for line in (sweep.parent / "swept" / "sweep.csv").read_text().splitlines())
    without, with_it = (float(row[header.index("objective")]) for row in rows)
    assert with_it < without
    suite = file("suite.toml", f'cases = [{{case = "six_bus", {keys}}}]\nmethods = ["exact"]\n')
    flags = "--storage", suite.parent / "storage.csv", "--security", "n-1", "--emergency-rating", 2
    for arguments in ([suite], ["six_bus", *flags, "--methods", "exact"]):
        assert f"{with_it:,.1f}"[:-2] in cli("bench", *arguments).out


@pytest.mark.parametrize("name", ["storage_level_mwh.csv", "output.csv"])
def test_a_storage_table_is_never_overwritten(cli, file, name):
    table = file(name, BATTERY)
    ran = cli("dispatch", "case9_day", "--storage", table, "--out", table.parent)
    assert ran.status == 2 and "it is an input" in ran.err and table.read_text() == BATTERY


def test_a_result_in_the_case_s_own_folder_leaves_the_case_as_it_was(cli, tmp_path):
    folder = shutil.copytree(PYPSA / "six_bus_60min", tmp_path / "case")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    first = cli("commit", folder, "--out", folder, "--json")
    assert all(path.read_bytes() == content for path, content in before.items())
    assert cli("commit", folder, "--json").json["objective"] == first.json["objective"]


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_the_loading_is_that_of_the_worst_outage(seed):
    problem = random_problem(seed).replace(shed_price=300)
    lines = [dataclasses.replace(own, angle_min=None, angle_max=None) for own in problem.transmission.lines]
    network = problem.transmission.replace(lines=lines)
    solution = gp.solve(problem.replace(transmission=network)).solution
    ends = np.array([[(own.from_bus == bus) - (own.to_bus == bus) for bus in network.buses] for own in lines])
    injections = solution.flow_mw.iloc[0, : len(lines)].to_numpy() @ ends
    normal = np.array([np.inf if own.rating is None else np.ravel(own.rating)[0] for own in lines])
    emergency = [own.emergency_rating or rating for own, rating in zip(lines, normal, strict=True)]
    shares = [np.abs(flows_without(network, injections, out)) / emergency for out in secured(network)]
    worst = np.max([*shares, np.abs(flows_without(network, injections, None)) / normal], axis=0)
    assert loading_of(network, solution).share[0, : len(lines)] == pytest.approx(worst, abs=1e-4)


def test_a_lattice_is_laid_out_flat():
    buses = np.arange(400).reshape(20, 20)
    ends = np.vstack([np.c_[grid[:-1].ravel(), grid[1:].ravel()] for grid in (buses, buses.T)])
    place = layout(ends, buses.size)
    apart = np.linalg.norm(place[:, None] - place, axis=2) + 9 * np.eye(buses.size)
    assert apart.min() > 0.4 and apart[tuple(ends.T)].max() < 2.5


def test_buses_without_coordinates_go_beside_their_neighbours():
    place = completed(np.array([[0, 0], [10, 0], [np.nan] * 2, [np.nan] * 2]), np.array([[0, 1], [1, 2]]))
    assert np.isfinite(place).all() and 0 < np.linalg.norm(place[2] - place[1]) < 1


@pytest.mark.parametrize("lines", [[], [gp.Line("a", 1, 2, 0.1, 10)]])
def test_the_smallest_networks_are_drawn(lines):
    network = gp.Transmission([1, 2][: 1 + len(lines)], {1: 20}, lines)
    units = [gp.Unit(f"G{bus}", 0, 50, c1=30 - 10 * int(bus), bus=bus) for bus in network.buses]
    drawing = network_drawing(gp.solve(gp.Dispatch(units, transmission=network)))
    assert png_of(drawing) and "1: 20.00" in [text.get_text() for text in drawing.axes[0].texts]
