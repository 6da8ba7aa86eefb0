"""Kron's coefficients of a network, and the AC power flow that they stand in for."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, PowerFlowError, warn
from gridproof.network.curvature import first_references, loss_derivatives
from gridproof.network.elements import PV, REFERENCE
from gridproof.network.flow import PowerFlow, power_flow
from gridproof.network.network import Network
from gridproof.problems.generation.losses import Losses
from gridproof.problems.values import Array


class NetworkLosses(Losses):
    """For the generators in service, in the order of their table. At the operating point the formula has the value and
    the slope of the AC loss, and its curvature too, but for any negative part: B is kept positive semidefinite.
    """

    flow: PowerFlow
    """The operating point."""

    def __init__(self, flow: PowerFlow) -> None:
        network = flow.network
        if (count := network.running.sum()) > limits.KRON_UNITS:
            raise InputError(f"B is dense, and {count:,} generators are too many; the limit is {limits.KRON_UNITS:,}")
        buses, own = np.unique(network.generator_at[network.running], return_inverse=True)
        slope, hessian = loss_derivatives(flow, buses)
        values, vectors = np.linalg.eigh(hessian / (2 * network.base_mva))
        b = ((vectors * values.clip(min=0)) @ vectors.T)[np.ix_(own, own)]
        output = flow.generation.real[network.running]
        b0 = slope[own] - 2 * b @ output
        super().__init__(b, b0, flow.losses_mw - output @ b @ output - b0 @ output)
        object.__setattr__(self, "flow", flow)

    def against_ac(self, output: Any, demand: Any) -> pd.DataFrame:
        """By period: the formula's loss, that of an AC power flow, and their difference; NaN where no flow is found.

        The loads are scaled to the demand, and the reference generator makes up what is then missing.
        """
        output, demand = np.atleast_2d(np.asarray(output, float)), np.atleast_1d(np.asarray(demand, float))
        if output.shape != (shape := (len(demand), int(self.flow.network.running.sum()))):
            raise InputError(f"output must have {shape} periods and generators, not {output.shape}")
        formula = self.at(output)
        ac = np.array([self._ac_loss(row, level) for row, level in zip(output, demand, strict=True)])
        if (islands := len(first_references(self.flow.network))) > 1:
            warn(f"the network has {islands} islands; in the power flow each balances itself, whatever its outputs are")
        for t in np.flatnonzero(np.isnan(ac))[:1]:
            warn(f"no AC power flow was found at the outputs of period {t + 1}; the network may not carry them")
        table = {"losses_mw": formula, "ac_losses_mw": ac, "loss_error_mw": formula - ac}
        return pd.DataFrame(table, pd.RangeIndex(1, len(demand) + 1, name="period"))

    def _ac_loss(self, output: Array, demand: float) -> float:
        try:
            return power_flow(self._network_at(output, demand)).losses_mw
        except PowerFlowError:
            return np.nan

    def _network_at(self, output: Array, demand: float) -> Network:
        network, buses = self.flow.network, self.flow.network.buses
        total = buses.load_mw[network.energised].sum()
        scale = demand / total if total else 1.0
        kind = np.where(buses.kind == REFERENCE, PV, buses.kind)  # a second reference would not keep its output
        kind[first_references(network)] = REFERENCE
        scheduled = np.zeros(len(network.generators))
        scheduled[network.running] = output
        start = {"vm": self.flow.vm.to_numpy(), "va_deg": self.flow.va_deg.to_numpy()}
        loaded = network.with_buses(
            kind=kind, load_mw=buses.load_mw * scale, load_mvar=buses.load_mvar * scale, **start
        )
        return loaded.with_generators(p_mw=scheduled)
