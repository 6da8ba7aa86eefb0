"""A network that a case brings but that its problem does not keep to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridproof.errors import InputError
from gridproof.problems.generation.components.dc_flow import DcFlow
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array, mw

_NOTICED = 1e-4
"""MW: the checker's tolerance."""
_PERIODS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class UnenforcedNetwork:
    """Its loads are those of one period, and its ratings do not vary."""

    network: Transmission
    buses: Mapping[str, str]
    """By unit."""

    def overloads(self, output: pd.DataFrame, flows: pd.DataFrame | None) -> str | None:
        """A warning if the answer would overload a line. Without its `flows`, the loads take in proportion all that
        the units give, whatever losses and other sources the problem has."""
        lines = self.network.lines
        ratings = np.array([np.inf if line.rating is None else line.rating for line in lines], float)
        try:
            sizes = np.abs(self._flows(output) if flows is None else flows[[line.name for line in lines]].to_numpy())
        except (InputError, KeyError):
            return None
        if not (count := int((sizes > ratings + _NOTICED).any(axis=0).sum())):
            return None
        t, k = divmod(int(np.argmax(sizes - ratings)), len(lines))
        line, when = lines[k], f" in period {t + 1}" if len(sizes) > 1 else ""
        return (
            f"the answer ignores the lines' ratings, and overloads {count} of them: line {line.name} "
            f"({line.from_bus}-{line.to_bus}) would carry {mw(sizes[t, k])}{when} at a rating of {mw(ratings[k])}; "
            "give --network dc to keep them, or --network none to solve on one bus without this warning"
        )

    def _flows(self, output: pd.DataFrame) -> Array:
        network, names = self.network, [name for name in output if name in self.buses]
        if network.demand[0] <= 0:
            raise InputError("the case has no load to share")
        flow, at = DcFlow(network), [network.position[self.buses[name]] for name in names]
        given, parts = output[names].to_numpy(), []
        for first in range(0, len(given), _PERIODS_AT_ONCE):
            own = given[first : first + _PERIODS_AT_ONCE]
            net = -own.sum(axis=1, keepdims=True) * network.load / network.demand[0]
            np.add.at(net.T, at, own.T)
            parts.append(flow.flows(net))
        return np.vstack(parts)
