"""From a solved dispatch to the start of a transient study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.solution_file import read_solution_keys
from gridproof.errors import InputError, in_file, warn
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.frames import aligned
from gridproof.problems.values import number, whole


def at_dispatch(network: Network, dispatch: Any, period: int = 1) -> Network:
    """The network with unit G7's output on row 7 of its generator table, and its loads scaled to the demand served.

    `dispatch` is a result, a solution, the keys that `--json` prints, or a file of them. Voltage set points stay, and
    the reference bus takes up the difference between the network's losses and those that the dispatch allowed for.
    """
    if isinstance(dispatch, str | os.PathLike):
        with in_file(Path(dispatch)):
            return at_dispatch(network, read_solution_keys(Path(dispatch)), period)
    data = dispatch.to_dict() if hasattr(dispatch, "to_dict") else dispatch
    if not isinstance(data, Mapping) or not isinstance(data.get("output"), Mapping) or not data["output"]:
        raise InputError("the dispatch holds no solution: it has no output")
    if data.get("status", "feasible") not in ("optimal", "feasible"):
        raise InputError(f"the dispatch is not feasible: its status is {data['status']}")
    rows, units = np.flatnonzero(network.running), network.generators
    names, first = [f"G{row + 1}" for row in rows], next(iter(data["output"].values()))
    periods = len(first) if isinstance(first, list | tuple) else 1
    if not 1 <= (period := whole(period, "period")) <= periods:
        raise InputError(f"there is no period {period}; the dispatch has {periods}")
    output, running = units.p_mw.copy(), network.running.copy()
    output[rows] = aligned(data["output"], "the dispatch", names, periods)[period - 1]
    running[rows] = (output[rows] != 0) | (units.p_min[rows] <= 0)
    if data.get("on") is not None:
        running[rows] = aligned(data["on"], "on", names, periods)[period - 1] > 0
    losses = data.get("losses_mw") or [0.0] * periods
    if not isinstance(losses, list | tuple) or len(losses) != periods:
        raise InputError("losses_mw must list one value for each period")
    demand = output[running].sum() - number(losses[period - 1], "losses_mw")
    return _serving(network.with_generators(p_mw=output, in_service=running), demand)


def _serving(network: Network, demand: float) -> Network:
    buses = network.buses
    load = buses.load_mw[buses.kind != ISOLATED].sum()
    if abs(demand - load) <= 1e-4 * abs(load):
        return network
    if load <= 0 or demand <= 0:
        raise InputError(f"the dispatch serves {demand:.6g} MW, but the network's load is {load:.6g} MW")
    warn(
        f"the dispatch serves {demand:.6g} MW and the network's load is {load:.6g} MW, so every load was scaled to fit"
    )
    return network.with_buses(load_mw=buses.load_mw * demand / load, load_mvar=buses.load_mvar * demand / load)
