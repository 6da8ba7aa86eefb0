from __future__ import annotations

from typing import Any

import numpy as np

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.solvers.result import Result

FILES = ("output.csv", "periods.csv", "output.png")

_MOST_COLUMNS = 12


def show(result: Result) -> None:
    problem: Any = result.problem
    if len(problem.demand) > 1:
        show_periods(result)
        if len(ac := result.solution.against_ac.dropna()):
            worst = ac["loss_error_mw"].abs().idxmax()
            print(f"\nAC losses, where the formula is furthest off (period {worst}): {_ac_losses(*ac.loc[worst])}")
        return
    fleet, solution = problem.fleet, result.solution
    output = solution.output.iloc[0].to_numpy()
    columns = zip(fleet.names, output, fleet.p_min, fleet.p_max, fleet.cost(output) * fleet.present[0], strict=True)
    rows = [(name, f"{mw:,.4f}", f"{low:g}", f"{high:g}", figure(cost, 2)) for name, mw, low, high, cost in columns]
    print_table(["unit", "output, MW", "p_min", "p_max", "cost"], rows)
    print()
    loss = solution.losses_mw.iloc[0]
    price = "" if solution.price is None else figure(solution.price.iloc[0])
    fields = {"demand": f"{problem.demand[0]:,.4f} MW", "losses": f"{loss:,.4f} MW" if loss else ""}
    if len(ac := solution.against_ac.dropna()):
        fields["AC losses"] = _ac_losses(*ac.iloc[0])
    print_fields(fields | {"price": price and f"{price} per MWh"})


def _ac_losses(loss: float, error: float) -> str:
    return f"{loss:,.4f} MW by a power flow at these outputs; the formula is off by {error:+,.4f} MW"


def show_periods(result: Result, **more: Any) -> None:
    """One row a period, with a column for each unit if they are few."""
    problem: Any = result.problem
    solution = result.solution
    columns = [("demand", problem.demand, 2)]
    columns += [("losses", solution.losses_mw, 2)] * bool(solution.losses_mw.any())
    columns += [(name, values, 2) for name, values in more.items()]
    columns += [("price", solution.price, 3)] * (solution.price is not None)
    few = len(problem.units) <= _MOST_COLUMNS
    columns += [(name, values.where(values != 0), 2) for name, values in solution.output.items() if few]
    cells = [[figure(value, digits) or "-" for value in values] for _, values, digits in columns]
    print_table(["period", *(name for name, *_ in columns)], zip(problem.periods, *cells, strict=True), ())
    if not few:
        print(f"--out or --json gives the output of each of the {len(problem.units):,} units")


def figures(result: Result) -> dict[str, Any]:
    from gridproof.cli.plots import stacked_output

    problem: Any = result.problem
    if len(problem.demand) > 1:
        return {"output": stacked_output(result, result.solution.output, problem.demand)}
    return {"output": _bars(result, problem)}


def _bars(result: Result, problem: Any) -> Any:
    from gridproof.cli.plots import legend_beside, new_figure, title_of

    drawing, axes = new_figure(title_of(result))
    bands = np.array([(i, low, high - low) for i, unit in enumerate(problem.units) for low, high in unit.bands]).T
    axes.bar(bands[0], bands[2], bottom=bands[1], color="0.85", label="allowed by limits and zones")
    axes.plot(result.solution.output.iloc[0].to_numpy(), "D", color="tab:blue", markersize=5, label="output")
    names = problem.fleet.names
    step = len(names) // 50 + 1
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 if len("".join(names)) > 40 else 0)
    axes.set(ylabel="MW", ylim=(min(0, bands[1].min()), None))
    legend_beside(axes)
    return drawing
