"""The heuristics' rule of thumb for the supply beside the units: renewables go first, and shedding last."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.repair import MET


def take_up(problem: Generation, demand: Array, output: Array) -> tuple[dict[str, Array], Array]:
    """The schedule in which renewables and shedding meet what the units leave of the demand, and the MW that each
    period then lacks, or has too many if negative."""
    schedule, left = {"output": output}, demand + problem.losses.at(output) - output.sum(axis=-1)
    least, most = problem.renewable_range
    share = (left - least.sum(axis=1)) / np.maximum((most - least).sum(axis=1), 1e-12)
    schedule["renewable_output"] = least + share.clip(0, 1)[..., None] * (most - least)
    left = left - schedule["renewable_output"].sum(axis=-1)
    shed = left.clip(0, problem.demand) * (left > MET) * (problem.shed_price is not None)
    return schedule | {"shed": shed[..., None]}, left - shed
