"""Between labelled tables of periods by elements and plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError, unknown
from gridproof.problems.values import Array, number


def labelled(values: Array, names: Sequence[str], element: str = "unit") -> pd.DataFrame:
    periods = pd.RangeIndex(1, len(values) + 1, name="period")
    return pd.DataFrame(values + 0, periods, pd.Index(names, name=element))  # adding 0 turns -0.0 into 0.0


def aligned(table: Any, what: str, names: Sequence[str], periods: int, element: str = "unit") -> Array:
    """A DataFrame or a `{name: [value per period]}` mapping as an array in the order of `names`."""
    if not isinstance(table, pd.DataFrame | Mapping):
        raise InputError(f"{what} must give a list of values for each {element}")
    if isinstance(table, pd.DataFrame):  # timestamps, as `tables()` shows them or as the index, only give the order
        stamps = [key for key in ("time", "period_start") if key in table.columns and key not in names]
        table = table.drop(columns=stamps) if stamps else table
        table = table.sort_index() if isinstance(table.index, pd.DatetimeIndex) else table
    given = list(table)
    for name in set(given).difference(names):
        raise InputError(f"{what}: {unknown(element, name, names)}")
    if missing := sorted(set(names).difference(given)):
        raise InputError(f"{what} has no values for {element} {', '.join(missing[:5])}")
    if len(given) != len(names):
        raise InputError(f"{what} names a {element} twice")
    if isinstance(table, Mapping):
        return np.array([_column(table[name], f"{what} of {name}", periods) for name in names]).reshape(-1, periods).T
    if len(table) != periods:
        raise InputError(f"{what} has {len(table)} periods, but the problem has {periods}")
    if set(table.index) == set(range(1, periods + 1)):
        table = table.sort_index()
    try:
        return (table if given == list(names) else table[list(names)]).to_numpy(dtype=float, copy=True)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers only") from None


def per_period(values: Any, what: str, periods: int) -> Array:
    """One value a period, or zeros if there are none."""
    return np.zeros(periods) if values is None else np.array(_column(values, what, periods))


def _column(values: Any, what: str, periods: int) -> list[float]:
    values = values if isinstance(values, list | tuple | np.ndarray | pd.Series) else [values]
    if len(values) != periods:
        raise InputError(f"{what} has {len(values)} periods, but the problem has {periods}")
    return [number(int(v) if isinstance(v, bool) else v, f"{what} in period {t}") for t, v in enumerate(values, 1)]


def listed(table: pd.DataFrame) -> dict[str, list[Any]]:
    return dict(zip(table.columns, table.to_numpy().T.tolist(), strict=True))
