"""The headings of a table matched to known columns, and what to say of the others."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from gridproof.cases.grid import Grid
from gridproof.errors import InputError, warn

_UNIT_OF_MEASURE = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_OTHER_SCALE = re.compile(r"(?<![a-z])([kg]?wh?|p\.?u\.?|min|minutes?|s|days?|deg|degrees|k[$€]|keur|kusd)(?![a-z])|%")
_SCALE_AT_END = re.compile(r"[ _](kwh?|gwh?|pu|pct|percent|(?:mw)?[ _]?(?:/|per[ _])min(?:ute)?|minutes)$")
_SCALES = {"s", "ms", "us", "min", "cycles", "pu", "%", "v", "kv", "w", "kw", "mw", "var", "kvar", "mvar", "kva", "mva"}
_MEASURE_IN_KEY = re.compile("(mw(perh|h)?|hours|hrs?)$")
_MOST_NAMED = 10
"""Bad headings in one message."""


@dataclass(frozen=True)
class Column:
    name: str
    aliases: Sequence[str] = ()
    required: bool = False
    measure: str | None = None
    """The unit that values must be in. A heading that states another scale, such as `(kW)`, is refused."""
    strict: bool = False
    """Refuse any other known unit: `Pmax (MW)` read as per unit, or `t (ms)` as seconds, would give another study."""
    others: Sequence[str] = ()
    """What other tools call it. Such a heading gives way to the name or an alias in the same table."""
    listed: bool = True
    """False for another tool's column, which is read but not offered."""


class Headings:
    """`refused` maps headings to the reason they are not taken. `unrelated` ones only look like a known one."""

    def __init__(
        self, columns: Sequence[Column], refused: Mapping[str, str] | None = None, unrelated: Collection[str] = ()
    ) -> None:
        self._own = {heading_key(name): column for column in columns for name in (column.name, *column.aliases)}
        self._known = {heading_key(name): column for column in columns for name in column.others} | self._own
        self.columns, self._refused, self._unrelated = columns, refused or {}, set(map(heading_key, unrelated))

    def knows(self, heading: str) -> bool:
        return _column(heading, self._known) is not None

    def matched(self, grid: Grid, headings: Mapping[int, str]) -> tuple[dict[str, int], list[str]]:
        """The position of each known column, and the unrelated headings. All bad ones are reported at once.

        An unknown heading that resembles a known one is bad, since dropping it would solve another problem.
        """
        named = {column.name for heading in headings.values() if (column := _column(heading, self._own))}
        positions: dict[str, int] = {}
        unrelated, faults = [], []
        for position, heading in headings.items():
            column = _column(heading, self._known)
            try:
                if column is None:
                    self._require_unrelated(heading)
                if column is None or (column.name in named and not _column(heading, self._own)):
                    unrelated.append(heading)
                elif positions.setdefault(column.name, position) != position:
                    raise InputError(f"{column.name} is given twice")
                elif column.strict:
                    _require_unit(heading, column)
                elif column.measure:
                    without_measure(heading, column.measure, grid)
            except InputError as error:
                faults.append((heading, error.cause))
        if faults:
            raise InputError(_together(faults), grid.label, grid.header_row, faults[0][0])
        return positions, unrelated

    @staticmethod
    def warn_of(ignored: Sequence[str], grid: Grid) -> None:
        if ignored:
            warn(f"{grid.label}: ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")

    def _require_unrelated(self, heading: str) -> None:
        """A column is suggested only for a slip of the keyboard. A heading that is merely alike may mean anything."""
        key = heading_key(heading)[:100]
        if key in self._refused:
            raise InputError(self._refused[key])
        if key in self._unrelated:
            return
        scale = _SCALE_AT_END.search(heading[-100:].casefold())
        if scale and (column := _column(heading[: -len(scale[0])], self._known)) and column.measure:
            raise InputError(f"{column.name} must be in {column.measure}, not {scale[1]}; convert the values")
        if len(meant := {column.name for name, column in self._known.items() if _is_slip(key, name)}) == 1:
            raise InputError(f"unknown column; did you mean {meant.pop()!r}?")
        begun = (name for name, column in self._own.items() if column.measure and not column.strict)
        if difflib.get_close_matches(key, self._own, 1, 0.78) or (
            len(key) > 3 and any(n.startswith(key) for n in begun)
        ):
            known = ", ".join(column.name for column in self.columns if column.listed)
            raise InputError(f"unknown column, too like a known one to be ignored; remove it, or choose from {known}")


def heading_key(heading: str) -> str:
    """A heading without its case, spaces, punctuation and unit: `Pmax (MW)` and `p_max` are one."""
    return re.sub(r"[\W_]+", "", _UNIT_OF_MEASURE.sub("", unicodedata.normalize("NFKC", heading)).casefold())


def measure_in(heading: str) -> str:
    """The unit in brackets at the end of a heading, if any."""
    return stated[1] if (stated := _UNIT_OF_MEASURE.search(heading)) else ""


def without_measure(heading: str, measure: str, grid: Grid) -> str:
    """A heading without the unit after it, which must not state another scale than `measure`."""
    stated = _UNIT_OF_MEASURE.search(heading)
    if stated and _OTHER_SCALE.search(stated[1].casefold()):
        raise InputError(f"the values must be in {measure}, not {stated[1]}", grid.label, grid.header_row, heading)
    return heading[: stated.start()].strip() if stated and stated[1].casefold() == measure.casefold() else heading


def _require_unit(heading: str, column: Column) -> None:
    if re.sub(r"[.\s]", "", measure_in(heading).casefold()) in _SCALES - {str(column.measure).casefold()}:
        raise InputError(f"{column.name} must be in {column.measure}, not {measure_in(heading)}")


def _column(heading: str, known: Mapping[str, Column]) -> Column | None:
    key = heading_key(heading)
    return known.get(key) or known.get(_MEASURE_IN_KEY.sub("", key))


def _is_slip(key: str, name: str) -> bool:
    """One letter too many, too few or swapped with the next; in a long name also one wrong.

    The first letter and the digits must be right, since they carry the meaning in `q_max` and `ramp_30`.
    """
    if min(len(key), len(name)) < 4 or key[0] != name[0] or re.findall(r"\d", key) != re.findall(r"\d", name):
        return False
    k = next((k for k, (a, b) in enumerate(zip(key, name, strict=False)) if a != b), min(len(key), len(name)))
    typed, right = key[k:], name[k:]
    is_swap = typed[:2] == right[1::-1] and typed[2:] == right[2:] and not key.endswith("pu")
    return is_swap or typed[1:] == right or typed == right[1:] or (len(name) > 5 and typed[1:] == right[1:])


def _together(faults: Sequence[tuple[str, str]]) -> str:
    """Headings with the same fault share its words. The error itself names the first."""
    by_cause: dict[str, list[str]] = {}
    for heading, cause in faults[: 10 * _MOST_NAMED]:
        by_cause.setdefault(cause, []).append(heading)
    (cause, first), *rest = list(by_cause.items())[:_MOST_NAMED]
    lines = [f"{cause} (so too {', '.join(first[1:])})" if first[1:] else cause]
    return "\n".join(lines + [f"  column {', '.join(headings)}: {cause}" for cause, headings in rest])
