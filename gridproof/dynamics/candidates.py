"""Many candidate plants at once: from points of the unit box to parameters, and on to their errors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gridproof.dynamics.circuit import Stage, stages
from gridproof.dynamics.fit_study import FitStudy
from gridproof.dynamics.integrate import ROUGH, sample_times, samples
from gridproof.dynamics.recording import SIGNALS, Recording
from gridproof.dynamics.system import GROWING, STEADY, System, Variants, growth
from gridproof.dynamics.trajectory import OUT_OF_STEP_DEG
from gridproof.network.elements import Array

_GROWTH_PENALTY = 1.0
"""For a plant that makes the start less stable than it is with none, which a short recording cannot show."""

_MOST_STATES_SCREENED = 60


class Box:
    """Each axis runs from 0 to 1: evenly in the logarithm where the bounds are positive, and else evenly."""

    def __init__(self, study: FitStudy) -> None:
        self._study, self.names = study, list(study.bounds)
        self._low, self._high = np.array(list(study.bounds.values())).T
        self._log = self._low > 0
        self._origin, self._span = self._warp(self._low), self._warp(self._high) - self._warp(self._low)

    def plain(self, points: Array) -> Array:
        values = self._origin + self._span * points
        return np.where(self._log, np.exp(values * self._log), values).clip(self._low, self._high)

    def values(self, points: Array) -> dict[str, Array]:
        """By parameter, mended so that xd and xq are at least xd_t."""
        values, study = dict(zip(self.names, self.plain(points).T, strict=True)), self._study
        if study.machine.model == "two_axis":
            if "xd_t" in values:
                values["xd_t"] = np.minimum(values["xd_t"], min(study.reach("xd")[1], study.reach("xq")[1]))
            for name in values.keys() & {"xd", "xq"}:
                values[name] = np.maximum(values[name], values.get("xd_t", study.machine.value("xd_t")))
        return values

    def point(self, values: Mapping[str, float]) -> Array:
        within = np.clip([values[name] for name in self.names], self._low, self._high)
        return (self._warp(within) - self._origin) / self._span

    def _warp(self, values: Array) -> Array:
        return np.where(self._log, np.log(np.where(self._log, values, 1)), values)


class Replay:
    """The events of one recording, with each stage's network factorised once for the whole fit."""

    def __init__(self, fit: FitStudy, recording: Recording) -> None:
        self._study = fit.with_plant(recording.study, fit.machine)
        self._plant, self._stages = self._study.find(fit.plant), list(stages(self._study))
        bare = fit.without_plant(self._study)
        self._allowed_growth = GROWING + ((bare and growth(bare)) or 0.0)
        self._times = recording.window.index.to_numpy()
        self._signals = [SIGNALS.index(name) for name in fit.weights]
        self._weights = np.array(list(fit.weights.values()))[:, None]
        self._measured = recording.window[list(fit.weights)].to_numpy()[:, :, None]

    def residuals(self, values: Mapping[str, Array]) -> Array:
        """Weighted, samples by signals by batch. NaN for a plant that is unsteady, slips a pole or outruns the step."""
        system = System(self._study, Variants(self._plant, values))
        sound = (system.drift(system.adapted(self._stages[0].circuit)) <= STEADY).all(axis=0)
        state, parts = system.start, []
        for stage in self._stages[1:]:
            part, state, roughness = self._stage(system, stage, state)
            sound &= (roughness <= ROUGH) & (system.spread(state, stage.circuit) < OUT_OF_STEP_DEG)
            parts.append(part)
        return np.where(sound, (np.concatenate(parts)[:, self._signals] - self._measured) * self._weights, np.nan)

    def fitness(self, values: Mapping[str, Array]) -> Array:
        error = np.abs(self.residuals(values)).mean(axis=0).sum(axis=0)
        system = System(self._study, Variants(self._plant, values))
        if len(system.moving) > _MOST_STATES_SCREENED:
            return error
        fastest = system.eigenvalues(system.adapted(self._stages[0].circuit)).real.max(axis=1)
        return error + _GROWTH_PENALTY * (fastest > self._allowed_growth)

    def _stage(self, system: System, stage: Stage, state: Array) -> tuple[Array, Array, Array]:
        """The signals at the recorded times, the last state, and the largest error estimate."""
        grid = np.array(sample_times(stage.start, stage.stop, self._study.step_s))
        times = self._times[(self._times > stage.start) & (self._times <= stage.stop)]
        after = np.searchsorted(grid, times)
        short = (grid[after] - times) / (grid[after] - grid[after - 1])
        needed, circuit = {*after, *after[short > 0] - 1}, system.adapted(stage.circuit)
        signals, roughness = np.zeros((len(grid), len(SIGNALS), system.batch)), np.zeros(system.batch)
        for k, sample in enumerate(samples(system, stage, state)):
            roughness = np.maximum(roughness, sample.error)
            if k in needed:
                voltage, power = (each[self._plant] for each in system.terminals(sample.state, circuit))
                signals[k] = np.abs(voltage), power.real, power.imag
        return signals[after] + short[:, None, None] * (signals[after - 1] - signals[after]), sample.state, roughness
