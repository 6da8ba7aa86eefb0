"""Snapshots and their weights as periods of one length."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.cases.grid import Size
from gridproof.cases.pypsa.sources import Sources
from gridproof.cases.pypsa.tables import table_in
from gridproof.cases.table import Row
from gridproof.errors import InputError, UnsupportedError, warn
from gridproof.problems.horizon import TYPED, Horizon
from gridproof.problems.values import Array


class Weights(NamedTuple):
    hours: float
    """The length of a period."""
    cost: Array
    """A column: the factor on each period's hourly costs, which is 1 unless `objective` differs from `hours`."""
    times: pd.DatetimeIndex | None


class Snapshots:
    """A network without the table has one."""

    def __init__(self, sources: Sources) -> None:
        table = table_in(sources, "snapshots", Size(limits.PERIODS, "periods"))
        self._rows, self._label = (table.rows, table.label) if table else ([], sources.label)
        if table and not self._rows:
            raise table.error("the table has no snapshots")
        if table and "timestep" in table:
            raise UnsupportedError("investment periods are not modelled", table.label)
        self.count = len(self._rows) or 1

    def weights(self, has_storage: bool) -> Weights:
        """A period lasts as long as storage takes it to. Without storage it lasts as long as its costs count, if that
        is the same for all. Whatever remains of the `objective` weight goes into the costs."""
        objective, stores, horizon = self._column("objective"), self._column("stores"), self._horizon()
        if has_storage:
            for t in np.flatnonzero((stores != stores[0]) | (stores == 0))[:1]:
                cause = "storage needs snapshots of one length, so stores weights that vary or are 0 are not modelled"
                raise UnsupportedError(cause, self._label, self._rows[t].row, "stores")
            hours = stores[0]
        else:
            hours = objective[0] if objective[0] and not np.ptp(objective) else horizon.period_hours
        if (objective != hours).any():
            warn(
                f"{self._label}: the objective weights differ from the period length of {hours:g} h. The cost is "
                f"PyPSA's, but each price is PyPSA's times its snapshot's weight over {hours:g}"
            )
        times = horizon.times
        if times is not None and self.count > 1 and not math.isclose(horizon.period_hours, hours, rel_tol=TYPED):
            apart = f"the snapshots are {horizon.period_hours:g} h apart, but weigh {hours:g} h"
            warn(f"{self._label}: {apart}. As in PyPSA the weights count, so the timestamps are left out")
            times = None
        return Weights(float(hours), (objective / hours)[:, None], times)

    def _column(self, name: str) -> Array:
        """Old versions had one weight for all purposes."""

        def weight(row: Row) -> float:
            return next((row.number(column, 0) for column in (name, "weightings") if column in row.table), 1.0)

        return np.array([weight(row) for row in self._rows] or [1.0])

    def _horizon(self) -> Horizon:
        labels = [str(row.cell("snapshot" if "snapshot" in row.table else "")) for row in self._rows]
        if labels and re.match(r"\d{4}-\d\d-\d\d", labels[0]):
            try:
                return Horizon.of(self.count, times=labels)
            except InputError:
                warn(f"{self._label}: the snapshots are not evenly spaced times, so their timestamps are left out")
        return Horizon(self.count)
