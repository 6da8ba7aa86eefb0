"""The generator tables of PyPSA, RTS-GMLC and MATPOWER, whose columns need converting and not only another name."""

from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import Any

from gridproof.cases.headings import Column, Headings, heading_key
from gridproof.cases.table import Row, Table
from gridproof.errors import warn

JUST_NOW = 1e-7
"""Hours in a state that a unit has only just entered. The sign tells which state, so it cannot be 0. It is too
small to carry a spell past a minimum time or a lag."""

_PYPSA_RAMPS = {"ramp_limit_up": "ramp_up", "ramp_limit_down": "ramp_down"}
_PYPSA_CHANGES = {"ramp_limit_start_up": "startup_limit", "ramp_limit_shut_down": "shutdown_limit"}
_PYPSA_UNMODELLED = {"p_nom_extendable": 0, "sign": 1, "e_sum_min": -math.inf, "e_sum_max": math.inf, "p_set": 0}
"""With the value at which each changes nothing."""
_ONLY_IF_COMMITTABLE = ("startup_cost", "shutdown_cost", "min_up", "min_down", *_PYPSA_CHANGES.values())
_HEAT_POINTS = range(8)
_STARTS = ("hot", "warm", "cold")
_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")

COLUMNS = [
    Column(name, listed=False)
    for name in (
        *("p_min_pu", "p_max_pu", "committable", "active", "up_time_before", "down_time_before"),
        *(*_PYPSA_RAMPS, *_PYPSA_CHANGES, *_PYPSA_UNMODELLED),
        *("gen_status", "ramp_rate_mw_min", "unit_type", "hr_avg_0", "vom", "non_fuel_start_cost"),
        *(f"output_pct_{k}" for k in _HEAT_POINTS),
        *(f"hr_incr_{k}" for k in _HEAT_POINTS[1:]),
        *(name for start in _STARTS for name in (f"start_time_{start}_hr", f"start_heat_{start}_mbtu")),
    )
] + [Column("p_nom", measure="MW", listed=False)]
UNRELATED = (
    *("q_max", "q_min", "qmax_mvar", "qmin_mvar", "qg_max", "qg_min", "mu_pmax", "mu_pmin", "pc1", "pc2"),
    *("ramp_agc", "ramp_10", "ramp_30", "ramp_q", "gen_id", "unit_group", "p_nom_min", "p_nom_max", "p_nom_opt"),
)


def translated(table: Table, period_hours: float) -> Table:
    """The table with what its foreign columns say put under gridproof's own, and without the rows that are no unit."""
    if not any(column.name in table for column in COLUMNS):
        return table
    for own, foreign in (("p_min", "p_min_pu"), *((own, foreign) for foreign, own in _PYPSA_RAMPS.items())):
        if own in table and foreign in table:
            raise table.error(f"give {own} or {foreign}, not both", foreign)
    alone = ("vom", "unit_type") * ("hr_avg_0" not in table) + tuple(_PYPSA_UNMODELLED) * (not _is_pypsa(table))
    Headings.warn_of([table.grid.header[table.positions[name]] for name in alone if name in table], table.grid)
    rows = _in_service(table)
    fields = [_from_pypsa(row, period_hours) | _from_rts(row) for row in rows]
    _warn_of_pypsa(table, rows, fields, period_hours)
    names, width = list(dict.fromkeys(itertools.chain(*fields))), len(table.grid.header)
    lines = [
        (row.row, [*row.cells, *[None] * width][:width] + [own.get(name, row.cell(name)) for name in names])
        for row, own in zip(rows, fields, strict=True)
    ]
    return Table(table.grid._replace(lines=lines), {**table.positions, **{n: width + k for k, n in enumerate(names)}})


def _in_service(table: Table) -> list[Row]:
    reasons: dict[str, list[Row]] = {}
    for row in table.rows:
        if (row.has("active") and not row.flag("active")) or (row.has("gen_status") and row.number("gen_status") <= 0):
            reasons.setdefault("out of service", []).append(row)
        elif "hr_avg_0" in table and row.has("unit_type") and row.text("unit_type").upper() not in _THERMAL:
            reasons.setdefault("not thermal; give what they have available with --renewables", []).append(row)
    for reason, rows in reasons.items():
        warn(f"{table.label}: left out {_listed(rows)}, as {reason}")
    left_out = {row.row for rows in reasons.values() for row in rows}
    return [row for row in table.rows if row.row not in left_out]


def _from_pypsa(row: Row, period_hours: float) -> dict[str, Any]:
    """PyPSA gives limits as shares of `p_nom`, and counts ramps and times in snapshots."""
    table = row.table
    for name, neutral in _PYPSA_UNMODELLED.items() if _is_pypsa(table) else ():
        if row.has(name) and row.text(name).casefold() not in (f"{neutral:g}", f"{neutral:.1f}", "false"):
            raise row.error(f"PyPSA's {name} is not modelled; remove the column to solve without it", name)
    shares = [name for name in ("p_min_pu", "p_max_pu", *_PYPSA_RAMPS, *_PYPSA_CHANGES) if row.has(name)]
    capacity = row.number("p_nom" if "p_nom" in table else "p_max") if shares or "p_max" not in table else 0.0
    mw = {name: capacity * row.share(name) for name in shares}
    fields: dict[str, Any] = {own: mw[name] / period_hours for name, own in _PYPSA_RAMPS.items() if name in mw}
    fields |= {own: mw[name] for name, own in _PYPSA_CHANGES.items() if name in mw}
    if "p_min" not in table:
        fields["p_min"] = mw.get("p_min_pu", 0.0)
    if "p_max" not in table or "p_max_pu" in mw:
        fields["p_max"] = mw.get("p_max_pu", capacity)
    for name in filter(row.has, ("min_up", "min_down") if _is_pypsa(table) else ()):
        if heading_key(table.grid.header[table.positions[name]]).endswith("time"):
            fields[name] = row.number(name, minimum=0) * period_hours
    if (
        row.has("up_time_before")
        or row.has("down_time_before")
        or ("committable" in table and not row.has("initial_hours"))
    ):
        up, down = (
            row.number(n, 0) if row.has(n) else usual for n, usual in (("up_time_before", 1), ("down_time_before", 0))
        )
        fields["initial_hours"] = up * period_hours or -(down * period_hours or JUST_NOW)
    if "committable" in table and not (row.has("committable") and row.flag("committable")):
        fields |= dict.fromkeys((*_ONLY_IF_COMMITTABLE, "initial_hours")) | {"must_run": 1}
        fields |= {"c0": 0.0} if "c0" in table else {}
    return fields


def _is_pypsa(table: Table) -> bool:
    return "committable" in table or ("p_nom" in table and "p_max" not in table)


def _warn_of_pypsa(table: Table, rows: list[Row], fields: list[dict[str, Any]], period_hours: float) -> None:
    def is_held_tighter(own: dict[str, Any], ramp: str, limit: str) -> bool:
        most = own.get(limit) or own.get("p_max", math.inf)
        return ramp in own and most > own.get("p_min", 0.0) + own[ramp] * period_hours + 1e-9

    pairs = list(zip(_PYPSA_RAMPS.values(), _PYPSA_CHANGES.values(), strict=True))
    tighter = [
        row
        for row, own in zip(rows, fields, strict=True)
        if "committable" in table and not own.get("must_run") and any(is_held_tighter(own, *pair) for pair in pairs)
    ]
    if tighter:
        warn(
            f"{table.label}: ramps hold the starts and stops of {_listed(tighter)} to the minimum output plus one "
            "ramp, which PyPSA's do not"
        )
    path = Path(table.label)
    if _is_pypsa(table) and (series := sorted(own.name for own in path.parent.glob("generators-*.csv"))):
        warn(f"{table.label}: the series in {', '.join(series)} are not read; each unit is available in full")


def _from_rts(row: Row) -> dict[str, Any]:
    """RTS-GMLC gives heat rates in BTU/kWh at shares of the capacity, starts as heat, and ramps per minute."""
    fields: dict[str, Any] = {}
    if row.has("ramp_rate_mw_min"):
        fields |= {name: 60 * row.number("ramp_rate_mw_min") for name in ("ramp_up", "ramp_down") if not row.has(name)}
    if "hr_avg_0" not in row.table:
        return fields
    price, upkeep = row.number("fuel_price"), row.number("vom") if row.has("vom") else 0.0
    points: list[tuple[float, float]] = []
    for k in itertools.takewhile(lambda k: row.cell(f"output_pct_{k}") not in (None, "NA"), _HEAT_POINTS):
        last_mw, last_cost = points[-1] if points else (0.0, 0.0)
        power = row.share(f"output_pct_{k}") * row.number("p_max")
        per_mwh = row.number(f"hr_incr_{k}" if k else "hr_avg_0") / 1000 * price + upkeep
        points.append((power, last_cost + (power - last_mw) * per_mwh))
    if points and math.isclose(points[0][0], row.number("p_min"), rel_tol=1e-4):  # the shares are rounded
        points[0] = (row.number("p_min"), points[0][1])
    least = row.number("min_down") if row.has("min_down") else 0.0
    fixed = row.number("non_fuel_start_cost") if row.has("non_fuel_start_cost") else 0.0
    steps = {  # of equal lags the colder counts
        max(least, row.number(f"start_time_{start}_hr")): row.number(f"start_heat_{start}_mbtu") * price + fixed
        for start in _STARTS
        if row.has(f"start_heat_{start}_mbtu")
    }
    return fields | {"cost_points": points, "fuel_price": None, "startup_cost": sorted(steps.items()) or None}


def _listed(rows: list[Row]) -> str:
    return ", ".join(row.text("unit") for row in rows[:5]) + (f" and {len(rows) - 5} more" if len(rows) > 5 else "")
