"""Figures that several commands share. They use no pyplot state and need no display."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from gridproof.benchmarks.charts import STYLE
from gridproof.benchmarks.lettering import image_of
from gridproof.cli.time_axis import TimeAxis
from gridproof.solvers.result import Result

matplotlib.rcParams.update(STYLE)

_MOST_STACKED = 19
_MOST_LEVELS = 4


def new_figure(title: str, rows: int = 1, height: float = 5.0, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, 1, sharex=True, **options)


def png_of(figure: Figure) -> bytes:
    return image_of(figure, format="png", dpi=120)


def title_of(result: Result) -> str:
    return f"{result.problem.name}: {result.method}, {result.status.replace('_', ' ')}"


def legend_beside(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", reverse=True)


def stacked_output(result: Result) -> Figure:
    """The largest producers lie at the bottom. Beyond the colours that can be told apart, the rest are joined."""
    problem: Any = result.problem
    solution, time = result.solution, TimeAxis(problem.horizon)
    panels = [_draw_levels] * bool(solution.storage) + [_draw_prices] * (solution.price is not None)
    ratios = [3] + [1] * len(panels)
    figure, grid = new_figure(title_of(result), len(ratios), 5 + 1.5 * len(panels), height_ratios=ratios, squeeze=False)
    top, *others = grid[:, 0]
    above = below = np.zeros(len(time.edges) - 1)
    for name, values, style in _layers(problem, solution):
        given, taken = time.means(values.clip(lower=0)), time.means(values.clip(upper=0))
        top.stairs(above + given, time.edges, baseline=above, fill=True, label=f" {name}", **style)
        if taken.any():
            top.stairs(below + taken, time.edges, baseline=below, fill=True, **style)
        above, below = above + given, below + taken
    time.stairs(top, problem.demand, color="black", linewidth=1.5 if len(above) <= 200 else 0.6, label=" demand")
    top.set_ylabel("MW")
    legend_beside(top)
    for draw, axes in zip(panels, others, strict=True):
        draw(axes, time, solution)
    time.label(grid[-1, 0])
    return figure


def _layers(problem: Any, solution: Any) -> list[tuple[str, Any, dict[str, Any]]]:
    """Name, MW and style. What takes power has negative MW, and is drawn below zero."""
    output = solution.output.loc[:, solution.output.abs().sum() > 1e-6]
    output = output[output.sum().sort_values(ascending=False, kind="stable").index]
    sources = [(str(name), output[name]) for name in output.columns[:_MOST_STACKED]]
    if len(output.columns) > _MOST_STACKED:
        sources.append((f"{len(output.columns) - _MOST_STACKED} others", output.iloc[:, _MOST_STACKED:].sum(axis=1)))
    colours = matplotlib.colormaps["tab10" if len(sources) <= 10 else "tab20"]
    layers: list[Any] = [(name, values, {"color": colours(k)}) for k, (name, values) in enumerate(sources)]
    if tables := solution.storage_tables:
        for way, sign, shade in (("discharge", 1, "#2a2f6b"), ("charge", -1, "#9aa0d8")):
            style = {"facecolor": shade, "edgecolor": "white", "hatch": "...", "linewidth": 0}
            layers.append((f"storage {way}", sign * tables[f"storage_{way}_mw"].sum(axis=1), style))
    if problem.shed_price is not None and solution.shed_mw.max() > 1e-6:
        layers.append(("load shed", solution.shed_mw, {"facecolor": "white", "edgecolor": "tab:red", "hatch": "////"}))
    return layers


def _draw_levels(axes: Any, time: TimeAxis, solution: Any) -> None:
    """Each is that at the end of its period."""
    levels = solution.storage_tables["storage_level_mwh"]
    if len(levels.columns) > _MOST_LEVELS:
        levels = levels.sum(axis=1).to_frame(f"all {len(levels.columns)} units")
    for name, values in levels.items():
        axes.plot(
            time.edges[1:], time.means(values), ".-" if len(values) <= 48 else "-", label=f" {name}", clip_on=False
        )
    axes.set(ylabel="stored, MWh", ylim=(min(0, levels.min().min()), None))
    legend_beside(axes)


def _draw_prices(axes: Any, time: TimeAxis, solution: Any) -> None:
    time.stairs(axes, solution.price, color="black", label="mean, by load")
    axes.set_ylabel("price per MWh")
    if (nodal := solution.nodal_price) is not None:
        lowest, highest = time.means(nodal.min(axis=1)), time.means(nodal.max(axis=1))
        axes.stairs(highest, time.edges, baseline=lowest, fill=True, color="0.8", zorder=0, label="range over buses")
        axes.use_sticky_edges = False
        legend_beside(axes)


def convergence(result: Result) -> Figure:
    trace = result.trace
    if "price" in trace:
        figure, (top, bottom) = new_figure(title_of(result), 2, 6)
        agents = trace.filter(like="price:")
        top.plot(trace["evaluations"], agents if len(agents.columns) else trace["price"], linewidth=1)
        top.set_ylabel("price of each unit" if len(agents.columns) else "price")
        bottom.plot(trace["evaluations"], trace["mismatch_mw"].abs().clip(lower=1e-9), linewidth=1)
        bottom.set(xlabel="evaluations", ylabel="|mismatch|, MW", yscale="log")
        bottom.yaxis.set_major_formatter("{x:g}")
        bottom.yaxis.set_minor_formatter("")
        return figure
    figure, axes = new_figure(title_of(result))
    along = "evaluations" if "evaluations" in trace else "seconds"
    for column, label in (("objective", "best cost"), ("bound", "proven bound")):
        if column in trace:
            axes.step(
                trace[along], trace[column].astype(float), "o-" if len(trace) < 50 else "-", where="post", label=label
            )
    axes.set(xlabel=along, ylabel="cost")
    axes.legend()
    return figure
