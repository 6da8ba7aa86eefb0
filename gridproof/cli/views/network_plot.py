"""The network in its most congested period: buses coloured by price, and lines by loading."""

from __future__ import annotations

from collections import Counter
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gridproof.cli.plots import title_of
from gridproof.cli.views.loading import Loading, loading_of
from gridproof.cli.views.network_layout import completed, layout
from gridproof.problems.values import Array
from gridproof.solvers.result import Result

_FEW_BUSES = 30
"""Up to here every bus and line has its name and its figure."""
_MOST_NAMED = 25
"""Binding lines."""
_BY_LOADING = LinearSegmentedColormap.from_list("loading", ["0.82", "0.6", "#e8a33d", "#d9541e"])
_BINDING = "#c0001a"
_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}


def network_drawing(result: Result) -> Figure:
    problem: Any = result.problem
    network, solution = problem.transmission, result.solution
    ends = np.array([[network.position[bus] for bus in (b.from_bus, b.to_bus)] for b in network.branches], int)
    ends, loading = ends.reshape(-1, 2), loading_of(network, solution)
    t, why = _period(solution, loading)
    is_few, place = len(network.buses) <= _FEW_BUSES, _places(network, ends)
    drawing = Figure(figsize=(10, 7.5) if is_few else (14, 11.5), layout="constrained")
    drawing.suptitle(title_of(result) + f"; period {t + 1}, {why}" * (len(problem.demand) > 1))
    axes, paths = drawing.subplots(), _paths(place, ends)
    _draw_lines(axes, network, paths, Loading(loading.share[t], loading.outage[t]))
    _draw_buses(axes, network, place, None if solution.nodal_price is None else solution.nodal_price.iloc[t].to_numpy())
    if is_few:
        _label_all(
            axes, network, paths, solution.flow_mw.iloc[t].to_numpy(), Loading(loading.share[t], loading.outage[t])
        )
    else:
        _label_binding(axes, network, paths, np.flatnonzero(loading.binds[t]), np.ptp(place))
    axes.set_aspect("equal", "datalim")
    axes.margins(0.08 if is_few else 0.02)
    axes.set_axis_off()
    return drawing


def _period(solution: Any, loading: Loading) -> tuple[int, str]:
    if solution.nodal_price is not None and (spread := solution.nodal_price.std(axis=1, ddof=0)).max() > 1e-6:
        return int(spread.argmax()), "where the prices differ most"
    return int((loading.binds.sum(axis=1) + loading.share.max(axis=1, initial=0)).argmax()), "the most loaded"


def _places(network: Any, ends: Array) -> Array:
    """The case's own, if most buses have one. They span 1 along their longer side."""
    known = network.coordinates or {}
    place = np.array([known.get(bus, (np.nan, np.nan)) for bus in network.buses])
    if 2 * len(known) > len(place) and len(set(known.values())) > 1:
        place = completed(place, ends)
    else:
        place = layout(ends, len(place))
    place -= place.min(axis=0)
    return place / (place.max() or 1)


def _paths(place: Array, ends: Array) -> Array:
    """Three points a line. Parallel lines bend apart."""
    pairs = list(map(tuple, np.sort(ends, axis=1).tolist()))
    total, seen, bends = Counter(pairs), Counter[Any](), []
    for pair in pairs:
        bends.append(seen[pair] - (total[pair] - 1) / 2)
        seen[pair] += 1
    first, second = place[ends.min(axis=1)], place[ends.max(axis=1)]
    aside = 0.16 * np.reshape(bends, (-1, 1)) * (second - first)[:, ::-1] * [1, -1]
    return np.stack([place[ends[:, 0]], (first + second) / 2 + aside, place[ends[:, 1]]], axis=1)


def _draw_lines(axes: Any, network: Any, paths: Array, loading: Loading) -> None:
    thin = np.clip(12 / np.sqrt(len(network.buses)), 0.45, 1.8)
    order, is_dc = np.argsort(loading.share)[: np.sum(~loading.binds)], np.arange(len(paths)) >= len(network.lines)
    lines = LineCollection(
        list(paths[order]), array=100 * loading.share[order], cmap=_BY_LOADING, norm=Normalize(0, 100)
    )
    widths = thin + 1.5 * loading.share[order].clip(max=1) ** 2
    if len(order):
        lines.set(linewidth=widths, linestyle=["--" if dc else "-" for dc in is_dc[order]])
    axes.add_collection(lines, autolim=False)
    label = "loading, %" + ", in the worst outage" * bool(network.outages)
    axes.figure.colorbar(lines, ax=axes, label=label, location="bottom", shrink=0.5, aspect=40, pad=0.01)
    keys = [Line2D([], [], color="0.5", linestyle="--", label="DC line")] if is_dc.any() else []
    if (binds := loading.binds).any():
        dashes = ["--" if dc else "-" for dc in is_dc[binds]]
        axes.add_collection(LineCollection(list(paths[binds]), colors=_BINDING, linewidths=thin + 3, linestyles=dashes))
        ring: dict[str, Any] = {"marker": "o", "fillstyle": "none", "markersize": 15, "markeredgewidth": 1.5}
        ring = ring if len(network.buses) > _FEW_BUSES else {}  # a short line would hide under its buses
        axes.plot(*paths[binds, 1].T, linestyle="", color=_BINDING, zorder=4, **ring)
        keys.append(Line2D([], [], color=_BINDING, linewidth=4, label=f"binding ({binds.sum()})", **ring))
    if keys:
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0), frameon=False).set_in_layout(False)


def _draw_buses(axes: Any, network: Any, place: Array, prices: Array | None) -> None:
    """On a large network the colours leave out the few extreme prices, which would make all others alike."""
    is_few = len(place) <= _FEW_BUSES
    style = {"s": np.clip(22_000 / len(place), 6, 300), "zorder": 3, "edgecolors": "0.2", "linewidths": 0.8 * is_few}
    if prices is None:
        axes.scatter(*place.T, color="0.45", **style)
    else:
        low, high = np.percentile(prices, (0, 100) if is_few else (2, 98))
        low, high = (low, high) if high - low > 1e-3 else (prices.min() - 0.5, prices.max() + 0.5)
        dots = axes.scatter(
            *place.T, c=prices, cmap=matplotlib.colormaps["viridis"], norm=Normalize(low, high), **style
        )
        label = "nodal price per MWh" + f" (from {prices.min():,.2f} to {prices.max():,.2f})" * (not is_few)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.6, pad=0.01, extend="neither" if is_few else "both")
    for i, bus in enumerate(network.buses if is_few else ()):
        text = bus if prices is None else f"{bus}: {prices[i] + 0.0:,.2f}"
        offset = {"xytext": (0, 13), "textcoords": "offset points"}
        axes.annotate(text, place[i], ha="center", weight="bold", size=9, bbox=_BOX, zorder=6, **offset)


def _label_all(axes: Any, network: Any, paths: Array, flows: Array, loading: Loading) -> None:
    branches, size = network.branches, 9 if len(paths) <= 15 else 7
    for k, (branch, flow) in enumerate(zip(branches, flows, strict=True)):
        colour, (start, middle, _) = _BINDING if loading.binds[k] else "0.25", paths[k, :: 1 if flow >= 0 else -1]
        text = f"{branch.name}: {abs(flow):,.0f} MW" if len(paths) <= 15 or loading.binds[k] else f"{abs(flow):,.0f}"
        if loading.binds[k] and loading.outage[k] >= 0:
            text += f"\nbinds if {branches[loading.outage[k]].name} trips"
        axes.text(*middle, text, color=colour, size=size, ha="center", va="center", bbox=_BOX, zorder=5)
        if abs(flow) > 1e-6:
            arrow = {"arrowstyle": "-|>", "color": "0.15", "linewidth": 0, "mutation_scale": 2.4 * size}
            axes.annotate("", start + 0.55 * (middle - start), start, arrowprops=arrow)


def _label_binding(axes: Any, network: Any, paths: Array, binding: Array, span: float) -> None:
    """Each name takes the spot around its line that is furthest from the other lines and names."""
    branches, taken = network.branches, paths[binding, 1]
    turns = np.exp(2j * np.pi * np.arange(12) / 12)
    around = np.vstack([span * reach * np.c_[1.3 * turns.real, turns.imag] for reach in (0.04, 0.07)])
    for k in binding[:_MOST_NAMED]:
        spots = paths[k, 1] + around
        room = np.linalg.norm((spots[:, None] - taken) * [0.5, 1], axis=2).min(axis=1).clip(max=0.025 * span)
        taken = np.vstack([taken, spot := spots[room.argmax()]])
        lead = {"arrowstyle": "-", "color": _BINDING, "linewidth": 0.7, "shrinkB": 7}
        style = {"color": _BINDING, "size": 9, "weight": "bold", "ha": "center", "va": "center", "zorder": 5}
        axes.annotate(branches[k].name, paths[k, 1], spot, bbox=_BOX, arrowprops=lead, annotation_clip=False, **style)
