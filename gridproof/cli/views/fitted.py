"""A fit as text, tables and plots."""

from __future__ import annotations

from typing import Any

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.cli.views.transient import mark_events
from gridproof.dynamics.fit_result import Fit
from gridproof.dynamics.fit_study import FitStudy

_LABELS = {"v_pu": "voltage, pu", "p_mw": "MW", "q_mvar": "Mvar"}


def files(study: FitStudy) -> list[str]:
    tables = [f"{name}.csv" for name in ("fitted_machines", "parameters", "errors", "traces", "history")]
    return tables + [f"recording_{k + 1}.png" for k in range(len(study.recordings))]


def show(fit: Fit) -> None:
    study, machine = fit.study, fit.machine
    caution = "a synchronous equivalent of a converter plant is not valid for frequency studies"
    print_fields(
        {
            "case": f"{study.name}: {machine.model} plant at bus {machine.bus}, on {study.mva:g} MVA",
            "search": f"{fit.evaluations:,} candidates, seed {fit.seed}",
            "voltage error": _beside(fit.error_pu, fit.baseline_error_pu),
            "held out": _beside(fit.held_out_error_pu, fit.held_out_baseline_error_pu)
            if len(study.fitted) < len(study.recordings)
            else "nothing, so the error on other events is unknown",
            "failed": "; ".join(fit.failures),
            "not determined": ", ".join(fit.undetermined),
            "caution": caution * machine.synchronous,
        }
    )
    rows: list[Any] = [
        (name, "held out" if held else "fitted", count, *(figure(error, 5) for error in errors))
        for name, held, count, *errors in fit.errors.itertuples()
    ]
    print_table(["recording", "use", "samples", "|dV|, pu", "with no plant", "|dP|, MW", "|dQ|, Mvar"], rows, (0, 1))
    rows = [
        (
            name,
            f"{fit.parameters[name]:.5g}",
            f"{low:.3g} to {high:.3g}",
            ("yes" if determined else "no") + ", at a bound" * at_bound,
        )
        for name, low, high, determined, at_bound in fit.leeway.itertuples()
    ]
    print_table(["parameter", "value", "could be", "determined"], rows, (0, 3))


def figures(fit: Fit) -> dict[str, Any]:
    return {f"recording_{k + 1}": _comparison(fit, k) for k in range(len(fit.traces))}


def _beside(error: float | None, baseline: float | None) -> str:
    if error is None:
        return "none: a run failed"
    return f"{error:.5f} pu; " + ("no run without the plant" if baseline is None else f"{baseline:.5f} with no plant")


def _comparison(fit: Fit, k: int) -> Any:
    from gridproof.cli.plots import legend_beside, new_figure

    recording, trace = fit.study.recordings[k], fit.traces[k]
    signals = [signal for signal in _LABELS if signal in trace]
    title = f"{recording.name}: {'held out' if recording.held_out else 'fitted'}"
    drawing, panels = new_figure(title, len(signals), 2 + 2 * len(signals), squeeze=False)
    panels[0, 0].plot(trace["v_pu_no_plant"], "--", color="0.5", linewidth=1, label="no plant")
    for axes, signal in zip(panels[:, 0], signals, strict=True):
        axes.plot(trace[signal], color="black", linewidth=1.2, label="recorded")
        axes.plot(trace[f"{signal}_fitted"], color="tab:red", linewidth=1.2, label="fitted plant")
        axes.set_ylabel(_LABELS[signal])
        mark_events(axes, recording.study)
    legend_beside(panels[0, 0])
    panels[-1, 0].set_xlabel("s")
    return drawing
