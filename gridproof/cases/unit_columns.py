"""The headings of a unit table: its own, what textbooks and other tools call them, and those that are refused."""

from __future__ import annotations

import re

from gridproof.cases.grid import Grid
from gridproof.cases.headings import Column, Headings, heading_key, measure_in
from gridproof.cases.unit_dialects import COLUMNS as DIALECTS
from gridproof.cases.unit_dialects import UNRELATED

UNIT = Column(
    "unit",
    ("name", "unit name", "generator", "gen", "id"),
    required=True,
    others=("gen uid", "unit id", "generator name"),
)
COST_CURVE, HEAT_CURVE = ("c0", "c1", "c2"), ("h0", "h1", "h2")
OPTIONAL = [
    Column("e"),
    Column("f", measure="rad/MW"),
    Column("ramp_up", measure="MW per hour", others=("ru", "ur", "ramp up limit", "ramp up rate", "up ramp")),
    Column(
        "ramp_down",
        measure="MW per hour",
        others=("rd", "dr", "ramp down limit", "ramp down rate", "down ramp", "ramp dn"),
    ),
    Column("p_prev", ("p0", "p_initial"), measure="MW", others=("p_init", "initial power", "initial output")),
    Column("leaves_at"),
]
TIMING = [
    Column(
        "min_up", ("min_up_time",), measure="hours", others=("min on", "min on time", "minimum up time", "mut", "ut")
    ),
    Column(
        "min_down",
        ("min_down_time",),
        measure="hours",
        others=("min off", "min off time", "minimum down time", "min dn", "mdt", "dt"),
    ),
    Column("initial_hours", ("initial_status",), measure="hours", others=("init status", "ini state")),
    Column("shutdown_cost", measure="money", others=("stop cost", "non fuel shutdown cost")),
    Column("startup_limit", ("startup_ramp",), measure="MW"),
    Column("shutdown_limit", ("shutdown_ramp",), measure="MW"),
]
HOT_AND_COLD = ("hot_start_cost", "cold_start_cost", "cold_start_hours")
COMMITMENT_COLUMNS = [
    *TIMING,
    Column("must_run"),
    Column("startup_cost", ("start_cost", "startup_costs"), measure="money", others=("suc",)),
    *(
        Column(name, measure="money or hours", others=(short,))
        for name, short in zip(HOT_AND_COLD, ("hsc", "csc", "csh"), strict=True)
    ),
]
_COLUMNS = [
    UNIT,
    Column("p_min", measure="MW", others=("pg_min", "min output", "min power", "minimum output", "min_mw")),
    Column("p_max", measure="MW", others=("pg_max", "max output", "max power", "maximum output", "max_mw", "capacity")),
    Column("c0", measure="money and MW", others=("no load cost", "stand_by_cost")),
    Column("c1", measure="money and MW", others=("marginal cost", "variable cost", "linear cost")),
    Column("c2", measure="money and MW", others=("marginal_cost_quadratic", "quadratic cost")),
    Column("fuel_price", others=("fuel price $/MMBTU",)),
    *(Column(name) for name in (*HEAT_CURVE, "fuel", "cost_points")),
    Column("bus", others=("bus id", "gen_bus")),
    *OPTIONAL,
    *COMMITMENT_COLUMNS,
]
_REFUSED = {
    **dict.fromkeys(
        "abc",
        "a, b, c are ambiguous, since papers use a for the constant or for the quadratic term; "
        "name the columns c0, c1, c2 for the cost c0 + c1 P + c2 P^2",
    ),
    **dict.fromkeys(("c3", "h3"), "a table holds curves up to the square; add a cubic term to the model's objective"),
    **dict.fromkeys(("zones", "zonelow", "zonehigh"), "zones go in a table of their own: unit, zone_low, zone_high"),
    **dict.fromkeys(("ramp", "ramprate"), "unknown column; did you mean 'ramp_up' and 'ramp_down', in MW per hour?"),
    **{
        change: f"this may be a cost or a limit in MW; name the column {change}_cost or {change}_limit"
        for change in ("startup", "shutdown")
    },
}
HEADINGS = Headings([*_COLUMNS, *DIALECTS], _REFUSED, ("co2", "so2", "nox", "h2o", "ch4", *UNRELATED))

_TERMS = {"c0": "h|hr|hour", "c1": "mwh?|mwhr", "c2": "mw2h?|mw2hr|mwh2|mwh2h"}
"""What money is divided by in each term of a cost."""


def with_terms_named(grid: Grid) -> Grid:
    """`a, b, c` and `alpha, beta, gamma` as c0, c1, c2, where their units tell which is which: `a ($/MW²h)`."""

    def term(heading: str) -> str | None:
        money, _, per = measure_in(heading).partition("/")
        is_money = re.fullmatch(r"[$€£₹]|usd|eur|gbp|rs\.?", money.strip().casefold())
        return next(
            (name for name, unit in _TERMS.items() if is_money and re.fullmatch(unit, heading_key(f"{per} ."))), None
        )

    keys = list(map(heading_key, grid.header))
    for letters in (("a", "b", "c"), ("alpha", "beta", "gamma"), ("\u03b1", "\u03b2", "\u03b3")):
        terms = {k: term(grid.header[k]) for k, key in enumerate(keys) if key in letters}
        if terms and None not in terms.values() and "c1" not in keys:
            return grid._replace(header=[terms.get(k) or heading for k, heading in enumerate(grid.header)])
    return grid
