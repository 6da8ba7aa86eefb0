"""Power-system optimisation in which every answer comes with its proof.

Names load on first use, so that the command line starts without pandas or Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridproof.allocation import allocate as allocate
    from gridproof.benchmarks.compare import compare as compare
    from gridproof.benchmarks.statistics import rank_tests as rank_tests
    from gridproof.benchmarks.statistics import summarise as summarise
    from gridproof.benchmarks.sweep import sweep as sweep
    from gridproof.cases.load import load as load
    from gridproof.cases.networks import loss_coefficients as loss_coefficients
    from gridproof.cases.networks import powerflow as powerflow
    from gridproof.cases.pandapower_net import from_pandapower as from_pandapower
    from gridproof.checking import check as check
    from gridproof.dynamics.events import BranchChange as BranchChange
    from gridproof.dynamics.events import Fault as Fault
    from gridproof.dynamics.events import LoadChange as LoadChange
    from gridproof.dynamics.events import Trip as Trip
    from gridproof.dynamics.fit import fit as fit
    from gridproof.dynamics.machine import Machine as Machine
    from gridproof.dynamics.simulate import simulate as simulate
    from gridproof.dynamics.study import TransientStudy as TransientStudy
    from gridproof.errors import GridproofWarning as GridproofWarning
    from gridproof.errors import InputError as InputError
    from gridproof.errors import PowerFlowError as PowerFlowError
    from gridproof.errors import UnsupportedError as UnsupportedError
    from gridproof.models.build import build as build
    from gridproof.network.elements import Branches as Branches
    from gridproof.network.elements import Buses as Buses
    from gridproof.network.elements import Generators as Generators
    from gridproof.network.network import Network as Network
    from gridproof.problems.feeders.devices import Capacitor as Capacitor
    from gridproof.problems.feeders.devices import DistributedGenerator as DistributedGenerator
    from gridproof.problems.feeders.devices import Switch as Switch
    from gridproof.problems.feeders.reconfiguration import Reconfiguration as Reconfiguration
    from gridproof.problems.generation.commitment import Commitment as Commitment
    from gridproof.problems.generation.dispatch import Dispatch as Dispatch
    from gridproof.problems.generation.lines import DcLine as DcLine
    from gridproof.problems.generation.lines import Line as Line
    from gridproof.problems.generation.losses import Losses as Losses
    from gridproof.problems.generation.offer import Offer as Offer
    from gridproof.problems.generation.profile import Profile as Profile
    from gridproof.problems.generation.renewable import Renewable as Renewable
    from gridproof.problems.generation.reserve_product import ReserveProduct as ReserveProduct
    from gridproof.problems.generation.storage import Storage as Storage
    from gridproof.problems.generation.transmission import Transmission as Transmission
    from gridproof.problems.generation.unit import Unit as Unit
    from gridproof.solvers.black_box import black_box as black_box
    from gridproof.solvers.result import Result as Result
    from gridproof.solvers.rolling import roll as roll
    from gridproof.solvers.solve import solve as solve

__version__ = "0.2.0"

_HOMES = {
    "BranchChange": "dynamics.events",
    "Branches": "network.elements",
    "Buses": "network.elements",
    "Capacitor": "problems.feeders.devices",
    "Commitment": "problems.generation.commitment",
    "DcLine": "problems.generation.lines",
    "Dispatch": "problems.generation.dispatch",
    "DistributedGenerator": "problems.feeders.devices",
    "Fault": "dynamics.events",
    "Generators": "network.elements",
    "GridproofWarning": "errors",
    "InputError": "errors",
    "Line": "problems.generation.lines",
    "LoadChange": "dynamics.events",
    "Losses": "problems.generation.losses",
    "Machine": "dynamics.machine",
    "Network": "network.network",
    "Offer": "problems.generation.offer",
    "PowerFlowError": "errors",
    "Profile": "problems.generation.profile",
    "Reconfiguration": "problems.feeders.reconfiguration",
    "Renewable": "problems.generation.renewable",
    "ReserveProduct": "problems.generation.reserve_product",
    "Result": "solvers.result",
    "Storage": "problems.generation.storage",
    "Switch": "problems.feeders.devices",
    "TransientStudy": "dynamics.study",
    "Transmission": "problems.generation.transmission",
    "Trip": "dynamics.events",
    "Unit": "problems.generation.unit",
    "UnsupportedError": "errors",
    "allocate": "allocation",
    "build": "models.build",
    "black_box": "solvers.black_box",
    "check": "checking",
    "compare": "benchmarks.compare",
    "fit": "dynamics.fit",
    "from_pandapower": "cases.pandapower_net",
    "load": "cases.load",
    "loss_coefficients": "cases.networks",
    "powerflow": "cases.networks",
    "rank_tests": "benchmarks.statistics",
    "roll": "solvers.rolling",
    "simulate": "dynamics.simulate",
    "solve": "solvers.solve",
    "summarise": "benchmarks.statistics",
    "sweep": "benchmarks.sweep",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridproof' has no attribute {name!r}")
    return getattr(import_module(f"gridproof.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
