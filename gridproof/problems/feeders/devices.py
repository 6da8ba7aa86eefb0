"""What can be operated on a feeder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from gridproof import limits
from gridproof.errors import InputError
from gridproof.problems.values import number, whole


@dataclass(frozen=True)
class _Device:
    what: ClassVar[str]

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a {self.what} needs a name, not {self.name!r}")

    def _settle(self, field: str, kind: Any, minimum: float | None = 0, maximum: float | None = None) -> None:
        value = kind(getattr(self, field), f"{self.what} {self.name}: {field}", minimum=minimum)
        if maximum is not None and value > maximum:
            raise InputError(f"{self.what} {self.name}: {field} must be at most {maximum:g}, not {value:g}")
        object.__setattr__(self, field, value)


@dataclass(frozen=True)
class Switch(_Device):
    what = "switch"

    branch: int
    """The row of the branch table, from 1."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle("branch", whole, minimum=1)


@dataclass(frozen=True)
class Capacitor(_Device):
    """Injects `step * step_mvar` whatever the voltage, with a whole step from 0 to `steps`."""

    what = "capacitor"

    bus: int
    step_mvar: float
    steps: int
    initial: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle("bus", whole, minimum=None)
        self._settle("step_mvar", number)
        self._settle("steps", whole, maximum=limits.CAPACITOR_STEPS)
        self._settle("initial", whole, maximum=self.steps)


@dataclass(frozen=True)
class DistributedGenerator(_Device):
    """Gives `rating_mw * profile`, less its curtailment, at unity power factor. It cannot feed an island."""

    what = "generator"

    bus: int
    rating_mw: float
    profile: str | None = None
    max_curtailment: float = 0.0
    """A share of what is available, from 0 to 1."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle("bus", whole, minimum=None)
        self._settle("rating_mw", number)
        self._settle("max_curtailment", number, maximum=1)
