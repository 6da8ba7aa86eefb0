"""A thermal unit from its row of `gen.csv`."""

from __future__ import annotations

import math

from gridproof import limits
from gridproof.cases.table import Row
from gridproof.problems.generation.unit import Unit

_STATES = ("Hot", "Warm", "Cold")
COLUMNS = (
    *("PMin MW", "PMax MW", "Min Up Time Hr", "Min Down Time Hr", "Ramp Rate MW/Min", "Fuel Price $/MMBTU"),
    *(f"Start Time {state} Hr" for state in _STATES),
    *(f"Start Heat {state} MBTU" for state in _STATES),
    *("Output_pct_0", "HR_avg_0"),
)
OPTIONAL = (
    *("Fuel", "VOM", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"),
    *(f"{name}_{k}" for name in ("Output_pct", "HR_incr") for k in range(1, limits.CURVE_POINTS)),
)


def thermal_unit(row: Row) -> Unit:
    """The data have no history: a unit is on at its minimum, and free to stop."""
    p_min, p_max = row.number("PMin MW", 0), row.number("PMax MW", 0)
    min_up, min_down = (math.ceil(row.number(f"Min {way} Time Hr", 0)) for way in ("Up", "Down"))
    ramp = 60 * row.number("Ramp Rate MW/Min", 0)
    fields = {
        "cost_points": _cost_points(row),
        "startup_costs": _startup_costs(row, min_down),
        "shutdown_cost": optional(row, "Non Fuel Shutdown Cost $"),
        "fuel": row.text("Fuel") if row.has("Fuel") else None,
        "bus": row.text("Bus ID"),
        "min_up": min_up,
        "min_down": min_down,
        "initial_hours": max(1, min_up),
        **dict.fromkeys(("ramp_up", "ramp_down"), ramp),
        **dict.fromkeys(("p_prev", "startup_limit", "shutdown_limit"), p_min),
    }
    name = row.text("GEN UID")
    with row.placing():
        return Unit(name, p_min, p_max, **fields)  # type: ignore[arg-type]


def optional(row: Row, column: str) -> float:
    return row.number(column) if _is_given(row, column) else 0.0


def _is_given(row: Row, column: str) -> bool:
    return row.has(column) and row.text(column).upper() != "NA"


def _cost_points(row: Row) -> list[tuple[float, float]]:
    """Heat rates are in BTU/kWh. As in Egret, the points are rounded to 0.1 MW, since the shares are rounded
    quotients, and the heat to 0.01 MMBTU. An end that misses its limit only by that rounding is the limit."""
    ends, price, points = (row.number("PMin MW"), row.number("PMax MW")), row.number("Fuel Price $/MMBTU"), []
    last = heat = 0.0
    for k in range(limits.CURVE_POINTS):
        if k and not _is_given(row, f"Output_pct_{k}"):
            break
        power = round(row.number(f"Output_pct_{k}") * ends[1], 1)
        power = next((end for end in ends if round(end, 1) == power), power)
        if not k or power != last:
            heat += (power - last) * row.number(f"HR_incr_{k}" if k else "HR_avg_0") / 1000
            points.append((power, round(heat, 2) * price + power * optional(row, "VOM")))
        last = power
    return points


def _startup_costs(row: Row, min_down: int) -> list[tuple[float, float]]:
    """No start comes before the minimum down time. Of equal lags the colder counts."""
    price, fixed = row.number("Fuel Price $/MMBTU"), optional(row, "Non Fuel Start Cost $")
    by_lag = {
        max(row.number(f"Start Time {state} Hr", 0), min_down): row.number(f"Start Heat {state} MBTU") * price + fixed
        for state in _STATES
    }
    (_, hottest), *colder = sorted(by_lag.items())
    return [(min_down, hottest), *colder]
