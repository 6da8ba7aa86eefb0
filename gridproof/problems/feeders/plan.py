"""The answer to a reconfiguration problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridproof.network.flow import PowerFlow
from gridproof.problems.base import Solution
from gridproof.problems.feeders.rules import flow_in
from gridproof.problems.frames import listed

if TYPE_CHECKING:
    from gridproof.problems.feeders.reconfiguration import Reconfiguration


@dataclass(frozen=True, eq=False)
class Plan(Solution):
    closed: pd.DataFrame
    """True or False, periods (from 1) by branch rows (from 1)."""
    capacitor_steps: pd.DataFrame
    curtailment_mw: pd.DataFrame
    problem: Reconfiguration = field(repr=False)

    @cached_property
    def flows(self) -> dict[int, PowerFlow | None]:
        """By period: the AC power flow, whose `network` is the feeder as set and loaded then. None if there is none."""
        decisions = self.problem.decisions(self)
        return {t + 1: flow_in(self.problem, t, *(part[t] for part in decisions)) for t in range(len(self.closed))}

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
        feeder, branches = problem.feeder, problem.network.branches
        closed, steps, _ = problem.decisions(self)
        moved = np.diff(closed[:, feeder.switches].astype(int), axis=0, prepend=feeder.initial_state[None])
        for change, action in ((1, "close"), (-1, "open")):
            for t, k in np.argwhere(moved == change):
                switch, branch = (problem.switches or ())[k], feeder.switches[k]
                rows.append((t + 1, switch.name, f"{branches.from_bus[branch]}-{branches.to_bus[branch]}", action))
        before = np.vstack([feeder.initial_steps, steps[:-1]])
        for t, k in np.argwhere(steps != before):
            bank = problem.capacitors[k]
            rows.append((t + 1, bank.name, str(bank.bus), f"step {before[t, k]:g} to {steps[t, k]:g}"))
        table = pd.DataFrame(rows, columns=["period", "device", "at", "action"])
        return table.sort_values("period", kind="stable", ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "open_branches": self.open_branches,
            "open_switches": self.open_switches,
            "capacitor_steps": listed(self.capacitor_steps),
            "curtailment_mw": listed(self.curtailment_mw),
            "losses_mw": self.losses_mw.tolist(),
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
        tables = {"periods": pd.DataFrame(periods), "operations": self.operations, "voltages": vm}
        devices = {"capacitor_steps": self.capacitor_steps, "curtailment_mw": self.curtailment_mw}
        return tables | {name: table for name, table in devices.items() if table.size}
