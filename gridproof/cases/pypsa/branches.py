"""Lines, transformers and links."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from gridproof.cases.pypsa.snapshots import Weights
from gridproof.cases.pypsa.standard_types import Types
from gridproof.cases.pypsa.tables import Components, scaled
from gridproof.cases.whole_case import Names, compact
from gridproof.problems.generation.lines import DcLine, Line

_OF_LINKS = {
    **dict.fromkeys(("committable", "maintainable"), False),
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), math.nan),
    "delay": 0,
}
"""What is not modelled."""


def lines(table: Components, buses: Components, types: Types, names: Names) -> Iterator[Line]:
    """b = v_nom^2 / x. Where the buses' carrier is not AC, PyPSA shares the flows by resistance."""
    position = {bus: i for i, bus in enumerate(buses.names)}
    starts, ends = (table.buses(key, position) for key in ("bus0", "bus1"))
    at = [position[bus] for bus in starts]
    voltage, is_ac = buses.static("v_nom", 1)[at], np.array(buses.texts("carrier", "AC"))[at] == "AC"
    ohms = np.where(is_ac, table.static("x", 0), table.static("r", 0))
    length, circuits = table.static("length", 0), table.static("num_parallel", 1)
    for i in _typed(table):
        ohms[i] = types.value(table.rows[i], "x_per_length" if is_ac[i] else "r_per_length") * length[i] / circuits[i]
    table.refuse(is_ac & (ohms == 0), "x", "a line without reactance")
    table.refuse(ohms == 0, "r", "a line without resistance between buses whose carrier is not AC")
    rating = scaled(table.static("s_nom", 0), table.series("s_max_pu", 1))
    angle = np.where(is_ac, table.static("v_ang_max", math.inf), math.inf)
    for i, row in enumerate(table.rows):
        name, fields = (
            names.free(table.names[i], "line"),
            _angles(angle[i]) | {"susceptance": voltage[i] ** 2 / ohms[i]},
        )
        with row.placing():
            yield Line(name, starts[i], ends[i], rating=compact(rating[:, i]), **fields)


def transformers(table: Components, buses: Components, types: Types, names: Names) -> Iterator[Line]:
    """b = s_nom / (x tap_ratio). A type sets all three, and the phase shift."""
    is_free = table.static("phase_shift_min", 0) < table.static("phase_shift_max", 0)
    table.refuse(is_free, "phase_shift_max", "a free phase shift")
    shifts = table.series("phase_shift", 0)
    table.refuse(shifts != shifts[0], "phase_shift", "a phase_shift that varies")
    size, x, tap, shift = table.static("s_nom", 0), table.static("x", 0), table.static("tap_ratio", 1), shifts[0]
    circuits, position = table.static("num_parallel", 1), table.static("tap_position", 0)
    for i in _typed(table):
        keys = ("s_nom", "phase_shift", "vsc", "vscr", "tap_neutral", "tap_step")
        size[i], shift[i], vsc, vscr, neutral, step = (types.value(table.rows[i], key) for key in keys)
        x[i], tap[i] = math.sqrt(max(0, vsc**2 - vscr**2)) / 100 / circuits[i], 1 + (position[i] - neutral) * step / 100
    table.refuse(x == 0, "x", "a transformer without reactance")
    table.refuse(size == 0, "s_nom", "a transformer without a size")
    starts, ends = (table.buses(key, set(buses.names)) for key in ("bus0", "bus1"))
    rating, angle = scaled(size, table.series("s_max_pu", 1)), table.static("v_ang_max", math.inf)
    for i, row in enumerate(table.rows):
        fields = _angles(angle[i]) | {"susceptance": size[i] / x[i], "tap": tap[i], "shift": shift[i]}
        with row.placing():
            name = names.free(table.names[i], "transformer")
            yield Line(name, starts[i], ends[i], rating=compact(rating[:, i]), **fields)


def links(table: Components, buses: Components, weights: Weights, names: Names) -> Iterator[DcLine]:
    table.require_defaults(_OF_LINKS)
    for column in table.columns:
        if re.fullmatch(r"bus\d+", column) and column not in ("bus0", "bus1"):
            table.refuse(np.array(table.texts(column)) != "", column, "a link with more than two buses")
    size, fixed = table.static("p_nom", 0), table.series("p_set", math.nan)
    low = np.fmax(scaled(size, table.series("p_min_pu", 0)), fixed)
    high = np.fmin(scaled(size, table.series("p_max_pu", 1)), fixed)
    table.refuse(np.isinf(low) | np.isinf(high), "p_nom", "a link without limit")
    loss = 1 - table.series("efficiency", 1)
    c1, c2 = (table.series(key, 0) * weights.cost for key in ("marginal_cost", "marginal_cost_quadratic"))
    table.refuse(c2 != c2[0], "marginal_cost_quadratic", "a quadratic cost that varies")
    starts, ends = (table.buses(key, set(buses.names)) for key in ("bus0", "bus1"))
    for i, row in enumerate(table.rows):
        name, least, most = names.free(table.names[i], "link"), compact(low[:, i]), compact(high[:, i])
        with row.placing():
            yield DcLine(
                name, starts[i], ends[i], least, most, loss1=compact(loss[:, i]), c1=compact(c1[:, i]), c2=c2[0, i]
            )


def _typed(table: Components) -> list[int]:
    is_typed = np.array([bool(kind) for kind in table.texts("type")], bool)
    table.refuse(is_typed & (table.static("num_parallel", 1) <= 0), "num_parallel", "a branch of no circuits")
    return np.flatnonzero(is_typed).tolist()


def _angles(most: float) -> dict[str, float]:
    """PyPSA ignores `v_ang_min`."""
    return {} if math.isinf(most) else {"angle_min": -most, "angle_max": most}
