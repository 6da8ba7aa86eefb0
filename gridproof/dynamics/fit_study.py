"""A fitting problem: which machine to tune, within which bounds, against which recordings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from gridproof.dynamics.circuit import stages
from gridproof.dynamics.events import Trip
from gridproof.dynamics.machine import ORDERED, PARAMETERS, Copyable, Machine
from gridproof.dynamics.recording import Recording
from gridproof.dynamics.study import TransientStudy
from gridproof.dynamics.system import System
from gridproof.errors import InputError, unknown
from gridproof.network.network import Network
from gridproof.problems.values import number, whole

MAX_BATCH_VALUES = 10_000_000
"""Particles times the samples, or the steps, of one recording."""


@dataclass(frozen=True, eq=False, repr=False)
class FitStudy(Copyable):
    """Minimise the mean over the recordings of mean |dV| + p_weight mean |dP| / mva + q_weight mean |dQ| / mva."""

    kind: ClassVar[str] = "fit"

    base: TransientStudy
    """The network and the machines. The plant's row gives its model, its rating and what is not fitted."""
    plant: str | int
    bounds: Mapping[str, tuple[float, float]]
    recordings: Sequence[Recording]
    _: KW_ONLY
    p_weight: float = 0.0
    q_weight: float = 0.0
    particles: int = 100
    iterations: int = 65
    name: str = ""

    def __post_init__(self) -> None:
        self._set("recordings", tuple(self.recordings))
        for name in ("particles", "iterations"):
            self._set(name, whole(getattr(self, name), name, minimum=1))
        for name in ("p_weight", "q_weight"):
            self._set(name, number(getattr(self, name), name, minimum=0))
        if self.base.method == "adaptive":
            raise InputError("a fit steps the whole swarm together, so its method must be heun or rk4")
        if not isinstance(self.bounds, Mapping) or not self.bounds:
            raise InputError("there is nothing to fit; give the bounds of each parameter, as in H = [1, 10]")
        self._set("bounds", {name: self._bound(name, pair) for name, pair in self.bounds.items()})
        self._require_order()
        if not self.fitted:
            raise InputError("a fit needs at least one recording that is not held out")
        for recording in self.recordings:
            self._require_usable(recording)

    def __repr__(self) -> str:
        return f"<FitStudy {self.name!r}: {len(self.bounds)} parameters, {len(self.recordings)} recordings>"

    @property
    def network(self) -> Network:
        return self.base.network

    @property
    def machine(self) -> Machine:
        return self.base.placed[self.base.find(self.plant)].machine

    @property
    def mva(self) -> float:
        return self.machine.mva or self.network.base_mva

    @property
    def fitted(self) -> list[Recording]:
        return [recording for recording in self.recordings if not recording.held_out]

    @property
    def weights(self) -> dict[str, float]:
        """Of the signals that count, for errors in their own units."""
        weights = {"v_pu": 1.0, "p_mw": self.p_weight / self.mva, "q_mvar": self.q_weight / self.mva}
        return {signal: weight for signal, weight in weights.items() if weight}

    def reach(self, name: str) -> tuple[float, float]:
        """The bounds of a parameter, or its fixed value twice."""
        return self.bounds.get(name, (self.machine.value(name),) * 2)

    def with_plant(self, study: TransientStudy, machine: Machine) -> TransientStudy:
        row = study.placed[study.find(self.plant)].row
        return study.replace(machines=[*study.machines[:row], machine, *study.machines[row + 1 :]])

    def without_plant(self, study: TransientStudy) -> TransientStudy | None:
        """With the plant out of service from the start, unless the network cannot do without it."""
        k = study.find(self.plant)
        entry, running = study.placed[k], study.network.generators.in_service.copy()
        running[entry.generator] = False
        try:
            bare = study.replace(
                network=study.network.with_generators(in_service=running),
                machines=[machine for row, machine in enumerate(study.machines) if row != entry.row],
                events=[e for e in study.events if not (isinstance(e, Trip) and study.find(e.machine) == k)],
            )
            first, *_ = stages(bare)
            System(bare).require_steady(first.circuit)
        except InputError:
            return None
        return bare

    def _bound(self, name: str, pair: Any) -> tuple[float, float]:
        if name not in PARAMETERS:
            raise InputError(f"bounds: {unknown('parameter', name, self.machine.parameters)}")
        if name not in self.machine.parameters:
            raise InputError(
                f"bounds: {name} does nothing in the plant as its row stands; that uses "
                + ", ".join(self.machine.parameters)
            )
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"bounds: {name} must be [lowest, highest], not {pair!r}")
        low, high = (number(value, f"bounds: {name}") for value in pair)
        if low >= high:
            raise InputError(f"bounds: {name} must rise, not go from {low:g} to {high:g}; to fix it, leave it out")
        return low, high

    def _require_order(self) -> None:
        """Every point within the bounds must be a machine."""
        lows = {name: pair[0] for name, pair in self.bounds.items()}
        highs = {name: pair[1] for name, pair in self.bounds.items()}
        tightest = lows | {name: highs[name] for name, _ in ORDERED if name in highs}
        try:
            for corner in (lows, highs, tightest):
                self.machine.replace(**corner)
        except InputError as error:
            raise InputError(f"bounds: {error.cause}") from None
        for name in ("xd", "xq") * (self.machine.model == "two_axis"):
            if self.reach(name)[1] < self.reach("xd_t")[0]:
                raise InputError(f"bounds: {name} cannot be at least xd_t, as it is in every machine")

    def _require_usable(self, recording: Recording) -> None:
        study = recording.study
        study.find(self.plant)
        if not recording.held_out and (missing := [name for name in self.weights if name not in recording.measured]):
            raise InputError(f"{missing[0]} has a weight, but the recording {recording.name!r} has no such column")
        size = max(len(recording.window), (study.stop_s - min(e.time_s for e in study.events)) / study.step_s)
        if size * self.particles > MAX_BATCH_VALUES:
            raise InputError(
                f"the recording {recording.name!r} has {size:,.0f} samples or steps, and the limit for "
                f"{self.particles:,} particles is {MAX_BATCH_VALUES // self.particles:,}; shorten its window"
            )
