"""A source that costs nothing and can be curtailed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gridproof.errors import InputError
from gridproof.problems.values import series


@dataclass(frozen=True)
class Renewable:
    name: str
    available: Sequence[float]
    """MW in each period."""
    must_take: Sequence[float] | None = None
    """The part that cannot be curtailed. By default none."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a renewable needs a name, not {self.name!r}")
        high = series(self.available, f"the available power of {self.name}")
        low = (0.0,) * len(high) if self.must_take is None else series(self.must_take, f"the minimum of {self.name}")
        if len(low) != len(high):
            raise InputError(f"renewable {self.name} has {len(low)} minima for {len(high)} periods")
        for t, (least, most) in enumerate(zip(low, high, strict=True), 1):
            if least > most:
                raise InputError(
                    f"renewable {self.name}, period {t}: the minimum {least:g} is above the maximum {most:g}"
                )
        object.__setattr__(self, "available", high)
        object.__setattr__(self, "must_take", low)
