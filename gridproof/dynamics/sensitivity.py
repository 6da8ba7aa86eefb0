"""Which parameters the recordings determine."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridproof.dynamics.candidates import Box, Replay
from gridproof.network.elements import Array

_NUDGE = 0.02
_RESOLUTION = 1e-4
"""In per unit. No recording is taken to be more exact, however well it is fitted."""

_DETERMINED = 0.125
"""The most play either way, as a share of the bounds."""


def leeway(box: Box, replays: Sequence[Replay], best: Array) -> pd.DataFrame:
    """How far each parameter can move, the others making up for it, before the misfit grows by a twentieth.

    With S the sensitivities and m the misfit, both as root mean squares, that takes a change in the signals of
    s = m sqrt(1.05^2 - 1). The play is the root of the diagonal of (S'S / s^2 + I)^-1, where the identity keeps each
    parameter within the width of its bounds. More samples do not narrow it: a model's fault does not average out.
    """
    count = len(best)
    above, below = ((best + sign * _NUDGE * np.eye(count)).clip(0, 1) for sign in (1, -1))
    values = box.values(np.vstack([above, below, best]))
    parts = [replay.residuals(values) for replay in replays]
    residuals = np.vstack([part.reshape(-1, 2 * count + 1) / np.sqrt(len(part) * len(parts)) for part in parts])
    ran, centre = ~np.isnan(residuals).any(axis=0), residuals[:, -1:]
    residuals = np.where(ran, residuals, centre)  # a one-sided difference where the other side fails
    width = (above.diagonal() - best) * ran[:count] + (best - below.diagonal()) * ran[count:-1]
    slopes = (residuals[:, :count] - residuals[:, count:-1]) / np.maximum(width, 1e-9)
    slopes /= max(float(np.linalg.norm(centre) * np.sqrt(1.05**2 - 1)), _RESOLUTION)
    play = np.sqrt(np.linalg.inv(slopes.T @ slopes + np.eye(count)).diagonal())
    columns = {
        "could_be_from": box.plain(best - play),
        "could_be_to": box.plain(best + play),
        "determined": play <= _DETERMINED,
        "at_bound": np.minimum(best, 1 - best) < 1e-3,
    }
    return pd.DataFrame(columns, pd.Index(box.names, name="parameter"))
