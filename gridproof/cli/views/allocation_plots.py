"""Bar charts of an allocation. What lies below zero is a counter-flow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridproof.cli.plots import legend_beside, new_figure
from gridproof.network.allocation import MOST_CELLS, Allocation
from gridproof.network.gains import PeriodAllocation

MOST_BARS = 40
_MOST_GROUPS = 20
_MOST_COLOURS = 18


def by_bus(allocation: Allocation) -> Figure:
    table = allocation.tables()["shares"]
    table, label = largest(table, table["share_mw"], MOST_BARS, "bus")
    drawing, (top, bottom) = new_figure(title_of(allocation), 2, 6.5, height_ratios=(2, 1))
    signed_bars(top, table["share_mw"], "pays", "is paid, for\na counter-flow")
    top.set_ylabel("share of the loss, MW")
    sizes = {"|P|": table["p_mw"].abs() / allocation.flow.network.base_mva, "|I|": table["current_pu"]}
    grouped_bars(bottom, pd.DataFrame(sizes), ["0.7", "0.3"])
    bottom.set_ylabel("net injection, pu")
    name_bars(bottom, table.index, label)
    return drawing


def by_method(allocation: Allocation, methods: pd.DataFrame) -> Figure:
    methods, label = largest(methods, methods.abs().max(axis=1), _MOST_GROUPS, "bus")
    drawing, axes = new_figure(f"{allocation.flow.network.name}: the methods side by side")
    grouped_bars(axes, methods.rename(columns=lambda name: name.replace("_", ", ")), _colours())
    axes.set_ylabel("share of the loss, MW")
    name_bars(axes, methods.index, label)
    return drawing


def by_branch(allocation: Allocation, rows: Sequence[int] | None) -> Figure:
    """Below, Re(J* C) / |J|: unlike Re C and Im C it does not depend on the angle reference."""
    table, network = allocation.tables()["branches"], allocation.flow.network
    table = table[network.closed] if rows is None else table.loc[sorted(set(rows))]
    table, label = largest(table, table["losses_mw"], min(MOST_BARS, MOST_CELLS // len(network.buses)), "branch")
    shares = allocation.branch_shares_mw(table.index)
    direction = np.exp(-1j * np.arctan2(table["current_im_pu"], table["current_re_pu"]).to_numpy())
    along = (allocation.current_contributions(table.index).to_numpy() * direction[:, None]).real
    named = shares.abs().sum().nlargest(_MOST_COLOURS)
    named = named.index[named > 1e-9 * named.max()].sort_values()
    drawing, (top, bottom) = new_figure(title_of(allocation) + "; counter-flows lie below zero", 2, 7.5)
    _stacked(top, shares, named, "share of the branch's loss, MW")
    _stacked(bottom, pd.DataFrame(along, shares.index, shares.columns), named, "current along the branch's own, pu")
    drawing.legend(*top.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    name_bars(bottom, [network.branch_name(row - 1).removeprefix("branch ") for row in table.index], label)
    return drawing


def by_period(allocation: PeriodAllocation) -> Figure:
    """The shares of each bus; after a change its gain; and with several periods, the last of these in each."""
    energy, label = largest(allocation.energy_mwh, allocation.energy_mwh.abs().max(axis=1), MOST_BARS, "bus")
    before, hourly = allocation.before_mw, allocation.shares_mw
    rows = 1 + (before is not None) + (len(hourly) > 1)
    title = f"{allocation.name}: {allocation.method}, {allocation.players}"
    drawing, grid = new_figure(title, rows, 2 + 2.3 * rows, squeeze=False)
    panels = grid[:, 0]
    grouped_bars(panels[0], energy.filter(["before", "share"]), ["0.7"] * (before is not None) + ["0.3"])
    panels[0].set_ylabel("share of the loss, MWh")
    if before is not None:
        signed_bars(panels[1], energy["gain"], "gains", "loses")
        panels[1].set_ylabel("gain, MWh")
    if len(hourly) > 1:
        values = (hourly if before is None else before - hourly)[energy.index].to_numpy()
        reach, extent = np.abs(values).max() or 1, (-0.5, len(energy) - 0.5, len(hourly) + 0.5, 0.5)
        image = panels[-1].imshow(values, "RdBu", vmin=-reach, vmax=reach, aspect="auto", extent=extent)
        drawing.colorbar(
            image, panels[-1].inset_axes((1.02, 0, 0.02, 1)), label="share, MW" if before is None else "gain, MW"
        )
        panels[-1].set_ylabel("period")
        panels[-1].yaxis.set_major_locator(MaxNLocator(integer=True))
    name_bars(panels[-1], energy.index, label)
    return drawing


def title_of(allocation: Allocation) -> str:
    return f"{allocation.flow.network.name}: {allocation.method}, {allocation.players}"


def largest(table: pd.DataFrame, size: pd.Series, most: int, what: str) -> tuple[pd.DataFrame, str]:
    """The rows to draw, in their own order, and the label of their axis."""
    label = what if len(table) <= most else f"{what}: the largest {most} of {len(table):,}"
    return table[table.index.isin(size.abs().nlargest(most).index)], label


def signed_bars(axes: Any, values: pd.Series, above: str, below: str) -> None:
    for chosen, colour, label in ((values >= -1e-12, "tab:blue", above), (values < -1e-12, "tab:orange", below)):
        if chosen.any():
            axes.bar(np.flatnonzero(chosen), values[chosen], color=colour, label=label)
    axes.axhline(0, color="black", linewidth=0.8)
    legend_beside(axes)


def grouped_bars(axes: Any, table: pd.DataFrame, colours: Sequence[Any]) -> None:
    width = 0.8 / max(1, len(table.columns))
    for k, (name, values) in enumerate(table.items()):
        axes.bar(np.arange(len(table)) - 0.4 + (k + 0.5) * width, values, width, color=colours[k], label=name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def name_bars(axes: Any, names: Any, label: str) -> None:
    names = list(map(str, names))
    axes.set_xticks(range(len(names)), names, rotation=90 if len("".join(names)) > 50 else 0, fontsize="small")
    axes.set_xlabel(label)


def _stacked(axes: Any, table: pd.DataFrame, named: pd.Index, label: str) -> None:
    """Each sign has its own stack, so that no counter-flow hides behind a main flow."""
    layers = [(f"bus {bus}", table[[bus]], colour) for bus, colour in zip(named, _colours(), strict=False)]
    if (others := table.drop(columns=named)).abs().gt(1e-9).any(axis=None):
        layers.append((f"{len(others.columns):,} others", others, "0.8"))
    axes.use_sticky_edges = False
    places, ends = np.arange(len(table)), np.zeros((2, len(table)))
    for name, part, colour in layers:
        heights = np.array([part.clip(lower=0).sum(axis=1), part.clip(upper=0).sum(axis=1)])
        axes.bar(np.tile(places, 2), heights.ravel(), bottom=ends.ravel(), color=colour, label=name)
        ends += heights
    axes.plot(places, table.sum(axis=1), "D", color="black", markersize=3, label="net")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel(label)


def _colours() -> list[Any]:
    """The strong colours first, and no grey, which stands for the others."""
    return [matplotlib.colormaps["tab20"](k) for k in (*range(0, 20, 2), *range(1, 20, 2)) if k // 2 != 7]
