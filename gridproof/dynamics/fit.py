"""`gridproof.fit`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases.load import load
from gridproof.dynamics.candidates import Box, Replay
from gridproof.dynamics.circuit import Circuit
from gridproof.dynamics.fit_result import Fit, replayed
from gridproof.dynamics.fit_study import FitStudy
from gridproof.dynamics.recording import Recording
from gridproof.dynamics.sensitivity import leeway
from gridproof.dynamics.system import System, growth
from gridproof.errors import InputError, warn
from gridproof.network.elements import Array
from gridproof.problems.values import whole
from gridproof.solvers.heuristics.swarm import Best, Swarm


def fit(case: Any, *, seed: int = 0, progress: Callable[[int, float], None] | None = None, **changes: Any) -> Fit:
    """Tune a plant by particle swarm. Other keywords replace the study's fields: `iterations=`, `bounds=` and so on.

    `progress` is called with the iteration and the best objective. The plant's own row is one of the first particles.
    """
    study = case if isinstance(case, FitStudy) else load(case, kind="fit")
    if changes := {key: value for key, value in changes.items() if value is not None}:
        study = study.replace(**changes)
    seed = whole(seed, "seed", minimum=0)
    for recording in study.recordings:
        _check_start(study, recording)
    box, replays = Box(study), [Replay(study, recording) for recording in study.fitted]
    with np.errstate(all="ignore"):
        point, history = _search(study, box, replays, seed, progress)
        values = {name: float(column[0]) for name, column in box.values(point[None]).items()}
        play = leeway(box, replays, box.point(values))
    machine = study.machine.replace(**values)
    traces, failures = zip(*(replayed(study, recording, machine) for recording in study.recordings), strict=True)
    if rate := growth(study.with_plant(study.fitted[0].study, machine)):
        warn(f"with the fitted plant the start is small-signal unstable: a mode grows at {rate:.3g} a second")
    evaluations = study.particles * len(history)
    result = Fit(study, machine, play, traces, tuple(filter(None, failures)), history, evaluations, seed)
    if result.error_pu and result.baseline_error_pu and result.error_pu >= result.baseline_error_pu:
        warn("the fitted plant follows the voltage no better than no plant at all; check the events and the bounds")
    return result


def _search(
    study: FitStudy, box: Box, replays: list[Replay], seed: int, progress: Callable[[int, float], None] | None
) -> tuple[Array, pd.Series]:
    history: dict[int, float] = {}

    def fitness(points: Array) -> Array:
        values = box.values(points)
        return np.mean([replay.fitness(values) for replay in replays], axis=0)

    def observe(iteration: int, best: Best) -> None:
        history[iteration] = best.fitness
        if progress:
            progress(iteration, best.fitness)

    own = box.point({name: study.machine.value(name) for name in box.names})
    swarm, size = Swarm(study.particles, study.iterations), len(box.names)
    rng = np.random.default_rng(seed)
    best = swarm.minimise(fitness, np.zeros(size), np.ones(size), rng, observe=observe, starts=own[None])
    if best is None or not np.isfinite(best.fitness):
        raise InputError(
            "no plant within the bounds could be simulated: each started outside its limits, lost synchronism or was "
            "too fast for the step. Change the bounds, or shorten step_s"
        )
    return best.position, pd.Series(history, name="objective").rename_axis("iteration")


def _check_start(fit: FitStudy, recording: Recording) -> None:
    """No parameter can make up for a power flow that is not the recorded operating point."""
    study = fit.with_plant(recording.study, fit.machine)
    System(study).require_steady(Circuit(study, -1.0))
    k, first = study.find(fit.plant), min(event.time_s for event in study.events)
    power, before = study.flow.generation[study.placed[k].generator], recording.measured.loc[: first - 1e-9].median()
    start = {"v_pu": abs(study.flow.voltage[study.at[k]]), "p_mw": power.real, "q_mvar": power.imag}
    for signal, recorded in before.items():
        if abs(recorded - start[signal]) > (0.01 if signal == "v_pu" else 0.05 * fit.mva):
            warn(
                f"{recording.name}: before the event {signal} is {recorded:.4g}, but the power flow gives "
                f"{start[signal]:.4g}; set the network to the recorded operating point"
            )
