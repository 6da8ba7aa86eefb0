from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from gridproof.cli.output import CopyOutput
from gridproof.errors import InputError, unknown

_COMMANDS = {"commitment": "commit", "reconfiguration": "reconfigure", "network": "powerflow", "simulation": "simulate"}
"""Where the command is not named as the kind is."""


def cases(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="One built-in case.")] = None,
    *,
    output: CopyOutput,
) -> int:
    """List the built-in cases, or copy one out as a template."""
    from gridproof.cases.catalogue import CASES
    from gridproof.cases.write import json_text
    from gridproof.cli.printing import print_table

    out, as_json = output.out, output.as_json
    if name is not None and (name := name.casefold()) not in CASES:
        raise InputError(unknown("built-in case", name, CASES))
    if out and name is None:
        raise InputError("name the case to copy: gridproof cases NAME --out DIR")
    if out and name:
        copied = _copy(CASES[name], out)
        print(json_text(copied) if as_json else f"wrote {', '.join(copied['files'])}\nrun it with: {copied['command']}")
        return 0
    listed = [
        {"name": own, "kind": case.kind, "optimum": case.optimum, "summary": case.summary}
        for own, case in CASES.items()
        if name in (None, own)
    ]
    if as_json:
        print(json_text({"cases": listed}))
    else:
        rows = [
            (c["name"], c["kind"], "" if c["optimum"] is None else f"{c['optimum']:,}", c["summary"]) for c in listed
        ]
        print_table(["name", "kind", "known optimum", "what it is"], rows, (0, 1, 3))
    return 0


def _copy(case: Any, out: Path) -> dict[str, Any]:
    import shlex

    from gridproof.cases.text import read_bytes
    from gridproof.cases.write import write_files

    contents = {out / file.name: file.read_bytes() for file in case.files}
    for path in filter(os.path.lexists, list(contents)):
        if not path.is_file() or read_bytes(path) != contents.pop(path):
            raise InputError("the file exists and differs from the template; nothing was written", path)
    write_files(contents)
    words = ["gridproof", _COMMANDS.get(case.kind, case.kind), str(out / case.file)]
    for key, value in case.options.items():
        words += [f"--{key.replace('_', '-')}", str(out / value.name if isinstance(value, Path) else value)]
    return {"files": [str(out / file.name) for file in case.files], "command": shlex.join(words)}
