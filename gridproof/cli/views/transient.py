"""A simulation as text, tables and plots."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gridproof.cli.printing import figure, print_fields, print_table
from gridproof.dynamics.events import Fault
from gridproof.dynamics.run import TABLES, Run
from gridproof.dynamics.study import TransientStudy

_MOST_LINES = 10


def show(run: Run, eigenvalues: bool) -> None:
    study, dips, speed = run.study, run.dips.sort_values("drop_pu", ascending=False, kind="stable"), run.speed_pu
    lowest, hertz = dips["lowest_pu"].idxmin(), speed * study.frequency_hz
    print_fields(
        {
            "case": f"{study.name}: {len(study.network.buses):,} buses, {len(study.placed):,} machines",
            "verdict": f"{run.status}: {run.message}",
            "method": f"{study.method}, {len(speed):,} samples to {speed.index[-1]:g} s",
            "angle spread": f"at most {run.max_angle_spread_deg:.2f} degrees, at {run.spread_deg.idxmax():g} s",
            "speed": f"{hertz.min().min():.3f} to {hertz.max().max():.3f} Hz",
            "lowest voltage": f"{dips.at[lowest, 'lowest_pu']:.4f} pu at bus {lowest}",
            "critical clearing time": run.clearing_message,
        }
    )
    starts = [run.p_mw.iloc[0], run.q_mvar.iloc[0], run.angle_deg.iloc[0], hertz.iloc[-1]]
    rows = [(name, *(figure(column[name], 3) for column in starts)) for name in speed]
    print_table(["machine", "start MW", "start Mvar", "start angle, deg", "end Hz"], rows)
    largest = dips[["start_pu", "lowest_pu", "drop_pu", "end_pu"]].head(_MOST_LINES)
    rows = [(bus, *(figure(value, 3) for value in values)) for bus, *values in largest.itertuples()]
    print_table(["bus", "start, pu", "lowest", "drop", "end"], rows, ())
    if len(dips) > len(largest):
        print(f"... and {len(dips) - len(largest):,} buses with smaller drops; --out or --json gives them all")
    if eigenvalues:
        rows = [tuple(figure(value, 3) for value in values) for values in _modes(run).itertuples(index=False)]
        print_table(["real, 1/s", "imaginary, rad/s", "Hz", "damping ratio"], rows, ())


def files(eigenvalues: bool) -> list[str]:
    return [f"{name}.csv" for name in TABLES] + ["eigenvalues.csv"] * eigenvalues + ["traces.png"]


def tables(run: Run, eigenvalues: bool) -> dict[str, pd.DataFrame]:
    found = run.tables() | ({"eigenvalues": _modes(run)} if eigenvalues else {})
    return {name: table if name == "steps" else table.round(9) for name, table in found.items()}


def mark_events(axes: Any, study: TransientStudy) -> None:
    for event in study.events:
        if isinstance(event, Fault):
            axes.axvspan(event.time_s, min(event.cleared_s, study.stop_s), color="0.92", zorder=0)
        else:
            axes.axvline(event.time_s, color="0.7", linewidth=1, zorder=0)


def _modes(run: Run) -> pd.DataFrame:
    """One of each conjugate pair."""
    values = run.eigenvalues[run.eigenvalues.imag >= 0]
    damping = -values.real / np.where(np.abs(values) > 1e-3, np.abs(values), np.nan)
    columns = {"real": values.real, "imaginary": values.imag, "frequency_hz": values.imag / (2 * np.pi)}
    return pd.DataFrame(columns | {"damping_ratio": damping})


def traces(run: Run) -> Any:
    """Angles are drawn from the machine with the most inertia, since all of them drift with the frequency."""
    from gridproof.cli.plots import new_figure

    study = run.study
    drawing, panels = new_figure(f"{study.name}: {run.status}", 3, 9)
    lasting = [p for p in study.placed if p.machine.synchronous and run.angle_deg[p.name].notna().all()]
    anchor = max(lasting, key=lambda p: p.machine.value("H") * (p.machine.mva or study.network.base_mva)).name
    angles = run.angle_deg.sub(run.angle_deg[anchor], axis=0)
    swinging = (angles.max() - angles.min()).nlargest(_MOST_LINES).index
    _draw(panels[0], angles, swinging, f"angle from {anchor}, degrees")
    _draw(panels[1], run.speed_pu, swinging, "speed, pu")
    dipping = run.dips["drop_pu"].nlargest(_MOST_LINES).index
    _draw(panels[2], run.vm[run.dips.index].add_prefix("bus "), [f"bus {bus}" for bus in dipping], "voltage, pu")
    for axes in panels:
        mark_events(axes, study)
    panels[2].set(xlabel="s", xlim=(0, max(run.vm.index[-1], study.step_s)))
    return drawing


def _draw(axes: Any, traces: pd.DataFrame, named: Any, label: str) -> None:
    """Those that move most get a colour and a name."""
    others = traces.drop(columns=named)
    if len(others.columns):
        lines = axes.plot(others.iloc[:, :: len(others.columns) // 200 + 1], color="0.8", linewidth=0.6)
        lines[0].set_label(" others")
    for name in traces.columns[traces.columns.isin(named)]:
        axes.plot(traces[name], linewidth=1.2, label=f" {name}")
    axes.set_ylabel(label)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
