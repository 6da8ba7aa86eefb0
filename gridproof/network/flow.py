"""The AC power flow of a network, and its result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError, PowerFlowError
from gridproof.network.elements import ISOLATED, PQ, PV, REFERENCE, Array
from gridproof.network.network import Network
from gridproof.network.newton import newton

TOLERANCE = 1e-10
"""The largest power mismatch at any bus, in per unit."""

_MOST_ITERATIONS = 30


@dataclass(frozen=True, eq=False, repr=False)
class PowerFlow:
    """A solved state. Arrays follow the network's tables; powers are complex, MW + j Mvar."""

    network: Network
    voltage: Array
    """Complex, in per unit. Zero at buses that are not energised."""
    generation: Array
    """Of each generator."""
    iterations: int
    limited: tuple[int, ...] = ()
    """The numbers of the buses that gave up their set point for a reactive limit."""

    def __repr__(self) -> str:
        return f"<PowerFlow {self.network.name!r}: losses {self.losses_mw:.7g} MW>"

    @cached_property
    def injection(self) -> Array:
        """Generation less load at each bus."""
        return self.voltage * (self.network.admittance @ self.voltage).conj() * self.network.base_mva

    @cached_property
    def flows(self) -> tuple[Array, Array]:
        """What enters each branch at its from end, and at its to end."""
        (ff, ft, tf, tt), base = self.network.two_ports, self.network.base_mva
        start, end = (self.voltage[side] for side in self.network.ends)
        return start * (ff * start + ft * end).conj() * base, end * (tf * start + tt * end).conj() * base

    @cached_property
    def branch_losses(self) -> Array:
        """r |I|^2 of each branch in MW, which unlike the sum of its two flows loses no digits."""
        network = self.network
        current = network.series * (self.voltage[network.ends[0]] / network.ratio - self.voltage[network.ends[1]])
        return network.branches.r * np.abs(current) ** 2 * network.base_mva

    @property
    def shunt_losses_mw(self) -> float:
        return float(self.network.buses.shunt_mw @ np.abs(self.voltage) ** 2)

    @property
    def losses_mw(self) -> float:
        """Generation less load: the losses of the branches and of the shunts."""
        return float(self.branch_losses.sum()) + self.shunt_losses_mw

    @property
    def vm(self) -> pd.Series:
        return pd.Series(np.abs(self.voltage), pd.Index(self.network.buses.number, name="bus"), name="vm")

    @property
    def va_deg(self) -> pd.Series:
        return pd.Series(np.angle(self.voltage, deg=True) + 0.0, self.vm.index, name="va_deg")

    def tables(self) -> dict[str, pd.DataFrame]:
        branches, (sent, returned) = self.network.branches, self.flows
        largest = np.maximum(np.abs(sent), np.abs(returned))
        by_bus = {"vm": self.vm, "va_deg": self.va_deg, "p_mw": self.injection.real, "q_mvar": self.injection.imag}
        by_branch = {
            "from_bus": branches.from_bus,
            "to_bus": branches.to_bus,
            "closed": self.network.closed.astype(int),
            "p_from_mw": sent.real,
            "q_from_mvar": sent.imag,
            "p_to_mw": returned.real,
            "q_to_mvar": returned.imag,
            "losses_mw": self.branch_losses,
            "loading": largest / np.where(branches.rating_mva > 0, branches.rating_mva, np.nan),
        }
        by_unit = {"bus": self.network.generators.bus, "p_mw": self.generation.real, "q_mvar": self.generation.imag}
        return {
            "buses": pd.DataFrame(by_bus),
            "branches": pd.DataFrame(by_branch, pd.RangeIndex(1, len(branches) + 1, name="branch")),
            "generators": pd.DataFrame(by_unit, pd.RangeIndex(1, len(self.generation) + 1, name="generator")),
        }

    def to_dict(self) -> dict[str, Any]:
        buses = list(map(str, self.network.buses.number.tolist()))
        return {
            "losses_mw": self.losses_mw,
            "branch_losses_mw": float(self.branch_losses.sum()),
            "iterations": self.iterations,
            "vm": dict(zip(buses, self.vm.tolist(), strict=True)),
            "va_deg": dict(zip(buses, self.va_deg.tolist(), strict=True)),
            "generator_mw": self.generation.real.tolist(),
            "generator_mvar": self.generation.imag.tolist(),
            "limited_buses": list(self.limited),
        }


def power_flow(network: Network, *, reactive_limits: bool = False) -> PowerFlow:
    """Solve every island that has a reference bus, or raise `PowerFlowError`.

    With `reactive_limits`, a voltage-controlled bus whose generators together pass a limit is held at that limit from
    then on. Reference buses have no limits.
    """
    _require_references(network)
    buses, units, base = network.buses, network.generators, network.base_mva
    kind = np.where(network.energised, np.where(np.isnan(network.set_point), PQ, buses.kind), ISOLATED)
    output = np.where(network.running, units.p_mw + 1j * units.q_mvar, 0)
    magnitude = np.where(kind == PQ, np.where(buses.vm > 0, buses.vm, 1), np.nan_to_num(network.set_point))
    voltage = magnitude * np.exp(1j * np.radians(buses.va_deg)) * network.energised
    total, limited = 0, np.zeros(len(buses), bool)
    while True:
        voltage, iterations = _solve(network, network.by_bus(output) / base - network.load, voltage, kind)
        total += iterations
        produced = (voltage * (network.admittance @ voltage).conj() + network.load) * base
        high = (kind == PV) & (produced.imag > network.by_bus(units.q_max) + 1e-7)
        low = (kind == PV) & (produced.imag < network.by_bus(units.q_min) - 1e-7)
        if not reactive_limits or not (high | low).any():
            break
        for passed, limit in ((high, units.q_max), (low, units.q_min)):
            held = passed[network.generator_at] & network.running
            output.imag[held] = limit[held]
        kind[high | low], limited[high | low] = PQ, True
    generation = _shared(network, kind, output, produced)
    return PowerFlow(network, voltage, generation, total, tuple(buses.number[limited].tolist()))


def require_sources(network: Network) -> None:
    if not len(network.references):
        raise InputError("the network has no reference bus (type 3)")
    for position in network.references[~(network.set_point[network.references] > 0)]:
        raise InputError(
            f"reference bus {network.buses.number[position]} has no generator in service with a voltage set point"
        )


def _require_references(network: Network) -> None:
    require_sources(network)
    active = (network.load != 0) | ~np.isnan(network.set_point)
    if len(cut := network.buses.number[active & ~network.energised & (network.buses.kind != ISOLATED)]):
        more = f" (and {len(cut) - 1} more)" * (len(cut) > 1)
        raise InputError(
            f"bus {cut[0]}{more} has load or generation but no path to a reference bus; close a branch to it, give its "
            "island a reference bus (type 3), or mark it isolated (type 4)"
        )


def _solve(network: Network, injection: Array, start: Array, kind: Array) -> tuple[Array, int]:
    """From the given voltages, and failing that from a flat profile at the angle of each island's reference."""
    pv, pq = np.flatnonzero(kind == PV), np.flatnonzero(kind == PQ)
    angles = np.zeros(len(kind))
    angles[network.island[network.references]] = np.angle(start[network.references])
    flat = np.where(kind == PQ, 1, np.abs(start)) * np.exp(1j * angles[network.island])
    for guess in (start, np.where(kind == REFERENCE, start, flat)):
        voltage, iterations, mismatch = newton(
            network.admittance, injection, guess, pv, pq, TOLERANCE, _MOST_ITERATIONS
        )
        if mismatch is None:
            return voltage, iterations
    assert mismatch is not None
    raise PowerFlowError(
        f"the power flow did not converge: at best, {mismatch.max() * network.base_mva:.4g} MVA stay unbalanced at bus "
        f"{network.buses.number[mismatch.argmax()]}. The load may be more than the network can carry, or in other units"
    )


def _shared(network: Network, kind: Array, output: Array, produced: Array) -> Array:
    """The first generator of a reference bus balances P. Those of one bus stand at the same point of their Q range.

    Where the range of a bus is zero or infinite, they take equal shares.
    """
    units, at, running = network.generators, network.generator_at, network.running
    bounded = np.isfinite(units.q_min) & np.isfinite(units.q_max)
    low, high = np.where(bounded, units.q_min, 0), np.where(bounded, units.q_max, 0)
    ranged = network.by_bus(~bounded)[at] == 0
    low, span = low * ranged, (high - low) * ranged
    weight = np.where(network.by_bus(span)[at] > 1e-9, span, 1)
    share = np.divide(weight, network.by_bus(weight)[at], out=np.zeros(len(at)), where=running)
    reactive = low + share * (produced.imag - network.by_bus(low))[at]
    result = output.real + 1j * np.where(running & (kind[at] != PQ), reactive, output.imag)
    balancing = np.flatnonzero(running & (kind[at] == REFERENCE))
    first = balancing[np.unique(at[balancing], return_index=True)[1]]
    result[first] += (produced - network.by_bus(output)).real[at[first]]
    return result
