"""What was measured at a plant's terminals during some events."""

from __future__ import annotations

import itertools
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridproof.cases.grid import Source
from gridproof.cases.table import Column, read_table
from gridproof.dynamics.events import instants
from gridproof.dynamics.machine import Copyable
from gridproof.dynamics.study import TransientStudy
from gridproof.errors import InputError

SIGNALS = ("v_pu", "p_mw", "q_mvar")

_COLUMNS = [
    Column("t_s", ("t", "time", "time_s", "seconds"), required=True, measure="s", strict=True),
    Column("v_pu", ("v", "u", "vm", "voltage", "voltage_pu"), required=True, measure="pu", strict=True),
    Column("p_mw", ("p", "active_power"), measure="MW", strict=True),
    Column("q_mvar", ("q", "reactive_power"), measure="Mvar", strict=True),
    *(Column(name) for name in ("angle_deg", "f_hz", "f_bus_hz", "f_source_hz")),  # common, and not fitted
]
_FEWEST_SAMPLES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Copyable):
    name: str
    study: TransientStudy
    """The conditions and the events. Its stop is the end of the window."""
    measured: pd.DataFrame
    """Times by signals."""
    _: KW_ONLY
    start_s: float
    held_out: bool = False

    def __post_init__(self) -> None:
        times, stop = instants(self.study.events), self.study.stop_s
        if not times:
            raise InputError("a recording needs the events that it shows")
        if not self.start_s < stop:
            raise InputError(f"the window from {self.start_s:g} to {stop:g} s is empty")
        require_cover(self.measured, times[0], stop)
        edges = [*(time for time in times if time < stop), stop]
        for start, end in itertools.pairwise(edges):
            if start >= self.start_s and not ((self.window.index > start) & (self.window.index <= end)).any():
                raise InputError(
                    f"the recording does not cover the event: it has no sample from {start:g} to {end:g} s"
                )
        if len(self.window) < _FEWEST_SAMPLES:
            raise InputError(
                f"the recording has {len(self.window)} samples in the window from {self.start_s:g} to {stop:g} s, and "
                f"a fit needs {_FEWEST_SAMPLES}; are its times in seconds?"
            )

    def __repr__(self) -> str:
        return f"<Recording {self.name!r}: {len(self.window)} samples in the window>"

    @cached_property
    def window(self) -> pd.DataFrame:
        """The samples that count. One at the instant of an event could belong to either side, and is left out."""
        time, events = self.measured.index, instants(self.study.events)
        return self.measured[(time > max(self.start_s, events[0])) & (time <= self.study.stop_s) & ~time.isin(events)]


def require_cover(measured: pd.DataFrame, first: float, last: float) -> None:
    """To within one sample at either end."""
    time = measured.index.to_numpy()
    slack = np.median(np.diff(time)) + 1e-9
    if time[0] > first + slack or time[-1] < last - slack or time[-1] <= first:
        needed = f"from {first:g} to {last:g} s" if last > first else f"from {first:g} s on"
        raise InputError(
            f"the recording does not cover the event: it runs from {time[0]:g} to {time[-1]:g} s, "
            f"and is needed {needed}"
        )


def read_signals(source: Source) -> pd.DataFrame:
    table = read_table(source, "recording", _COLUMNS)
    if len(table.rows) < 2:
        raise table.error("the recording has fewer than two samples")
    names = [name for name in SIGNALS if name == "v_pu" or any(row.has(name) for row in table.rows)]
    values = np.array([[row.number(name) for name in ("t_s", *names)] for row in table.rows])
    for k in np.flatnonzero(np.diff(values[:, 0]) < 0)[:1]:
        raise table.rows[k + 1].error(f"the time falls from {values[k, 0]:g} to {values[k + 1, 0]:g} s", "t_s")
    for k in np.flatnonzero((values[:, 1] < 0) | (values[:, 1] > 3))[:1]:
        raise table.rows[k].error(f"the voltage must be a magnitude in per unit, not {values[k, 1]:g}", "v_pu")
    return pd.DataFrame(values[:, 1:], pd.Index(values[:, 0].round(9), name="t_s"), names)
