"""The differential equations, each in per unit of its machine's rating.

Every array is members by batch. A device reads its states from its own rows of the state matrix, and writes their
rates into the same rows of another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from gridproof.dynamics.machine import CONVERTER, EXCITER, FLUX, GOVERNOR, SWING
from gridproof.network.elements import Array

Limit = tuple[str, Array, Array, Array]
"""What is limited, its starting value, and the least and the most that it may be."""


class Device:
    title: ClassVar[str]
    states: ClassVar[tuple[str, ...]]
    parameters: ClassVar[tuple[str, ...]]

    def __init__(self, members: Array, first_row: int, values: Callable[[str, Array], Array], omega: float) -> None:
        self.members, self.omega = members, omega
        self.rows = slice(first_row, first_row + len(self.states) * len(members))
        self.p = SimpleNamespace(**{name: values(name, members) for name in self.parameters})
        self._shape = (len(self.states), len(members), -1)

    def of(self, matrix: Array) -> Array:
        """A view of states by members by batch."""
        return matrix[self.rows].reshape(self._shape)

    def limits(self, x: Array) -> Iterator[Limit]:
        yield from ()


class Rotors(Device):
    """The swing and flux equations, with Iq + j Id = I exp(-j delta) and x'q = x'd. A classical machine keeps its flux.

    d delta / dt = w                            T'd0 dE'q/dt = Efd - E'q + (xd - x'd) Id
    2 H / ws dw/dt = Pm - Pe - D w              T'q0 dE'd/dt = -E'd - (xq - x'd) Iq
    """

    title, states, parameters = "rotor", ("angle", "speed", "eq_t", "ed_t"), SWING + FLUX

    def start(self, x: Array, voltage: Array, current: Array, bus_angle: Array, two_axis: Array) -> None:
        p, (angle, _, eq, ed) = self.p, self.of(x)
        self._flux = bool(two_axis.any())
        self._d_gap, self._q_gap = (np.where(two_axis, reactance - p.xd_t, 0) for reactance in (p.xd, p.xq))
        self._d_rate, self._q_rate = (np.where(two_axis, 1 / time, 0) for time in (p.Td0_t, p.Tq0_t))
        self._acceleration, self.admittance = self.omega / (2 * p.H), 1 / (1j * p.xd_t)
        behind = voltage + 1j * (p.xd_t + self._q_gap) * current
        angle[:] = bus_angle + np.angle(behind / voltage)
        turned = current * np.exp(-1j * angle)
        self.efd = np.abs(behind) - (self._d_gap - self._q_gap) * turned.imag
        eq[:], ed[:] = self.efd + self._d_gap * turned.imag, -self._q_gap * turned.real
        self.pm = eq * turned.real + ed * turned.imag

    def emf(self, x: Array) -> tuple[Array, Array]:
        """(E'q + j E'd) exp(j delta), and exp(j delta)."""
        angle, _, eq, ed = self.of(x)
        turn = np.exp(1j * angle)
        return (eq + 1j * ed) * turn, turn

    def rates(self, x: Array, out: Array, turned: Array, efd: Array, pm: Array) -> None:
        (_, speed, eq, ed), rate = self.of(x), self.of(out)
        iq, id_ = turned.real, turned.imag
        rate[0] = speed
        rate[1] = self._acceleration * (pm - eq * iq - ed * id_ - self.p.D * speed)
        if self._flux:
            rate[2] = (efd - eq + self._d_gap * id_) * self._d_rate
            rate[3] = -(ed + self._q_gap * iq) * self._q_rate


class Exciters(Device):
    """A simplified IEEE DC1A. With F = Aex exp(Bex Efd) + Ke Efd, and a regulator that winds up:

    Ta dUr/dt = Ka (Uset - |U| - Uf) - Ur
    Tf dUf/dt = Kf / Te (Ur - F) - Uf
    Te dEfd/dt = clip(Ur, Urmin, Urmax) - F
    """

    title, states, parameters = "exciter", ("efd", "ur", "uf"), EXCITER

    def start(self, x: Array, magnitude: Array, efd: Array) -> None:
        self._saturates = bool(self.p.Aex.any())
        self.of(x)[0], self.of(x)[1] = efd, self._field(efd)
        self._set_point = magnitude + self.of(x)[1] / self.p.Ka

    def limits(self, x: Array) -> Iterator[Limit]:
        yield "the regulator output Ur", self.of(x)[1], self.p.Urmin, self.p.Urmax

    def rates(self, x: Array, out: Array, magnitude: Array) -> Array:
        """Returns Efd."""
        p, (efd, ur, uf), rate = self.p, self.of(x), self.of(out)
        field = self._field(efd)
        rate[0] = (_clip(ur, p.Urmin, p.Urmax) - field) / p.Te
        rate[1] = (p.Ka * (self._set_point - magnitude - uf) - ur) / p.Ta
        rate[2] = (p.Kf / p.Te * (ur - field) - uf) / p.Tf
        return efd

    def _field(self, efd: Array) -> Array:
        linear = self.p.Ke * efd
        return linear + self.p.Aex * np.exp(self.p.Bex * efd) if self._saturates else linear


class Governors(Device):
    """The servo that both forms share: dz/dt = clip((P0 - P - Pm) / T3, Pdown, Pup) and Pm = clip(z, Pmin, Pmax)."""

    title, parameters = "governor", GOVERNOR

    def start(self, x: Array, pm: Array) -> None:
        self.of(x)[0] = self._order = pm
        self._lead = self.p.T2 / self.p.T1

    def limits(self, x: Array) -> Iterator[Limit]:
        yield "the mechanical power Pm", self.of(x)[0], self.p.Pmin, self.p.Pmax

    def power(self, x: Array) -> Array:
        return _clip(self.of(x)[0], self.p.Pmin, self.p.Pmax)

    def rates(self, x: Array, out: Array, speed: Array) -> Array:
        """Returns Pm."""
        raise NotImplementedError

    def _servo(self, relief: Array, pm: Array) -> Array:
        return _clip((self._order - relief - pm) / self.p.T3, self.p.Pdown, self.p.Pup)


class DroopGovernors(Governors):
    """P = K (1 + s T2) / (1 + s T1) w / ws. The servo stops at a limit, so it does not wind up."""

    states = ("servo", "lag")

    def rates(self, x: Array, out: Array, speed: Array) -> Array:
        p, (servo, lag), rate = self.p, self.of(x), self.of(out)
        slip, pm = speed / self.omega, self.power(x)
        lead = self._lead * slip
        motion = self._servo(p.K * (lag + lead), pm)
        rate[0] = np.where(np.where(motion > 0, servo >= p.Pmax, servo <= p.Pmin), 0, motion)
        rate[1] = (slip - lead - lag) / p.T1
        return pm


class IntegralGovernors(Governors):
    """MatDyn's form, P = (K + s T2) / (s (K + s T1)) w: an integrator of unit gain whatever K is. It winds up."""

    states = ("servo", "lag", "relief")

    def rates(self, x: Array, out: Array, speed: Array) -> Array:
        p, (_, lag, relief), rate = self.p, self.of(x), self.of(out)
        pm = self.power(x)
        rate[0] = self._servo(relief, pm)
        rate[1] = p.K * ((1 - self._lead) * speed - lag / p.T1)
        rate[2] = lag / p.T1 + self._lead * speed
        return pm


class Converters(Device):
    """A current source (Ip - j Iq) exp(j theta) behind a phase-locked loop, with priority for reactive current.

    With V the magnitude after a lag Trv, and g rising from 0 at Vp0 to 1 at Vp1, the currents follow after a lag Tg:
    Iq = clip(Iq0 + Kqv (V0 - V beyond the dead band), -Imax, Imax) and Ip = g min(P0 / V, sqrt(Imax^2 - Iq^2)).
    The loop is critically damped with time constant Tpll. Its integrator is weighted by g(|U|): a deep dip freezes it.
    """

    title, states, parameters = "converter", ("angle", "speed", "ip", "iq", "measured"), CONVERTER

    def start(self, x: Array, voltage: Array, current: Array, bus_angle: Array) -> None:
        angle, _, ip, iq, measured = self.of(x)
        turned = current * np.exp(-1j * bus_angle)
        self._voltage, self._reactive, self._power = np.abs(voltage), -turned.imag, np.abs(voltage) * turned.real
        angle[:], ip[:], iq[:], measured[:] = bus_angle, turned.real, self._reactive, self._voltage

    def limits(self, x: Array) -> Iterator[Limit]:
        _, _, ip, iq, measured = self.of(x)
        yield "the current", np.hypot(ip, iq), np.zeros(1), self.p.Imax
        yield "the voltage", measured, self.p.Vp1, np.full(1, np.inf)

    def current(self, x: Array) -> Array:
        angle, _, ip, iq, _ = self.of(x)
        return (ip - 1j * iq) * np.exp(1j * angle)

    def rates(self, x: Array, out: Array, voltage: Array) -> None:
        p, (angle, speed, ip, iq, measured), rate = self.p, self.of(x), self.of(out)
        dip, magnitude = self._voltage - measured, np.abs(voltage)
        reactive = _clip(self._reactive + p.Kqv * (dip - _clip(dip, -p.deadband, p.deadband)), -p.Imax, p.Imax)
        room = np.sqrt(p.Imax**2 - reactive**2)
        active = self._share(measured) * _clip(self._power / np.maximum(measured, 0.01), -room, room)
        phase_error = (voltage * np.exp(-1j * angle)).imag
        rate[0] = speed + 2 * phase_error / p.Tpll
        rate[1] = self._share(magnitude) * phase_error / p.Tpll**2
        rate[2], rate[3] = (active - ip) / p.Tg, (reactive - iq) / p.Tg
        rate[4] = (magnitude - measured) / p.Trv

    def _share(self, voltage: Array) -> Array:
        return _clip((voltage - self.p.Vp0) / (self.p.Vp1 - self.p.Vp0), 0, 1)


def _clip(value: Array, low: Array | float, high: Array | float) -> Array:
    """On arrays this small, `np.clip` spends most of its time on its arguments."""
    return np.minimum(np.maximum(value, low), high)
