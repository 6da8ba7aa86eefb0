"""A balanced network in MATPOWER's conventions, and what follows from its data alone."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from gridproof.errors import InputError, unknown
from gridproof.network.elements import ISOLATED, REFERENCE, Array, Branches, Buses, Generators
from gridproof.network.islands import components


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Elements name buses by number. Derived arrays hold positions in the bus table, and values in per unit."""

    kind: ClassVar[str] = "network"

    buses: Buses
    branches: Branches
    generators: Generators
    base_mva: float = 100.0
    name: str = dataclasses.field(default="", kw_only=True)

    def __post_init__(self) -> None:
        for field, table in (("buses", Buses), ("branches", Branches), ("generators", Generators)):
            if not isinstance(getattr(self, field), table):
                raise InputError(f"{field} must be a gridproof.{table.__name__}")
        if not isinstance(self.base_mva, Real) or not 0 < float(self.base_mva) < np.inf:
            raise InputError(f"the base power must be a positive number of MVA, not {self.base_mva}")
        branches, generators = self.branches, self.generators
        for owner, numbers in (
            (branches, branches.from_bus),
            (branches, branches.to_bus),
            (generators, generators.bus),
        ):
            owner.require(np.isin(numbers, self.buses.number), "there is no bus {}", numbers)

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches>"

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        fields = [field.name for field in dataclasses.fields(self)]
        for key in changes.keys() - fields:
            raise InputError(unknown("field", key, fields))
        return dataclasses.replace(self, **changes)

    def with_buses(self, **columns: Any) -> Self:
        return self.replace(buses=self.buses.replace(**columns))

    def with_branches(self, **columns: Any) -> Self:
        return self.replace(branches=self.branches.replace(**columns))

    def with_generators(self, **columns: Any) -> Self:
        return self.replace(generators=self.generators.replace(**columns))

    def position(self, numbers: Any) -> Any:
        """The place in the bus table of one bus number or of an array of them."""
        known, order = self.buses.number, self._by_number
        found = order[np.searchsorted(known, numbers, sorter=order).clip(max=len(known) - 1)]
        for missing in np.atleast_1d(numbers)[np.atleast_1d(known[found] != numbers)][:1]:
            raise InputError(f"there is no bus {missing}")
        return found

    def branch_name(self, index: int) -> str:
        return f"branch {index + 1} ({self.branches.from_bus[index]}-{self.branches.to_bus[index]})"

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The positions of each branch's from and to bus."""
        return self.position(self.branches.from_bus), self.position(self.branches.to_bus)

    @cached_property
    def generator_at(self) -> Array:
        """The position of each generator's bus."""
        return self.position(self.generators.bus)

    @cached_property
    def closed(self) -> Array:
        """Which branches are in service and touch no isolated bus."""
        present = self.buses.kind != ISOLATED
        return self.branches.in_service & present[self.ends[0]] & present[self.ends[1]]

    @cached_property
    def running(self) -> Array:
        """Which generators are in service at a bus that is not isolated."""
        return self.generators.in_service & (self.buses.kind[self.generator_at] != ISOLATED)

    @cached_property
    def references(self) -> Array:
        """The positions of the reference buses."""
        return np.flatnonzero(self.buses.kind == REFERENCE)

    @cached_property
    def island(self) -> Array:
        """For each bus, a label from 0 that it shares with the buses that closed branches join it to."""
        return components(len(self.buses), self.ends[0][self.closed], self.ends[1][self.closed])

    @cached_property
    def energised(self) -> Array:
        """Which buses lie in an island with a reference bus."""
        return np.isin(self.island, self.island[self.references])

    @cached_property
    def set_point(self) -> Array:
        """The voltage magnitude that the generators of each bus ask for; NaN where none runs."""
        magnitudes = np.full(len(self.buses), np.nan)
        magnitudes[self.generator_at[self.running]] = self.generators.vm[self.running]
        return magnitudes

    @cached_property
    def load(self) -> Array:
        return (self.buses.load_mw + 1j * self.buses.load_mvar) / self.base_mva

    @cached_property
    def shunt(self) -> Array:
        """The admittance from each bus to earth, without line charging."""
        return (self.buses.shunt_mw + 1j * self.buses.shunt_mvar) / self.base_mva

    @cached_property
    def series(self) -> Array:
        """y = 1 / (r + jx) for each branch, and zero where it is open."""
        impedance = self.branches.r + 1j * self.branches.x
        self.branches.require((np.abs(impedance) > 1e-30) | ~self.closed, "r and x are both zero")
        return np.divide(1, impedance, out=np.zeros_like(impedance), where=self.closed)

    @cached_property
    def ratio(self) -> Array:
        """t = tap * exp(j shift). The series current is y (V_from / t - V_to)."""
        return np.where(self.branches.tap == 0, 1, self.branches.tap) * np.exp(1j * np.radians(self.branches.shift_deg))

    @cached_property
    def two_ports(self) -> tuple[Array, Array, Array, Array]:
        """(Yff, Yft, Ytf, Ytt) of each branch: I_from = Yff V_from + Yft V_to, I_to = Ytf V_from + Ytt V_to."""
        own = self.series + 0.5j * self.branches.b * self.closed
        return own / np.abs(self.ratio) ** 2, -self.series / self.ratio.conj(), -self.series / self.ratio, own

    @cached_property
    def admittance(self) -> sparse.csr_array:
        """The bus admittance matrix Y, with I = Y V."""
        (start, end), every = self.ends, np.arange(len(self.buses))
        places = np.concatenate([start, start, end, end, every]), np.concatenate([start, end, start, end, every])
        matrix = sparse.csr_array((np.concatenate([*self.two_ports, self.shunt]), places), (len(every), len(every)))
        matrix.eliminate_zeros()
        return matrix

    def by_bus(self, per_generator: Array) -> Array:
        """The sum over the running generators of each bus."""
        total = np.zeros(len(self.buses), np.result_type(per_generator, float))
        np.add.at(total, self.generator_at[self.running], per_generator[self.running])
        return total

    @cached_property
    def _by_number(self) -> Array:
        return np.argsort(self.buses.number)
