from __future__ import annotations

from typing import Any

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.cli.views.dispatch import show_periods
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
            "".join("#" if value else "." for value in on[name][:_MOST_PERIODS]),
            count,
            figure(solution.output[name].sum(), 1),
        )
        for name, count in zip(on, starts, strict=True)
        if on[name].any() or len(on.columns) <= 20
    ]
    print_table(["unit", ruler, "starts", "MWh"], rows, (0, 1))
    if len(rows) < len(on.columns):
        print(f"{len(on.columns) - len(rows):,} units never run")
    more = {
        "renewable": solution.output.drop(columns=on.columns).sum(axis=1) if problem.renewables else None,
        "reserve": problem.reserve_mw if problem.reserve_mw.any() else None,
        "load shed": None if problem.shed_price is None else solution.shed_mw,
        "reserve shed": None if problem.reserve_shed_price is None else solution.reserve_short_mw,
    }
    show_periods(result, **{name: values for name, values in more.items() if values is not None})


def figures(result: Result) -> dict[str, Any]:
    from gridproof.cli.plots import stacked_output

    problem: Any = result.problem
    return {"output": stacked_output(result, result.solution.output, problem.demand), "on": _on_off_chart(result)}


def _on_off_chart(result: Result) -> Any:
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    from gridproof.cli.plots import new_figure, title_of

    on = result.solution.on
    if len(on.columns) > 20:
        on = on[on.sum().sort_values(ascending=False, kind="stable").index]
    count, few = len(on.columns), len(on.columns) <= 100
    drawing, axes = new_figure(f"{title_of(result)}; units on are filled", height=min(2 + 0.2 * count, 12))
    edges = [t + 0.5 for t in range(len(on) + 1)], [i - 0.5 for i in range(count + 1)]
    lines = {"edgecolors": "white", "linewidth": 0.4} if few and len(on) <= 200 else {}
    axes.pcolormesh(*edges, on.to_numpy().T, cmap=ListedColormap(["0.93", "tab:blue"]), vmin=0, vmax=1, **lines)
    if few:
        axes.set_yticks(range(count), list(on.columns), fontsize=9 if count <= 50 else 6)
    axes.set(xlabel="period", ylabel="" if few else "units, by hours on")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.invert_yaxis()
    return drawing
