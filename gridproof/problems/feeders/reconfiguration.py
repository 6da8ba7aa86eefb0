"""Radial reconfiguration: open switches, capacitor steps and curtailment for each period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof.errors import InputError, unknown
from gridproof.problems.feeders.feeder import Feeder
from gridproof.problems.feeders.plan import Plan, decisions, device_arrays
from gridproof.problems.feeders.rules import verify_plan
from gridproof.problems.feeders.study import Study
from gridproof.problems.frames import labelled
from gridproof.problems.values import Array, whole
from gridproof.problems.verdict import Verdict


@dataclass(frozen=True, eq=False, repr=False)
class Reconfiguration(Study):
    """Keep every bus fed along one path from one source, within the limits, at the least cost in MWh of losses:

    sum of period_hours (losses + curtailed_mwh curtailment) + switch_operation operations + capacitor_step steps moved
    """

    kind: ClassVar[str] = "reconfiguration"
    default_tolerance: ClassVar[float] = 1e-6
    solution_keys: ClassVar[tuple[str, ...]] = (
        *("open_branches", "open_switches", "capacitor_steps", "curtailment_mw", "losses_mw"),
        *("period_hours", "times"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.feeder.usable.any():
            raise InputError("the network has no branch that is closed or has a switch")

    def __repr__(self) -> str:
        sizes = f"{len(self.network.buses)} buses, {len(self.feeder.switches)} switches, {len(self.periods)} periods"
        return f"<Reconfiguration {self.name!r}: {sizes}>"

    @cached_property
    def feeder(self) -> Feeder:
        return Feeder(self)

    @property
    def is_coupled(self) -> bool:
        """Whether the choice in one period bears on the cost of the next."""
        priced = (self.switch_operation and self.switches) or (self.capacitor_step and self.capacitors)
        return bool(priced) and len(self.periods) > 1

    def solution(self, closed: Array, steps: Array, curtailed_mw: Array) -> Plan:
        """Label arrays of periods by branches, by banks and by generators."""
        rows = pd.RangeIndex(1, len(self.network.branches) + 1, name="branch")
        steps = steps.astype(int) if np.all(steps == np.round(steps)) else steps
        return Plan(
            pd.DataFrame(np.asarray(closed, bool), self.periods, rows),
            labelled(steps, self.feeder.bank_names, "capacitor"),
            labelled(curtailed_mw, self.feeder.generator_names, "generator"),
            self,
        )

    def unchanged(self) -> Plan:
        """The initial setting in every period, with nothing curtailed."""
        closed, steps = (
            np.tile(row, (len(self.periods), 1)) for row in (self.network.closed, self.feeder.initial_steps)
        )
        return self.solution(closed, steps, np.zeros_like(self.feeder.available_mw))

    def solution_from(self, data: Mapping[str, Any]) -> Plan:
        """Banks that are left out stay at their initial step, and generators that are left out are not curtailed."""
        plan = self.unchanged()
        steps, curtailed = (
            self._with_defaults(data.get(key), getattr(plan, key)) for key in ("capacitor_steps", "curtailment_mw")
        )
        return self.solution(self._closed_in(data), *device_arrays(self, steps, curtailed))

    def decisions(self, plan: Plan) -> tuple[Array, Array, Array]:
        """The arrays that `solution` takes."""
        return decisions(self, plan)

    def verify(self, solution: Plan, tolerance: float) -> Verdict:
        return verify_plan(self, *decisions(self, solution), tolerance)

    def infeasibility_certificate(self) -> str | None:
        """Each cause rests on the graph or on the stated limits alone, so it holds whichever way power flows."""
        network, feeder = self.network, self.feeder
        numbers, switching = network.buses.number, feeder.switching
        if switching.locked_loop is not None:
            return f"no switch can open the loop, or path between sources, of {self._loop(switching.locked_loop)}"
        if len(cut := numbers[switching.unreachable]):
            listed = ", ".join(map(str, cut[:10])) + (f" and {len(cut) - 10} more" if len(cut) > 10 else "")
            return f"no setting of the switches can feed bus {listed}"
        for bus in np.flatnonzero(feeder.v_min > feeder.v_max):
            cause = f"its lower voltage limit {feeder.v_min[bus]:g} is above its upper limit {feeder.v_max[bus]:g}"
            return f"{self.when(1)}, bus {numbers[bus]}: {cause}"
        return None

    def _loop(self, closing: int) -> str:
        import networkx as nx

        node = np.where(self.feeder.circuit.is_source, -1, np.arange(len(self.network.buses)))
        start, end = (node[side].tolist() for side in self.network.ends)
        graph = nx.MultiGraph((start[k], end[k], k) for k in np.flatnonzero(self.feeder.fixed[: closing + 1]).tolist())
        rows = sorted(edge[2] for edge in nx.find_cycle(graph))
        return ", ".join(map(self.network.branch_name, rows))

    def _closed_in(self, data: Mapping[str, Any]) -> Array:
        key = "open_branches" if data.get("open_branches") is not None else "open_switches"
        lists, size = data.get(key), len(self.network.branches)
        if not isinstance(lists, list | tuple):
            raise InputError("open_branches must hold a list of branch rows for each period")
        lists = lists if lists and all(isinstance(entry, list | tuple) for entry in lists) else [lists]
        if len(lists) != len(self.periods):
            raise InputError(f"{key} has {len(lists)} periods, but the problem has {len(self.periods)}")
        closed = np.tile(self.feeder.usable | (key == "open_branches"), (len(lists), 1))
        rows = {switch.name: switch.branch for switch in self.switches or ()}
        for t, entries in enumerate(lists):
            for entry in entries:
                if key == "open_switches" and str(entry) not in rows:
                    raise InputError(f"{key}: {unknown('switch', entry, rows)}")
                row = rows[str(entry)] if key == "open_switches" else whole(entry, f"a row of {key}", minimum=1)
                if row > size:
                    raise InputError(f"{key} names row {row}, but the network has {size} branches")
                closed[t, row - 1] = False
        return closed

    @staticmethod
    def _with_defaults(given: Any, defaults: pd.DataFrame) -> Any:
        return defaults if given is None else {**defaults, **given} if isinstance(given, Mapping) else given
