"""Moving a batch of points into linear limits (Han, "Least-squares solution of linear inequalities", 1980)."""

from __future__ import annotations

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.heuristics.repair import MET

_ROUNDS = 12
"""Nearly every point that can be mended needs fewer than eight."""
_AT_LIMIT = 1e-6
"""MW. A value so near its limit is held there, until the other limits push it inside."""
_RIDGE = 1e-9
"""It picks the shortest of the steps that mend equally well."""
_DONE = MET / 100


def projected(x: Array, box: tuple[Array, Array], matrix: Array, limits: tuple[Array, Array]) -> Array:
    """Points near those of `x` that lie in their `box`, and keep `matrix @ x` within their `limits` where they can.

    Each round takes the shortest step that meets, in least squares, all limits that are reached or broken.
    """
    x, count, movable = x.copy(), x.shape[1], box[0] < box[1]
    rows = np.vstack([np.eye(count), matrix])
    low, high = (np.hstack([own, other]) for own, other in zip(box, limits, strict=True))
    going = np.arange(len(x))
    for _ in range(_ROUNDS):
        values = x[going] @ rows.T
        under, over = low[going] - values, values - high[going]
        missed = np.maximum(under, over)
        is_off = missed.max(axis=1) > _DONE
        if not is_off.any():
            break
        going, held = going[is_off], missed[is_off] > -_AT_LIMIT
        wanted = np.where(under > over, under, -over)[is_off]
        used = held.any(axis=0)
        active = held[:, used, None] * rows[used] * movable[going, None]
        normal = active.transpose(0, 2, 1) @ active + _RIDGE * np.eye(count)
        pull = np.where(held, wanted, 0)[:, None, used] @ active
        step = np.linalg.solve(normal, pull.transpose(0, 2, 1))[..., 0]
        x[going] += step
        going = going[np.abs(step).max(axis=1) > _DONE]
        if not len(going):
            break
    return x.clip(*box)
