"""What all study files share, whatever they ask for: a `network`, and keys that tell their kind."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gridproof.cases.keywords import call_with
from gridproof.cases.load import load
from gridproof.cases.toml_file import read_toml
from gridproof.errors import InputError

_TELLING_KEYS = {"recordings": "fit", "machines": "simulation"}


def kind_of_study(path: Path) -> str:
    keys = {key.casefold() for key in read_toml(path, None).values}
    return next((kind for key, kind in _TELLING_KEYS.items() if key in keys), "reconfiguration")


def read_any_study(path: Path, **options: Any) -> Any:
    return load(path, kind=kind_of_study(path), **options)


def read_study_dispatch(path: Path, **options: Any) -> Any:
    """The dispatch of the network that a transient study names. A feeder study says more than its network does."""
    from gridproof.cases.matpower_dispatch import read_matpower_dispatch

    if kind_of_study(path) == "reconfiguration":
        raise InputError("this study file holds a reconfiguration problem, not a dispatch", path)
    return call_with(read_matpower_dispatch, read_toml(path, None).path("network"), options)
