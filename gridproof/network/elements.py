"""The three tables of a network, each a set of read-only columns. A single value stands for a whole column."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from gridproof import limits
from gridproof.errors import InputError, unknown

Array = NDArray[Any]

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class _Columns:
    element: ClassVar[str]
    _whole: ClassVar[tuple[str, ...]]
    _limits: ClassVar[tuple[str, ...]]
    """Columns that may be infinite."""

    def __post_init__(self) -> None:
        names = [field.name for field in dataclasses.fields(self)]
        first = getattr(self, names[0])
        size = len(first) if isinstance(first, range) else np.size(first)
        most = {"bus": limits.BUSES, "branch": limits.BRANCHES, "generator": limits.BUSES}[self.element]
        limits.require(size, most, f"rows in the {self.element} table")
        for name in names:
            column = self._column(name, size)
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(getattr(self, dataclasses.fields(self)[0].name))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows>"

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some columns changed."""
        names = [field.name for field in dataclasses.fields(self)]
        for key in changes.keys() - names:
            raise InputError(unknown(f"{self.element} column", key, names))
        return dataclasses.replace(self, **changes)

    def require(self, holds: Array, cause: str, shown: Array | None = None) -> None:
        """Raise for the first row in which a rule does not hold. `{}` in the cause is that row's value of `shown`."""
        for row in np.flatnonzero(~holds)[:1]:
            value = "" if shown is None else f"{shown[row]:.10g}"
            raise InputError(f"{self.element} table, row {row + 1}: {cause.format(value)}")

    def _column(self, name: str, size: int) -> Array:
        try:
            values = np.array(np.broadcast_to(np.asarray(getattr(self, name), float), size))
        except (TypeError, ValueError):
            raise InputError(f"{self.element} table: {name} must be one number or {size} of them") from None
        usable = ~np.isnan(values) if name in self._limits else np.abs(values) < 1e15
        self.require(usable, f"{name} must be a finite number, not {{}}", values)
        if name in self._whole:
            self.require(values == values.round(), f"{name} must be a whole number, not {{}}", values)
            return values.astype(np.int64)
        return values > 0 if name == "in_service" else values


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Buses(_Columns):
    element = "bus"
    _whole = ("number", "kind")
    _limits = ("v_min", "v_max")

    number: Any
    kind: Any = PQ
    """1 load (PQ), 2 voltage-controlled (PV), 3 reference, 4 isolated."""
    load_mw: Any = 0.0
    load_mvar: Any = 0.0
    shunt_mw: Any = 0.0
    """Drawn at 1 pu."""
    shunt_mvar: Any = 0.0
    """Injected at 1 pu."""
    vm: Any = 1.0
    """With `va_deg`, where the power flow starts. A reference bus keeps its angle."""
    va_deg: Any = 0.0
    base_kv: Any = 0.0
    v_min: Any = 0.9
    v_max: Any = 1.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(self):
            raise InputError("the bus table is empty")
        self.require(
            np.isin(self.kind, (PQ, PV, REFERENCE, ISOLATED)), "the type must be 1, 2, 3 or 4, not {}", self.kind
        )
        first = np.zeros(len(self), bool)
        first[np.unique(self.number, return_index=True)[1]] = True
        self.require(first, "bus {} is given twice", self.number)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Branches(_Columns):
    """Pi sections in per unit, behind an ideal transformer at the from end."""

    element = "branch"
    _whole = ("from_bus", "to_bus")
    _limits = ("rating_mva", "angle_min_deg", "angle_max_deg")

    from_bus: Any
    to_bus: Any
    r: Any
    x: Any
    b: Any = 0.0
    """The total charging susceptance."""
    rating_mva: Any = 0.0
    """Zero means none."""
    tap: Any = 1.0
    """Zero means 1."""
    shift_deg: Any = 0.0
    in_service: Any = True
    angle_min_deg: Any = -360.0
    angle_max_deg: Any = 360.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(self.from_bus != self.to_bus, "it joins bus {} to itself", self.from_bus)
        self.require(self.rating_mva >= 0, "the rating must be at least 0, not {}", self.rating_mva)
        self.require(self.tap >= 0, "the tap ratio must be at least 0, not {}", self.tap)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Generators(_Columns):
    element = "generator"
    _whole = ("bus",)
    _limits = ("q_min", "q_max", "p_min", "p_max")

    bus: Any
    p_mw: Any = 0.0
    q_mvar: Any = 0.0
    vm: Any = 1.0
    """The set point. Of several on one bus, the last in service counts."""
    q_min: Any = -np.inf
    q_max: Any = np.inf
    p_min: Any = 0.0
    p_max: Any = np.inf
    in_service: Any = True
