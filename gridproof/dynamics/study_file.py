"""Transient studies in TOML."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

from gridproof.cases.load import load
from gridproof.cases.matpower import read_network
from gridproof.cases.study_kinds import kind_of_study
from gridproof.cases.toml_file import Section, read_toml
from gridproof.dynamics.events import BranchChange, Event, Fault, LoadChange, Trip
from gridproof.dynamics.machine_table import read_machines
from gridproof.dynamics.study import TransientStudy
from gridproof.errors import InputError, in_file, unknown

EVENTS: dict[str, type[Event]] = {"fault": Fault, "branch": BranchChange, "load": LoadChange, "trip": Trip}

SHARED_KEYS = ("network", "machines", "frequency_hz", "step_s", "method")


def as_study(case: Any) -> TransientStudy:
    if isinstance(case, str | Path) and Path(case).suffix.lower() in (".m", ".mat", ".csv"):
        raise InputError(
            "a simulation needs a TOML study that names the network, the machines and the events; "
            "`gridproof cases wscc9 --out DIR` gives a template",
            case,
        )
    return case if isinstance(case, TransientStudy) else load(case, kind="simulation")


def read_simulation(path: Path) -> TransientStudy:
    if kind_of_study(path) == "fit":
        raise InputError("this file describes a fit; run `gridproof fit` on it", path)
    top = read_toml(path, (*SHARED_KEYS, "stop_s", "tolerance", "events"))
    network, machines = read_network(top.path("network")), read_machines(top.path("machines"))
    with in_file(path):
        return TransientStudy(network, machines, read_events(top), stop_s=top.number("stop_s"), **settings(top))


def settings(top: Section) -> dict[str, Any]:
    given = {key: top.number(key) for key in ("step_s", "tolerance") if key in top}
    return given | {"frequency_hz": top.number("frequency_hz"), "method": top.text("method", "heun").casefold()}


def read_events(section: Section) -> list[Event]:
    return [_event(entry) for entry in section.sections("events", None)]


def _event(entry: Section) -> Event:
    name = next((str(value) for key, value in entry.values.items() if key.casefold() == "kind"), None)
    if name is None:
        raise entry.error(f"the key 'kind' is missing; choose from {', '.join(EVENTS)}")
    if (kind := EVENTS.get(name.casefold())) is None:
        raise entry.error(unknown("kind of event", name, EVENTS))
    fields = dataclasses.fields(kind)
    entry = Section(entry.values, ("kind", *(field.name for field in fields)), entry.file, entry.place)
    wanted = [field.name for field in fields if field.name in entry or field.default is dataclasses.MISSING]
    with entry.placing():
        return kind(**{key: entry.value(key) for key in wanted})
