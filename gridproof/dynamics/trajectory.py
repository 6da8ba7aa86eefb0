"""One run from start to stop, and the one place where its outcome is decided."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from gridproof.dynamics.circuit import Circuit, Stage, stages
from gridproof.dynamics.integrate import Sample, samples
from gridproof.dynamics.study import TransientStudy
from gridproof.dynamics.system import System
from gridproof.errors import InputError
from gridproof.network.elements import Array

Outcome = Literal["stable", "unstable", "diverged"]

OUT_OF_STEP_DEG = 180.0

_BLOCK = 100
_LARGEST_STATE = 1e9
_LARGEST_ERROR = 0.5
_LARGEST_SLIP = 0.5


class Block(NamedTuple):
    """Consecutive samples of one stage, with time as the batch axis."""

    time: Array
    state: Array
    step: Array
    error: Array
    spread: Array
    circuit: Circuit


@dataclass
class Trajectory:
    system: System
    blocks: list[Block] = field(default_factory=list)
    outcome: Outcome = "stable"
    failed_s: float | None = None
    cause: str = ""


def follow(study: TransientStudy, *, skip_steady: bool = False, verdict_only: bool = False) -> Trajectory:
    """A run that loses synchronism goes on for another half turn, to show it. One that diverges ends before it did."""
    with np.errstate(all="ignore"):
        path = Trajectory(System(study))
        for block in _blocks(path.system, skip_steady or verdict_only):
            sound, cause = _sound(path.system, block)
            for k in np.flatnonzero(block.spread[:sound] >= OUT_OF_STEP_DEG)[: int(path.outcome == "stable")]:
                path.outcome, path.failed_s, path.cause = "unstable", block.time[k], _parted(path.system, block, k)
            if cause and path.outcome == "stable":
                path.outcome, path.failed_s, path.cause = "diverged", block.time[sound], cause
            kept = min([sound, *np.flatnonzero(block.spread >= 2 * OUT_OF_STEP_DEG)[:1] + 1])
            if kept and not verdict_only:
                path.blocks.append(Block._make([*(column[..., :kept] for column in block[:-1]), block.circuit]))
            if kept < len(block.time) or (verdict_only and path.outcome != "stable"):
                break
    return path


def _blocks(system: System, skip_steady: bool) -> Iterator[Block]:
    state = system.start
    for count, stage in enumerate(stages(system.study)):
        if not count:
            system.require_steady(stage.circuit)
            _require_in_step(system, stage)
        stream = samples(system, stage, state)
        if skip_steady and not count:
            stream = iter([Sample(time, state, 0.0, np.zeros(1)) for time in (stage.start, stage.stop)])
        while taken := list(itertools.islice(stream, _BLOCK)):
            state = taken[-1].state
            yield _block(system, stage, taken)


def _require_in_step(system: System, stage: Stage) -> None:
    start = _block(system, stage, [Sample(0.0, system.start, 0.0, np.zeros(1))])
    if start.spread[0] >= OUT_OF_STEP_DEG:
        raise InputError(
            f"the start is already out of step: {_parted(system, start, 0)}. Look for a machine that is loaded beyond "
            "its mva, or that absorbs more reactive power than V^2 / xq"
        )


def _block(system: System, stage: Stage, taken: list[Sample]) -> Block:
    time, states, step, error = zip(*taken, strict=True)
    state = np.hstack(states)
    spread = system.spread(state, stage.circuit)
    return Block(np.array(time), state, np.array(step), np.concatenate(error), spread, stage.circuit)


def _sound(system: System, block: Block) -> tuple[int, str]:
    """How many samples come before the first that means nothing, and what is wrong with that one."""
    study = system.study
    remedy = (
        "look for a tiny time constant" if study.method == "adaptive" else "try a smaller step or the adaptive method"
    )
    wild = ~(np.abs(block.state).max(axis=0) < _LARGEST_STATE)
    slip = np.abs(system.motion(block.state)[1] - 1)
    for k in np.flatnonzero(wild | (block.error > _LARGEST_ERROR) | (slip.max(axis=0) > _LARGEST_SLIP))[:1]:
        if block.error[k] > _LARGEST_ERROR:
            return k, f"the step of {study.step_s:g} s is too long for these machines; {remedy}"
        if wild[k]:
            return k, f"a state grew without bound or too fast to follow; {remedy}"
        return k, f"the speed of {study.placed[slip[:, k].argmax()].name!r} is off by more than half"
    return len(block.time), ""


def _parted(system: System, block: Block, k: int) -> str:
    study, angle = system.study, system.motion(block.state[:, [k]])[0][:, 0]
    island, connected = study.network.island[study.at], block.circuit.connected
    lead = (angle[:, None] - angle) * ((island[:, None] == island) & connected[:, None] & connected)
    first, last = (study.placed[index].name for index in np.unravel_index(lead.argmax(), lead.shape))
    split = ", after the events split the network" * (block.circuit.islands > len(set(island)))
    return f"{first!r} is over {OUT_OF_STEP_DEG:g} degrees ahead of {last!r}{split}"
