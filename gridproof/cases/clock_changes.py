"""Summer time: from what a clock on the wall showed to the instants that it meant. All times are in seconds."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridproof.cases.stamps import HOUR
from gridproof.problems.values import Array

ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
"""A missing or repeated hour passes for a clock change only if one of these changes its clocks at just that hour."""


def readings(starts: Array, step: int, midnight: Array | None) -> Iterator[tuple[Array, Array]]:
    """The instants and the local times that rising `starts` could stand for, in each zone and under each custom.

    A table skips or repeats the start of a period, or its end. One that numbers the periods of each day, and gives
    their `midnight`, may also just count on to 23 or 25 hours.
    """
    for zone in ZONES:
        customs = [(starts, 0), (starts + step, -step)] + ([] if midnight is None else [(midnight, starts - midnight)])
        for shown, later in customs:
            local = index_of(shown)
            is_summer = ~local.duplicated() | (shown is midnight)  # of an hour that comes twice, the first
            instants = local.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")
            if not instants.hasnans:
                yield instants.asi8 + later, _local(instants.asi8 + later, zone)


def zone_with(instants: Array, offsets: Array) -> dt.tzinfo | str:
    """A zone that shows these instants with these offsets; failing that, UTC."""
    if len(set(offsets)) == 1:
        return dt.timezone(dt.timedelta(seconds=int(offsets[0])))
    return next((zone for zone in ZONES if (_local(instants, zone) - instants == offsets).all()), "UTC")


def could_be_change(gap: int, step: int) -> bool:
    return gap in (0, step + HOUR)


def index_of(seconds: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds).astype("M8[s]"))


def _local(instants: Array, zone: str) -> Array:
    return index_of(instants).tz_localize("UTC").tz_convert(zone).tz_localize(None).asi8
