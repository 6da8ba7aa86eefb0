"""`gridproof.powerflow` and `gridproof.loss_coefficients`, from whatever names a network."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridproof.cases.load import load
from gridproof.cases.pandapower_net import from_pandapower
from gridproof.network.flow import PowerFlow, power_flow
from gridproof.network.network import Network
from gridproof.problems.generation.network_losses import NetworkLosses


def as_network(case: Any) -> Network:
    """From a built-in name, a path, a `Network`, a pandapower net, or anything that has a `network`."""
    if isinstance(case, Mapping):
        return from_pandapower(case)
    held = getattr(case, "network", case)
    return held if isinstance(held, Network) else load(case, kind="network")


def powerflow(case: Any, *, reactive_limits: bool = False) -> PowerFlow:
    """The AC power flow of a network, a MATPOWER file or a built-in case. Raises `PowerFlowError` if none is found."""
    return power_flow(as_network(case), reactive_limits=reactive_limits)


def as_flow(case: Any) -> PowerFlow:
    return case if isinstance(case, PowerFlow) else powerflow(case)


def loss_coefficients(case: Any) -> NetworkLosses:
    """Kron's B, B0 and B00 for the generators in service, at the operating point of a case or a power flow."""
    return NetworkLosses(as_flow(case))
