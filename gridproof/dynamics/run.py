"""What a simulation returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridproof.dynamics.clearing import Clearing
from gridproof.dynamics.events import Fault
from gridproof.dynamics.study import TransientStudy
from gridproof.dynamics.system import growth
from gridproof.dynamics.trajectory import Block, Outcome, Trajectory
from gridproof.network.elements import Array

TABLES = ("angle_deg", "speed_pu", "p_mw", "q_mvar", "vm", "va_deg", "eq_t", "ed_t", "efd", "pm_mw", "steps", "dips")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Traces are times by machines or buses. The instant of an event appears twice: before it, and after."""

    study: TransientStudy
    _path: Trajectory
    _clearing: Clearing | None = field(default=None)

    def __repr__(self) -> str:
        return f"<Run {self.study.name!r}: {self.message}>"

    @property
    def status(self) -> Outcome:
        return self._path.outcome

    @property
    def stable(self) -> bool:
        return self.status == "stable"

    @property
    def failed_s(self) -> float | None:
        """When synchronism was lost or the run diverged."""
        return None if self._path.failed_s is None else float(self._path.failed_s)

    @cached_property
    def message(self) -> str:
        if self.stable:
            rate = growth(self.study)
            doubt = f", but the start is small-signal unstable: a mode grows at {rate:.3g} a second" if rate else ""
            on = any(isinstance(event, Fault) and event.cleared_s >= self.study.stop_s for event in self.study.events)
            return f"the machines stay in step until {self.study.stop_s:g} s{', with a fault still on' * on}{doubt}"
        what = "synchronism was lost" if self.status == "unstable" else "the run diverged"
        return f"{what} at {self.failed_s:.6g} s: {self._path.cause}"

    @property
    def critical_clearing_s(self) -> float | None:
        """The longest fault found stable. Infinite if the longest one tried was; None if not asked or not found."""
        return self._clearing.seconds if self._clearing else None

    @property
    def clearing_message(self) -> str:
        return self._clearing.message if self._clearing else ""

    @property
    def max_angle_spread_deg(self) -> float:
        return float(self.spread_deg.max())

    @cached_property
    def spread_deg(self) -> pd.Series:
        return pd.Series(self._joined(lambda block: block.spread), self._time, name="spread_deg")

    @cached_property
    def angle_deg(self) -> pd.DataFrame:
        """Of each rotor or phase-locked loop, against a frame that turns at the nominal frequency."""
        return self._by_machine(lambda block: self._path.system.motion(block.state)[0])

    @cached_property
    def speed_pu(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.motion(block.state)[1])

    @cached_property
    def p_mw(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.terminals(block.state, block.circuit)[1].real, 0)

    @cached_property
    def q_mvar(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.terminals(block.state, block.circuit)[1].imag, 0)

    @cached_property
    def eq_t(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.rotors.of(block.state)[2])

    @cached_property
    def ed_t(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.rotors.of(block.state)[3])

    @cached_property
    def efd(self) -> pd.DataFrame:
        return self._by_machine(lambda block: self._path.system.controls(block.state)[0])

    @cached_property
    def pm_mw(self) -> pd.DataFrame:
        system = self._path.system
        mva = system.rating[system.rotors.members] * self.study.network.base_mva
        return self._by_machine(lambda block: system.controls(block.state)[1] * mva)

    @cached_property
    def vm(self) -> pd.DataFrame:
        return pd.DataFrame(np.abs(self._voltage), self._time, pd.Index(self.study.network.buses.number, name="bus"))

    @cached_property
    def va_deg(self) -> pd.DataFrame:
        return pd.DataFrame(np.degrees(np.unwrap(np.angle(self._voltage), axis=0)), self._time, self.vm.columns)

    @cached_property
    def steps(self) -> pd.DataFrame:
        columns = {"step_s": self._joined(lambda b: b.step), "error_estimate": self._joined(lambda b: b.error)}
        return pd.DataFrame(columns, self._time)

    @cached_property
    def dips(self) -> pd.DataFrame:
        """By bus. The lowest voltage alone flatters a bus that started high, so the drop stands beside it."""
        vm = self.vm.loc[:, self.study.network.energised]
        lowest = {"lowest_pu": vm.min(), "drop_pu": vm.iloc[0] - vm.min(), "lowest_at_s": vm.idxmin()}
        return pd.DataFrame({"start_pu": vm.iloc[0], **lowest, "end_pu": vm.iloc[-1]})

    @cached_property
    def eigenvalues(self) -> Array:
        """At the start, in 1/s, the largest real part first. The common angle of each island gives a zero."""
        values = self._path.system.eigenvalues(self._path.blocks[0].circuit)[0]
        return values[np.lexsort((-values.imag, -values.real))]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    def to_dict(self) -> dict[str, Any]:
        keys = ("stable", "status", "message", "failed_s", "max_angle_spread_deg", "critical_clearing_s")
        by_bus = {name: {str(bus): v for bus, v in self.dips[name].items()} for name in ("lowest_pu", "drop_pu")}
        data = {key: getattr(self, key) for key in (*keys, "clearing_message")}
        return data | {"max_angle_spread_at_s": float(self.spread_deg.idxmax()), "method": self.study.method} | by_bus

    @cached_property
    def _time(self) -> pd.Index:
        return pd.Index(self._joined(lambda block: block.time), name="t_s")

    @cached_property
    def _voltage(self) -> Array:
        return self._joined(lambda block: block.circuit.buses(self._path.system.injection(block.state))).T

    def _joined(self, part: Callable[[Block], Array]) -> Array:
        return np.concatenate([part(block) for block in self._path.blocks], axis=-1)

    def _by_machine(self, part: Callable[[Block], Array], disconnected: float = np.nan) -> pd.DataFrame:
        def masked(block: Block) -> Array:
            values = part(block)
            return np.where(block.circuit.connected[: len(values), None], values, disconnected)

        values = self._joined(masked)
        placed = self.study.placed[: len(values)]
        order = np.argsort([entry.row for entry in placed])
        return pd.DataFrame(values[order].T, self._time, pd.Index([placed[k].name for k in order], name="machine"))
