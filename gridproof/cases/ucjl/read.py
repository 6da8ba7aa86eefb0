"""From a file of UnitCommitment.jl to a problem."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.pglib import can_start_before_first_lag
from gridproof.cases.ucjl.entry import Entry
from gridproof.cases.ucjl.network import read_network
from gridproof.cases.ucjl.reserves import reserve_fields
from gridproof.cases.ucjl.storage import storage_unit
from gridproof.cases.ucjl.thermal import ThermalReader
from gridproof.cases.whole_case import Names, compact, named, problem_of
from gridproof.errors import UnsupportedError, in_file, warn
from gridproof.problems.generation.offer import Offer
from gridproof.problems.generation.problem import Generation, require_size
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_NEWEST = (0, 4)
_BALANCE_PENALTY = 1000.0


def read_ucjl(path: Path, data: dict[str, Any], kind: str, options: Mapping[str, Any]) -> Generation:
    with in_file(path):
        case = Entry(data)
        parameters = case.entry("Parameters")
        _require_version(parameters)
        case.periods, hours = _horizon(parameters)
        parameters.periods = case.periods
        parameters.ignore("Scenario name", "Scenario weight", "Flexiramp penalty ($/MW)", "Investment cost weight")
        case.ignore("SOURCE")
        case.refuse("Interfaces", "Virtual transactions", "Shunts", "Branches")
        thermal = ThermalReader(hours)
        fields = _fields(case, parameters, thermal, hours)
        _warn_of(path, case, thermal.repairs, fields["units"])
        return problem_of(fields, kind, options)


def _require_version(parameters: Entry) -> None:
    """Files of version 0.2 state none."""
    version = str(parameters.get("Version", "0.2"))
    if not (found := re.match(r"v?(\d{1,4})\.(\d{1,4})", version)) or (int(found[1]), int(found[2])) > _NEWEST:
        raise parameters.error(f"Version is {version}, but only those up to 0.4 are read", UnsupportedError)


def _horizon(parameters: Entry) -> tuple[int, float]:
    """The number of periods, and their length in hours."""
    step = parameters.number("Time step (min)", 60, minimum=1)
    if 60 % step:
        raise parameters.error(f"Time step (min) must divide 60, not be {step:g}")
    keys = {"Time horizon (min)": 1, "Time horizon (h)": 60, "Time (h)": 60}
    stated = {factor * parameters.number(key, minimum=0) for key, factor in keys.items() if key in parameters}
    if len(stated) != 1:
        raise parameters.error("give the horizon once, as Time horizon (h) or Time horizon (min)")
    periods = round((minutes := stated.pop()) / step)
    if not periods or not np.isclose(periods * step, minutes):
        raise parameters.error(f"a horizon of {minutes:g} min is not a whole number of steps of {step:g} min")
    limits.require(periods, limits.PERIODS, "periods")
    return periods, step / 60


def _fields(case: Entry, parameters: Entry, thermal: ThermalReader, hours: float) -> dict[str, Any]:
    buses = {entry.name: entry for entry in case.entry("Buses").entries(limits.BUSES)}
    sections = [case.entry(key).entries() for key in ("Generators", "Price-sensitive loads", "Storage units")]
    generators, loads, stores = sections
    if not buses or not generators:
        raise case.error("a case needs Buses and Generators")
    require_size(sum(map(len, sections)), case.periods)
    limits.require(len(buses) * case.periods, limits.BUS_PERIODS, "buses times periods")
    load = np.transpose([bus.series("Load (MW)") for bus in buses.values()])
    at = {entry: entry.one_of("Bus", "bus", buses) for section in sections for entry in section}

    units = {entry: thermal.unit(entry, at[entry]) for entry in generators if _is_thermal(entry)}
    profiled = [_profiled(entry, at[entry], hours) for entry in generators if entry not in units]
    names, offers = Names(entry.name for entry in generators), [own for own in profiled if isinstance(own, Offer)]
    for entry in loads:
        wanted, revenue = entry.series("Demand (MW)", minimum=0), entry.series("Revenue ($/MW)") / hours
        offers.append(Offer(names.free(entry.name, "load"), compact(-wanted), 0, compact(revenue), bus=at[entry]))
    storage = [storage_unit(entry, names.free(entry.name, "storage"), at[entry], hours) for entry in stores]
    penalty = compact(parameters.series("Power balance penalty ($/MW)", _BALANCE_PENALTY, minimum=0) / hours)
    if isinstance(penalty, tuple):
        offers += _shedding(buses, load, penalty, names)
    network = read_network(case, buses, load, hours)
    return reserve_fields(case.entry("Reserves"), parameters, units, hours) | {
        "units": list(units.values()),
        "demand": load.sum(axis=1).tolist() if network is None else (),
        "renewables": [source for source in profiled if isinstance(source, Renewable)],
        "offers": offers,
        "storage": storage,
        "transmission": network,
        "shed_price": None if isinstance(penalty, tuple) else penalty,
        "period_hours": hours,
    }


def _is_thermal(entry: Entry) -> bool:
    if (kind := str(entry.get("Type", "Thermal"))).casefold() not in ("thermal", "profiled"):
        raise entry.error(f"Type is Thermal or Profiled, not {kind}", UnsupportedError)
    return kind.casefold() == "thermal"


def _profiled(entry: Entry, bus: str, hours: float) -> Renewable | Offer:
    entry.refuse("Investment cost ($)")
    least, most = entry.series("Minimum power (MW)", 0), entry.series("Maximum power (MW)")
    cost = entry.series("Cost ($/MW)") / hours
    with entry.placing():
        if not cost.any() and least.min() >= 0:
            return Renewable(entry.name, most.tolist(), least.tolist(), bus=bus)
        return Offer(entry.name, compact(least), compact(most), compact(cost), bus=bus)


def _shedding(buses: Iterable[str], load: Array, prices: tuple[float, ...], names: Names) -> list[Offer]:
    """A problem has one price for shedding. Where it varies, each bus offers its load at that price."""
    loaded = [(bus, own.clip(min=0)) for bus, own in zip(buses, load.T, strict=True) if own.max() > 0]
    return [Offer(names.free(f"shed at {bus}", "load"), 0, compact(own), prices, bus=bus) for bus, own in loaded]


def _warn_of(path: Path, case: Entry, repairs: Mapping[str, list[str]], units: list[Unit]) -> None:
    places: dict[str, str] = {}
    for place, key in case.unread():
        places.setdefault(key, place or "the file")
    if places:
        warn(f"{path}: ignored the unknown keys {', '.join(f'{key!r} (in {place})' for key, place in places.items())}")
    for repair, names in repairs.items():
        warn(f"{path}: as in UnitCommitment.jl, {repair} for {named(list(dict.fromkeys(names)))}")
    if early := [unit.name for unit in units if can_start_before_first_lag(unit)]:
        warn(
            f"{path}: {named(early)} can start sooner than the first of the Startup delays (h). Such a start is "
            "charged as the hottest here, but as the coldest by UnitCommitment.jl"
        )
