"""What a network adds to a generation problem: components, rules for its data, and fields of its solutions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.frames import labelled
from gridproof.problems.generation.components.base import Component, Schedule
from gridproof.problems.generation.components.bus_shedding import BusShedding
from gridproof.problems.generation.components.dc_lines import DcLines
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.network import AcNetwork
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array

_OVERLOADED = 1e-6
"""MW. Less is a solver's rounding."""


def components_on(
    network: Transmission, built_in: Sequence[Component], extras: Sequence[Component], shed_price: Any
) -> tuple[Component, ...]:
    """The order is kept: units first and extras last. A loss formula has no bus, and is known to be zero."""
    own = [part for part in built_in if type(part) is not KronLosses]
    own = [BusShedding(network, shed_price) if type(part) is Shedding else part for part in own]
    own += [DcLines(network.dc_lines, len(network.load))] if network.dc_lines else []
    return (*own, AcNetwork(network, [*own, *extras]), *extras)


def require_fit(network: Transmission, components: Sequence[Component], losses: Losses) -> None:
    if losses.b00 or not losses.is_fixed:
        raise UnsupportedError("a loss formula has no place on a DC network; add the losses to the buses' loads")
    for component in components:
        if (buses := component.buses) is None:
            raise UnsupportedError(f"a network cannot take {component.name}, which names no buses")
        names = next((v.elements for v in component.variables if len(v.elements or ()) == len(buses)), None)
        for i, bus in enumerate(buses):
            network.require_bus(bus, names[i] if names else component.name)


def without_ac_flows(network: Transmission, data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Of a solution's flows only those of the DC lines are decisions. The others are worked out again."""
    if not network.dc_lines or not isinstance(flows := data.get("flow_mw"), Mapping | pd.DataFrame):
        return data
    derived = {line.name for line in network.lines}
    kept = [name for name in flows if name not in derived]
    return {**data, "flow_mw": flows[kept] if isinstance(flows, pd.DataFrame) else {name: flows[name] for name in kept}}


def network_fields(
    network: Transmission, lines: AcNetwork, schedule: Schedule, nodal_price: Array | None, hours: float
) -> dict[str, Any]:
    """`price` and `losses_mw` are arrays by period; the rest is as a solution holds it."""
    dc_flows = schedule.get("dc_flow", np.zeros((len(network.load), 0)))
    overloads = lines.overloads(schedule)
    paid = np.flatnonzero((overloads > _OVERLOADED).any(axis=0))
    lost = [-part.injection(schedule).sum(axis=1) for part in lines.others if isinstance(part, DcLines)]
    fields = {
        "flow_mw": labelled(np.hstack([lines.flows(schedule), dc_flows]), [b.name for b in network.branches], "branch"),
        "overload_mw": labelled(overloads[:, paid], [lines.names[k] for k in paid], "branch") if len(paid) else None,
        "outages_left_out": tuple(lines.names[k] for k in lines.power_flow.outages[1]),
        "losses_mw": sum(lost, np.zeros(len(network.load))),
        "price": None,
    }
    if nodal_price is None:
        return fields
    if np.shape(nodal_price) != network.load.shape:
        raise InputError(f"prices on a network are periods by buses, not of shape {np.shape(nodal_price)}")
    traded = lines.net_injections(schedule, [part for part in lines.others if not isinstance(part, DcLines)])
    loads = network.load.clip(min=0)
    return fields | {
        "nodal_price": labelled(nodal_price, network.buses, "bus"),
        "congestion_rent": float(-hours * (nodal_price * traded).sum()) + 0.0,
        "price": np.average(nodal_price, axis=1, weights=np.where(loads.any(axis=1, keepdims=True), loads, 1.0)),
    }
