from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridproof.cli.printing import MOST_ROWS, figure, print_fields, print_periods, print_table
from gridproof.problems.verdict import Violation
from gridproof.solvers.result import Result

FILES = (
    *("periods.csv", "operations.csv", "voltages.csv", "capacitor_steps.csv", "curtailment_mw.csv"),
    *("feeder.png", "voltages.png", "schedule.png"),
)


def show(result: Result) -> None:
    problem: Any = result.problem
    plan = result.solution
    if len(problem.periods) == 1:
        print()
        steps, curtailed = plan.capacitor_steps.iloc[0], plan.curtailment_mw.iloc[0]
        print_fields(
            {
                "open": ", ".join(plan.open_switches[0]) or "no switch",
                "steps": ", ".join(f"{name} {step}" for name, step in steps.items()),
                "curtailed": ", ".join(f"{name} {figure(mw)} MW" for name, mw in curtailed.items() if mw > 1e-7),
            }
        )
        if len(operations := plan.operations):
            print_table(["device", "at", "action"], operations[["device", "at", "action"]].to_numpy(), (0, 1, 2))
    else:
        _show_periods(problem, plan)
    initial = problem.unchanged()
    before = _summary(problem, initial, problem.verify(initial, problem.default_tolerance).violations)
    after = _summary(problem, plan, result.violations)
    print_table(["", "before", "after"], [(name, before[name], after[name]) for name in after])


def _show_periods(problem: Any, plan: Any) -> None:
    table = plan.tables()["periods"].head(MOST_ROWS)
    columns = {"open": table["open_switches"]}
    if problem.capacitors:
        columns[" ".join(plan.capacitor_steps.columns)] = [
            " ".join(f"{step:>{len(name)}}" for name, step in zip(plan.capacitor_steps, row, strict=True))
            for row in plan.capacitor_steps.to_numpy()[:MOST_ROWS]
        ]
    numbers = {"losses, MW": ("losses_mw", 6), "lowest pu": ("lowest_vm", 3), "highest pu": ("highest_vm", 3)}
    numbers |= {"curtailed, MW": ("curtailed_mw", 6)} if problem.generators else {}
    columns |= {name: [figure(value, digits) for value in table[key]] for name, (key, digits) in numbers.items()}
    if problem.first_hour != 1 and problem.times is None:
        columns = {"hour" if problem.period_hours == 1 else "number": table.index + problem.first_hour - 1} | columns
    print_periods(problem.horizon, list(columns.items()), text="open")


def _summary(problem: Any, plan: Any, broken: Sequence[Violation]) -> dict[str, str]:
    vm, hours = plan.vm, problem.period_hours

    def extreme(pick: Any) -> str:
        if vm.isna().all(axis=None):
            return "-"
        t, bus = np.unravel_index(pick(vm.to_numpy()), vm.shape)
        return f"{vm.iat[t, bus]:.4f} at bus {vm.columns[bus]}" + f", {problem.when(t + 1)}" * (len(vm) > 1)

    summary = {"losses, MWh": figure(hours * plan.losses_mw.sum(skipna=False)) or "no power flow"}
    if problem.generators:
        summary["curtailed, MWh"] = f"{hours * plan.curtailment_mw.to_numpy().sum():.6f}"
    summary |= {"lowest voltage, pu": extreme(np.nanargmin), "highest voltage, pu": extreme(np.nanargmax)}
    rules = ", ".join(dict.fromkeys(violation.rule for violation in broken))
    return summary | {
        "operations": str(len(plan.operations)),
        "violations": f"{len(broken)} ({rules})" if rules else "0",
    }


def figures(result: Result) -> dict[str, Any]:
    from gridproof.cli.views.feeder_plots import feeder_drawing, schedule, voltage_profiles

    drawings = {"feeder": feeder_drawing(result), "voltages": voltage_profiles(result)}
    return drawings | ({"schedule": schedule(result)} if len(result.solution.closed) > 1 else {})
