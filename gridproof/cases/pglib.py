"""The JSON format of pglib-uc, the IEEE PES unit commitment benchmark."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.cases.generation import commitment_of
from gridproof.cases.keywords import keywords_for
from gridproof.cases.unit_dialects import JUST_NOW
from gridproof.errors import InputError, in_file, unknown, warn
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.problem import require_size
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import number, series, whole

_FIELDS = {
    "power_output_minimum": "p_min",
    "power_output_maximum": "p_max",
    "ramp_up_limit": "ramp_up",
    "ramp_down_limit": "ramp_down",
    "ramp_startup_limit": "startup_limit",
    "ramp_shutdown_limit": "shutdown_limit",
    "time_up_minimum": "min_up",
    "time_down_minimum": "min_down",
    "must_run": "must_run",
}
_STATE = ("unit_on_t0", "power_output_t0", "time_up_t0", "time_down_t0")


def read_pglib(path: Path, data: dict[str, Any], options: Mapping[str, Any]) -> Commitment:
    """The keywords are those of `commitment_of`, and replace the file's own data."""
    given = keywords_for(commitment_of, options)
    with in_file(path):
        _require_keys(data, ("time_periods", "demand", "thermal_generators"), ("reserves", "renewable_generators"))
        periods = whole(data["time_periods"], "time_periods", minimum=1)
        limits.require(periods, limits.PERIODS, "periods")
        own_demand = _series(data, "demand", periods)
        own_reserve = _series(data, "reserves", periods) if "reserves" in data else 0.0
        thermal, free = (_named(data, f"{kind}_generators") for kind in ("thermal", "renewable"))
        require_size(len(thermal) + len(free), periods)
    units, sources = [], []
    for name, fields in thermal.items():
        with in_file(path, f"thermal_generators.{name}"):
            units.append(_unit(name, fields))
    if early := [unit.name for unit in units if can_start_before_first_lag(unit)]:
        warn(
            f"{path}: {', '.join(early[:5])} can start sooner than the first lag. Such a start is charged as the "
            "hottest here, but as the coldest by pglib-uc's model; set the first lag to time_down_minimum"
        )
    for name, fields in free.items():
        with in_file(path, f"renewable_generators.{name}"):
            _require_keys(fields, ("power_output_minimum", "power_output_maximum"), ("name",))
            low, high = (_series(fields, f"power_output_{end}", periods) for end in ("minimum", "maximum"))
            sources.append(Renewable(name, high, low))
    own: dict[str, Any] = {"demand": own_demand, "renewables": sources}
    with in_file(path):
        return commitment_of(units, own_reserve, **own | given)


def _unit(name: str, data: Any) -> Unit:
    _require_keys(data, (*_FIELDS, *_STATE, "startup", "piecewise_production"), ("name",))
    if data["unit_on_t0"] not in (0, 1):
        raise InputError(f"unit_on_t0 must be 0 or 1, not {data['unit_on_t0']!r}")
    sign, key = (1, "time_up_t0") if data["unit_on_t0"] else (-1, "time_down_t0")
    if not (points := _pairs(data, "piecewise_production", "mw", "cost")):
        raise InputError("piecewise_production needs at least one point")
    hours: Any = whole(data[key], key, minimum=0) or JUST_NOW
    output = number(data["power_output_t0"], "power_output_t0")
    return Unit(
        name,
        **{field: data[key] for key, field in _FIELDS.items()},
        initial_hours=sign * hours,
        p_prev=output if data["unit_on_t0"] else 0.0,  # the format's equations multiply it by the status
        cost_points=points,
        startup_costs=_pairs(data, "startup", "lag", "cost"),
    )


def can_start_before_first_lag(unit: Unit) -> bool:
    steps = unit.startup_costs
    return bool(steps) and not unit.must_run and steps[0][0] > max(1, unit.min_down) and steps[-1][1] > steps[0][1]


def _pairs(data: dict[str, Any], key: str, *parts: str) -> list[Any]:
    if not isinstance(data[key], list):
        raise InputError(f"{key} must be a list of objects with {' and '.join(parts)}")
    for entry in data[key]:
        _require_keys(entry, parts, (), f"{key}: ")
    return [tuple(number(entry[part], f"{key}: {part}") for part in parts) for entry in data[key]]


def _series(data: dict[str, Any], key: str, periods: int) -> tuple[float, ...]:
    if len(values := series(data[key], key)) != periods:
        raise InputError(f"{key} has {len(values)} values, but time_periods is {periods}")
    return values


def _named(data: dict[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(entries := {} if data.get(key) in (None, []) else data[key], dict):
        raise InputError(f"{key} must be an object with an entry for each name")
    return entries


def _require_keys(data: Any, required: tuple[str, ...], optional: tuple[str, ...], place: str = "") -> None:
    if not isinstance(data, dict):
        raise InputError(f"{place}expected an object with {', '.join(required[:3])}")
    for key in sorted(data.keys() - {*required, *optional}):
        raise InputError(place + unknown("pglib-uc key", key, (*required, *optional)))
    if missing := [key for key in required if key not in data]:
        raise InputError(f"{place}the key {', '.join(missing)} is missing")
