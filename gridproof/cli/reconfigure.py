from __future__ import annotations

from gridproof.cli import options as o


def reconfigure(
    case: o.Case,
    v_min: o.VMin = None,
    v_max: o.VMax = None,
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
    """Reconfigure a radial feeder, from a MATPOWER file or a study in TOML."""
    from gridproof.cli.solving import solve_command

    return solve_command("reconfiguration", locals())
