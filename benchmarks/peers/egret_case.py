"""A commitment on a network as Egret's own JSON, so that both tools solve the same problem.

It covers what RTS-GMLC and the MATPOWER instances of UnitCommitment.jl hold. Egret prices whatever gridproof forbids,
by default at 1e6 a MWh, and pays for an overload once for each outage. Neither matters while nothing is overloaded.
"""

import math

import numpy as np

import gridproof as gp

UNLIMITED = 1e6
"""MW. Egret needs a number."""


def series(values) -> dict:
    return {"data_type": "time_series", "values": np.asarray(values, float).tolist()}


def thermal(unit: gp.Unit) -> dict:
    # Egret refuses a shut-down limit under the minimum, which means that a running unit never stops.
    never_stops = unit.history > 0 and unit.shutdown_limit is not None and unit.shutdown_limit < unit.p_min
    limits = {
        "ramp_up_60min": unit.ramp_up,
        "ramp_down_60min": unit.ramp_down,
        "startup_capacity": unit.startup_limit,
        "shutdown_capacity": None if never_stops else unit.shutdown_limit,
    }
    min_down = math.ceil(unit.min_down)
    starts = {max(math.ceil(lag), min_down) if k else min_down: c for k, (lag, c) in enumerate(unit.startup_costs)}
    first_lags = {cost: lag for lag, cost in reversed(starts.items())}  # Egret keeps the costs in a set
    return {
        "generator_type": "thermal",
        "bus": unit.bus,
        "p_min": unit.p_min,
        "p_max": unit.p_max,
        **{key: min(unit.p_max, math.inf if mw is None else mw) for key, mw in limits.items()},
        "min_up_time": math.ceil(unit.min_up),
        "min_down_time": min_down,
        "initial_status": int(np.clip(unit.history, -1000, 1000)),
        "initial_p_output": unit.p_prev or 0.0,
        "fixed_commitment": 1 if unit.must_run or never_stops else None,
        "startup_cost": sorted((lag, cost) for cost, lag in first_lags.items()) or 0.0,
        "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": unit.cost_points},
    }


def renewable(source: gp.Renewable) -> dict:
    limits = {"p_min": series(source.must_take), "p_max": series(source.available)}
    return {"generator_type": "renewable", "bus": source.bus, **limits}


def branch(line: gp.Line, base_mva: float) -> dict:
    assert not line.shift
    rating = line.rating or UNLIMITED
    return {
        "from_bus": line.from_bus,
        "to_bus": line.to_bus,
        "branch_type": "line",
        "reactance": line.tap * (base_mva / line.susceptance if line.x is None else line.x),
        "resistance": 0.0,
        "charging_susceptance": 0.0,
        "rating_long_term": rating,
        "rating_emergency": line.emergency_rating or rating,
        "violation_penalty": line.overload_price,
    }


def model_data(problem: gp.Commitment, bridges: list[str]) -> dict:
    """`bridges` are the outages to leave out."""
    network = problem.transmission
    loads = zip(network.buses, network.load.T, strict=True)
    elements = {
        "bus": {bus: {"base_kv": 1e3} for bus in network.buses},
        "load": {bus: {"bus": bus, "p_load": series(load)} for bus, load in loads if load.any()},
        "generator": {u.name: thermal(u) for u in problem.units} | {r.name: renewable(r) for r in problem.renewables},
        "branch": {line.name: branch(line, network.base_mva) for line in network.lines},
        "dc_branch": {
            line.name: {"from_bus": line.from_bus, "to_bus": line.to_bus, "rating_long_term": line.p_max}
            for line in network.dc_lines
        },
    }
    for kind in elements.values():
        for element in kind.values():
            element["in_service"] = True
    elements["contingency"] = {name: {"branch_contingency": name} for name in network.outages if name not in bridges}
    system = {
        "time_keys": list(map(str, problem.periods)),
        "time_period_length_minutes": round(60 * problem.period_hours),
        "baseMVA": network.base_mva,
        "reference_bus": network.buses[0],
        "reference_bus_angle": 0.0,
        "reserve_requirement": series(problem.reserve_mw),
        "reserve_shortfall_cost": problem.reserve_shed_price or 1e5,
        "load_mismatch_cost": problem.shed_price or 1e6,
        "contingency_flow_violation_cost": max(line.overload_price or 0 for line in network.lines) or 5e5,
    }
    return {"system": system, "elements": elements}
