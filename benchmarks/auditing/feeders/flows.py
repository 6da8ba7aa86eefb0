"""Radial settings and their AC power flows, written from the manual. The oracle's base power is 1 MVA."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..family import Array, Data

CONVERGED = 1e-13
MOST_SWEEPS = 60
"""A sweep shrinks the error by about the voltage drop, so a flow that takes more is far below any limit."""


def is_radial(ends: Sequence[Any], buses: int, sources: Sequence[Any]) -> bool:
    """Whether these branches feed each of that many buses along one path from one source."""
    fed = set(sources)
    for _ in ends:
        fed |= {bus for pair in ends if fed.intersection(pair) for bus in pair}
    return len(fed) == buses == len(ends) + len(sources)


def radial_masks(ends: Array, initial: Array, switches: Array, buses: int, sources: Sequence[Any]) -> Iterator[Array]:
    """Every radial setting of the switches, as a mask of the closed branches."""
    for state in itertools.product((False, True), repeat=len(switches)):
        closed = initial.copy()
        closed[switches] = state
        if is_radial(ends[closed].tolist(), buses, sources):
            yield closed


def branches_of(data: Data) -> list[Data]:
    """A bus that shrinking drops takes its branches with it."""
    numbers = {bus["number"] for bus in data["buses"]}
    return [branch for branch in data["branches"] if {branch["from"], branch["to"]} <= numbers]


def column(rows: list[Data], key: str, default: Any = 0.0) -> Array:
    return np.array([row.get(key, default) for row in rows], type(default))


class Flow(NamedTuple):
    """Settings by samples, and then by buses or branches. NaN where the flow does not converge."""

    losses: Array
    vm: Array
    apparent: Array


class Feeder:
    """A case as arrays. Capacitors and generators are held by bus, with zeros where there is none."""

    def __init__(self, data: Data) -> None:
        buses, branches, periods = data["buses"], branches_of(data), data["periods"]
        position = {bus["number"]: k for k, bus in enumerate(buses)}
        self.ends = np.array([(position[branch["from"]], position[branch["to"]]) for branch in branches])
        self.impedance = column(branches, "r") + 1j * column(branches, "x")
        self.rating = column(branches, "rating", np.inf)
        self.initial, self.has_switch = ~column(branches, "open", False), column(branches, "switch", False)
        self.source_vm = column(buses, "source_vm")
        self.is_source = self.source_vm > 0
        self.v_min, self.v_max = column(buses, "v_min", 0.8), column(buses, "v_max", 1.2)
        self.shunt = column(buses, "shunt_mw") + 1j * column(buses, "shunt_mvar")
        self.load = np.outer(column(periods, "load", 1.0), column(buses, "load_mw") + 1j * column(buses, "load_mvar"))
        banks, plants = ([bus.get(key, {}) for bus in buses] for key in ("capacitor", "generator"))
        self.step_mvar, self.steps = column(banks, "step_mvar"), column(banks, "steps", 0)
        self.initial_steps = column(banks, "initial", 0)
        self.available = np.outer(column(periods, "wind", 1.0), column(plants, "rating_mw"))
        self.curtailable = self.available * column(plants, "max_curtailment")

    def is_radial(self, closed: Array) -> bool:
        return is_radial(self.ends[closed].tolist(), len(self.is_source), np.flatnonzero(self.is_source).tolist())

    def settings(self) -> tuple[Array, Array]:
        """Every radial setting with every choice of steps."""
        switches, sources = np.flatnonzero(self.has_switch), np.flatnonzero(self.is_source).tolist()
        trees = radial_masks(self.ends, self.initial, switches, len(self.is_source), sources)
        pairs = list(itertools.product(trees, itertools.product(*(range(most + 1) for most in self.steps))))
        return np.array([closed for closed, _ in pairs]), np.array([steps for _, steps in pairs])

    def flow(self, t: Array, closed: Array, steps: Array, curtailed: Array) -> Flow:
        """By fixed-point iteration on the impedance matrix. Each setting has its period in `t`, and samples of the
        curtailment as settings by samples by buses."""
        identity, free = np.eye(len(self.shunt)), ~self.is_source
        incidence, series = identity[self.ends[:, 0]] - identity[self.ends[:, 1]], closed / self.impedance
        admittance = (incidence.T * series[:, None, :]) @ incidence + np.diag(self.shunt)
        inverse = np.linalg.inv(admittance[:, free][:, :, free])
        idle = -(admittance[:, free] @ self.source_vm)[:, None] @ inverse
        drawn = ((self.load[t] - self.available[t] - 1j * steps * self.step_mvar)[:, None] + curtailed)[..., free]
        v = idle
        with np.errstate(all="ignore"):
            for _ in range(MOST_SWEEPS):
                before, v = v, idle - (drawn / v).conj() @ inverse
                if (change := np.abs(v - before)).max(initial=0) < CONVERGED:
                    break
        voltage = np.zeros(curtailed.shape, complex) + self.source_vm
        voltage[..., free] = np.where(change < 100 * CONVERGED, v, np.nan)
        vm, current = np.abs(voltage), np.abs(voltage @ incidence.T * series[:, None])
        losses = current**2 @ self.impedance.real + vm**2 @ self.shunt.real
        return Flow(losses, vm, current * vm[..., self.ends].max(axis=-1))

    def excesses(self, flow: Flow) -> tuple[Array, Array]:
        """The worst over the voltage limits in pu, and over the ratings in MVA."""
        voltage = np.maximum(self.v_min - flow.vm, flow.vm - self.v_max)[..., ~self.is_source]
        return voltage.max(axis=-1, initial=-np.inf), (flow.apparent - self.rating).max(axis=-1)
