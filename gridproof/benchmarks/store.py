"""A folder in which every finished run is kept at once, so that the same command can resume."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from gridproof.cases.text import read_json
from gridproof.cases.write import json_text, require_writable, write_file
from gridproof.errors import InputError

FORMAT_VERSION = 1

INPUTS, RUNS = "inputs.json", "runs.jsonl"


class Store:
    """`inputs.json` says what the folder is for, and `runs.jsonl` has a line for each run. Without a folder nothing is
    kept. A later line for a key replaces an earlier one."""

    def __init__(self, folder: Path | None, inputs: Mapping[str, Any], outputs: tuple[str, ...]) -> None:
        """`outputs` are the files that will be written at the end, which must not be someone else's."""
        self._runs = None if folder is None else folder / RUNS
        if folder is None:
            return
        require_writable(folder)
        wanted = json.loads(json_text({"format_version": FORMAT_VERSION, **inputs}))
        if (folder / INPUTS).exists():
            found = read_json(folder / INPUTS)
            if differing := [key for key in {**wanted, **found} if wanted.get(key) != found.get(key)]:
                raise InputError(
                    f"the folder was made from other inputs ({', '.join(differing)}); choose another", folder
                )
        elif taken := [name for name in (RUNS, *outputs) if (folder / name).exists()]:
            raise InputError(f"the folder already holds a {taken[0]} of unknown origin; choose another", folder)
        else:
            write_file(folder / INPUTS, json.dumps(wanted, indent=1) + "\n")

    def finished(self, is_sound: Callable[[Any, dict[str, Any]], bool]) -> Iterator[tuple[Any, dict[str, Any]]]:
        """A last line that a kill cut short is dropped, and its run is done again."""
        if self._runs is None or not self._runs.exists():
            return
        try:
            with self._runs.open("r+b") as file:
                for number, line in enumerate(iter(file.readline, b""), 1):
                    if not line.endswith(b"\n"):
                        file.truncate(file.tell() - len(line))
                    elif (run := _run_in(line)) and is_sound(*run):
                        yield run
                    elif line.strip():
                        raise InputError(
                            "the line is damaged; delete it to have its run done again", self._runs, number
                        )
        except OSError as error:
            raise InputError(f"cannot resume from it: {error.strerror}", self._runs) from None

    def add(self, key: tuple[Any, ...], record: Mapping[str, Any]) -> dict[str, Any]:
        """Returns the record as it would be read back, so that a resumed run ends as an unbroken one does."""
        if self._runs is not None:
            try:
                with self._runs.open("ab") as file:
                    file.write(json_text({"key": key, **record}).encode() + b"\n")
            except OSError as error:
                raise InputError(f"cannot write it: {error.strerror}", self._runs) from None
        return json.loads(json_text(dict(record)))


def is_figure(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _run_in(line: bytes) -> tuple[tuple[Any, ...], dict[str, Any]] | None:
    try:
        record = json.loads(line)
        key = tuple(record.pop("key"))
        hash(key)
        (record["status"] + record["message"]).encode()
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        return None
    return key, record
