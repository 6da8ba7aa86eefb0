"""What the network takes of the thermal units' output."""

from __future__ import annotations

from gridproof.problems.generation.components.base import Component, Schedule
from gridproof.problems.generation.losses import Losses
from gridproof.problems.values import Array


class KronLosses(Component):
    name = "losses"
    block = "gridproof.models.generation.losses:LossesBlock"

    def __init__(self, formula: Losses) -> None:
        self._formula = formula

    def injection(self, schedule: Schedule) -> Array:
        return -self._formula.at(schedule["output"])[..., None]
