"""The registry of methods, and their parameters."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.values import number, whole
from gridproof.solvers.outside import OwnMethod, own_method

EXACT = "exact"

ROUTES = {
    "dispatch": "gridproof.solvers.exact.dispatch_route:solve_dispatch",
    "commitment": "gridproof.solvers.exact.commitment.route:solve_commitment",
    "parts": "gridproof.solvers.exact.model_route:solve_plain",
    "reconfiguration": "gridproof.solvers.exact.feeders.route:solve_reconfiguration",
}
"""The exact route of each kind of problem."""

_HOME = "gridproof.solvers.heuristics"
HEURISTICS = {
    ("enumeration", "commitment"): f"{_HOME}.enumeration:Enumeration",
    ("priority-list", "commitment"): f"{_HOME}.priority_list:PriorityList",
    ("priority-list-published", "commitment"): f"{_HOME}.priority_list:ThresholdRule",
    ("lambda", "dispatch"): f"{_HOME}.lambda_iteration:LambdaIteration",
    ("lambda-published", "dispatch"): f"{_HOME}.lambda_published:PublishedLambdaIteration",
    ("consensus", "dispatch"): f"{_HOME}.consensus:Consensus",
    ("consensus-kuramoto", "dispatch"): f"{_HOME}.consensus:KuramotoConsensus",
    ("consensus-tanh", "dispatch"): f"{_HOME}.consensus:TanhConsensus",
    ("consensus-published", "dispatch"): f"{_HOME}.consensus_published:PublishedConsensus",
    ("consensus-kuramoto-published", "dispatch"): f"{_HOME}.consensus_published:PublishedKuramotoConsensus",
    ("consensus-tanh-published", "dispatch"): f"{_HOME}.consensus_published:PublishedTanhConsensus",
    ("pso", "dispatch"): f"{_HOME}.dispatch_swarm:DispatchSwarm",
    ("pso", "commitment"): f"{_HOME}.commitment_swarm:CommitmentSwarm",
    ("enumeration", "reconfiguration"): "gridproof.solvers.exact.feeders.route:ByEnumeration",
    ("branch-exchange", "reconfiguration"): f"{_HOME}.branch_exchange:BranchExchange",
    ("pso", "reconfiguration"): f"{_HOME}.feeder_swarm:RadialSwarm",
    ("pso-published", "reconfiguration"): f"{_HOME}.feeder_swarm_published:PublishedFeederSwarm",
}
"""By name and kind of problem: a `Heuristic` whose fields are its parameters."""


def exact_route(kind: str) -> Any:
    return resolve_name(ROUTES[kind])


def method_names(kind: str | None = None) -> list[str]:
    return [EXACT, *dict.fromkeys(name for name, own in HEURISTICS if kind in (None, own))]


def find_method(method: Any) -> str | OwnMethod:
    """A built-in method's name, or else the user's own method."""
    if isinstance(method, str) and method.casefold() in method_names():
        return method.casefold()
    if (own := own_method(method)) is None:
        raise InputError(f"{unknown('method', method, method_names())} (your own goes as file.py:name)")
    return own


def heuristic_class(name: str, kind: str) -> Any:
    if (name, kind) not in HEURISTICS:
        raise UnsupportedError(f"{name} does not solve {kind} problems; choose from {', '.join(method_names(kind))}")
    return resolve_name(HEURISTICS[name, kind])


def make_heuristic(name: str, kind: str, parameters: Mapping[str, Any]) -> Any:
    """Text, as it comes from the command line, is converted to each parameter's declared type."""
    method = heuristic_class(name, kind)
    known = [field.name for field in dataclasses.fields(method)]
    for key in parameters.keys() - set(known):
        raise InputError(unknown(f"{name} parameter", key, known))
    types = typing.get_type_hints(method)
    return method(**{key: _converted(key, value, types[key]) for key, value in parameters.items()})


def _converted(key: str, value: Any, declared: Any) -> Any:
    """Counts are at least 1 and other numbers at least 0."""
    allowed = typing.get_args(declared) or (declared,)
    if value is None and type(None) in allowed:
        return None
    if bool in allowed:
        words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
        if str(value).casefold() not in words:
            raise InputError(f"{key} must be true or false, not {value!r}")
        return words[str(value).casefold()]
    if int not in allowed and float not in allowed:
        return value
    try:
        value = float(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{key} must be a number, not {value!r}") from None
    return whole(value, key, minimum=1) if int in allowed else number(value, key, minimum=0)
