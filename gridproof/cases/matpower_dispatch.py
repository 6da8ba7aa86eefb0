"""The generators of a MATPOWER case as a dispatch or a commitment, on one bus or on its network."""

from __future__ import annotations

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.feeder_study import read_static
from gridproof.cases.generation import commitment_of, dispatch_of
from gridproof.cases.keywords import call_with, keywords_for
from gridproof.cases.matpower import network_of, read_case, warn_of_dc_lines
from gridproof.cases.matpower_costs import cost_of
from gridproof.cases.matpower_transmission import require_modelled, switched_off_in, transmission_in
from gridproof.cases.network_options import column_of, network_from, word_of
from gridproof.cases.networks import loss_coefficients
from gridproof.errors import InputError, UnsupportedError, in_file, warn
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.network_losses import NetworkLosses
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.unenforced import UnenforcedNetwork
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_MOST_LINKS = 1_000_000
_SHORT_CIRCUIT = 1e-6
"""Per unit. It stands for a reactance of 0 where flows decide nothing."""
_LONG = 1e6
"""Hours."""


def read_matpower_dispatch(path: Path, **options: Any) -> Dispatch:
    """Unit G7 is row 7 of the generator table. The branches give the consensus graph, and the losses if asked."""
    return _read(path, dispatch_of, options)


def read_matpower_commitment(path: Path, **options: Any) -> Commitment:
    """The units in service have long been on, and pay the start-up and shut-down costs of `gencost`."""
    return _read(path, commitment_of, options)


def _read(path: Path, assemble: Callable[..., Any], options: dict[str, Any]) -> Any:
    given, case = keywords_for(assemble, options), read_case(path)
    given["network"], rating = network_from(given.get("network"), given.pop("emergency_rating", None))
    given |= {} if rating is None else {"emergency_rating": rating}
    chosen, has_losses = word_of(given["network"]), "losses" in given
    network = network_of(case, path, warns=False)
    in_islands = chosen is None and _has_islands(network)
    if in_islands and has_losses:
        warn(f"{path}: a loss formula puts all on one bus, so the islands of this case help each other out")
    keeps_islands = in_islands and not has_losses
    if chosen in (None, "none") and not keeps_islands:
        warn_of_dc_lines(case, path)
    if chosen is None and (word_of(given.get("security")) == "n-1" or "emergency_rating" in given):
        raise InputError("--security n-1 and --emergency-rating need a network; give --network dc")
    with in_file(path):
        require_modelled(case)
        for what in switched_off_in(case):
            warn(f"{path}: {what} are left out, as MATPOWER leaves them unless told otherwise")
        units = units_in(network, case.get("gencost"), committed=assemble is commitment_of)
        buses = dict(zip((u.name for u in units), map(str, network.generators.bus[network.running]), strict=True))
        unenforced = None if chosen is not None else _unenforced(case, network, buses, keeps_islands)
        if chosen == "dc":
            if column := column_of(given.get("emergency_rating")):
                del given["emergency_rating"]
            given["network"] = transmission_in(case, network, column)
        elif keeps_islands and unenforced:
            given["network"] = _without_limits(unenforced.network)
        if word_of(given.get("network")) not in (None, "none"):
            units = [dataclasses.replace(unit, bus=buses[unit.name]) for unit in units]
        else:
            _for_one_bus(given, network, is_dispatch=assemble is dispatch_of)
        problem = assemble(units, **given)
        return problem.replace(unenforced=unenforced) if unenforced else problem


def _for_one_bus(given: dict[str, Any], network: Network, is_dispatch: bool) -> None:
    """Fill in what the network stands for when the problem has none."""
    if is_dispatch and isinstance(losses := given.get("losses"), str) and losses.casefold() == "network":
        given["losses"] = loss_coefficients(network)
    if "demand" not in given:
        # At 1 p.u. a shunt draws Gs, as in MATPOWER's DC model. The network's losses hold its draw already.
        buses = network.buses
        load = buses.load_mw + buses.shunt_mw * (not isinstance(given.get("losses"), NetworkLosses))
        given["demand"] = float(load[buses.kind != ISOLATED].sum())
    if is_dispatch and "links" not in given:
        given["links"] = links_in(network)


def _has_islands(network: Network) -> bool:
    """Whether more than one has a load or a unit."""
    buses = network.buses
    loaded = network.island[(buses.load_mw + buses.shunt_mw != 0) & (buses.kind != ISOLATED)]
    return len({*loaded.tolist(), *network.island[network.generator_at[network.running]].tolist()}) > 1


def _unenforced(
    case: dict[str, Any], network: Network, buses: dict[str, str], needed: bool
) -> UnenforcedNetwork | None:
    """A case that can be solved on one bus is not refused for what only its network lacks."""
    if not needed and not network.branches.rating_mva[network.closed].any():
        return None
    network = network.with_branches(x=np.where(network.branches.x == 0, _SHORT_CIRCUIT, network.branches.x))
    try:
        return UnenforcedNetwork(transmission_in(case if needed else {}, network), buses)
    except InputError as error:
        if needed:
            raise
        warn(f"the answer will not be held against the lines' ratings: {error.cause}")
        return None


def _without_limits(network: Transmission) -> Transmission:
    """No power crosses an open branch, but within an island it goes anywhere."""
    free = [dataclasses.replace(line, rating=None, angle_min=None, angle_max=None) for line in network.lines]
    return network.replace(lines=free)


def read_either(path: Path, **options: Any) -> Dispatch | Reconfiguration:
    """A reconfiguration, unless the options are a dispatch's, or it is a priced grid that the radial model refuses."""
    if options.keys() - {"v_min", "v_max"}:
        return call_with(read_matpower_dispatch, path, options)
    try:
        return call_with(read_static, path, options)
    except UnsupportedError:
        case = read_case(path)
        network = network_of(case, path, warns=False)
        if options or "gencost" not in case or np.isin(network.generator_at[network.running], network.references).all():
            raise
    return read_matpower_dispatch(path)


def units_in(network: Network, costs: Array | None, committed: bool = False) -> list[Unit]:
    """The generators in service. Further rows of `costs` price reactive power, which a dispatch does not have."""
    table = network.generators
    if costs is None or len(costs) < len(table) or costs.shape[1] < 4:
        raise InputError(f"a dispatch needs mpc.gencost with a row for each of the {len(table)} generators")
    table.require(
        np.isfinite(table.p_max) & np.isfinite(table.p_min) | ~network.running, "Pmin and Pmax must be finite"
    )
    units = []
    for k in np.flatnonzero(network.running).tolist():
        limits = table.p_min[k], table.p_max[k]
        fields = cost_of(costs[k], limits, f"mpc.gencost, row {k + 1}")
        if committed:
            startup, shutdown = costs[k, 1:3].tolist()
            fields |= {
                "initial_hours": _LONG,
                "startup_costs": [(0, startup)] * bool(startup),
                "shutdown_cost": shutdown,
            }
        units.append(Unit(f"G{k + 1}", *limits, **fields))
    return units


def links_in(network: Network) -> list[tuple[str, str]] | None:
    """Two units are neighbours if a path joins their buses without crossing another unit's bus.

    None if that makes too many links to list, as in a transmission grid of thousands of units.
    """
    running, occupied = np.flatnonzero(network.running).tolist(), ~np.isnan(network.set_point)
    start, end = network.ends
    region = network.with_branches(in_service=network.closed & ~occupied[start] & ~occupied[end]).island
    at: dict[int, set[int]] = defaultdict(set)
    for k in running:
        at[network.generator_at[k]].add(k)
    around: dict[Any, set[int]] = defaultdict(set, {("bus", bus): set(units) for bus, units in at.items()})
    for k in np.flatnonzero(network.closed & (occupied[start] | occupied[end])).tolist():
        between = (
            ("branch", k)
            if occupied[start[k]] and occupied[end[k]]
            else region[(start, end)[int(occupied[start[k]])][k]]
        )
        around[between] |= at[start[k]] | at[end[k]]
    if sum(len(units) ** 2 / 2 for units in around.values()) > _MOST_LINKS:
        return None
    pairs = {pair for units in around.values() for pair in itertools.combinations(sorted(units), 2)}
    return [(f"G{first + 1}", f"G{second + 1}") for first, second in sorted(pairs)]
