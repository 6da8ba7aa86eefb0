"""The generators of a MATPOWER case as an economic dispatch: their costs, their limits and the total load."""

from __future__ import annotations

import itertools
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.feeder_study import read_static
from gridproof.cases.generation import dispatch_of
from gridproof.cases.keywords import call_with, keywords_for
from gridproof.cases.matpower import network_of, read_case
from gridproof.cases.networks import loss_coefficients
from gridproof.errors import InputError, UnsupportedError, in_file
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.network_losses import NetworkLosses
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_MOST_LINKS = 1_000_000


def read_matpower_dispatch(path: Path, **options: Any) -> Dispatch:
    """Unit G7 is row 7 of the generator table. The branches give the consensus graph, and the losses if asked."""
    given, case = keywords_for(dispatch_of, options), read_case(path)
    network = network_of(case, path)
    with in_file(path):
        units = units_in(network, case.get("gencost"))
        if isinstance(losses := given.get("losses"), str) and losses.casefold() == "network":
            given["losses"] = loss_coefficients(network)
        if "demand" not in given:
            # At 1 p.u. a shunt draws Gs, as in MATPOWER's DC model. The network's losses hold its draw already.
            buses = network.buses
            load = buses.load_mw + buses.shunt_mw * (not isinstance(given.get("losses"), NetworkLosses))
            given["demand"] = float(load[buses.kind != ISOLATED].sum())
        if "links" not in given:
            given["links"] = links_in(network)
        return dispatch_of(units, **given)


def read_either(path: Path, **options: Any) -> Dispatch | Reconfiguration:
    """A reconfiguration, unless the options are a dispatch's, or it is a priced grid that the radial model refuses."""
    if options.keys() - {"v_min", "v_max"}:
        return call_with(read_matpower_dispatch, path, options)
    try:
        return call_with(read_static, path, options)
    except UnsupportedError:
        case = read_case(path)
        network = network_of(case, path)
        if options or "gencost" not in case or np.isin(network.generator_at[network.running], network.references).all():
            raise
    return read_matpower_dispatch(path)


def units_in(network: Network, costs: Array | None) -> list[Unit]:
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
        units.append(Unit(f"G{k + 1}", *limits, **_cost(costs[k], limits, f"mpc.gencost, row {k + 1}")))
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


def _cost(row: Array, limits: tuple[float, float], place: str) -> dict[str, Any]:
    """The stated number of coefficients or points rules; the rest of the row is padding."""
    model, count = row[0], row[3]
    if model not in (1, 2):
        raise InputError(f"{place}: the cost model must be 1 (piecewise linear) or 2 (polynomial), not {model:g}")
    width = count * (2 if model == 1 else 1)
    if not (0 <= width <= len(row) - 4 and count.is_integer()):
        raise InputError(f"{place}: it states {count:g} terms, but has {len(row) - 4} cells for them")
    values = row[4 : 4 + int(width)]
    if model == 1:
        return {"cost_points": _covering(values.reshape(-1, 2).tolist(), *limits, place)}
    if values[:-3].any():
        raise UnsupportedError(f"{place}: the cost has degree {len(np.trim_zeros(values, 'f')) - 1}; at most 2 is read")
    return dict(zip(("c0", "c1", "c2"), values[::-1].tolist(), strict=False))


def _covering(points: list[list[float]], low: float, high: float, place: str) -> list[list[float]]:
    """MATPOWER continues the first and the last piece as far as the limits."""
    points = [point for point, _ in itertools.groupby(points)]
    if not points or any(p >= q for (p, _), (q, _) in itertools.pairwise(points)):
        raise InputError(f"{place}: the points of a piecewise-linear cost must rise in MW")
    if len(points) == 1:
        return points

    def continued(power: float, near: list[float], far: list[float]) -> list[float]:
        return [power, near[1] + (power - near[0]) * (near[1] - far[1]) / (near[0] - far[0])]

    before = [continued(low, points[0], points[1])] if low < points[0][0] else []
    return [*before, *points, *([continued(high, points[-1], points[-2])] if high > points[-1][0] else [])]
