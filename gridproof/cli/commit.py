from __future__ import annotations

from gridproof.cli import options as o
from gridproof.cli.output import Output


def commit(case: o.Case, flags: o.CommitmentFlags, solving: o.Solving, output: Output) -> int:
    """Solve a unit commitment, from a unit table or a pglib-uc file."""
    from gridproof.cli.solving import solve_command

    return solve_command("commitment", case, flags, solving, output)
