"""A folder in which every finished run is kept at once, so that the same command can resume, in any later release."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from gridproof import __version__
from gridproof.benchmarks.child import DIED
from gridproof.cases.text import require_version
from gridproof.cases.write import json_text, write_file
from gridproof.errors import OUT_OF_MEMORY, InputError
from gridproof.problems.base import Problem

FORMAT_VERSION = 1

INPUTS, RUNS = "inputs.json", "runs.jsonl"

Key = tuple[Any, ...]
Record = dict[str, Any]


class Store:
    """`inputs.json` says what the folder is for, and `runs.jsonl` has a line for each run. Without a folder nothing is
    kept. A later line for a key replaces an earlier one. A line without a `version` was made by the release that
    `inputs.json` names."""

    def __init__(self, folder: Path | None, inputs: Mapping[str, Any]) -> None:
        self._runs = None if folder is None else folder / RUNS
        self._first_version = __version__
        if folder is None:
            return
        wanted = json.loads(json_text(dict(inputs)))
        if os.path.lexists(folder / INPUTS):
            self._first_version, found = _read_inputs(folder / INPUTS)
            if differing := [key for key in {**wanted, **found} if wanted.get(key) != found.get(key)]:
                raise InputError(
                    f"the folder was made from other inputs ({', '.join(differing)}); choose another", folder
                )
        elif os.path.lexists(folder / RUNS):
            raise InputError("it is of unknown origin; move it, or choose another folder", folder / RUNS)
        else:
            stated = {"format_version": FORMAT_VERSION, "gridproof": __version__} | wanted
            write_file(folder / INPUTS, json.dumps(stated, indent=1) + "\n")

    def finished(self, is_sound: Callable[[Key, Record], bool]) -> dict[Key, Record]:
        """A run that was killed or ran out of memory is not finished: that says nothing about its method."""
        records = dict(self._lines(is_sound))
        return {key: record for key, record in records.items() if not _was_cut_off(record)}

    def add(self, key: Key, record: Mapping[str, Any]) -> Record:
        """Returns the record as it would be read back, so that a resumed run ends as an unbroken one does."""
        record = {"version": __version__, **record}
        if self._runs is not None:
            try:
                with self._runs.open("ab") as file:
                    file.write(json_text({"key": key, **record}).encode() + b"\n")
            except OSError as error:
                raise InputError(f"cannot write it: {error.strerror}", self._runs) from None
        return json.loads(json_text(record))

    def _lines(self, is_sound: Callable[[Key, Record], bool]) -> Iterator[tuple[Key, Record]]:
        """A last line that a kill cut short is dropped, and its run is done again."""
        if self._runs is None or not os.path.lexists(self._runs):
            return
        try:
            if self._runs.is_symlink():
                raise InputError("it is a link, and new runs would change the file behind it; copy that", self._runs)
            if self._runs.stat().st_nlink > 1:  # appending would change the file under its other names too
                write_file(self._runs, self._runs.read_bytes())
            with self._runs.open("r+b") as file:
                for number, line in enumerate(iter(file.readline, b""), 1):
                    if not line.endswith(b"\n"):
                        file.truncate(file.tell() - len(line))
                    elif (run := _run_in(line, self._first_version)) and is_sound(*run):
                        yield run
                    elif line.strip():
                        raise InputError(
                            "the line is damaged; delete it to have its run done again", self._runs, number
                        )
        except OSError as error:
            raise InputError(f"cannot resume from it: {error.strerror}", self._runs) from None


def is_doubtful(record: Mapping[str, Any], case: Any) -> bool:
    """Whether a stored proof may be wrong: 0.1.0 gave some wrong ones for feeders and for edited models."""
    claims = record.get("bound") is not None or record["status"] == "infeasible"
    affected = not isinstance(case, Problem) or case.kind == "reconfiguration"
    return record["version"] == "0.1.0" and claims and affected


def is_figure(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _was_cut_off(record: Record) -> bool:
    return record["status"] == "error" and record["message"].startswith((DIED, OUT_OF_MEMORY, "MemoryError"))


def _read_inputs(path: Path) -> tuple[str, dict[str, Any]]:
    """The release that started the folder, and all that decides its results."""
    try:
        found = json.loads(path.read_bytes())
        form, version = found.pop("format_version"), str(found.pop("gridproof"))
    except (AttributeError, KeyError, OSError, RecursionError, TypeError, ValueError):
        raise InputError("it is damaged or of unknown origin; move it, or choose another folder", path) from None
    require_version(form, FORMAT_VERSION, path)
    return version, found


def _run_in(line: bytes, first_version: str) -> tuple[Key, Record] | None:
    try:
        record = json.loads(line)
        key = tuple(record.pop("key"))
        hash(key)
        (record["status"] + record["message"] + record.setdefault("version", first_version)).encode()
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        return None
    return key, record
