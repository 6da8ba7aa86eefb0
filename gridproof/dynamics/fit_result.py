"""What a fit returns. Its errors come from ordinary runs of the fitted machine, never from the swarm."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridproof.dynamics.fit_study import FitStudy
from gridproof.dynamics.machine import Machine
from gridproof.dynamics.machine_table import machine_table
from gridproof.dynamics.recording import SIGNALS, Recording
from gridproof.dynamics.run import Run
from gridproof.dynamics.trajectory import follow
from gridproof.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    study: FitStudy
    machine: Machine
    """The plant. `machine.replace(mva=..., bus=...)` scales it to another."""
    leeway: pd.DataFrame
    """By parameter: the range that the recordings leave open."""
    traces: tuple[pd.DataFrame, ...]
    """For each recording, times by signals: as recorded, `_fitted` and `_no_plant`."""
    failures: tuple[str, ...]
    """The recordings whose events the fitted machine does not survive."""
    history: pd.Series
    """The best objective after each iteration."""
    evaluations: int
    seed: int

    def __repr__(self) -> str:
        return f"<Fit {self.study.name!r}: error {self.error_pu} pu, held out {self.held_out_error_pu}>"

    @property
    def parameters(self) -> dict[str, float]:
        return {name: self.machine.value(name) for name in self.study.bounds}

    @property
    def undetermined(self) -> list[str]:
        return list(self.leeway.index[~self.leeway["determined"]])

    @property
    def machines(self) -> tuple[Machine, ...]:
        """The study's table with the fitted plant in its row."""
        return tuple(self.study.with_plant(self.study.base, self.machine).machines)

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Mean absolute errors by recording. NaN where a signal was not recorded or a run failed."""
        rows = []
        for recording, trace in zip(self.study.recordings, self.traces, strict=True):
            row = {"recording": recording.name, "held_out": recording.held_out, "samples": len(trace)}
            for name, column in _ERRORS.items():
                signal = column.removesuffix("_fitted").removesuffix("_no_plant")
                row[name] = (trace[column] - trace.get(signal, np.nan)).abs().mean(skipna=False)
            rows.append(row)
        return pd.DataFrame(rows).set_index("recording")

    @property
    def error_pu(self) -> float | None:
        return self._mean("error_pu", held_out=False)

    @property
    def held_out_error_pu(self) -> float | None:
        return self._mean("error_pu", held_out=True)

    @property
    def baseline_error_pu(self) -> float | None:
        """Of the network with the plant taken out of service."""
        return self._mean("baseline_error_pu", held_out=False)

    @property
    def held_out_baseline_error_pu(self) -> float | None:
        return self._mean("baseline_error_pu", held_out=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        bounds = pd.DataFrame(self.study.bounds, ["lowest", "highest"]).T
        parameters = pd.concat([pd.Series(self.parameters, name="value"), bounds, self.leeway], axis=1)
        names = [recording.name for recording in self.study.recordings]
        return {
            "fitted_machines": machine_table(self.machines),
            "parameters": parameters.rename_axis("parameter"),
            "errors": self.errors,
            "traces": pd.concat(self.traces, keys=names, names=["recording"]),
            "history": self.history.to_frame(),
        }

    def to_dict(self) -> dict[str, Any]:
        errors = ("error_pu", "held_out_error_pu", "baseline_error_pu", "held_out_baseline_error_pu")
        data = {key: getattr(self, key) for key in (*errors, "parameters", "undetermined", "evaluations", "seed")}
        recordings = self.errors.reset_index().to_dict("records")
        return data | {"mva": self.study.mva, "recordings": recordings, "failures": list(self.failures)}

    def _mean(self, column: str, held_out: bool) -> float | None:
        mean = self.errors.loc[self.errors["held_out"] == held_out, column].mean(skipna=False)
        return None if np.isnan(mean) else float(mean)


_ERRORS = {
    "error_pu": "v_pu_fitted",
    "baseline_error_pu": "v_pu_no_plant",
    "error_mw": "p_mw_fitted",
    "error_mvar": "q_mvar_fitted",
}


def replayed(fit: FitStudy, recording: Recording, machine: Machine) -> tuple[pd.DataFrame, str]:
    """The recording beside the runs with this plant and with none, and why the first failed, if it did."""
    study, trace = fit.with_plant(recording.study, machine), recording.window.copy()
    name, signals = study.placed[study.find(fit.plant)].name, dict.fromkeys(SIGNALS)
    try:
        run = Run(study, follow(study, skip_steady=True))
        failure = "" if run.stable else run.message
    except InputError as error:  # at a held-out operating point, the fitted limits may not admit the start
        failure = error.cause
    if not failure:
        signals = {"v_pu": run.vm[machine.bus], "p_mw": run.p_mw[name], "q_mvar": run.q_mvar[name]}
    for signal, values in signals.items():
        trace[f"{signal}_fitted"] = _at(trace.index, values)
    bare = fit.without_plant(study)
    baseline = bare and Run(bare, follow(bare, skip_steady=True))
    trace["v_pu_no_plant"] = _at(trace.index, baseline.vm[machine.bus] if baseline and baseline.stable else None)
    return trace, failure and f"{recording.name}: {failure}"


def _at(times: pd.Index, values: pd.Series | None) -> Any:
    return np.nan if values is None else np.interp(times, values.index, values)
