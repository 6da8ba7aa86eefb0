"""Which columns of a table tell the time, by their headings and their first cells."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridproof.cases.grid import Grid
from gridproof.cases.headings import heading_key
from gridproof.cases.stamps import DAY, Stamp, stamp_of

_ROLES = {  # what a number in such a column is; dates and times of day are told by their looks
    "date": "date|datum|fecha|dt|datetime|operday",
    "year": "year|yr|jahr",
    "month": "month|monat",
    "day": "day|tag|dayofmonth",
    "hour": "hours?|hr|he|hb|t|time|stunde|heure|hora|zeit|uhrzeit",
    "minute": "minutes?",
    "period": "periods?|intervals?|snapshots?|(?:time)?(?:step|slot|stamp)|mtu|isp|ptu|sp",
    "other": "week(?:day|end)?|dayof(?:week|year)|day(?:type|name)|dow|doy|quarter|season|holiday|(?:time)?zone|tz"
    "|(?:is)?dst|dstflag|repeatedhourflag|offset|seconds?|start|end|from|to|(?:date|time){2,3}stamp"
    r"|unnamed\d+|index",
}
_QUALIFIER = (
    "(?:utc|gmt|local|[cemp]e?[sdp]?t|start(?:ing)?|begin(?:ning)?|end(?:ing)?|from|to|settlement|delivery|trad(?:e|ing)"
    "|op(?:er(?:ating)?|r)|market|ofday|no|nr|number|id|index)"
)
_HEADINGS = {
    role: re.compile(f"(?:(?:{_QUALIFIER}|interval|period|date)){{0,3}}(?:{words}){_QUALIFIER}{{0,3}}")
    for role, words in _ROLES.items()
}
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]*)?")
"""The years from 1982 to 2091."""


def role_of(heading: str) -> str | None:
    if len(heading) > 60 or re.search("[,;]", heading) or re.search(r"[(\[][kmg]wh?[)\]]", heading.casefold()):
        return None
    key = heading_key(heading)
    role = next((role for role, pattern in _HEADINGS.items() if pattern.fullmatch(key)), None)
    return "minute" if role == "hour" and re.search(r"[(\[]min", heading.casefold()) else role


def calendar_of(grid: Grid) -> dict[int, str]:
    """The role of each column that tells the time: by its heading, or because it holds dates or times."""
    roles: dict[int, str] = {}
    has_time_of_day = False
    for position, heading in enumerate(grid.header):
        cells = [own[position] for _, own in grid.lines[:4] if position < len(own)]
        role = role_of(heading)
        has_fraction = any(re.search(r"[.,]\d*[1-9]", str(cell)) for cell in cells)
        may_be_serial = role == "date" or bool(role and "time" in heading.casefold() and has_fraction)
        if cells and stamp_in(cells[0], may_be_serial):
            role = "stamp"
        elif has_time_of_day and len(heading_key(heading)) <= 3 and not _counts(cells):
            continue  # after the time, HE or SP may well be the name of a plant
        if role:
            roles[position] = role
            has_time_of_day |= role in ("hour", "period") or any((own := stamp_of(c)) and own.seconds for c in cells)
    return roles


def _counts(cells: Sequence[Any]) -> bool:
    """Whether these could be the first hours or days of a table: whole, and at most once more than 1 apart."""
    if not all(re.fullmatch(r"[0-9]{1,4}(\.0)?", str(cell)) for cell in cells):
        return not any(re.search("[0-9]", str(cell)) for cell in cells)
    values = np.array(cells, float)
    return bool(values.any() and (abs(np.diff(values)) > 1).sum() <= (len(cells) > 3))


def stamp_in(cell: Any, serial: bool) -> Stamp | None:
    """A number such as 20260105 is a date too. With `serial`, so is 46027.5, as a spreadsheet stores it."""
    if serial and _SERIAL.fullmatch(text := str(cell)):
        minutes = round(float(text.replace(",", ".")) * DAY / 60)  # it may have been cut to five decimals
        return stamp_of(dt.datetime(1899, 12, 30) + dt.timedelta(minutes=minutes))
    return stamp_of(f"{cell:.0f}" if isinstance(cell, int | float) and 1e7 < cell < 1e14 else cell)


def says_end(heading: str) -> bool | None:
    key = heading_key(heading)
    if re.search("begin|start|from|^hb$", key):
        return False
    return bool(re.search("end|^he$|^to$|to$", key)) or None
