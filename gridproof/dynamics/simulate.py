"""`gridproof.simulate`."""

from __future__ import annotations

from typing import Any

from gridproof.dynamics.clearing import critical_clearing
from gridproof.dynamics.integrate import ROUGH
from gridproof.dynamics.operating_point import at_dispatch
from gridproof.dynamics.run import Run
from gridproof.dynamics.study_file import as_study
from gridproof.dynamics.trajectory import follow
from gridproof.errors import InputError, warn


def simulate(case: Any, *, clearing_time: bool = False, dispatch: Any = None, period: int = 1, **changes: Any) -> Run:
    """Run a study, a study file or a built-in case. Other keywords replace its fields: `stop_s=`, `events=` and so on.

    With `dispatch`, a solved dispatch of the same network, the run starts from that `period` of it.
    Losing synchronism and diverging are results, not errors: see `stable` and `message`.
    """
    study = as_study(case)
    if dispatch is not None:
        changes["network"] = at_dispatch(changes.get("network") or study.network, dispatch, period)
    elif period != 1:
        raise InputError("a period needs a dispatch")
    if changes := {key: value for key, value in changes.items() if value is not None}:
        study = study.replace(**changes)
    clearing = critical_clearing(study) if clearing_time else None
    run = Run(study, follow(study), clearing)
    error = run.steps["error_estimate"]
    if run.status != "diverged" and error.max() > ROUGH:
        warn(
            f"the step of {study.step_s:g} s is too long to trust: its error estimate is {error.max():.2g} at "
            f"{error.idxmax():g} s; try a smaller step or the adaptive method"
        )
    return run
