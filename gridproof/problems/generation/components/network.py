"""The AC lines: a balance in each island, and flows within their limits before and after each outage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule
from gridproof.problems.generation.components.dc_flow import DcFlow
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Loading(NamedTuple):
    """Periods by lines."""

    over_rating: Array
    over_emergency: Array
    """After the worst outage. 0 where the emergency rating holds after all."""
    worst_outage: Array


class AcNetwork(Component):
    """It gives no power itself, but carries that of the `others` to the loads."""

    name = "a transmission network"
    block = "gridproof.models.generation.network:NetworkBlock"

    def __init__(self, network: Transmission, others: Sequence[Component]) -> None:
        self._network, self.others = network, others
        self.names = [line.name for line in network.lines]
        self._last: tuple[Array, Loading] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot be copied, and is made again."""
        return {key: value for key, value in vars(self).items() if key != "power_flow"}

    @cached_property
    def power_flow(self) -> DcFlow:
        return DcFlow(self._network)

    @property
    def buses(self) -> Sequence[str]:
        return ()

    def injection(self, schedule: Schedule) -> Array:
        return np.zeros((len(self._network.load), 0))

    def injection_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def net_injections(self, schedule: Schedule, components: Iterable[Component] | None = None) -> Array:
        """What the components give at each bus, less its load."""
        net = -self._network.load
        for component in self.others if components is None else components:
            at = np.array([self._network.position[str(bus)] for bus in component.buses or ()], int)
            np.add.at(net.T, at, component.injection(schedule).T)
        return net

    def flows(self, schedule: Schedule) -> Array:
        return self.power_flow.flows(self.net_injections(schedule))

    def overloads(self, schedule: Schedule) -> Array:
        """The MW that are paid for, as periods by lines."""
        if not self._is_priced.any():
            return np.zeros(self._price.shape)
        loading = self._loading(self.flows(schedule))
        return np.maximum(loading.over_rating, loading.over_emergency) * self._is_priced

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        return {"overload": hours * (self._price * self.overloads(schedule)).sum()} if self._is_priced.any() else {}

    @property
    def steepest(self) -> float:
        return float(self._price.max(initial=0))

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        net, first_buses = self.net_injections(schedule), self.power_flow.first_buses
        if len(first_buses) > 1:
            surplus = np.zeros((len(net), len(first_buses)))
            np.add.at(surplus.T, self.power_flow.island, net.T)
            islands = [f"the island of bus {self._network.buses[i]}" for i in first_buses]
            yield Excess("balance", islands, -surplus, "MW short of its load")
            yield Excess("balance", islands, surplus, "MW above its load")
        if not self.names:
            return
        flows = self.power_flow.flows(net)
        loading = self._loading(flows)
        yield Excess("rating", self.names, np.where(self._is_priced, 0, loading.over_rating), "MW above the rating")
        yield from self._after_outages(loading)
        yield Excess("angle", self.names, self._beyond_angles(flows), "MW beyond the flow at the angle limit")

    def _loading(self, flows: Array) -> Loading:
        """The last one is kept, since a verdict asks for it twice: for the cost and for the rules."""
        if self._last is not None and np.array_equal(self._last[0], flows):
            return self._last[1]
        rating, emergency = self._ratings
        worst, cause = np.zeros(flows.shape), np.zeros(flows.shape, int)
        room, peak = (emergency - np.abs(flows)).min(axis=0), np.abs(flows).max(axis=0)
        for tripped, shares in self.power_flow.effects():
            # A line whose least room holds its share of the tripped line's greatest flow is safe in every period.
            at_risk = np.abs(shares) * peak[tripped, None] > room
            for i in np.flatnonzero(at_risk.any(axis=1)).tolist():
                lines = np.flatnonzero(at_risk[i])
                excess = np.abs(flows[:, lines] + flows[:, [tripped[i]]] * shares[i, lines]) - emergency[:, lines]
                cause[:, lines] = np.where(excess > worst[:, lines], tripped[i], cause[:, lines])
                worst[:, lines] = np.maximum(worst[:, lines], excess)
        self._last = flows, Loading(np.abs(flows) - rating, worst, cause)
        return self._last[1]

    def _after_outages(self, loading: Loading) -> Iterator[Excess]:
        """Each line and period is named once, with its worst outage."""
        is_over = (loading.over_emergency > 0) & ~self._is_priced
        for line in np.flatnonzero(is_over.any(axis=0)).tolist():
            causes = loading.worst_outage[:, line]
            for k in np.unique(causes[is_over[:, line]]).tolist():
                detail = f"MW above the emergency rating after the outage of {self.names[k]}"
                yield Excess("outage", [self.names[line]], loading.over_emergency[:, line] * (causes == k), detail)

    def _beyond_angles(self, flows: Array) -> Array:
        """In MW, since across a short line a tolerance in degrees would forgive much power."""
        lines, b = self._network.lines, self.power_flow.susceptance
        least = np.radians([-np.inf if line.angle_min is None else line.angle_min for line in lines])
        most = np.radians([np.inf if line.angle_max is None else line.angle_max for line in lines])
        across = flows / b + self.power_flow.shift
        return np.abs(b) * np.maximum(least - across, across - most)

    @cached_property
    def _ratings(self) -> tuple[Array, Array]:
        lines, periods = self._network.lines, len(self._network.load)
        normal = [np.inf if line.rating is None else line.rating for line in lines]
        after = [a if b.emergency_rating is None else b.emergency_rating for a, b in zip(normal, lines, strict=True)]
        return by_period(normal, periods), by_period(after, periods)

    @cached_property
    def _is_priced(self) -> Array:
        return np.array([line.overload_price is not None for line in self._network.lines], bool)

    @cached_property
    def _price(self) -> Array:
        return by_period([line.overload_price or 0.0 for line in self._network.lines], len(self._network.load))
