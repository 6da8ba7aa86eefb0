"""`gridproof.load`: from a name, a path or a DataFrame to a problem."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from gridproof.cases.catalogue import CASES, DATA
from gridproof.cases.folders import file_in
from gridproof.cases.grid import Source
from gridproof.cases.keywords import Default, call_with
from gridproof.cases.storage_table import with_storage
from gridproof.cases.text import reading_as, suffix_of
from gridproof.errors import InputError, unknown
from gridproof.extras import install_command

TABLE = "table"
JSON = "JSON file"
RTS_GMLC = "folder of RTS-GMLC"
PYPSA = "PyPSA network"
MATPOWER = "MATPOWER file"
STUDY = "study file"
FORMATS: dict[str, str] = {
    ".json": JSON,
    ".toml": STUDY,
    ".m": MATPOWER,
    ".mat": MATPOWER,
}
"""By file suffix, which `.gz` may follow. Any other file is a table."""
FOLDERS: dict[str, str] = {
    "SourceData": RTS_GMLC,
    "timeseries_pointers.csv": RTS_GMLC,
    "gen.csv": RTS_GMLC,
    "buses.csv": PYPSA,
}
"""By something that the folder holds."""

READERS: dict[tuple[str, str | None], str] = {
    (TABLE, None): "gridproof.cases.generation:read_either",
    (TABLE, "commitment"): "gridproof.cases.generation:read_commitment",
    (JSON, None): "gridproof.cases.json_case:read_commitment",
    (JSON, "commitment"): "gridproof.cases.json_case:read_commitment",
    (JSON, "dispatch"): "gridproof.cases.json_case:read_dispatch",
    (RTS_GMLC, None): "gridproof.cases.rts_gmlc.read:read_commitment",
    (RTS_GMLC, "commitment"): "gridproof.cases.rts_gmlc.read:read_commitment",
    (RTS_GMLC, "dispatch"): "gridproof.cases.rts_gmlc.read:read_dispatch",
    (PYPSA, None): "gridproof.cases.pypsa.read:read_either",
    (PYPSA, "commitment"): "gridproof.cases.pypsa.read:read_commitment",
    (PYPSA, "dispatch"): "gridproof.cases.pypsa.read:read_dispatch",
    (TABLE, "dispatch"): "gridproof.cases.generation:read_dispatch",
    (MATPOWER, None): "gridproof.cases.matpower_dispatch:read_either",
    (MATPOWER, "reconfiguration"): "gridproof.cases.feeder_study:read_static",
    (MATPOWER, "dispatch"): "gridproof.cases.matpower_dispatch:read_matpower_dispatch",
    (MATPOWER, "commitment"): "gridproof.cases.matpower_dispatch:read_matpower_commitment",
    (STUDY, "reconfiguration"): "gridproof.cases.feeder_study:read_study",
    (STUDY, "network"): "gridproof.cases.feeder_study:read_study_network",
    (MATPOWER, "network"): "gridproof.cases.matpower:read_network",
    (STUDY, None): "gridproof.cases.study_kinds:read_any_study",
    (STUDY, "dispatch"): "gridproof.cases.study_kinds:read_study_dispatch",
    (STUDY, "simulation"): "gridproof.dynamics.study_file:read_simulation",
    (STUDY, "fit"): "gridproof.dynamics.fit_file:read_fit",
}
"""By format and the kind asked for, which is None where the file is to decide."""


def load(case: Source | Any, *, kind: str | None = None, encoding: str | None = None, **options: Any) -> Any:
    """Read a problem from a built-in name, a file, a folder, a DataFrame of units or a PyPSA network.

    Keywords are those of the command line: `demand=`, `losses=`, `zones=` and so on, each a path, a DataFrame or the
    value itself. They replace what a built-in case brings, and `False` removes it. `period_hours=` is the length of a
    period, `day=` and `hours=` pick a part of a long series, and `encoding=` is that of the text files.
    """
    options = {key: value for key, value in options.items() if value is not None}
    defaults: dict[str, Any] = {}
    if isinstance(case, pd.DataFrame):
        name, source = "table", case
    elif _is_pypsa(case):
        name, source = str(getattr(case, "name", "") or "network"), case
    elif not isinstance(case, str | os.PathLike):
        raise InputError(
            f"a case is a built-in name, a path or a DataFrame, or a PyPSA network, not {type(case).__name__}"
        )
    elif isinstance(case, str) and case.casefold() in CASES:
        name = case.casefold()
        source, kind, defaults = DATA / CASES[name].file, kind or CASES[name].kind, dict(CASES[name].options)
    else:
        source = Path(case)
        name = Path(source.stem).stem if source.suffix.lower() == ".gz" else source.stem
        name = source.resolve().name if os.path.isdir(source) else name
        if not source.suffix and len(source.parts) == 1 and name != "-" and not os.path.exists(source):
            raise InputError(f"no such file, and {unknown('built-in case', name, CASES)}", source)
    storage = options.pop("storage", defaults.pop("storage", None))
    if storage is not None and storage is not False and kind is None and _form_of(source) == MATPOWER:
        kind = "dispatch"
    if "network" in defaults and str(options.get("network")).casefold() == "dc":
        del options["network"]  # a built-in case's own network is the file that it names
    keywords = {key: Default(value) for key, value in defaults.items()} | options
    with reading_as(encoding):
        reader = _reader(source, "commitment" if kind == "commit" else kind)
        problem = call_with(reader, source, keywords).replace(name=name)
        return problem if storage is None else with_storage(problem, storage)


def _form_of(source: Path | pd.DataFrame) -> str:
    if _is_pypsa(source):
        return PYPSA
    if isinstance(source, Path) and os.path.isdir(source):
        for name, form in FOLDERS.items():
            if os.path.exists(file_in(source, name)):
                return form
        raise InputError(
            "cannot read it: this directory holds neither RTS-GMLC's SourceData nor PyPSA's buses.csv", source
        )
    return FORMATS.get(suffix_of(source), TABLE) if isinstance(source, Path) else TABLE


def _reader(source: Path | pd.DataFrame, kind: str | None) -> Any:
    form = _form_of(source)
    if form == JSON and _is_pandapower(source):
        how = "in Python, give gridproof.from_pandapower(pandapower.from_json(file))"
        raise InputError(f"this is a pandapower net; {how}. To get pandapower: {install_command('pandapower')}", source)
    if (form, kind) in READERS:
        return resolve_name(READERS[form, kind])
    kinds = sorted({known for _, known in READERS if known})
    if kind not in kinds:
        raise InputError(unknown("kind", kind, kinds))
    holds = " or ".join(known for held, known in READERS if held == form and known)
    raise InputError(f"a {form} holds a {holds} problem, not a {kind}", source if isinstance(source, Path) else None)


def _is_pypsa(case: Any) -> bool:
    return not isinstance(case, pd.DataFrame) and hasattr(case, "snapshot_weightings") and hasattr(case, "buses")


def _is_pandapower(path: Any) -> bool:
    """A pipe can be read only once, so it is not looked into."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            with path.open("rb") as file:
                return b'"pandapowerNet"' in file.read(200)
    return False
