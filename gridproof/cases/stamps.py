"""Dates and times of day as people and programs write them. All are held as whole seconds, dates since 1970."""

from __future__ import annotations

import datetime as dt
import functools
import re
from typing import Any, NamedTuple

HOUR, DAY = 3600, 86400
YEARS = range(1700, 2250)
"""Within what pandas can hold at any resolution."""

_LONGEST = 80
"""Characters. No timestamp is longer, not even a range of two."""
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|[年月日년월일]")
_COMPACT = re.compile(r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)?(?=$|z|[+-])")
_RANGE_END = re.compile(r"(?<=\d:\d\d)(?: ?\u2013| - | to ).*|(?<=^\d\d:\d\d)-\d\d:\d\d$|(?<=^\d:\d\d)-\d\d?:\d\d$")
_TIME = re.compile(
    r"""(?:(?P<days>\d{1,5})\ days?,?\ | (?P<date>.*?\S)(?:,?\ +|t|_|(?<=[a-z]\d{4}):))??
    (?P<hour>\d{1,6}) (?: :(?P<minute>[0-5]\d) (?: :(?P<second>[0-5]\d(?:[.,]\d+)?) )? | (?=\ ?[ap]\.?m) )
    \ ?(?:(?P<half>[ap])\.?m\.?)?
    \ ?(?:(?P<utc>z|utc) | (?:utc|gmt)?(?P<sign>[+-])(?P<ahead>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?
    \ ?(?:\(?(?:[a-z]{1,3}t|dst|me[sz]+)\)? | \[[\w/]+\] | \*)?  # a zone's name, which alone tells no offset""",
    re.VERBOSE,
)


class Stamp(NamedTuple):
    dates: tuple[int | None, int | None] | None
    """The date read day first and read month first, or None where that gives no date. Mostly they are the same."""
    seconds: int | None
    """Since midnight."""
    offset: int | None = None
    """Ahead of UTC."""


def stamp_of(cell: Any) -> Stamp | None:
    """None if the cell is no date and no time. Of a range such as `00:00 - 01:00`, the start."""
    if isinstance(cell, str):
        return _from_text(" ".join(cell.casefold().split())) if len(cell) <= _LONGEST else None
    if isinstance(cell, dt.timedelta):
        return Stamp(None, round(cell.total_seconds()))
    if not isinstance(cell, dt.date | dt.time):
        return None
    date = midnight_of(cell.year, cell.month, cell.day) if isinstance(cell, dt.date) else None
    if not isinstance(cell, dt.datetime | dt.time):
        return None if date is None else Stamp((date, date), None)
    # Rounding mends a column that a spreadsheet filled by adding 1/24, and that has drifted to 02:59:59.995.
    seconds = round(cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
    offset = None if (ahead := cell.utcoffset()) is None else round(ahead.total_seconds())
    if date is None:
        return Stamp(None, seconds, offset) if isinstance(cell, dt.time) else None
    date += seconds // DAY * DAY
    return Stamp((date, date), seconds % DAY, offset)


@functools.lru_cache(maxsize=1024)
def midnight_of(year: int, month: int, day: int) -> int | None:
    try:
        return (dt.date(year, month, day) - dt.date(1970, 1, 1)).days * DAY if year in YEARS else None
    except (ValueError, OverflowError):
        return None


def month_of(word: str) -> int | None:
    return next((k for k, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word.casefold())), None)


def shown(seconds: int, dated: bool = True) -> str:
    text = (dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(seconds if dated else seconds % DAY))).isoformat(" ")
    return text.removesuffix(":00")[0 if dated else 11 :]


def _from_text(text: str) -> Stamp | None:
    text = _COMPACT.sub(lambda found: f"{found[1]} {found[2]}:{found[3]}:{found[4] or '00'}", text)
    if not (found := _TIME.fullmatch(_RANGE_END.sub("", text))):
        return Stamp(dates, None) if (dates := _dates(text)) else None
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    second = round(float((found["second"] or "0").replace(",", ".")))
    seconds = int(found["days"] or 0) * DAY + hour * HOUR + int(found["minute"] or 0) * 60 + second
    offset = 0 if found["utc"] else None
    if found["sign"]:
        offset = (int(found["ahead"]) * HOUR + int(found["minutes"] or 0) * 60) * (-1 if found["sign"] == "-" else 1)
    if not found["date"]:
        return Stamp(None, seconds, offset)
    return Stamp(dates, seconds, offset) if seconds <= DAY and (dates := _dates(found["date"])) else None


@functools.lru_cache(maxsize=1024)
def _dates(text: str) -> tuple[int | None, int | None] | None:
    if re.fullmatch("[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9_]+", text) if not _FILLER.fullmatch(part)]
    months = [month_of(part) for part in parts if not (part.isascii() and part.isdigit())]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2 or None in months or re.search(r"[:+]|\d,\d", text):
        return None
    year_first = len(numbers[0]) == 4
    year, *rest = map(int, numbers if year_first else [numbers[-1], *numbers[:-1]])
    if not year_first and len(numbers[-1]) == 2:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    if months or year_first:
        orders = [(*months, *rest)] * 2
    else:  # nobody who parts a date with points puts the month first
        orders = [(rest[1], rest[0]), (rest[1], rest[0]) if "." in text else (rest[0], rest[1])]
    day_first, month_first = (midnight_of(year, *order) for order in orders)
    return None if day_first is None and month_first is None else (day_first, month_first)
