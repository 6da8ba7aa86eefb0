"""The report's figures, as SVG."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridproof.benchmarks.lettering import image_of
from gridproof.problems.values import Array

STYLE: Any = {
    "text.parse_math": False,  # a `$` in a user's name is a dollar
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "legend.frameon": False,
    "svg.hashsalt": "gridproof",
}

FLOOR = 1e-5
"""Per cent. Smaller gaps, zero among them, are drawn here on the logarithmic axes."""


class Charts:
    """Each method keeps its colour throughout. A figure is returned as a data URL, or None if it would be empty."""

    def __init__(self, methods: Sequence[str], target: float) -> None:
        palette = matplotlib.colormaps["tab10" if len(methods) <= 10 else "tab20"]
        self._colours = {method: palette(k % palette.N) for k, method in enumerate(methods)}
        self._dashes = {method: ("-", "--", "-.", ":")[k % 4] for k, method in enumerate(methods)}
        self._target = max(100 * target, FLOOR)

    def convergence(self, runs: Mapping[str, list[Mapping[str, Any]]], bound: float, bound_gap: float) -> str | None:
        figure, axes = _new()
        for method, records in runs.items():
            if not any(record.get("improvements") for record in records):
                continue
            first = min(record["improvements"][0][0] for record in records if record.get("improvements"))
            grid = np.unique(
                np.geomspace(max(first, 1), max(record.get("evaluations") or 1 for record in records), 200).round()
            )
            gaps = np.array([_gaps_along(record.get("improvements") or [], grid, bound) for record in records])
            low, middle, high = (
                np.where(np.isfinite(q), q, np.nan)
                for q in np.quantile(gaps, (0.25, 0.5, 0.75), axis=0, method="lower")
            )
            axes.plot(
                grid,
                middle,
                self._dashes[method],
                drawstyle="steps-post",
                color=self._colours[method],
                label=f" {method}",
                marker="o",
                markevery=[-1],
            )
            axes.fill_between(grid, low, high, step="post", color=self._colours[method], alpha=0.15, linewidth=0)
        if not axes.lines:
            return None
        axes.axhline(self._target, color="0.5", linewidth=0.8, linestyle=":", label=" target")
        if 100 * bound_gap > FLOOR:
            axes.axhline(100 * bound_gap, color="black", linewidth=0.8, label=" exact solve")
        axes.set(xlabel="evaluations", ylabel="proven gap, %")
        return _finished(figure, axes, log="xy")

    def distributions(self, runs: pd.DataFrame) -> str | None:
        scored = runs.dropna(subset="gap")
        if scored.empty:
            return None
        figure, axes = _new()
        groups = list(scored.groupby("method", sort=False)["gap"])
        for k, (method, gaps) in enumerate(groups):
            values = (100 * gaps).clip(lower=FLOOR).to_numpy()
            if len(values) > 4:
                axes.boxplot(
                    values,
                    positions=[k],
                    orientation="horizontal",
                    widths=0.6,
                    showfliers=False,
                    medianprops={"color": "black"},
                )
            spread = np.linspace(-0.18, 0.18, len(values)) if len(values) > 1 else np.zeros(1)
            axes.plot(values, k + spread, "o", color=self._colours[str(method)], alpha=0.7, markersize=5)
        axes.set_yticks(range(len(groups)), [str(method) for method, _ in groups])
        axes.set(xlabel="proven gap, %", ylim=(len(groups) - 0.4, -0.6))
        return _finished(figure, axes, log="x", legend=False)

    def gap_profile(self, table: pd.DataFrame) -> str | None:
        return self._profile(table.assign(value=(100 * table["gap"]).clip(lower=FLOOR)), "proven gap at most, %", FLOOR)

    def work_profile(self, table: pd.DataFrame) -> str | None:
        """Dolan and Moré's, on the evaluations to the target."""
        work = table["evaluations_to_target"].astype(float).clip(lower=1)
        ratios = table.assign(value=work / work.groupby(table["case"]).transform("min"))
        return self._profile(ratios, "evaluations to the target, over the fewest on that case", 1.0)

    def consensus(self, prices: Mapping[str, Any]) -> str:
        figure = Figure(figsize=(5.6, 3.8), layout="constrained")
        top, bottom = figure.subplots(2, 1, sharex=True)
        top.plot(prices["steps"], np.array(prices["agents"], float).T, linewidth=0.9)
        top.set_ylabel("each unit's price")
        bottom.plot(
            prices["steps"], np.abs(np.array(prices["mismatch"], float)).clip(min=1e-6), color="black", linewidth=1
        )
        bottom.set(xlabel="steps", ylabel="|mismatch|, MW")
        return _finished(figure, bottom, log="xy", legend=False)

    def _profile(self, table: pd.DataFrame, label: str, start: float) -> str | None:
        """Each case weighs the same, whatever its number of runs."""
        if table["value"].isna().all():
            return None
        figure, axes = _new()
        weights = 1 / table.groupby(["case", "method"])["case"].transform("size") / table["case"].nunique()
        for method, runs in table.assign(weight=weights).groupby("method", sort=False):
            runs = runs.dropna(subset="value").sort_values("value")
            x, y = (
                np.r_[start, runs["value"], 2 * table["value"].max()],
                np.r_[0, runs["weight"].cumsum(), runs["weight"].sum()],
            )
            axes.plot(
                x,
                100 * y,
                self._dashes[str(method)],
                drawstyle="steps-post",
                color=self._colours[str(method)],
                label=f" {method}",
            )
        axes.set(xlabel=label, ylabel="share of runs, %", ylim=(-2, 102))
        return _finished(figure, axes, log="x")


def _gaps_along(improvements: list[list[float]], grid: Array, bound: float) -> Array:
    at, _, cost = np.array(improvements, float).reshape(-1, 3).T
    gaps = np.r_[np.inf, (100 * (cost - bound) / np.maximum(np.abs(cost), 1e-300)).clip(min=FLOOR)]
    return gaps[np.searchsorted(at, grid, side="right")]


def _new() -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.6, 3.4), layout="constrained")
    return figure, figure.subplots()


def _finished(figure: Figure, axes: Any, log: str, legend: bool = True) -> str:
    for name in log:
        getattr(axes, f"set_{name}scale")("log")
        axis, (low, high) = getattr(axes, f"{name}axis"), getattr(axes, f"get_{name}lim")()
        if high < 12 * low:
            axis.set_major_locator(MaxNLocator(5))
        axis.set_major_formatter(
            lambda value, _: f"{value:,.10g}" if value >= 1e-3 else f"{value:.0e}".replace("e-0", "e-")
        )
        axis.set_minor_formatter("")
    if legend:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    image = image_of(figure, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image).decode()
