from __future__ import annotations

from gridproof.cli import options as o
from gridproof.cli.output import Output


def dispatch(case: o.Case, flags: o.DispatchFlags, solving: o.Solving, output: Output) -> int:
    """Solve an economic dispatch."""
    from gridproof.cli.solving import solve_command

    return solve_command("dispatch", case, flags, solving, output)
