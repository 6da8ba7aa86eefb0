"""Tables and figures as text. Users' names are never read as markup, and numbers are never cut to fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridproof.benchmarks.wording import figure as figure
from gridproof.benchmarks.wording import percent as percent
from gridproof.problems.verdict import Violation

MOST_ROWS = 200
_MOST_VIOLATIONS = 20


def print_fields(fields: Mapping[str, str]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        if value:
            print(f"{name:<{width}}  {value}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: Sequence[int] = (0,)) -> None:
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, heading in enumerate(header):
        table.add_column(Text(heading), justify="left" if position in text_columns else "right", no_wrap=True)
    for row in rows[:MOST_ROWS]:
        table.add_row(*(Text(str(cell)) for cell in row))
    print()
    Console(width=10_000, highlight=False).print(table)
    if len(rows) > MOST_ROWS:
        print(f"... and {len(rows) - MOST_ROWS:,} more rows; --out or --json gives them all")


def print_violations(violations: Sequence[Violation]) -> None:
    if violations:
        print(f"\n{len(violations)} violation{'s' * (len(violations) > 1)}:")
    for violation in violations[:_MOST_VIOLATIONS]:
        print(f"  {violation}")
    if len(violations) > _MOST_VIOLATIONS:
        print(f"  ... and {len(violations) - _MOST_VIOLATIONS:,} more; --json gives them all")
