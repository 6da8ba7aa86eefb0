"""The sizes beyond which input is refused. `docs/limits.md` states each of them."""

from __future__ import annotations

from gridproof.errors import InputError

FILE_MIB = 200
"""Of any file, also when it is unpacked."""
TOML_MIB = 10
NESTING = 32
"""Of JSON and TOML values, and of brackets and blocks in a MATPOWER file."""
TABLE_ROWS = 1_000_000
TABLE_LINES = 2_500_000
"""Rows with the empty ones."""
TABLE_COLUMNS = 200_000
TABLE_CELLS = 50_000_000
COMPUTED_CELLS = 100_000_000
"""What all the statements of a MATPOWER file may compute, beyond the numbers that it spells out."""

UNITS = 100_000
"""Renewables count as units."""
PERIODS = 200_000
UNIT_PERIODS = 50_000_000
CURVE_POINTS = 200
"""Of one unit: cost points, start-up steps, valve points and zones."""

BUSES = 1_000_000
BRANCHES = 5_000_000
FEEDER_BUSES = 20_000
BUS_PERIODS = 10_000_000
OUTAGE_ROWS = 2_000_000
"""Rated lines times outages times periods, in a complete Pyomo model. Solving the problem itself has no such limit."""
CAPACITOR_STEPS = 1_000
KRON_UNITS = 5_000
"""For loss coefficients from a network."""

RUNS = 100_000
SCENARIOS = 1_000_000

MACHINES = 2_000
EVENTS = 200
SAMPLES = 1_000_000
SAMPLED_VALUES = 50_000_000
"""Samples times traces: one for each bus and ten for each machine."""


def require(count: int, limit: int, what: str, file: object = None) -> None:
    if count > limit:
        raise InputError(f"there are more {what} than the limit of {limit:,}", file)
