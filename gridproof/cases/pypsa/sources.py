"""The tables of a network, by the names that its CSV files have."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gridproof.cases.folders import plain_name
from gridproof.errors import InputError

_LISTS = (
    *("buses", "loads", "generators", "storage_units", "stores", "lines", "transformers", "links"),
    *("line_types", "transformer_types", "processes", "global_constraints"),
)


class Sources(NamedTuple):
    label: str
    tables: Mapping[str, Path | pd.DataFrame]
    """Such as `generators` and `generators-p_max_pu`. The first column names the rows."""


def in_folder(folder: Path) -> Sources:
    try:
        files = {plain_name(path): path for path in sorted(folder.iterdir(), reverse=True)}
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", folder) from None
    return Sources(
        str(folder), {name.removesuffix(".csv"): own for name, own in files.items() if name.endswith(".csv")}
    )


def in_network(network: Any) -> Sources:
    """PyPSA is not imported, and the network is not changed."""
    tables = {"snapshots": network.snapshot_weightings.reset_index()}
    for name in ("investment_periods", "scenarios"):
        tables[name] = pd.DataFrame({"name": list(getattr(network, name, ()))})
    for name in _LISTS:
        if (own := getattr(network, name, None)) is None:
            continue
        is_frame = isinstance(own, pd.DataFrame)  # otherwise the new interface to components is switched on
        static, dynamic = (own, getattr(network, f"{name}_t", {})) if is_frame else (own.static, own.dynamic)
        tables[name] = _with_names(static, static.index)
        for attribute, frame in dynamic.items():
            if len(frame.columns):
                tables[f"{name}-{attribute}"] = _with_names(frame.reindex(network.snapshots), None)
        pieces = getattr(getattr(getattr(network, "c", None), name, None), "piecewise", {})
        tables |= {f"{name}-{attribute}-pw": frame for attribute, frame in pieces.items() if not frame.empty}
    return Sources("the PyPSA network", tables)


def _with_names(frame: pd.DataFrame, names: Any) -> pd.DataFrame:
    first = pd.Series(range(len(frame)) if names is None else list(map(str, names)), name="")
    return pd.concat([first, frame.reset_index(drop=True)], axis=1)
