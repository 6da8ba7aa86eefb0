"""The machines of a study as one system dx/dt = f(x), whose state matrix is states by batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridproof.dynamics.circuit import Circuit
from gridproof.dynamics.devices import Converters, Device, DroopGovernors, Exciters, IntegralGovernors, Rotors
from gridproof.dynamics.study import TransientStudy
from gridproof.errors import InputError
from gridproof.network.elements import Array

STEADY = 1e-6
"""The most that the rates of one kind of device may add up to at the start."""

GROWING = 0.01
"""In 1/s. A mode that grows more slowly takes minutes to show, which these models do not describe."""

MAX_MODES = 4_000
_MOST_MODES_UNASKED = 500


class Variants(NamedTuple):
    """A batch that differs in the parameters of one machine."""

    machine: int
    values: Mapping[str, Array]


class System:
    def __init__(self, study: TransientStudy, variants: Variants | None = None) -> None:
        self.study, self._variants, self.omega = study, variants, 2 * np.pi * study.frequency_hz
        self.batch = len(next(iter(variants.values.values()))) if variants else 1
        self._machines = machines = [entry.machine for entry in study.placed]
        self.rating = np.array([[(m.mva or study.network.base_mva) / study.network.base_mva] for m in machines])
        self.two_axis = np.array([m.model == "two_axis" for m in machines])
        self.devices: list[Device] = []
        self.rotors: Rotors = self._add(Rotors, [m.synchronous for m in machines])
        self.exciters: Exciters | None = self._add(Exciters, [m.has_exciter for m in machines])
        forms = ((DroopGovernors, "droop"), (IntegralGovernors, "integral"))
        added = [self._add(kind, [m.has_governor and m.governor == form for m in machines]) for kind, form in forms]
        self.governors = [governors for governors in added if governors]
        self.converters: Converters | None = self._add(Converters, [not m.synchronous for m in machines])
        self.owner = np.concatenate([np.tile(device.members, len(device.states)) for device in self.devices])
        """The machine of each state."""
        self._count = len(self.rotors.members)
        self.start = self._start()
        self._norton = self.rotors.admittance * self.rating[: self._count]

    def adapted(self, circuit: Circuit) -> Circuit:
        """The study's circuit with the variants' own reactances."""
        if self._variants and "xd_t" in self._variants.values:
            return circuit.with_norton(self._variants.machine, self._norton[self._variants.machine])
        return circuit

    def rates(self, x: Array, circuit: Circuit) -> Array:
        out, (emf, turn) = np.zeros(x.shape), self.rotors.emf(x)
        voltage = circuit.terminals(self._injection(x, emf))
        efd, pm = self.rotors.efd, self.rotors.pm
        if exciters := self.exciters:
            efd = _merged(efd, exciters.members, exciters.rates(x, out, np.abs(voltage[exciters.members])))
        for governors in self.governors:
            pm = _merged(pm, governors.members, governors.rates(x, out, self.rotors.of(x)[1][governors.members]))
        self.rotors.rates(x, out, (emf - voltage[: self._count]) * self.rotors.admittance * turn.conj(), efd, pm)
        if self.converters:
            self.converters.rates(x, out, voltage[self._count :])
        if circuit.disconnects:
            out[~circuit.connected[self.owner]] = 0
        return out

    def injection(self, x: Array) -> Array:
        """The Norton current of each machine, on the network's base."""
        return self._injection(x, self.rotors.emf(x)[0])

    def terminals(self, x: Array, circuit: Circuit) -> tuple[Array, Array]:
        """Each machine's voltage, and its output in MW + j Mvar."""
        current = self.injection(x)
        voltage = circuit.terminals(current)
        current[: self._count] -= self._norton * voltage[: self._count]
        return voltage, voltage * current.conj() * self.study.network.base_mva

    def motion(self, x: Array) -> tuple[Array, Array]:
        """The angle in degrees and the speed in per unit of each rotor or phase-locked loop."""
        angle, speed = np.concatenate([device.of(x)[:2] for device in (self.rotors, self.converters) if device], axis=1)
        return np.degrees(angle), 1 + speed / self.omega

    def spread(self, x: Array, circuit: Circuit) -> Array:
        """The largest angle in degrees between two connected machines that started in one island."""
        angle, island = (
            self.motion(x)[0][circuit.connected],
            self.study.network.island[self.study.at[circuit.connected]],
        )
        return np.max([np.ptp(angle[island == label], axis=0) for label in set(island)], axis=0)

    def controls(self, x: Array) -> tuple[Array, Array]:
        """Efd and Pm of each synchronous machine."""
        efd, pm = (np.broadcast_to(held, (self._count, x.shape[1])) for held in (self.rotors.efd, self.rotors.pm))
        if self.exciters:
            efd = _merged(efd, self.exciters.members, self.exciters.of(x)[0])
        for governors in self.governors:
            pm = _merged(pm, governors.members, governors.power(x))
        return efd, pm

    def drift(self, circuit: Circuit) -> Array:
        """The sum of |rates| at the start: kinds of device by batch."""
        rates = np.abs(self.rates(self.start, circuit))
        return np.array([rates[device.rows].sum(axis=0) for device in self.devices])

    def require_steady(self, circuit: Circuit) -> None:
        for device in self.devices:
            for what, *columns in device.limits(self.start):
                value, low, high = (column[:, 0] for column in np.broadcast_arrays(*columns))
                for k in np.flatnonzero((value < low - 1e-9) | (value > high + 1e-9))[:1]:
                    machine = self.study.placed[device.members[k]]
                    base = self.rating[device.members[k], 0] * self.study.network.base_mva
                    raise InputError(
                        f"machine {machine.name!r} starts outside its limits: {what} is {value[k]:.5g} pu, and must be "
                        f"from {low[k]:g} to {high[k]:g} (on {base:g} MVA)"
                    )
        for device, drift in zip(self.devices, self.drift(circuit)[:, 0], strict=True):
            if not drift <= STEADY:
                worst = np.abs(device.of(self.rates(self.start, circuit))).sum(axis=(0, 2)).argmax()
                raise InputError(
                    f"the start is not steady: the {device.title} of {self.study.placed[device.members[worst]].name!r} "
                    f"moves at {drift:.3g} a second. Look for a parameter that is far too large or too small"
                )

    @property
    def moving(self) -> Array:
        """The rows of the state matrix, without the flux of classical machines."""
        kept = np.ones((len(self.owner), 1), bool)
        self.rotors.of(kept)[2:] = self.two_axis[: self._count, None]
        return np.flatnonzero(kept)

    def eigenvalues(self, circuit: Circuit) -> Array:
        """Of the Jacobian at the start, by central differences: batch by modes."""
        rows, step = self.moving, 1e-6
        if len(rows) > MAX_MODES:
            raise InputError(f"the study has {len(rows):,} states; the limit for eigenvalues is {MAX_MODES:,}")
        jacobian = np.empty((self.batch, len(rows), len(rows)))
        for column, row in enumerate(rows):
            nudge = step * (np.arange(len(self.owner)) == row)[:, None]
            change = self.rates(self.start + nudge, circuit) - self.rates(self.start - nudge, circuit)
            jacobian[:, :, column] = change[rows].T / (2 * step)
        for angles in self._angles_by_island():  # turning an island changes nothing; rounding would part its zeros
            columns = np.searchsorted(rows, angles)
            jacobian[:, :, columns[0]] -= jacobian[:, :, columns].sum(axis=2)
        return np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0, neginf=0)).astype(complex)

    def _angles_by_island(self) -> list[Array]:
        every = np.arange(len(self.owner))[:, None]
        angles = np.concatenate([device.of(every)[0, :, 0] for device in (self.rotors, self.converters) if device])
        island = self.study.network.island[self.study.at]
        return [angles[island == label] for label in set(island)]

    def _add(self, kind: type[Device], has: list[bool]) -> Any:
        if not any(has):
            return None
        first_row = self.devices[-1].rows.stop if self.devices else 0
        self.devices.append(kind(np.flatnonzero(has), first_row, self._values, self.omega))
        return self.devices[-1]

    def _values(self, name: str, members: Array) -> Array:
        values = np.array([[self._machines[k].value(name)] for k in members]).repeat(self.batch, axis=1)
        if self._variants and name in self._variants.values:
            values[members == self._variants.machine] = self._variants.values[name]
        return values

    def _start(self) -> Array:
        study, count = self.study, self._count
        network, x = study.network, np.zeros((len(self.owner), self.batch))
        voltage = study.flow.voltage[study.at, None]
        power = study.flow.generation[[entry.generator for entry in study.placed], None] / network.base_mva
        current = (power / voltage).conj() / self.rating
        anchor = np.ones(len(network.buses), complex)  # so that no two angles lie either side of the cut at 180 degrees
        anchor[network.island[network.references]] = study.flow.voltage[network.references]
        reference = anchor[network.island[study.at], None]
        angle = np.angle(reference) + np.angle(voltage / reference)
        self.rotors.start(x, voltage[:count], current[:count], angle[:count], self.two_axis[:count, None])
        if exciters := self.exciters:
            exciters.start(x, np.abs(voltage[exciters.members]), self.rotors.efd[exciters.members])
        for governors in self.governors:
            governors.start(x, self.rotors.pm[governors.members])
        if self.converters:
            self.converters.start(x, voltage[count:], current[count:], angle[count:])
        return x

    def _injection(self, x: Array, emf: Array) -> Array:
        if self.converters:
            return np.concatenate([emf * self._norton, self.converters.current(x) * self.rating[self._count :]])
        return emf * self._norton


def _merged(held: Array, members: Array, values: Array) -> Array:
    if len(members) == len(held):
        return values
    merged = held.copy()
    merged[members] = values
    return merged


def growth(study: TransientStudy) -> float | None:
    """The real part of the fastest-growing mode at the start, if one grows and the study is small enough to look."""
    system = System(study)
    if len(system.moving) > _MOST_MODES_UNASKED:
        return None
    fastest = float(system.eigenvalues(Circuit(study, -1.0)).real.max())
    return fastest if fastest > GROWING else None
