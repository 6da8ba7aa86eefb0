"""From a PyPSA network to a problem."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.grid import Size
from gridproof.cases.pypsa import branches, storage
from gridproof.cases.pypsa.generators import Generators
from gridproof.cases.pypsa.snapshots import Snapshots, Weights
from gridproof.cases.pypsa.sources import Sources, in_folder, in_network
from gridproof.cases.pypsa.standard_types import Types
from gridproof.cases.pypsa.tables import Components, table_in
from gridproof.cases.whole_case import Names, named, problem_of
from gridproof.errors import InputError, UnsupportedError, in_file, warn
from gridproof.problems.generation.offer import Offer
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_KNOWN_VERSION = (1, 4)
_SIZED = {
    **dict.fromkeys(("generators", "storage_units", "links"), "p_nom_extendable"),
    **dict.fromkeys(("lines", "transformers"), "s_nom_extendable"),
    "stores": "e_nom_extendable",
}
_ROWS = Size(limits.TABLE_ROWS, "rows")


def read_either(source: Any, **options: Any) -> Generation:
    """A commitment if any generator is committable, else a dispatch."""
    return _read(source, None, options)


def read_dispatch(source: Any, **options: Any) -> Generation:
    return _read(source, "dispatch", options)


def read_commitment(source: Any, **options: Any) -> Generation:
    return _read(source, "commitment", options)


def _read(source: Any, kind: str | None, options: Mapping[str, Any]) -> Generation:
    sources = in_folder(source) if isinstance(source, Path) else in_network(source)
    with in_file(sources.label):
        _require_one_horizon(sources)
        snapshots = Snapshots(sources)
        sizes = {"buses": limits.BUSES, "loads": limits.BUSES} | dict.fromkeys(
            ("lines", "transformers"), limits.BRANCHES
        )
        tables = {
            name: Components(sources, name, snapshots.count, sizes.get(name, limits.UNITS))
            for name in ("buses", "loads", *_SIZED, "processes", "global_constraints")
        }
        _require_operation_only(sources, tables)
        limits.require(len(tables["buses"].names) * snapshots.count, limits.BUS_PERIODS, "buses times periods")
        if not tables["generators"].names:
            raise InputError("there is no active generator")
        weights = snapshots.weights(has_storage=bool(tables["storage_units"].names or tables["stores"].names))
        _warn_of_version(sources)
        kind = kind or ("commitment" if tables["generators"].flags("committable").any() else "dispatch")
        return problem_of(_fields(sources, tables, weights), kind, options)


def _fields(sources: Sources, tables: Mapping[str, Components], weights: Weights) -> dict[str, Any]:
    buses, names = set(tables["buses"].names), Names(tables["generators"].names)
    found = Generators(tables["generators"], buses, weights).sources()
    stored = [
        *storage.storage_units(tables["storage_units"], buses, weights, names),
        *storage.stores(tables["stores"], buses, weights, names),
    ]
    load = _load(tables["loads"], tables["buses"].names)
    if (load.sum(axis=1) < 0).any():  # a demand is never negative, so what the buses give becomes a source
        given = [(bus, own.tolist()) for bus, own in zip(tables["buses"].names, (-load).clip(min=0).T, strict=True)]
        found += [Renewable(names.free(f"load at {bus}", "net"), own, own, bus=bus) for bus, own in given if any(own)]
        load = load.clip(min=0)
    kinds = {"units": Unit, "renewables": Renewable, "offers": Offer}
    return {key: [own for own in found if isinstance(own, kind)] for key, kind in kinds.items()} | {
        "storage": stored,
        "transmission": _network(sources, tables, load, weights),
        "period_hours": weights.hours,
        "times": weights.times,
    }


def _load(loads: Components, buses: list[str]) -> Array:
    """Periods by buses."""
    position, taken = {bus: i for i, bus in enumerate(buses)}, -loads.static("sign", -1) * loads.series("p_set", 0)
    total = np.zeros((len(buses), len(taken)))
    np.add.at(total, np.array([position[bus] for bus in loads.buses("bus", position)], int), taken.T)
    return total.T


def _network(sources: Sources, tables: Mapping[str, Components], load: Array, weights: Weights) -> Transmission:
    buses, names = tables["buses"], Names(())
    lines = [
        *branches.lines(tables["lines"], buses, Types(sources, "line_types"), names),
        *branches.transformers(tables["transformers"], buses, Types(sources, "transformer_types"), names),
    ]
    links = list(branches.links(tables["links"], buses, weights, names))
    places = np.transpose([buses.static("x", 0), buses.static("y", 0)])
    coordinates = dict(zip(buses.names, map(tuple, places.tolist()), strict=True)) if places.any() else None
    return Transmission(buses.names, load, lines, dc_lines=links, coordinates=coordinates)


def _require_one_horizon(sources: Sources) -> None:
    for name in ("investment_periods", "scenarios"):
        if (table := table_in(sources, name, _ROWS)) and table.rows:
            raise UnsupportedError(f"{name.replace('_', ' ')} are not modelled", table.label)


def _require_operation_only(sources: Sources, tables: Mapping[str, Components]) -> None:
    """All reasons at once, since a study of investment usually has several."""
    found = [
        f"{flag} ({name} {named(np.compress(chosen, tables[name].names).tolist())})"
        for name, flag in _SIZED.items()
        if (chosen := tables[name].flags(flag)).any()
    ]
    others = {name: tables[name].names for name in ("global_constraints", "processes")}
    found += [f"{name} ({named(names)})" for name, names in others.items() if names]
    curves = (name.removesuffix("-pw") for name in sources.tables if name.endswith("-pw"))
    found += [f"piecewise curves ({name})" for name in curves if not name.endswith("capital_cost")]
    if found:
        raise UnsupportedError(f"not modelled: {'; '.join(found)}")


def _warn_of_version(sources: Sources) -> None:
    table = table_in(sources, "network", _ROWS)
    stated = str(table.rows[0].cell("pypsa_version")) if table and table.rows else ""
    if (found := re.match(r"(\d{1,4})\.(\d{1,4})", stated)) and (int(found[1]), int(found[2])) > _KNOWN_VERSION:
        warn(f"{sources.label} is of PyPSA {stated}; any attribute that version 1.4 does not have is ignored")
