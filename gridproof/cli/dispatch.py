from __future__ import annotations

from gridproof.cli import options as o


def dispatch(
    case: o.Case,
    demand: o.Demand = None,
    losses: o.Losses = None,
    zones: o.Zones = None,
    links: o.Links = None,
    leave: o.Leave = None,
    method: o.Method = "exact",
    solver: o.Solver = None,
    gap: o.Gap = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = 0,
    budget: o.Budget = None,
    parameters: o.Parameters = None,
    as_json: o.AsJson = False,
    out: o.Out = None,
) -> int:
    """Solve an economic dispatch."""
    from gridproof.cases.load import load
    from gridproof.cli.solving import solve_and_report

    flags = o.case_options(demand=demand, losses=losses, zones=zones, links=links, leave=leave)
    settings = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": seed, "budget": budget}
    return solve_and_report(load(case, kind="dispatch", **flags), method, settings, o.pairs(parameters), as_json, out)
