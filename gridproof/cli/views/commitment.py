from __future__ import annotations

from typing import Any

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.cli.views.dispatch import show_periods
from gridproof.cli.views.network import further_figures, show_further
from gridproof.solvers.result import Result

FILES = ("output.csv", "on.csv", "reserve.csv", "periods.csv", "costs.csv", "output.png", "on.png")

_MOST_PERIODS = 168


def show(result: Result) -> None:
    problem: Any = result.problem
    solution, on = result.solution, result.solution.on
    may_shed = problem.shed_price is not None or problem.reserve_shed_price is not None
    print()
    print_fields(
        {
            part: figure(cost, 2)
            for part, cost in solution.costs.items()
            if cost or part in ("running", "startup") or (may_shed and part == "shedding")
        }
    )
    starts = problem.switching.changes(on.to_numpy() > 0.5).starts.sum(axis=0)
    ruler = "".join(f"{t:<6}" for t in on.index[:_MOST_PERIODS:6]).rstrip()
    rows = [
        (
            name,
            "".join("#" if value else "." for value in on[name].iloc[:_MOST_PERIODS]),
            count,
            figure(problem.period_hours * solution.output[name].sum(), 1),
        )
        for name, count in zip(on, starts, strict=True)
        if on[name].any() or len(on.columns) <= 20
    ]
    print_table(["unit", ruler, "starts", "MWh"], rows, (0, 1))
    if len(rows) < len(on.columns):
        print(f"{len(on.columns) - len(rows):,} units never run")
    if len(on) > _MOST_PERIODS:
        print(f"the marks are for the first {_MOST_PERIODS} periods, the starts and MWh for all {len(on):,}")
    more = {
        "reserve": problem.reserve_mw if problem.reserve_mw.any() else None,
        "reserve shed": None if problem.reserve_shed_price is None else solution.reserve_short_mw,
    }
    show_periods(result, **{name: values for name, values in more.items() if values is not None})
    show_further(problem, solution)


def figures(result: Result) -> dict[str, Any]:
    from gridproof.cli.plots import stacked_output

    return {"output": stacked_output(result), "on": _on_off_chart(result)} | further_figures(result)


def _on_off_chart(result: Result) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    from gridproof.cli.plots import new_figure, title_of
    from gridproof.cli.time_axis import TimeAxis

    on, time = result.solution.on, TimeAxis(result.solution.horizon)
    if len(on.columns) > 20:
        on = on[on.sum().sort_values(ascending=False, kind="stable").index]
    count, few = len(on.columns), len(on.columns) <= 100
    drawing, axes = new_figure(f"{title_of(result)}; units on are filled", height=min(2 + 0.2 * count, 12))
    edges = time.edges, [i - 0.5 for i in range(count + 1)]
    shades = LinearSegmentedColormap.from_list("on", ["0.93", "tab:blue"])
    lines = {"edgecolors": "white", "linewidth": 0.4} if few and len(on) <= 200 else {}
    axes.pcolormesh(*edges, time.means(on).T, cmap=shades, vmin=0, vmax=1, **lines)
    if few:
        axes.set_yticks(range(count), list(on.columns), fontsize=9 if count <= 50 else 6)
    axes.set_ylabel("" if few else "units, by hours on")
    time.label(axes)
    axes.invert_yaxis()
    return drawing
