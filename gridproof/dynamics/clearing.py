"""The critical clearing time, by bisection on the duration of a study's fault."""

from __future__ import annotations

import math
from typing import NamedTuple

from gridproof.dynamics.events import Fault
from gridproof.dynamics.study import TransientStudy
from gridproof.dynamics.trajectory import follow
from gridproof.errors import InputError

_TICKS_A_SECOND = 2_000
_FIRST_TRIAL_S = 0.128


class Clearing(NamedTuple):
    seconds: float | None
    message: str


def critical_clearing(study: TransientStudy) -> Clearing:
    """The branches that the fault opens move with its end; other events keep their times.

    The duration doubles until synchronism is lost, up to half of the time from the fault to the stop: a fault cleared
    later would pass for stable only because the run ends.
    """
    faults = [event for event in study.events if isinstance(event, Fault)]
    if len(faults) != 1:
        raise InputError(f"a clearing time needs a study with exactly one fault, and this one has {len(faults)}")
    longest = int((study.stop_s - faults[0].time_s) / 2 * _TICKS_A_SECOND)
    stable, unstable = -1, math.inf
    while unstable - stable > 1 and stable < longest:
        doubled = min(max(2 * stable, round(_FIRST_TRIAL_S * _TICKS_A_SECOND)), longest)
        ticks = doubled if unstable == math.inf else int(stable + unstable) // 2
        trial = faults[0].replace(duration_s=ticks / _TICKS_A_SECOND)
        path = follow(study.replace(events=[trial if e is faults[0] else e for e in study.events]), verdict_only=True)
        if path.outcome == "diverged":
            when = f"with a fault of {trial.duration_s:g} s the run diverged at {path.failed_s:.6g} s"
            return Clearing(None, f"not found: {when}: {path.cause}")
        stable, unstable = (ticks, unstable) if path.outcome == "stable" else (stable, ticks)
    seconds = stable / _TICKS_A_SECOND
    if stable < 0:
        return Clearing(0.0, "none: synchronism is lost even if the fault is cleared at once")
    if unstable == math.inf:
        return Clearing(math.inf, f"over {seconds:g} s, the longest fault that a stop at {study.stop_s:g} s can judge")
    return Clearing(seconds, f"{seconds:g} s; synchronism is lost at {unstable / _TICKS_A_SECOND:g} s")
