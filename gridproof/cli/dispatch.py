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
    from gridproof.cli.solving import solve_command

    return solve_command("dispatch", locals())
