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
    figure, (top, bottom) = new_figure(title_of(result), 2, 6.5, height_ratios=(3, 1))
    output = solution.output.loc[:, solution.output.abs().sum() > 1e-6]
    output = output[output.sum().sort_values(ascending=False, kind="stable").index]
    layers = [(str(name), output[name]) for name in output.columns[:_MOST_STACKED]]
    if len(output.columns) > _MOST_STACKED:
        layers.append((f"{len(output.columns) - _MOST_STACKED} others", output.iloc[:, _MOST_STACKED:].sum(axis=1)))
    colours = matplotlib.colormaps["tab10" if len(layers) <= 10 else "tab20"]
    styles: list[dict[str, Any]] = [{"color": colours(k)} for k in range(len(layers))]
    if problem.shed_price is not None and solution.shed_mw.max() > 1e-6:
        layers.append(("load shed", solution.shed_mw))
        styles.append({"facecolor": "white", "edgecolor": "tab:red", "hatch": "////"})
    base = np.zeros(len(time.edges) - 1)
    for (name, values), style in zip(layers, styles, strict=True):
        height = base + time.means(values)
        top.stairs(height, time.edges, baseline=base, fill=True, label=f" {name}", **style)
        base = height
    time.stairs(top, problem.demand, color="black", linewidth=1.5 if len(base) <= 200 else 0.6, label=" demand")
    top.set_ylabel("MW")
    legend_beside(top)
    if solution.price is None:
        bottom.remove()
        top.tick_params(labelbottom=True)
        bottom = top
    else:
        time.stairs(bottom, solution.price, color="black")
        bottom.set_ylabel("price per MWh")
    time.label(bottom)
    return figure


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
