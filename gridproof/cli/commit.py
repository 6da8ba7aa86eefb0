from __future__ import annotations

from gridproof.cli import options as o


def commit(
    case: o.Case,
    demand: o.Demand = None,
    reserve: o.Reserve = None,
    renewables: o.Renewables = None,
    losses: o.Losses = None,
    zones: o.Zones = None,
    leave: o.Leave = None,
    shed_price: o.ShedPrice = None,
    reserve_shed_price: o.ReserveShedPrice = None,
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
    """Solve a unit commitment, from a unit table or a pglib-uc file."""
    from gridproof.cli.solving import solve_command

    return solve_command("commitment", locals())
