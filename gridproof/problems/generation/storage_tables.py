"""Between a solution's `storage`, which is by unit, and its tables, which are by quantity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gridproof.errors import InputError, unknown
from gridproof.problems.generation.components.storage import KEYS


def by_unit(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    present = {column: tables[key] for column, key in KEYS.items() if key in tables}
    return {
        name: pd.DataFrame({column: table[name] for column, table in present.items() if name in table})
        for name in present.get("level_mwh", ())
    }


def by_quantity(storage: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables = {
        key: {name: own[column] for name, own in storage.items() if column in own} for column, key in KEYS.items()
    }
    return {key: table for key, table in tables.items() if table}


def read_storage(storage: Any, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The key `storage` of a solution, as tables. Without it the units are idle."""
    if storage is None:
        return {}
    if not isinstance(storage, Mapping) or not all(isinstance(own, Mapping | pd.DataFrame) for own in storage.values()):
        raise InputError(f"storage must give for each unit its {', '.join(KEYS)}")
    if storage and not names:
        raise InputError("the solution has storage, but the case has none; give the --storage of the solve")
    for name, own in storage.items():
        if name not in names:
            raise InputError(unknown("storage unit", name, names))
        for column in set(own).difference(KEYS):
            raise InputError(f"storage {name}: {unknown('key', column, KEYS)}")
    return by_quantity(storage)
