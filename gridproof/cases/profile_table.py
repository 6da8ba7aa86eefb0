"""Profile tables: the time, and a column of factors for each profile."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridproof.cases.headings import heading_key
from gridproof.cases.series_table import Periods, SeriesTable
from gridproof.cases.stamps import DAY, HOUR
from gridproof.cases.timeline import Span
from gridproof.errors import unknown


def read_profiles(path: Path, used: Sequence[str], span: Span | None = None) -> dict[str, Any]:
    """The keywords of a reconfiguration, with the `used` profiles under the names asked for.

    Other columns may hold anything.
    """
    span, keys = span or Span(), set(map(heading_key, used))
    table = SeriesTable(path, "profile", span, lambda heading: heading_key(heading) in keys, keep=used)
    timeline, offered = table.timeline, list(table.values.values())
    if not timeline.has_calendar:
        raise table.error("the profile table needs a column hour or time, then one for each profile")
    if not used:
        raise table.error("neither the load nor a generator names a profile of this table")
    positions = {}
    for name in dict.fromkeys(used):
        alike = [k for k, own in table.values.items() if own == name]
        alike = alike or [k for k, own in table.values.items() if heading_key(own) == heading_key(name)]
        if len(alike) != 1:
            raise table.error(f"{name} is given twice" if alike else unknown("profile", name, offered))
        if "%" in table.values[alike[0]]:
            raise table.error("a profile holds factors, such as 0.68, not percentages", table.values[alike[0]])
        positions[name] = alike[0]
    periods = Periods([timeline], span)
    profiles = table.read(positions, periods.rows(timeline), None)
    first_hour = 1
    if timeline.labels.counted or (periods.times is None and periods.period_hours == 1):
        first_hour = int(timeline.local[0] if timeline.labels.counted else timeline.local[0] % DAY) // HOUR
    return {"profiles": profiles, "first_hour": first_hour} | periods.keywords
