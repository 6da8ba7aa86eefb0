"""SCIP through Pyomo, with its default settings."""

from pyomo.contrib.solver.common.factory import SolverFactory


def solve_with_scip(model, gap: float, seconds: float):
    """The log is off: Pyomo collects it in a pipe that nothing empties during the solve, and SCIP hangs once that is
    full."""
    return SolverFactory("scip_direct").solve(
        model,
        rel_gap=gap,
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"display/verblevel": 0},
    )
