"""One row of a machine table: a synchronous machine with its controls, or a converter."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, Self

from gridproof.errors import InputError, unknown
from gridproof.problems.values import number, whole

MODELS = ("classical", "two_axis", "converter")
GOVERNORS = ("droop", "integral", "none")

SWING = ("H", "D", "xd_t")
FLUX = ("xd", "xq", "Td0_t", "Tq0_t")
EXCITER = ("Ka", "Ta", "Ke", "Te", "Kf", "Tf", "Aex", "Bex", "Urmin", "Urmax")
GOVERNOR = ("K", "T1", "T2", "T3", "Pup", "Pdown", "Pmax", "Pmin")
CONVERTER = ("Imax", "Kqv", "deadband", "Vp0", "Vp1", "Tg", "Trv", "Tpll")
PARAMETERS = (*SWING, *FLUX, *EXCITER, *GOVERNOR, *CONVERTER)

_DEFAULTS = {
    **dict.fromkeys(("D", "Kf", "Aex", "Bex", "T2"), 0.0),
    **dict.fromkeys(("Urmax", "Pup", "Pmax"), math.inf),
    **dict.fromkeys(("Urmin", "Pdown", "Pmin"), -math.inf),
    **dict.fromkeys(("Tg", "Trv", "Tpll"), 0.02),
    "Tf": 1.0,
    "Imax": 1.1,
    "Kqv": 2.0,
    "deadband": 0.05,
    "Vp0": 0.4,
    "Vp1": 0.8,
}
_SIGNED = ("Ke", "Urmin", "Urmax", "Pdown", "Pmax", "Pmin")
_MAY_BE_ZERO = ("D", "Kf", "Aex", "Bex", "K", "T2", "Pup", "Kqv", "deadband", "Vp0")
ORDERED = (("Urmin", "Urmax"), ("Pmin", "Pmax"), ("Vp0", "Vp1"))


class Copyable:
    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        record: Any = self
        fields = [field.name for field in dataclasses.fields(record)]
        for key in changes.keys() - fields:
            raise InputError(unknown("field", key, fields))
        return dataclasses.replace(record, **changes)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


@dataclasses.dataclass(frozen=True, repr=False)
class Machine(Copyable):
    """Parameters are in per unit of `mva` and in seconds. Those that the model does not use are kept but do nothing.

    A machine has an exciter, or a governor, if any of its parameters is given.
    """

    bus: int
    model: str = "classical"
    _: dataclasses.KW_ONLY
    name: str = ""
    mva: float | None = None
    """The base of the parameters: by default the network's. Changing it alone scales the machine."""
    H: float | None = None
    D: float | None = None
    """Per unit of power for each rad/s."""
    xd_t: float | None = None
    xd: float | None = None
    xq: float | None = None
    Td0_t: float | None = None
    Tq0_t: float | None = None
    Ka: float | None = None
    Ta: float | None = None
    Ke: float | None = None
    Te: float | None = None
    Kf: float | None = None
    Tf: float | None = None
    Aex: float | None = None
    Bex: float | None = None
    Urmin: float | None = None
    Urmax: float | None = None
    governor: str = "droop"
    K: float | None = None
    T1: float | None = None
    T2: float | None = None
    T3: float | None = None
    Pup: float | None = None
    Pdown: float | None = None
    Pmax: float | None = None
    Pmin: float | None = None
    Imax: float | None = None
    Kqv: float | None = None
    deadband: float | None = None
    Vp0: float | None = None
    Vp1: float | None = None
    Tg: float | None = None
    Trv: float | None = None
    Tpll: float | None = None

    def __post_init__(self) -> None:
        self._set("bus", whole(self.bus, "bus"))
        self._set("name", str(self.name))
        for field, choices in (("model", MODELS), ("governor", GOVERNORS)):
            if getattr(self, field) not in choices:
                raise InputError(unknown(field, getattr(self, field), choices), column=field)
        for name in ("mva", *PARAMETERS):
            if getattr(self, name) is not None:
                self._set(name, number(getattr(self, name), name))
        if self.mva is not None and self.mva <= 0:
            raise InputError(f"mva must be above 0, not {self.mva:g}", column="mva")
        for name in self.parameters:
            self._require(name)
        for low, high in ORDERED:
            if low in self.parameters and self.value(low) >= self.value(high):
                raise InputError(f"{low} is {self.value(low):g} and must be below {high}, {self.value(high):g}")

    def __repr__(self) -> str:
        return f"Machine({', '.join(f'{name}={value!r}' for name, value in self.given().items())})"

    @property
    def synchronous(self) -> bool:
        return self.model != "converter"

    @property
    def has_exciter(self) -> bool:
        return self.model == "two_axis" and any(getattr(self, name) is not None for name in EXCITER)

    @property
    def has_governor(self) -> bool:
        given = any(getattr(self, name) is not None for name in GOVERNOR)
        return self.synchronous and self.governor != "none" and given

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of those that act."""
        if not self.synchronous:
            return CONVERTER
        return SWING + FLUX * (self.model == "two_axis") + EXCITER * self.has_exciter + GOVERNOR * self.has_governor

    def value(self, name: str) -> float:
        """A parameter, its default, or else NaN."""
        given = getattr(self, name)
        return _DEFAULTS.get(name, math.nan) if given is None else given

    def given(self) -> dict[str, Any]:
        """The filled cells of the machine's row."""
        cells = {name: value for name, value in dataclasses.asdict(self).items() if value not in (None, "")}
        return {name: value for name, value in cells.items() if (name, value) != ("governor", "droop")}

    def _require(self, name: str) -> None:
        value = self.value(name)
        if math.isnan(value):
            part = "an exciter" if name in EXCITER else "a governor" if name in GOVERNOR else f"a {self.model} machine"
            raise InputError(f"{part} needs {name}", column=name)
        if name == "Pdown" and value > 0:
            raise InputError(f"Pdown is a rate of fall and must be at most 0, not {value:g}", column=name)
        if name not in _SIGNED and (value < 0 or (value == 0 and name not in _MAY_BE_ZERO)):
            rule = "at least" if name in _MAY_BE_ZERO else "above"
            raise InputError(f"{name} must be {rule} 0, not {value:g}", column=name)
