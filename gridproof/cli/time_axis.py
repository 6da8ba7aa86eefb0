"""The horizontal axis of a plot over periods."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from gridproof.cli.printing import duration
from gridproof.problems.horizon import Horizon
from gridproof.problems.values import Array

_MOST_STEPS = 800
"""About one for each dot of a plot's width. More cannot be seen, and take long to draw."""
_ROUND_HOURS = (1 / 60, 0.25, 1, 24, 168)


class TimeAxis:
    """Timestamps if there are any, and otherwise the periods' numbers from `first`. A long horizon is drawn in steps
    of several periods, each at their mean."""

    def __init__(self, horizon: Horizon, first: int = 1, noun: str = "period") -> None:
        self._horizon, self._noun = horizon, noun
        count, hours = len(horizon), horizon.period_hours
        fewest = -(-count // _MOST_STEPS)
        round_sizes = (round(span / hours) for span in _ROUND_HOURS)
        self._size = 1 if fewest == 1 else next((size for size in round_sizes if size >= fewest), fewest)
        self._ends = np.r_[np.arange(0, count, self._size), count]
        self.edges: Array = self._ends + first - 0.5
        if horizon.times is not None:  # in elapsed days, so a day on which the clocks change has its true length
            self.edges = dates.date2num(horizon.times[0]) + self._ends * hours / 24

    def means(self, values: Any) -> Array:
        """From values with a row for each period."""
        frame = pd.DataFrame(np.asarray(values, float))
        steps = frame.groupby(frame.index // self._size).mean().to_numpy()
        return steps if np.ndim(values) > 1 else steps[:, 0]

    def stairs(self, axes: Any, values: Any, **style: Any) -> None:
        axes.stairs(self.means(values), self.edges, baseline=None, **style)

    def label(self, axes: Any) -> None:
        times, hours = self._horizon.times, self._horizon.period_hours
        if times is None:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            text = self._noun + f" of {duration(hours)}" * (hours != 1)
        else:
            zone = times.tz or "UTC"  # as which matplotlib takes a time without a zone
            locator = dates.AutoDateLocator(zone, minticks=4, maxticks=13)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone, show_offset=False))
            text = f"from {times[0]:%Y-%m-%d %H:%M} {times.tz or ''}".strip() + f", in periods of {duration(hours)}"
        means = f"; means over {duration(self._size * hours)}" * (self._size > 1)
        axes.set(xlabel=text + means, xlim=(self.edges[0], self.edges[-1]))
