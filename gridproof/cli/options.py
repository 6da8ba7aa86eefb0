"""The options that several commands share, and their values as `load` and `solve` take them.

A command that names one of the dataclasses as a parameter's type gets each of its fields as an option.
"""

from __future__ import annotations

import contextlib
import os
import re
import sys
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from gridproof.errors import InputError

Case = Annotated[str, Argument(metavar="CASE", help="A built-in name (see `gridproof cases`) or a path.")]

Solver = Annotated[
    str | None, Option(metavar="NAME", help="highs, scip, ipopt or a Pyomo solver. By default the model decides.")
]
Gap = Annotated[float | None, Option(metavar="G", help="The relative gap to prove: 1e-6 for dispatch, else 1e-4.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop after this many seconds with the best so far.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of a random method.")]
Budget = Annotated[int | None, Option(metavar="EVALUATIONS", help="The most evaluations that a heuristic may use.")]
ReactiveLimits = Annotated[bool, Option("--reactive-limits", help="Hold generators within their reactive limits.")]


@dataclass(frozen=True)
class CaseFlags:
    """The options that describe the case. Each is a keyword of `load`."""

    period_hours: Annotated[
        float | None, Option(metavar="H", help="The length of a period. Timestamps imply it; otherwise 1.")
    ] = None
    day: Annotated[
        str | None, Option(metavar="DATE", help="Solve this day of a dated series, or --hours from its start.")
    ] = None
    hours: Annotated[float | None, Option(metavar="N", help="Solve only this many hours of the series.")] = None

    def keywords(self) -> dict[str, Any]:
        """Text is a number if it reads as one, and otherwise a path. `none` removes what a built-in case brings."""
        given = {key: value for key, value in vars(self).items() if value not in (None, [])}
        if "leave" in given:
            given["leave"] = dict(map(_leaver, given["leave"]))
        texts = {key: value for key, value in given.items() if isinstance(value, str) and key != "day"}
        return given | {key: _number_or_path(key, text) for key, text in texts.items()}


@dataclass(frozen=True)
class _GenerationFlags(CaseFlags):
    demand: Annotated[str | None, Option(metavar="MW|FILE", help="One demand, or a table: hour or time, demand.")] = (
        None
    )
    losses: Annotated[
        str | None,
        Option(
            metavar="MW|FILE", help="A fixed loss, a table of B-coefficients, network (of a MATPOWER file) or none."
        ),
    ] = None
    zones: Annotated[
        str | None, Option(metavar="FILE", help="Prohibited zones (unit, zone_low, zone_high), or none.")
    ] = None
    leave: Annotated[
        list[str] | None, Option(metavar="UNIT[@PERIOD]", help="A unit that is out from this period (default 1) on.")
    ] = None
    renewables: Annotated[
        str | None, Option(metavar="FILE", help="Available MW: hour, and a column for each renewable.")
    ] = None
    shed_price: Annotated[
        float | None, Option(metavar="PRICE", help="Allow load to be shed at this price per MWh.")
    ] = None
    storage: Annotated[
        str | None, Option(metavar="FILE", help="Storage units (name, power_mw, energy_mwh and more), or none.")
    ] = None
    network: Annotated[
        str | None,
        Option(metavar="dc|none|FILE", help="The DC network of a MATPOWER case, one bus, or that of a file."),
    ] = None
    security: Annotated[
        str | None, Option(metavar="n-1|none", help="Withstand the outage of any line. By default what the file lists.")
    ] = None
    emergency_rating: Annotated[
        str | None, Option(metavar="b|c|FACTOR", help="The limit after an outage: RATE_B, RATE_C, or times the rating.")
    ] = None


@dataclass(frozen=True)
class DispatchFlags(_GenerationFlags):
    links: Annotated[str | None, Option(metavar="FILE", help="The communication graph for consensus: from, to.")] = None


@dataclass(frozen=True)
class CommitmentFlags(_GenerationFlags):
    reserve: Annotated[
        str | None, Option(metavar="MW|N%", help="Spinning reserve, in place of the case's own; or none.")
    ] = None
    reserve_shed_price: Annotated[
        float | None, Option(metavar="PRICE", help="Allow reserve to fall short at this price.")
    ] = None


@dataclass(frozen=True)
class FeederFlags(CaseFlags):
    v_min: Annotated[float | None, Option(metavar="PU", help="The lowest voltage at every bus but the sources.")] = None
    v_max: Annotated[float | None, Option(metavar="PU", help="The highest voltage at every bus but the sources.")] = (
        None
    )


@dataclass(frozen=True)
class AnyCaseFlags(FeederFlags, CommitmentFlags, DispatchFlags):
    """For the commands that take every kind of case."""


@dataclass(frozen=True)
class Solving:
    method: Annotated[str, Option(metavar="NAME", help="exact, a heuristic such as pso, or your own file.py:name.")] = (
        "exact"
    )
    solver: Solver = None
    gap: Gap = None
    time_limit: TimeLimit = None
    seed: Seed = 0
    budget: Budget = None
    parameters: Annotated[
        list[str] | None, Option("--param", "-p", metavar="NAME=VALUE", help="A heuristic's parameter: -p graph=ring.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `solve`, but for the method."""
        limits = {key: value for key, value in vars(self).items() if key != "method"}
        return limits | {"parameters": pairs(self.parameters)}


@dataclass(frozen=True)
class Workers:
    jobs: Annotated[int, Option(metavar="N", help="How many processes work at once.")] = 1
    scheduler: Annotated[str | None, Option(metavar="URL", help="Run on this Dask cluster instead.")] = None


def stdout_to_stderr() -> contextlib.AbstractContextManager[Any]:
    """What a user's method prints must not come between the lines of the answer."""
    return contextlib.redirect_stdout(sys.stderr)


def pairs(texts: list[str] | None) -> dict[str, Any]:
    """Values are numbers or true and false where they read as such."""
    result = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--param takes NAME=VALUE, not {text!r}")
        result[name.strip().replace("-", "_")] = _literal(value.strip())
    return result


def _literal(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.casefold(), text)


def _number_or_path(key: str, text: str) -> Any:
    if text.casefold() == "none":
        return False
    try:
        return float(text) if key in ("demand", "losses", "reserve") else text
    except ValueError:
        if re.fullmatch(r"[\d.,\s]+(MW)?", text, re.IGNORECASE) and not os.path.exists(text):
            raise InputError(f"--{key} takes one plain number in MW, such as 1263.5, or a file; not {text!r}") from None
        return text


def _leaver(text: str) -> tuple[str, int]:
    name, _, period = text.rpartition("@")
    return (name, int(period)) if name and period.isdecimal() and len(period) < 10 else (text, 1)
