"""A reconfiguration problem's data as arrays. Powers are in per unit unless a name says otherwise."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridproof.network.elements import ISOLATED, Array
from gridproof.network.sweep import circuit_of
from gridproof.network.switching import Switching

if TYPE_CHECKING:
    from gridproof.problems.feeders.reconfiguration import Reconfiguration

LOWEST_VOLTAGE, HIGHEST_VOLTAGE = 0.5, 2.0
"""Wider limits count as these. Every bound on a current rests on a least voltage."""


class Feeder:
    def __init__(self, problem: Reconfiguration) -> None:
        network, banks, generators = problem.network, problem.capacitors, problem.generators
        self._problem, self.base_mva = problem, network.base_mva
        self.switches = np.array([switch.branch - 1 for switch in problem.switches or ()], int)
        self.fixed = network.closed.copy()
        """The branches that are closed and have no switch."""
        self.fixed[self.switches] = False
        self.usable = self.fixed.copy()
        self.usable[self.switches] = True
        self.circuit = circuit_of(network, self.usable)
        self.standing_cost = problem.period_hours * self.circuit.source_losses * self.base_mva
        """What every period costs whatever is chosen."""
        self.initial_state = network.closed[self.switches]

        buses, held = network.buses, self.circuit.is_source
        low = buses.v_min if problem.v_min is None else problem.v_min
        high = buses.v_max if problem.v_max is None else problem.v_max
        self.v_min = np.where(held, self.circuit.source_vm, np.maximum(low, LOWEST_VOLTAGE))
        self.v_max = np.where(held, self.circuit.source_vm, np.minimum(high, HIGHEST_VOLTAGE))

        self.bank_names = [bank.name for bank in banks]
        self.bank_at = network.position(np.array([bank.bus for bank in banks], int))
        self.step_mvar = np.array([bank.step_mvar for bank in banks], float)
        self.steps = np.array([bank.steps for bank in banks], int)
        self.initial_steps = np.array([bank.initial for bank in banks], int)

        self.generator_names = [generator.name for generator in generators]
        self.generator_at = network.position(np.array([generator.bus for generator in generators], int))
        available = [generator.rating_mw * problem.profile(generator.profile) for generator in generators]
        self.available_mw = np.reshape(available, (len(generators), len(problem.periods))).T
        self.curtailable_mw = self.available_mw * [generator.max_curtailment for generator in generators]

    @cached_property
    def switching(self) -> Switching:
        return Switching(self.circuit.ends, self.circuit.is_source, self.fixed, self.switches)

    @cached_property
    def load(self) -> Array:
        """Periods by buses."""
        problem, network = self._problem, self._problem.network
        load = network.load * (network.buses.kind != ISOLATED)
        if problem.peak_mw is not None:
            load = load * problem.peak_mw / (load.real.sum() * self.base_mva)
        if problem.power_factor is not None:
            load = load.real * (1 + 1j * math.tan(math.acos(problem.power_factor)))
        return problem.profile(problem.load_profile)[:, None] * load

    @cached_property
    def net_load(self) -> Array:
        """Periods by buses: load less generation, with the banks off and nothing curtailed."""
        network = self._problem.network
        fixed = network.by_bus(network.generators.p_mw + 1j * network.generators.q_mvar) * ~self.circuit.is_source
        return self.load - fixed / self.base_mva - self.at_buses(self.generator_at, self.available_mw)

    def demand(self, period: Array | int, steps: Array, curtailed_mw: Array) -> Array:
        """What each bus draws, for each row of bank steps and curtailments. Periods count from 0."""
        banks = self.at_buses(self.bank_at, steps * self.step_mvar)
        return self.net_load[period] + self.at_buses(self.generator_at, curtailed_mw) - 1j * banks

    def at_buses(self, positions: Array, values_mw: Array) -> Array:
        """Rows of values by device, as rows of per-unit sums by bus."""
        total = np.zeros((len(values_mw), len(self.v_min)))
        for position, column in zip(positions, values_mw.T / self.base_mva, strict=True):
            total[:, position] += column
        return total
