"""A pandapower net as a `Network`. Only its tables are read, so pandapower itself is never imported."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from gridproof.errors import InputError, UnsupportedError
from gridproof.network.elements import ISOLATED, PQ, PV, REFERENCE, Array, Branches, Buses, Generators
from gridproof.network.network import Network

_KNOWN = ("bus", "line", "trafo", "switch", "load", "sgen", "gen", "ext_grid", "shunt")
_LACKING = {  # columns that must be zero or empty
    "load": [f"const_{kind}{side}_percent" for kind in "zi" for side in ("", "_p", "_q")],
    "line": ["g_us_per_km"],
    "trafo": ["tap_dependency_table", "tap_dependent_impedance", "tap_phase_shifter", "tap_step_degree", "tap2_pos"],
    "shunt": ["step_dependency_table"],
}


def from_pandapower(net: Mapping[str, Any]) -> Network:
    """Bus numbers are pandapower's indices. The branch rows are its lines, then transformers, then bus-bus switches."""
    if not isinstance(net, Mapping) or not all(isinstance(net.get(name), pd.DataFrame) for name in _KNOWN):
        raise InputError(f"expected a pandapower net, not {type(net).__name__}")
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused by name when the tables are made
            return _network(net)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"the pandapower net lacks a column, or holds a value of the wrong kind: {error}") from error


def _network(net: Mapping[str, Any]) -> Network:
    _refuse_the_rest(net)
    buses, base = net["bus"], float(net["sn_mva"])
    load = _on(net["load"])
    drawn = _sum_at(buses, load.bus, (load.p_mw + 1j * load.q_mvar) * load.scaling)
    table = pd.concat([_lines(net), _transformers(net), _couplers(net, np.abs(drawn).sum())], ignore_index=True)
    units, kind = _generators(net)
    columns = {name: table[name] for name in ("from_bus", "to_bus", "r", "x", "b", "rating_mva", "tap", "shift_deg")}
    network = Network(
        Buses(buses.index, kind, drawn.real, drawn.imag, base_kv=buses.vn_kv),
        Branches(**columns, in_service=table.at_from & table.at_to),
        units,
        base,
        name=str(net.get("name") or ""),
    )
    shunt = _shunts(net) + base * _earthed(network, table, buses)
    low, high = _column(buses, "min_vm_pu", 0.9), _column(buses, "max_vm_pu", 1.1)
    return network.with_buses(
        shunt_mw=shunt.real, shunt_mvar=shunt.imag, va_deg=_angles(network, _on(net["ext_grid"])), v_min=low, v_max=high
    )


def _refuse_the_rest(net: Mapping[str, Any]) -> None:
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and "in_service" in table and not name.startswith(("res_", "_")):
            if name not in (*_KNOWN, "controller") and len(used := _on(table)):
                raise UnsupportedError(f"{name} {used.index[0]}: the network model has no {name} elements")
            for column in _LACKING.get(name, ()):
                _refuse(name, _on(table), _column(_on(table), column, 0) != 0, column)
    trafo = _on(net["trafo"])
    for column in ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"):
        _refuse("trafo", trafo, _column(trafo, column, 0.5) != 0.5, column)
    if "tap_changer_type" in trafo:
        other = trafo.tap_changer_type.isin(("Ideal", "Tabular")).to_numpy()
        _refuse("trafo", trafo, other & (_tap_offset(trafo) != 0), "such a tap_changer_type")


def _refuse(name: str, table: pd.DataFrame, rows: Array, what: str) -> None:
    for index in table.index[rows][:1]:
        raise UnsupportedError(f"{name} {index}: the network model lacks {what}")


def _on(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.in_service.astype(bool)]


def _column(table: pd.DataFrame, name: str, default: float) -> Array:
    if name not in table:
        return np.full(len(table), float(default))
    return pd.to_numeric(table[name]).astype(float).fillna(default).to_numpy()


def _sum_at(buses: pd.DataFrame, at: Any, values: Any) -> Array:
    total, places = np.zeros(len(buses), complex), buses.index.get_indexer(at)
    for number in np.asarray(at)[places < 0][:1]:
        raise InputError(f"there is no bus {number}")
    np.add.at(total, places, np.asarray(values, complex))
    return total


def _kv(net: Mapping[str, Any], at: Any) -> Array:
    return net["bus"].vn_kv.reindex(at).to_numpy(float)


def _branches(net: Mapping[str, Any], table: pd.DataFrame, kind: str, ends: tuple[Any, Any], **columns: Any) -> Any:
    """`at_from` and `at_to` say whether each end is connected."""
    switch = net["switch"]
    opened = switch[(switch.et == kind) & ~switch.closed.astype(bool)]
    cut = set(zip(opened.element, opened.bus, strict=True))
    for side, end in zip(("from", "to"), ends, strict=True):
        joined = np.array([place not in cut for place in zip(table.index, end, strict=True)], bool)
        live = net["bus"].in_service.reindex(end).to_numpy(bool) & (_column(table, "in_service", 1) > 0)
        columns |= {f"{side}_bus": end.to_numpy(), f"at_{side}": joined & live}
    return pd.DataFrame({"b": 0.0, "tap": 1.0, "shift_deg": 0.0, "rating_mva": 0.0, "core": 0j} | columns, table.index)


def _lines(net: Mapping[str, Any]) -> pd.DataFrame:
    line = net["line"]
    kv, km, parallel = _kv(net, line.from_bus), _column(line, "length_km", np.nan), _column(line, "parallel", 1)
    ohms = kv**2 / net["sn_mva"]
    r, x = (_column(line, f"{part}_ohm_per_km", np.nan) * km / parallel / ohms for part in "rx")
    b = 2 * np.pi * net["f_hz"] * 1e-9 * _column(line, "c_nf_per_km", 0) * km * parallel * ohms
    rating = np.sqrt(3) * kv * _column(line, "max_i_ka", 0) * _column(line, "df", 1) * parallel
    return _branches(net, line, "l", (line.from_bus, line.to_bus), r=r, x=x, b=b, rating_mva=rating)


def _tap_offset(trafo: pd.DataFrame) -> Array:
    return np.nan_to_num(_column(trafo, "tap_pos", np.nan) - _column(trafo, "tap_neutral", np.nan))


def _transformers(net: Mapping[str, Any]) -> pd.DataFrame:
    """pandapower's T circuit as the equal pi circuit, with the admittance `core` at each of its ends."""
    trafo = net["trafo"]
    moved = 1 + _tap_offset(trafo) * _column(trafo, "tap_step_percent", 0) / 100
    if "tap_changer_type" in trafo:
        moved = np.where(trafo.tap_changer_type.isin(("Ratio", "Symmetrical")), moved, 1)
    high, low = (
        _column(trafo, f"vn_{side}_kv", np.nan) * np.where(trafo.tap_side.isin([side]), moved, 1) / _kv(net, at)
        for side, at in (("hv", trafo.hv_bus), ("lv", trafo.lv_bus))
    )
    parallel = _column(trafo, "parallel", 1)
    rating = _column(trafo, "sn_mva", np.nan) * parallel
    size, r = (_column(trafo, name, np.nan) / 100 for name in ("vk_percent", "vkr_percent"))
    z = (r + 1j * np.sign(size) * np.sqrt(size**2 - r**2)) * low**2 * net["sn_mva"] / rating
    iron, idle = _column(trafo, "pfe_kw", 0) / 1000 * parallel, _column(trafo, "i0_percent", 0) / 100 * rating
    y = (iron - 1j * np.sqrt((idle**2 - iron**2).clip(min=0))) / low**2 / net["sn_mva"]
    z, core = z * (1 + z * y / 4), y / 2 / (1 + z * y / 4)
    columns = {"tap": high / low, "shift_deg": _column(trafo, "shift_degree", 0), "core": core}
    rating = rating * _column(trafo, "df", 1)
    return _branches(net, trafo, "t", (trafo.hv_bus, trafo.lv_bus), r=z.real, x=z.imag, rating_mva=rating, **columns)


def _couplers(net: Mapping[str, Any], load_mva: float) -> pd.DataFrame:
    """An ideal switch gets an impedance across which the whole load would drop 1e-8 pu. Any other has R/X = 2."""
    switch = net["switch"][net["switch"].et == "b"]
    size = _column(switch, "z_ohm", 0) * net["sn_mva"] / _kv(net, switch.bus) ** 2
    size = np.where(size > 0, size, 1e-8 * net["sn_mva"] / max(load_mva, 1e-3))
    closed = switch.assign(in_service=switch.closed.astype(bool))
    return _branches(net, closed, "", (switch.bus, switch.element), r=size * 2 / 5**0.5, x=size / 5**0.5)


def _generators(net: Mapping[str, Any]) -> tuple[Generators, Array]:
    """External grids, then generators, then static generators; and the type of each bus."""
    grid, gen, static = (_on(net[name]) for name in ("ext_grid", "gen", "sgen"))
    kind = pd.Series(PQ, net["bus"].index)
    kind[kind.index.isin(gen.bus)] = PV
    kind[kind.index.isin([*grid.bus, *gen.bus[_column(gen, "slack", 0) > 0]])] = REFERENCE
    kind[~net["bus"].in_service.astype(bool)] = ISOLATED

    def joined(name: str, default: float) -> Array:
        return np.concatenate([_column(table, name, default) for table in (grid, gen, static)])

    bus, scaling, held = joined("bus", np.nan), joined("scaling", 1), len(grid) + len(gen)
    set_points = dict(zip(bus[:held], joined("vm_pu", 1)[:held], strict=True))
    q, is_static = joined("q_mvar", 0) * scaling, np.arange(len(bus)) >= held
    q_min, q_max = (
        np.where(is_static, q, joined(f"{end}_q_mvar", far)) for end, far in (("min", -np.inf), ("max", np.inf))
    )
    vm, limits = [set_points.get(own, 1.0) for own in bus], (joined("min_p_mw", 0), joined("max_p_mw", np.inf))
    return Generators(bus, joined("p_mw", 0) * scaling, q, vm, q_min, q_max, *limits), kind.to_numpy()


def _shunts(net: Mapping[str, Any]) -> Array:
    shunt = _on(net["shunt"])
    ratio = np.nan_to_num(_kv(net, shunt.bus) / _column(shunt, "vn_kv", np.nan), nan=1)
    return _sum_at(net["bus"], shunt.bus, (shunt.p_mw - 1j * shunt.q_mvar) * shunt.step * ratio**2)


def _earthed(network: Network, table: pd.DataFrame, buses: pd.DataFrame) -> Array:
    """What branches leave to the bus shunts: the cores of transformers, and all of a branch that hangs by one end."""
    core, z = table.core.to_numpy(complex), network.branches.r + 1j * network.branches.x
    end = core + 0.5j * network.branches.b
    at_from, at_to = table.at_from.to_numpy(bool), table.at_to.to_numpy(bool)
    own = np.where(at_from & at_to, core, end + end / (1 + z * end))
    sent = _sum_at(buses, table.from_bus, own * at_from / network.branches.tap**2)
    return sent + _sum_at(buses, table.to_bus, own * at_to)


def _angles(network: Network, grids: pd.DataFrame) -> Array:
    """A start for the power flow that follows the transformers' shifts, which are often 150 degrees."""
    angles = np.zeros(len(network.buses))
    angles[network.position(grids.bus.to_numpy(int))] = _column(grids, "va_degree", 0)
    graph = nx.DiGraph([(-1, int(source), {"shift": 0}) for source in network.references])
    for k in np.flatnonzero(network.closed):
        start, end, shift = int(network.ends[0][k]), int(network.ends[1][k]), network.branches.shift_deg[k]
        graph.add_edges_from([(start, end, {"shift": shift}), (end, start, {"shift": -shift})])
    for before, bus in nx.bfs_edges(graph, -1) if -1 in graph else ():
        if before >= 0:
            angles[bus] = angles[before] - graph.edges[before, bus]["shift"]
    return angles
