"""The keywords `network`, `security` and `emergency_rating`, for a problem from any reader."""

from __future__ import annotations

import dataclasses
import math
import os
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gridproof.cases.matpower_transmission import RATING_COLUMNS, read_transmission
from gridproof.cases.text import suffix_of
from gridproof.errors import InputError, unknown, warn
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import number

_P = TypeVar("_P", bound=Generation)
_SECURITY = ("n-1", "none")


def with_network(problem: _P, network: Any = None, security: Any = None, emergency_rating: Any = None) -> _P:
    """`network` is "dc" for the problem's own, "none", a MATPOWER file or a `Transmission`. The demand stays.

    A reader that knows a second and a third rating itself applies "b" or "c", and passes no `emergency_rating` on.
    """
    if security is not None and str(word_of(security)) not in _SECURITY:
        raise InputError(unknown("security", security, _SECURITY))
    network, emergency_rating = network_from(network, emergency_rating)
    if word_of(network) == "none":
        network = None
    elif not isinstance(network, Transmission):
        if network is not None and problem.transmission is None:
            raise InputError("this case brings no network; give that of a MATPOWER file with --network FILE")
        network = problem.transmission
    if network is None:
        if word_of(security) == "n-1" or emergency_rating is not None:
            raise InputError("--security n-1 and --emergency-rating need a network; see --network")
        return problem if problem.transmission is None else problem.replace(transmission=None)
    if security is not None:
        network = network.replace(outages="all" if word_of(security) == "n-1" else ())
    if emergency_rating is not None:
        network = _with_emergency_factor(network, emergency_rating)
    if not network.outages and emergency_rating is not None:
        warn("an emergency rating applies only after an outage; see --security n-1")
    renewables = [at_its_bus(source) for source in problem.renewables]
    if network is problem.transmission and renewables == list(problem.renewables):
        return problem
    return problem.replace(transmission=network, demand=problem.demand, renewables=renewables)


def network_from(network: Any, emergency_rating: Any) -> tuple[Any, Any]:
    """A file becomes a `Transmission`. Also returns the emergency rating, unless that was the file's to apply."""
    if network is None or isinstance(network, Transmission) or str(word_of(network)) in ("dc", "none"):
        return network, emergency_rating
    if not isinstance(network, str | os.PathLike) or suffix_of(Path(network)) not in (".m", ".mat"):
        raise InputError(f"network must be dc, none or a MATPOWER file (.m or .mat), not {network!r:.80}")
    column = column_of(emergency_rating)
    return read_transmission(Path(network), column), None if column else emergency_rating


def column_of(emergency_rating: Any) -> str | None:
    """b or c, if that is what was asked for."""
    return word if (word := str(word_of(emergency_rating))) in RATING_COLUMNS else None


def word_of(value: Any) -> Any:
    """Text in any letter case. Anything else stays as it is."""
    return value.strip().casefold() if isinstance(value, str) else value


def _with_emergency_factor(network: Transmission, given: Any) -> Transmission:
    if column_of(given):
        raise InputError(f"this case has no rating {given}; give --emergency-rating as a factor of the normal rating")
    try:
        factor = number(float(given) if isinstance(given, str) else given, "emergency_rating")
    except ValueError:
        factor = 0.0
    if factor <= 0:
        raise InputError(f"emergency_rating must be b, c or a factor above 0, such as 1.2, not {given!r:.80}")
    ratings = [math.inf if line.rating is None else np.multiply(factor, line.rating).tolist() for line in network.lines]
    lines = [dataclasses.replace(line, emergency_rating=own) for line, own in zip(network.lines, ratings, strict=True)]
    return network.replace(lines=lines)


def at_its_bus(source: Renewable) -> Renewable:
    """A table of series has no column for buses, so a heading names one: `wind@7`."""
    name, _, bus = source.name.rpartition("@")
    if source.bus is not None:
        return source
    if not (name.strip() and bus.strip()):
        raise InputError(f"{source.name} needs a bus; in a table of renewables, head its column {source.name}@BUS")
    return dataclasses.replace(source, name=name.strip(), bus=bus.strip())
