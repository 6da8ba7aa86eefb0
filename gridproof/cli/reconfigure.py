from __future__ import annotations

from gridproof.cli import options as o
from gridproof.cli.output import Output


def reconfigure(case: o.Case, flags: o.FeederFlags, solving: o.Solving, output: Output) -> int:
    """Reconfigure a radial feeder, from a MATPOWER file or a study in TOML."""
    from gridproof.cli.solving import solve_command

    return solve_command("reconfiguration", case, flags, solving, output)
