"""Profile tables: `hour` and a column of factors for each profile."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from gridproof.cases.demand_table import hour_of, in_hour_order, read_by_hour
from gridproof.cases.table import heading_key
from gridproof.errors import unknown


def read_profiles(path: Path, used: Sequence[str]) -> tuple[int, dict[str, list[float]]]:
    """The first hour, and the `used` profiles under the names asked for. Other columns may hold anything."""
    table = read_by_hour(path, "profile", None)
    rows, offered = in_hour_order(table), [heading for heading in table.positions if heading != "hour"]
    if not used:
        raise table.error("neither the load nor a generator names a profile of this table")
    profiles = {}
    for name in dict.fromkeys(used):
        alike = [name] if name in offered else [own for own in offered if heading_key(own) == heading_key(name)]
        if len(alike) != 1:
            raise table.error(unknown("profile", name, offered))
        if "%" in alike[0]:
            raise table.error("a profile holds factors, such as 0.68, not percentages", alike[0])
        profiles[name] = [row.number(alike[0], minimum=0) for row in rows]
    return int(hour_of(rows[0])), profiles
