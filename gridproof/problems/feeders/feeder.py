"""A study as the models and solvers see it: arrays, with powers in per unit unless a name says otherwise.

All of it is derived from the raw columns. The checker uses none of it, so a mistake here cannot pass the check.
"""

from __future__ import annotations

import math
from enum import Flag, auto
from functools import cached_property

import numpy as np
import pandas as pd

from gridproof.network.elements import ISOLATED, Array
from gridproof.network.sweep import circuit_of
from gridproof.network.switching import Switching
from gridproof.problems.feeders.study import HIGHEST_VOLTAGE, LOWEST_VOLTAGE, Study


class Feature(Flag):
    """What a feeder may have besides loads, series impedances and voltage limits. Each shortcut lists those for which
    its proof holds, so that it is not taken for a feature added later."""

    SEVERAL_SOURCES = auto()
    RATINGS = auto()
    EXPORT = auto()
    """A bus injects more real or reactive power than it draws."""
    BANKS = auto()
    CURTAILMENT = auto()
    SHUNTS = auto()
    NEGATIVE_LOSSES = auto()
    """A shunt has a negative conductance."""


class Feeder:
    def __init__(self, study: Study) -> None:
        network, banks, generators = study.network, study.capacitors, study.generators
        buses, branches = network.buses, network.branches
        self._study, self.base_mva, self._numbers = study, network.base_mva, pd.Index(buses.number)
        self.switches = np.array([switch.branch - 1 for switch in study.switches or ()], int)
        cut_off = np.isin([branches.from_bus, branches.to_bus], buses.number[buses.kind == ISOLATED]).any(axis=0)
        self.fixed = branches.in_service & ~cut_off
        """The branches that are closed and have no switch."""
        self.initial_state = self.fixed[self.switches]
        self.fixed[self.switches] = False
        self.usable = self.fixed.copy()
        self.usable[self.switches] = True
        self.circuit = circuit_of(network, self.usable)
        self.standing_cost = study.period_hours * self.circuit.source_losses * self.base_mva
        """What every period costs whatever is chosen."""

        held = self.circuit.is_source
        low = buses.v_min if study.v_min is None else study.v_min
        high = buses.v_max if study.v_max is None else study.v_max
        self.v_min = np.where(held, self.circuit.source_vm, np.maximum(low, LOWEST_VOLTAGE))
        self.v_max = np.where(held, self.circuit.source_vm, np.minimum(high, HIGHEST_VOLTAGE))

        self.bank_names = [bank.name for bank in banks]
        self.bank_at = self._positions([bank.bus for bank in banks])
        self.step_mvar = np.array([bank.step_mvar for bank in banks], float)
        self.steps = np.array([bank.steps for bank in banks], int)
        self.initial_steps = np.array([bank.initial for bank in banks], int)

        self.generator_names = [generator.name for generator in generators]
        self.generator_at = self._positions([generator.bus for generator in generators])
        available = [generator.rating_mw * study.profile(generator.profile) for generator in generators]
        self.available_mw = np.reshape(available, (len(generators), len(study.periods))).T
        self.curtailable_mw = self.available_mw * [generator.max_curtailment for generator in generators]

    @cached_property
    def features(self) -> Feature:
        circuit, shunt_mw = self.circuit, self._study.network.buses.shunt_mw
        drawn = self.net_load[:, ~circuit.is_source]
        present = {
            Feature.SEVERAL_SOURCES: circuit.is_source.sum() > 1,
            Feature.RATINGS: np.isfinite(circuit.rating[self.usable]).any(),
            Feature.EXPORT: (drawn.real < 0).any() or (drawn.imag < 0).any(),
            Feature.BANKS: self.steps.any(),
            Feature.CURTAILMENT: self.curtailable_mw.any(),
            Feature.SHUNTS: circuit.shunt.any(),
            Feature.NEGATIVE_LOSSES: (shunt_mw < 0).any(),
        }
        return Feature(sum(feature.value for feature in Feature if present[feature]))

    @cached_property
    def switching(self) -> Switching:
        return Switching(self.circuit.ends, self.circuit.is_source, self.fixed, self.switches)

    @cached_property
    def load(self) -> Array:
        """Periods by buses."""
        study, buses = self._study, self._study.network.buses
        load = (buses.load_mw + 1j * buses.load_mvar) * (buses.kind != ISOLATED) / self.base_mva
        if study.peak_mw is not None:
            load = load * study.peak_mw / (load.real.sum() * self.base_mva)
        if study.power_factor is not None:
            load = load.real * (1 + 1j * math.tan(math.acos(study.power_factor)))
        return study.profile(study.load_profile)[:, None] * load

    @cached_property
    def net_load(self) -> Array:
        """Periods by buses: load less generation, with the banks off and nothing curtailed."""
        units, fixed = self._study.network.generators, np.zeros(len(self.v_min), complex)
        np.add.at(fixed, self._positions(units.bus), (units.p_mw + 1j * units.q_mvar) * units.in_service)
        fixed *= ~self.circuit.is_source / self.base_mva
        return self.load - fixed - self.at_buses(self.generator_at, self.available_mw)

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

    def _positions(self, numbers: Array | list[int]) -> Array:
        return self._numbers.get_indexer(pd.Index(numbers, dtype=int))
