"""Tables and figures as text. Users' names are never read as markup, and numbers are never cut to fit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridproof.benchmarks.wording import figure as figure
from gridproof.benchmarks.wording import percent as percent
from gridproof.problems.horizon import Horizon
from gridproof.problems.verdict import Violation

MOST_ROWS = 200
_MOST_VIOLATIONS = 20


def print_fields(fields: Mapping[str, str]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        if value:
            print(f"{name:<{width}}  {value}")


def duration(hours: float) -> str:
    return f"{hours:.6g} h" if hours >= 1 else f"{60 * hours:.4g} min"


def about_periods(horizon: Horizon) -> str:
    """Empty for plain hours, which need no word."""
    if horizon.times is None and horizon.period_hours == 1:
        return ""
    start = "" if horizon.times is None else f", from {_stamps(horizon.times[:1])[0]}"
    return f"{len(horizon):,} of {duration(horizon.period_hours)}{start}"


def print_periods(horizon: Horizon, columns: Sequence[tuple[str, Iterable[str]]], text: str = "") -> None:
    """A row for each of the first periods, with its timestamp. `text` names the one column that holds no numbers."""
    stamps = [] if horizon.times is None else [("time", _stamps(horizon.times[:MOST_ROWS]))]
    header, cells = zip(("period", map(str, horizon.index)), *stamps, *columns, strict=True)
    left = [k for k, name in enumerate(header) if name == text or (stamps and k == 1)]
    print_table(header, itertools.islice(zip(*cells, strict=False), MOST_ROWS), left, len(horizon))


def _stamps(times: Any) -> list[str]:
    return [time.isoformat(" ", "seconds" if times.second.any() else "minutes") for time in times]


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: Sequence[int] = (0,), count: int = 0
) -> None:
    """`count` is the number of all rows, where `rows` are only the first."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(header):
        table.add_column(Text(heading), justify="left" if position in text_columns else "right", no_wrap=True)
    for row in rows[:MOST_ROWS]:
        table.add_row(*(Text(str(cell)) for cell in row))
    print()
    Console(width=10_000, highlight=False).print(table)
    if (more := max(count, len(rows)) - MOST_ROWS) > 0:
        print(f"... and {more:,} more rows; --out or --json gives them all")


def print_violations(violations: Sequence[Violation]) -> None:
    if violations:
        print(f"\n{len(violations)} violation{'s' * (len(violations) > 1)}:")
    for violation in violations[:_MOST_VIOLATIONS]:
        print(f"  {violation}")
    if len(violations) > _MOST_VIOLATIONS:
        print(f"  ... and {len(violations) - _MOST_VIOLATIONS:,} more; --json gives them all")
