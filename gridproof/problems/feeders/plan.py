"""The answer to a reconfiguration problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError
from gridproof.network.flow import PowerFlow
from gridproof.problems.base import Solution
from gridproof.problems.feeders.rules import flow_in, operations_in
from gridproof.problems.feeders.study import Study
from gridproof.problems.frames import aligned, listed
from gridproof.problems.horizon import Horizon
from gridproof.problems.values import Array


@dataclass(frozen=True, eq=False)
class Plan(Solution):
    closed: pd.DataFrame
    """True or False, periods (from 1) by branch rows (from 1)."""
    capacitor_steps: pd.DataFrame
    curtailment_mw: pd.DataFrame
    problem: Study = field(repr=False)

    @property
    def horizon(self) -> Horizon:
        return self.problem.horizon

    @property
    def times(self) -> pd.DatetimeIndex | None:
        """The start of each period, if the problem has timestamps."""
        return self.problem.times

    @property
    def period_hours(self) -> float:
        return self.problem.period_hours

    @cached_property
    def flows(self) -> dict[int, PowerFlow | None]:
        """By period: the AC power flow, whose `network` is the feeder as set and loaded then. None if there is none."""
        tables = decisions(self.problem, self)
        return {t + 1: flow_in(self.problem, t, *(part[t] for part in tables)) for t in range(len(self.closed))}

    @property
    def open_branches(self) -> list[list[int]]:
        return [self.closed.columns[~row].tolist() for row in self.closed.to_numpy(bool)]

    @property
    def open_switches(self) -> list[list[str]]:
        switches = self.problem.switches or ()
        return [[s.name for s in switches if s.branch in rows] for rows in map(set, self.open_branches)]

    @property
    def losses_mw(self) -> pd.Series:
        losses = [np.nan if flow is None else flow.losses_mw for flow in self.flows.values()]
        return pd.Series(losses, self.closed.index, name="losses_mw")

    @property
    def vm(self) -> pd.DataFrame:
        """Per unit, periods by bus numbers; NaN where a bus is not fed."""
        buses = pd.Index(self.problem.network.buses.number, name="bus")
        rows = [np.zeros(len(buses)) if flow is None else np.abs(flow.voltage) for flow in self.flows.values()]
        return pd.DataFrame(np.where(np.array(rows) > 0, rows, np.nan), self.closed.index, buses)

    @property
    def operations(self) -> pd.DataFrame:
        """What to operate at the start of each period. Closings come first, so that no bus is cut off meanwhile."""
        problem, rows = self.problem, []
        branches = problem.network.branches
        closed, steps, _ = decisions(problem, self)
        switched, stepped = operations_in(problem, closed, steps)
        for change, action in ((1, "close"), (-1, "open")):
            for t, k in np.argwhere(switched == change):
                switch = (problem.switches or ())[k]
                at = f"{branches.from_bus[switch.branch - 1]}-{branches.to_bus[switch.branch - 1]}"
                rows.append((t + 1, switch.name, at, action))
        for t, k in np.argwhere(stepped):
            bank, step = problem.capacitors[k], steps[t, k]
            rows.append((t + 1, bank.name, str(bank.bus), f"step {step - stepped[t, k]:g} to {step:g}"))
        table = pd.DataFrame(rows, columns=["period", "device", "at", "action"])
        return table.sort_values("period", kind="stable", ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "open_branches": self.open_branches,
            "open_switches": self.open_switches,
            "capacitor_steps": listed(self.capacitor_steps),
            "curtailment_mw": listed(self.curtailment_mw),
            "losses_mw": self.losses_mw.tolist(),
            **self.horizon.to_dict(),
        }

    def summary(self) -> dict[str, float]:
        hours, vm = self.problem.period_hours, self.vm
        return {
            "losses_mwh": hours * float(self.losses_mw.sum(skipna=False)),
            "curtailed_mwh": hours * float(self.curtailment_mw.to_numpy().sum()),
            "lowest_vm": float(vm.min(axis=None)),
            "highest_vm": float(vm.max(axis=None)),
            "operations": len(self.operations),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        vm = self.vm
        periods = {
            "open_switches": [", ".join(names) for names in self.open_switches],
            "losses_mw": self.losses_mw,
            "curtailed_mw": self.curtailment_mw.sum(axis=1),
            "lowest_vm": vm.min(axis=1),
            "highest_vm": vm.max(axis=1),
        }
        operations = self.operations
        if self.times is not None:
            operations.insert(1, "time", self.times[operations["period"].to_numpy(int) - 1])
        tables = {"periods": pd.DataFrame(periods), "operations": operations, "voltages": vm}
        devices = {"capacitor_steps": self.capacitor_steps, "curtailment_mw": self.curtailment_mw}
        tables |= {name: table for name, table in devices.items() if table.size}
        return {name: self.horizon.stamped(table) for name, table in tables.items()}


def decisions(study: Study, plan: Plan) -> tuple[Array, Array, Array]:
    """A plan's tables as arrays of periods by branches, by banks and by generators."""
    if not isinstance(plan, Plan):
        raise InputError(f"a reconfiguration is answered by a switching plan, not a {type(plan).__name__}")
    if plan.closed.shape != (shape := (len(study.periods), len(study.network.branches))):
        raise InputError(f"the plan has {plan.closed.shape} periods and branches, but the problem has {shape}")
    closed = plan.closed.sort_index().sort_index(axis=1).to_numpy(bool)
    return closed, *device_arrays(study, plan.capacitor_steps, plan.curtailment_mw)


def device_arrays(study: Study, steps: Any, curtailed: Any) -> tuple[Array, Array]:
    periods = len(study.periods)
    return (
        aligned(steps, "capacitor_steps", [bank.name for bank in study.capacitors], periods, "capacitor"),
        aligned(curtailed, "curtailment_mw", [plant.name for plant in study.generators], periods, "generator"),
    )
