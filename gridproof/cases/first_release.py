"""Telling the files that gridproof 0.1.0 wrote, and kept no list of, from the user's files beside them.

A file counts as written by 0.1.0 if the main file or the stored runs of its result are there, and it has the name and
the first line that 0.1.0 gave it. A table must also be as 0.1.0 laid it out, and agree with the main file wherever both
hold the same numbers. The patterns describe a past release, so they never change.
"""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_BY_PERIOD, _PLOT = "period,.*", "a plot"
_ANSWER = r'\{"format_version": 1, "case": .*'

_RESULTS: dict[str, dict[str, str]] = {
    "solution.json": {
        r"solution\.json": _ANSWER + '"status": .*"seconds": .*',
        r"(output|on|reserve|voltages|capacitor_steps|curtailment_mw)\.csv": _BY_PERIOD,
        r"periods\.csv": "period,(generation_mw,(reserve_mw,)?losses_mw,.*price.*|open_switches,.*,highest_vm)",
        r"costs\.csv": "part,cost",
        r"operations\.csv": "period,device,at,action",
        r"trace\.csv": "seconds,objective,bound,gap|evaluations,seconds,.*",
        r"(output|on|feeder|voltages|schedule|trace)\.png": _PLOT,
    },
    "violations.csv": {r"violations\.csv": "rule,element,period,amount,detail"},
    "powerflow.json": {
        r"powerflow\.json": _ANSWER,
        r"buses\.csv": "bus,vm,va_deg,p_mw,q_mvar",
        r"branches\.csv": "branch,from_bus,to_bus,closed,p_from_mw,.*,loading",
        r"generators\.csv": "generator,bus,p_mw,q_mvar",
        r"voltages\.png": _PLOT,
    },
    "allocation.json": {
        r"allocation\.json": _ANSWER,
        r"shares\.csv": "bus,share_mw,player,.*",
        r"branches\.csv": "branch,from_bus,to_bus,current_re_pu,.*,losses_mvar",
        r"methods\.csv": "bus(,(prorata|zbus|cca)_[a-z]+)+",
        r"branch_shares\.csv": "branch,bus,current_re_pu,current_im_pu,share_mw",
        r"voltage_contributions\.csv": "at,bus,voltage_re_pu,voltage_im_pu",
        r"core\.csv": "branch,violations,verdict",
        r"energy\.csv": "bus,share_mwh(,before_mwh,gain_mwh)?",
        r"period_(shares|gains)\.csv": r"period(,\d+)+",
        r"(shares|branches|methods|energy)\.png": _PLOT,
    },
    "simulation.json": {
        r"simulation\.json": _ANSWER,
        r"(angle_deg|speed_pu|p_mw|q_mvar|vm|va_deg|eq_t|ed_t|efd|pm_mw|steps)\.csv": "t_s,.*",
        r"dips\.csv": "bus,start_pu,lowest_pu,drop_pu,lowest_at_s,end_pu",
        r"eigenvalues\.csv": "real,imaginary,frequency_hz,damping_ratio",
        r"traces\.png": _PLOT,
    },
    "fit.json": {
        r"fit\.json": _ANSWER,
        r"fitted_machines\.csv": "name,bus,model,.*",
        r"parameters\.csv": "parameter,value,lowest,highest,.*,at_bound",
        r"errors\.csv": "recording,held_out,samples,.*",
        r"traces\.csv": "recording,t_s,.*",
        r"history\.csv": "iteration,objective",
        r"recording_\d+\.png": _PLOT,
    },
    "results.json": {
        r"results\.json": r'\{"format_version": 1, "runs": \[.*',
        r"results\.csv": "case,method,seed,status,feasible,.*,message",
        r"summary\.csv": "case,method,runs,status,feasible_rate,.*,note",
        r"rank_tests\.csv": "case,first,second,test,first_wins,p,p_holm,better",
        r"(summary|rank_tests)\.tex": r"\\begin\{tabular\}\{l{3,4}r+\}",
        r"report\.html": "<!DOCTYPE html>",
    },
    "sweep.csv": {r"sweep\.csv": "scenario,.*,status,objective,bound,gap,seconds,.*message"},
}
"""By the main file of a result: the names of its files, and their first lines."""

_PLOT_OF = {"output": "output.png", "on": "on.png", "reserve": "on.png"}
"""A table by period that the answer does not hold is left from an earlier solve if that solve's plot is there too. All
others are a feeder's."""

_PLOT_MARKS = (b"Software\0Matplotlib", b"pHYs" + (4724).to_bytes(4) * 2)  # 120 dots an inch, in dots a metre


def files_of_first_release(folder: Path) -> dict[str, str]:
    """The name of each, with the main file of its result."""
    found: dict[str, str] = {}
    for result, patterns in _RESULTS.items():
        has_runs = result == "results.json" and (folder / "runs.jsonl").is_file()
        if not (has_runs or (folder / result).is_file()):
            continue
        own = [path.name for path, first_line in _named(folder, patterns) if _is_as_written(path, first_line, result)]
        if has_runs or result in own:
            found |= dict.fromkeys(own, result)
    return found


def _named(folder: Path, patterns: Mapping[str, str]) -> Iterator[tuple[Path, str]]:
    for path in sorted(folder.iterdir()):
        for name, first_line in patterns.items():
            if re.fullmatch(name, path.name) and path.is_file() and not path.is_symlink():
                yield path, first_line


def _is_as_written(path: Path, first_line: str, result: str) -> bool:
    try:
        content = path.read_bytes()
        if first_line == _PLOT:
            return all(mark in content[:200] for mark in _PLOT_MARKS)
        text = content.decode()
        if "\r\n" in text or not re.fullmatch(first_line, text.partition("\n")[0]):
            return False
        if path.suffix == ".html":
            return "<title>gridproof benchmark</title>" in text and text.endswith("</html>")
        if path.suffix == ".tex":
            return text.endswith("\\end{tabular}\n")
        if path.suffix == ".json":
            return text == json.dumps(json.loads(text)) + "\n"
        columns = list(zip(*csv.reader(io.StringIO(text)), strict=True))
        return result != "solution.json" or _agrees(path, first_line, columns)
    except (OSError, RecursionError, TypeError, ValueError, csv.Error):
        return False


def _agrees(path: Path, first_line: str, columns: list[tuple[str, ...]]) -> bool:
    answer = json.loads(path.with_name("solution.json").read_bytes())
    if path.name == "periods.csv":
        shared = [column for column in columns if column[0] in ("price", "losses_mw") and answer.get(column[0])]
        return all(_numbers(column) == answer[column[0]] for column in shared)
    if isinstance(held := answer.get(path.stem), dict):
        values = held.values() if first_line == _BY_PERIOD else [list(held.values())]
        return [_numbers(column) for column in columns[1:]] == list(values)
    return first_line != _BY_PERIOD or path.with_name(_PLOT_OF.get(path.stem, "feeder.png")).exists()


def _numbers(column: tuple[str, ...]) -> list[Any]:
    return [float(cell) if cell else None for cell in column[1:]]
