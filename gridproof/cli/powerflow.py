from __future__ import annotations

from typing import Any

from gridproof.cli import options as o
from gridproof.cli.guard import print_error
from gridproof.cli.output import Output
from gridproof.errors import PowerFlowError, in_file


def powerflow(
    case: o.Case,
    reactive_limits: o.ReactiveLimits = False,
    *,
    output: Output,
) -> int:
    """Solve the AC power flow of a network."""
    from gridproof.cases.networks import powerflow as solve
    from gridproof.cases.solution_file import answer_text

    try:
        with in_file(case):
            flow = solve(case, reactive_limits=reactive_limits)
    except PowerFlowError as error:
        print_error(error, output.as_json)
        return 1
    text = answer_text(flow.network.name, flow.to_dict())
    output.deliver("powerflow.json", text, lambda: _show(flow), flow.tables, lambda: {"voltages": _voltages(flow)})
    return 0


def _show(flow: Any) -> None:
    from gridproof.cli.printing import figure, print_fields, print_table

    network, tables = flow.network, flow.tables()
    vm, loading, live = flow.vm[network.energised], tables["branches"]["loading"], network.energised
    outside = ((vm < network.buses.v_min[live] - 1e-6) | (vm > network.buses.v_max[live] + 1e-6)).sum()
    shunts = f", {figure(flow.shunt_losses_mw)} MW of it in shunts" * bool(flow.shunt_losses_mw)
    fields = {
        "case": f"{network.name}: {len(network.buses):,} buses, {network.closed.sum():,} closed branches",
        "converged": f"in {flow.iterations} iterations",
        "generation": f"{figure(flow.generation.real.sum())} MW, {figure(flow.generation.imag.sum())} Mvar",
        "losses": f"{figure(flow.losses_mw)} MW{shunts}",
        "voltage": f"{vm.min():.4f} pu at bus {vm.idxmin()} to {vm.max():.4f} pu at bus {vm.idxmax()}",
        "outside limits": f"{outside:,} of {len(vm):,} buses" * bool(outside),
        "not energised": f"{(~live).sum():,} of {len(live):,} buses" * (not live.all()),
        "at a reactive limit": f"{len(flow.limited):,} of {len(vm):,} buses" * bool(flow.limited),
    }
    if loading.notna().any():
        fields["highest loading"] = f"{100 * loading.max():.1f} % on {network.branch_name(loading.idxmax() - 1)}"
    print_fields(fields)
    rows = [(bus, *(figure(value, 5) for value in values)) for bus, *values in tables["buses"].itertuples()]
    print_table(["bus", "voltage, pu", "angle, deg", "net MW", "net Mvar"], rows, ())


def _voltages(flow: Any) -> Any:
    from gridproof.cli.plots import legend_beside, new_figure

    buses, live = flow.network.buses, flow.network.energised
    drawing, axes = new_figure(f"{flow.network.name}: power flow")
    numbers = buses.number[live]
    axes.plot(flow.vm[live].to_numpy(), "o", markersize=4 if len(numbers) < 300 else 1, label="voltage")
    for limit, label in ((buses.v_min, "limits"), (buses.v_max, None)):
        axes.plot(limit[live], color="0.6", linewidth=1, drawstyle="steps-mid", label=label)
    step = len(numbers) // 20 + 1
    axes.set_xticks(range(0, len(numbers), step), numbers[::step], rotation=90 if numbers.max() > 999 else 0)
    axes.set(xlabel="bus", ylabel="pu")
    legend_beside(axes)
    return drawing
