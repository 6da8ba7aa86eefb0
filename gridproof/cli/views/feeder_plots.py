"""A feeder with its open switches, its voltage profiles, and the schedule of a day."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridproof.cli.plots import legend_beside, new_figure, title_of
from gridproof.cli.time_axis import TimeAxis
from gridproof.problems.values import Array
from gridproof.solvers.result import Result

_MOST_LABELS = 160
_MOST_ROWS = 40


def feeder_drawing(result: Result) -> Figure:
    problem: Any = result.problem
    network, feeder, closed = problem.network, problem.feeder, result.solution.closed.to_numpy()
    place, in_layout = _layout(feeder)
    drawing, axes = new_figure(title_of(result), height=min(2.5 + 0.36 * np.ptp(place[:, 1]), 24))
    drawing.set_figwidth(min(max(9, 3 + 0.42 * np.ptp(place[:, 0])), 30))
    paths = [_path(place[a], place[b], tree) for a, b, tree in zip(*network.ends, in_layout, strict=True)]
    always, never = closed.all(axis=0), ~closed.any(axis=0) & feeder.usable
    for chosen, label, colour, dashes in (
        (always, "closed", "0.25", "-"),
        (never, "open", "tab:red", ":"),
        (~always & closed.any(axis=0), "open at times", "tab:orange", "--"),
    ):
        if chosen.any():
            lines = [paths[k] for k in np.flatnonzero(chosen)]
            axes.add_collection(LineCollection(lines, colors=colour, linestyles=dashes, linewidths=1.4, label=label))
    box, taken = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}, place
    named = [own for own in problem.switches if not always[own.branch - 1]][:_MOST_LABELS]
    for switch in sorted(named, key=lambda own: not in_layout[own.branch - 1]):
        path, colour = paths[switch.branch - 1], "tab:red" if never[switch.branch - 1] else "tab:orange"
        spots = path[2:3] if in_layout[switch.branch - 1] else path[3:-3]
        spot = spots[np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1).argmax()]
        taken = np.vstack([taken, spot])
        axes.text(*spot, switch.name, color=colour, size=8, weight="bold", ha="center", va="center", bbox=box)
    axes.plot(*place.T, "o", color="0.25", markersize=3.5)
    for at, marker, label, colour, size in (
        (network.references, "s", "source", "black", 9),
        (feeder.bank_at, "D", "capacitor", "tab:blue", 9),
        (feeder.generator_at, "^", "generator", "tab:green", 7),
    ):
        if len(at):
            axes.plot(*place[at].T, marker, color=colour, markersize=size, label=label)
    for number, point in zip(network.buses.number, place, strict=True) if len(place) <= _MOST_LABELS else ():
        axes.annotate(str(number), point, (2, 5), textcoords="offset points", size=7, color="0.35")
    axes.set_axis_off()
    legend_beside(axes)
    return drawing


def _layout(feeder: Any) -> tuple[Array, Array]:
    """The initial tree from left to right. At a fork the largest branch goes straight on; others get new lanes."""
    closed = feeder.switching.closed(feeder.switching.nearest(feeder.initial_state)[None])
    trees = feeder.circuit.trees(closed)
    last, size = trees.last[0], len(trees.last[0])

    def children(first: int, end: int) -> list[int]:
        found = []
        while first <= end:
            found.append(first)
            first = last[first] + 1
        return found

    place, lanes = np.zeros((size, 2)), 0
    waiting: list[tuple[int, int, int | None]] = [(source, 0, None) for source in children(0, size - 1)[::-1]]
    while waiting:
        at, depth, lane = waiting.pop()
        lanes += lane is None
        lane = lanes if lane is None else lane
        place[trees.bus[0, at]] = depth, -lane
        onward = sorted(children(at + 1, last[at]), key=lambda child: last[child] - child)
        waiting += [(child, depth + 1, lane if child == onward[-1] else None) for child in onward]
    return place, closed[0]


def _path(start: Array, end: Array, in_tree: bool) -> Array:
    """A branch of the tree turns a corner. A tie is a bow, which keeps it clear of the lanes."""
    if in_tree:
        start, end = (start, end) if start[0] < end[0] else (end, start)
        corner = np.array([start[0], end[1]])
        return np.array([start, corner, (corner + end) / 2, end])
    share, span = np.linspace(0, 1, 21)[:, None], end - start
    aside = np.array([-span[1], span[0]]) * np.sign(span[0] or 1) / max(np.hypot(*span), 1e-9)
    return start + share * span + 2.4 * share * (1 - share) * aside


def voltage_profiles(result: Result) -> Figure:
    """Over several periods, each bus's lowest and highest voltage."""
    problem: Any = result.problem
    drawing, axes = new_figure(title_of(result))
    numbers, feeder = problem.network.buses.number, problem.feeder
    along = np.arange(len(numbers))
    for label, plan, colour in (("before", problem.unchanged(), "0.55"), ("after", result.solution, "tab:blue")):
        vm = plan.vm
        if len(vm) == 1:
            axes.plot(vm.iloc[0].to_numpy(), ".-", color=colour, linewidth=1, label=label)
        else:
            axes.fill_between(along, vm.min(), vm.max(), color=colour, alpha=0.4, label=f"{label}, all periods")
    for limit, name in ((feeder.v_min, "limits"), (feeder.v_max, None)):
        shown = np.where(feeder.circuit.is_source | (np.abs(limit - 1) > 0.3), np.nan, limit)
        axes.plot(shown, "--", color="tab:red", linewidth=1, drawstyle="steps-mid", label=name)
    step = len(numbers) // 20 + 1
    axes.set_xticks(along[::step], numbers[::step])
    axes.set(xlabel="bus", ylabel="voltage, pu")
    legend_beside(axes)
    return drawing


def schedule(result: Result) -> Figure:
    problem: Any = result.problem
    plan = result.solution
    time = TimeAxis(problem.horizon, problem.first_hour, "hour" if problem.period_hours == 1 else "period")
    opened = ~plan.closed.to_numpy()[:, problem.feeder.switches].T
    shown = np.flatnonzero(opened.any(axis=1))
    shown = np.sort(shown[np.argsort(opened[shown].all(axis=1), kind="stable")][:_MOST_ROWS])
    heights = [0.5 + 0.18 * len(shown)] * bool(len(shown)) + [1.6] * bool(problem.capacitors) + [2.0]
    drawing, axes = new_figure(title_of(result), len(heights), sum(heights) + 1, height_ratios=heights, squeeze=False)
    panels = list(axes[:, 0])
    if len(shown):
        top = panels.pop(0)
        top.pcolormesh(
            time.edges, np.arange(len(shown) + 1), time.means(opened[shown].T).T, cmap="Reds", vmin=0, vmax=1.6
        )
        top.hlines(range(len(shown)), time.edges[0], time.edges[-1], "white")
        top.set_yticks(np.arange(len(shown)) + 0.5, [problem.switches[k].name for k in shown], size=8)
        top.set(ylabel="open switches", ylim=(len(shown), 0))
    if problem.capacitors:
        middle = panels.pop(0)
        for k, (name, steps) in enumerate(plan.capacitor_steps.iloc[:, :10].items()):
            time.stairs(middle, steps + 0.05 * k, linewidth=1.5, label=f" {name}")  # apart, to be seen
        middle.set(ylabel="capacitor step", ylim=(-0.3, problem.feeder.steps.max() + 0.7))
        middle.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        legend_beside(middle)
    series = {"losses before": (problem.unchanged().losses_mw, "0.55"), "losses after": (plan.losses_mw, "tab:blue")}
    if (curtailed := plan.curtailment_mw.sum(axis=1)).any():
        series["curtailed"] = (curtailed, "tab:green")
    for label, (values, colour) in series.items():
        time.stairs(panels[0], values, color=colour, linewidth=1.5, label=label)
    panels[0].set(ylabel="MW", ylim=(0, None))
    time.label(panels[0])
    legend_beside(panels[0])
    return drawing
