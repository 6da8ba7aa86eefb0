"""Reconfiguration problems from a bare MATPOWER file, or from a study file in TOML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.matpower import network_of, read_case
from gridproof.cases.profile_table import read_profiles
from gridproof.cases.series_table import Periods
from gridproof.cases.timeline import Span
from gridproof.cases.toml_file import Section, read_toml
from gridproof.errors import InputError, UnsupportedError, in_file
from gridproof.network.network import Network
from gridproof.problems.feeders.devices import Capacitor, DistributedGenerator, Switch
from gridproof.problems.feeders.reconfiguration import Reconfiguration

_TIME_KEYS = ("period_hours", "day", "hours")
_KEYS = ("network", "profiles", *_TIME_KEYS, "switches", "capacitors", "generators", "load", "voltage", "costs")
_COSTS = ("curtailed_mwh", "switch_operation", "capacitor_step")


def read_static(path: Path, *, v_min: float | None = None, v_max: float | None = None) -> Reconfiguration:
    with in_file(path):
        return Reconfiguration(_feeder_network(path), v_min=v_min, v_max=v_max)


def read_study(
    path: Path,
    *,
    v_min: float | None = None,
    v_max: float | None = None,
    period_hours: float | None = None,
    day: Any = None,
    hours: float | None = None,
) -> Reconfiguration:
    """The keywords replace the file's own values."""
    top = read_toml(path, _KEYS)
    load, voltage = top.section("load", ("peak_mw", "power_factor", "profile")), top.section("voltage", ("min", "max"))
    costs = top.section("costs", _COSTS)
    banks = top.sections("capacitors", ("name", "bus", "step_mvar", "steps", "initial"))
    generators = top.sections("generators", ("name", "bus", "rating_mw", "profile", "max_curtailment"))
    network = _feeder_network(top.path("network"))
    used = [section.text("profile") for section in (load, *generators) if "profile" in section]
    stated = zip(_TIME_KEYS, (period_hours, day, hours), strict=True)
    with in_file(path):
        span = Span.of(*(top.value(key, None) if value is None else value for key, value in stated))
        if "profiles" in top:
            periods = read_profiles(top.path("profiles"), used, span)
        else:
            periods = Periods([], span, 1).keywords
        return Reconfiguration(
            network,
            _switches(top, network),
            [
                Capacitor(_name(b), b.value("bus"), b.value("step_mvar"), b.value("steps"), b.value("initial", 0))
                for b in banks
            ],
            [
                DistributedGenerator(
                    _name(g),
                    g.value("bus"),
                    g.value("rating_mw"),
                    g.text("profile", None),
                    g.value("max_curtailment", 0.0),
                )
                for g in generators
            ],
            load_profile=load.text("profile", None),
            peak_mw=load.number("peak_mw", None),
            power_factor=load.number("power_factor", None),
            v_min=voltage.number("min", None) if v_min is None else v_min,
            v_max=voltage.number("max", None) if v_max is None else v_max,
            **periods,
            **costs.values,
        )


def read_study_network(path: Path) -> Network:
    """The network file that a study names, as it stands."""
    file = read_toml(path, None).path("network")
    return network_of(read_case(file), file)


def _feeder_network(path: Path) -> Network:
    case = read_case(path)
    if np.any(case.get("dcline", np.zeros((0, 3)))[:, 2:3] > 0):
        raise UnsupportedError("mpc.dcline holds a DC line in service, which the radial model lacks", path)
    return network_of(case, path)


def _name(entry: Section) -> Any:
    name = entry.value("name")
    return str(name) if type(name) is int else name


def _switches(top: Section, network: Network) -> list[Switch] | None:
    if top.value("switches", []) == "all":
        return None
    return [_switch(entry, network) for entry in top.sections("switches", ("name", "from", "to", "branch"))]


def _switch(entry: Section, network: Network) -> Switch:
    if "branch" in entry and "from" not in entry and "to" not in entry:
        return Switch(_name(entry), entry.whole("branch", minimum=1))
    first, second = entry.whole("from"), entry.whole("to")
    start, end = network.branches.from_bus, network.branches.to_bus
    rows = (np.flatnonzero((start == first) & (end == second) | (start == second) & (end == first)) + 1).tolist()
    with entry.placing():
        if not rows:
            raise InputError(f"no branch joins bus {first} and bus {second}")
        if "branch" in entry and entry.whole("branch") not in rows:
            raise InputError(f"branch {entry.whole('branch')} does not join bus {first} and bus {second}")
        if len(rows) > 1 and "branch" not in entry:
            listed = " and ".join(map(str, rows))
            raise InputError(f"branches {listed} both join bus {first} and bus {second}; say which with branch = ROW")
    return Switch(_name(entry), entry.whole("branch", rows[0]))
