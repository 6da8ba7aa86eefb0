"""Validation of the numbers that problems are made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gridproof import limits
from gridproof.errors import InputError

Array = NDArray[Any]

LARGEST = 1e12
"""Beyond this magnitude solvers' tolerances mean nothing."""


def number(value: Any, what: str, *, minimum: float | None = None) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{what} must be a number, not {value!r}")
    if not -LARGEST <= cast(float, value) <= LARGEST:
        raise InputError(f"{what} must be a finite number of size at most {LARGEST:g}, not {value}")
    if minimum is not None and value < minimum:
        raise InputError(f"{what} must be at least {minimum:g}, not {float(value):g}")
    return float(value)


def whole(value: Any, what: str, *, minimum: int | None = None) -> int:
    if not number(value, what, minimum=minimum).is_integer():
        raise InputError(f"{what} must be a whole number, not {value}")
    return int(value)


def series(values: Any, what: str) -> tuple[float, ...]:
    """One non-negative number per period, from a number or a sequence."""
    if isinstance(values, Mapping):
        raise InputError(f"{what} must be a number or a sequence of numbers in period order, not a mapping")
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (number(values, what, minimum=0),)
    values = list(islice(values, limits.PERIODS + 1))
    limits.require(len(values), limits.PERIODS, f"periods of {what}")
    result = tuple(number(value, f"{what} in period {t}", minimum=0) for t, value in enumerate(values, 1))
    if not result:
        raise InputError(f"{what} needs at least one period")
    return result


def frozen(values: Any, dtype: type = float) -> Array:
    array: Array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def mw(value: float) -> str:
    """Power for a message: as few digits as tell the value."""
    return (f"{value:.2g}" if 0 < abs(value) < 1e-3 else f"{value:,.4f}".rstrip("0").rstrip(".")) + " MW"
