from __future__ import annotations

from typing import Any

import numpy as np

from gridproof.cli.printing import MOST_ROWS, figure, print_fields, print_periods, print_table
from gridproof.cli.views.network import further_figures, show_further
from gridproof.problems.values import Array
from gridproof.solvers.result import Result

FILES = ("output.csv", "periods.csv", "output.png")

_MOST_COLUMNS = 12


def show(result: Result) -> None:
    problem: Any = result.problem
    if len(problem.demand) == 1:
        _show_units(problem, result.solution)
    else:
        show_periods(result)
    show_further(problem, result.solution)
    if len(problem.demand) > 1 and len(ac := result.solution.against_ac.dropna()):
        worst = ac["loss_error_mw"].abs().idxmax()
        print(f"\nAC losses, where the formula is furthest off (period {worst}): {_ac_losses(*ac.loc[worst])}")


def _show_units(problem: Any, solution: Any) -> None:
    fleet, output = problem.fleet, solution.output.iloc[0]
    costs = problem.period_hours * fleet.cost(output[fleet.names].to_numpy()) * fleet.present[0]
    sources = list(zip(fleet.names, fleet.p_min, fleet.p_max, costs, strict=True))
    sources += [(source.name, source.must_take[0], source.available[0], 0.0) for source in problem.renewables]
    for offer in problem.offers:
        p_min, p_max, c1, c2 = (np.ravel(getattr(offer, key))[0] for key in ("p_min", "p_max", "c1", "c2"))
        sources.append(
            (offer.name, p_min, p_max, problem.period_hours * output[offer.name] * (c1 + c2 * output[offer.name]))
        )
    rows = [
        (name, f"{output[name]:,.4f}", f"{low:g}", f"{high:g}", figure(cost, 2)) for name, low, high, cost in sources
    ]
    print_table(["unit", "output, MW", "p_min", "p_max", "cost"], rows)
    print()
    fields = {name: f"{values[0]:,.4f} MW" for name, values in _balance(problem, solution).items()}
    if len(ac := solution.against_ac.dropna()):
        fields["AC losses"] = _ac_losses(*ac.iloc[0])
    price = "" if solution.price is None else figure(solution.price.iloc[0])
    print_fields(fields | {"price": price and f"{price} per MWh"})


def _balance(problem: Any, solution: Any) -> dict[str, Array]:
    """MW in each period, for the parts that this problem has."""
    parts = {"demand": np.array(problem.demand)}
    if solution.losses_mw.any():
        parts["losses"] = solution.losses_mw.to_numpy()
    if problem.renewables:
        parts["renewable"] = solution.output[[source.name for source in problem.renewables]].to_numpy().sum(axis=1)
        parts["curtailed"] = problem.renewable_range[1].sum(axis=1) - parts["renewable"]
    if problem.storage:
        for name, key in (("charged", "storage_charge_mw"), ("discharged", "storage_discharge_mw")):
            parts[name] = solution.storage_tables[key].to_numpy().sum(axis=1)
    if problem.shed_price is not None:
        parts["load shed"] = solution.shed_mw.to_numpy()
    return parts


def _ac_losses(loss: float, error: float) -> str:
    return f"{loss:,.4f} MW by a power flow at these outputs; the formula is off by {error:+,.4f} MW"


def show_periods(result: Result, **more: Any) -> None:
    """The energies, and one row a period in MW, with a column for each unit if they are few."""
    problem: Any = result.problem
    solution, balance = result.solution, _balance(problem, result.solution)
    columns = [(name, values, 2) for name, values in (balance | more).items()]
    columns += [("price", solution.price, 3)] * (solution.price is not None)
    if few := len(solution.output.columns) <= _MOST_COLUMNS:
        columns += [(name, values.where(values != 0), 2) for name, values in solution.output.items()]
    cells = [
        (name, [figure(mw, digits) or "-" for mw in np.asarray(values)[:MOST_ROWS]]) for name, values, digits in columns
    ]
    print_periods(problem.horizon, cells)
    if not few:
        print(f"--out or --json gives the output of each of the {len(solution.output.columns):,} units")
    print()
    print_fields({name: f"{figure(problem.period_hours * values.sum(), 1)} MWh" for name, values in balance.items()})


def figures(result: Result) -> dict[str, Any]:
    from gridproof.cli.plots import stacked_output

    problem: Any = result.problem
    output = stacked_output(result) if len(problem.demand) > 1 else _bars(result, problem)
    return {"output": output} | further_figures(result)


def _bars(result: Result, problem: Any) -> Any:
    from gridproof.cli.plots import legend_beside, new_figure, title_of

    drawing, axes = new_figure(title_of(result))
    allowed = [unit.bands for unit in problem.units]
    allowed += [[(source.must_take[0], source.available[0])] for source in problem.renewables]
    output = result.solution.output.iloc[0]
    for offer in problem.offers:
        low, high = np.ravel(offer.p_min)[0], np.ravel(offer.p_max)[0]
        allowed.append([(low, high if np.isfinite(high) else output[offer.name])])
    bands = np.array([(i, low, high - low) for i, own in enumerate(allowed) for low, high in own]).T
    axes.bar(bands[0], bands[2], bottom=bands[1], color="0.85", label="allowed by limits and zones")
    axes.plot(output.to_numpy(), "D", color="tab:blue", markersize=5, label="output")
    names = problem.source_names
    step = len(names) // 50 + 1
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 if len("".join(names)) > 40 else 0)
    axes.set(ylabel="MW", ylim=(min(0, bands[1].min()), None))
    legend_beside(axes)
    return drawing
