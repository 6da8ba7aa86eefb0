"""Fitting problems in TOML."""

from __future__ import annotations

from pathlib import Path

from gridproof.cases.matpower import read_network
from gridproof.cases.study_kinds import kind_of_study
from gridproof.cases.toml_file import Section, read_toml
from gridproof.dynamics.events import instant, instants
from gridproof.dynamics.fit_study import FitStudy
from gridproof.dynamics.machine import PARAMETERS
from gridproof.dynamics.machine_table import read_machines
from gridproof.dynamics.recording import Recording, read_signals, require_cover
from gridproof.dynamics.study import TransientStudy
from gridproof.dynamics.study_file import SHARED_KEYS, read_events, settings
from gridproof.errors import InputError, in_file
from gridproof.problems.values import number

_OPTIONAL = ("p_weight", "q_weight", "particles", "iterations")
_RECORDING_KEYS = ("file", "events", "window_s", "held_out", "network", "machines")


def read_fit(path: Path) -> FitStudy:
    if kind_of_study(path) != "fit":
        raise InputError(
            "a fit needs [[recordings]]; `gridproof cases wind_equivalent --out DIR` gives a template", path
        )
    top = read_toml(path, (*SHARED_KEYS, "plant", "bounds", "recordings", *_OPTIONAL))
    network, machines = read_network(top.path("network")), read_machines(top.path("machines"))
    with in_file(path):
        base = TransientStudy(network, machines, stop_s=1e-3, **settings(top))
        recordings = [_recording(entry, base) for entry in top.sections("recordings", _RECORDING_KEYS)]
        optional = {key: top.value(key) for key in _OPTIONAL if key in top}
        return FitStudy(base, top.value("plant"), top.section("bounds", PARAMETERS).values, recordings, **optional)


def _recording(entry: Section, base: TransientStudy) -> Recording:
    file, events = entry.path("file"), read_events(entry)
    if not events:
        raise entry.error("a recording needs the events that it shows")
    measured, times = read_signals(file), instants(events)
    window = entry.value("window_s", [times[0], measured.index[-1]])
    if not isinstance(window, list) or len(window) != 2:
        raise entry.error(f"window_s must be [start, end], not {window!r}")
    with entry.placing():
        start, stop = (instant(number(time, "window_s")) for time in window)
    with in_file(file):
        require_cover(measured, times[0], stop if "window_s" in entry else times[-1])
    network = read_network(entry.path("network")) if "network" in entry else base.network
    machines = read_machines(entry.path("machines")) if "machines" in entry else base.machines
    with entry.placing():
        study = base.replace(network=network, machines=machines, events=events, stop_s=stop)
        return Recording(file.stem, study, measured, start_s=start, held_out=entry.flag("held_out", False))
