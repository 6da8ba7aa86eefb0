"""The built-in ways to close a search, and the choice between them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.verdict import Verdict
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends import ipopt
from gridproof.solvers.exact.outer_approximation.loop import OuterApproximation
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.outer_approximation.strategies import leave_concave, split_concave
from gridproof.solvers.exact.search import Search, Settings
from gridproof.solvers.exact.separable.conditioning import has_long_products
from gridproof.solvers.exact.separable.program import Program

_AUXILIARY_GAP = 1e-4


def automatic(search: Search) -> None:
    """Outer approximation for as long as its relaxation is exact, then SCIP with the best point and bound so far.

    With valve points HiGHS keeps the work, since chords suit the arches far better than SCIP's relaxation of a sine.
    """
    master = Master(search.program)
    if not len(master.left_out) and not has_long_products(search.program):
        search.solvers.append("highs")
        concave = split_concave if master.chords.is_arch.any() else leave_concave
        ending = OuterApproximation(search, master, concave).run()
        if ending == "done":
            return
        if ending == "nonconvex":
            search.notes.append("the convex relaxation is not exact here, so the nonconvex model went to SCIP")
    _scip(search)


def solved_alone(program: Program, clock: Clock) -> Search:
    """The ended search of an auxiliary program, whose own rows and cost judge its points."""
    search = Search(program, lambda x: Verdict(program.objective(x)), Settings(_AUXILIARY_GAP, clock))
    automatic(search)
    return search


def _highs(search: Search) -> None:
    master = Master(search.program)
    if len(master.left_out):
        shapes = ", ".join(shape.name for shape, _ in master.left_out.by_shape())
        raise UnsupportedError(f"HiGHS cannot bound this model's nonconvex or unbounded terms ({shapes}); use scip")
    if has_long_products(search.program):
        raise UnsupportedError("HiGHS cannot bound a product whose factors have such long ranges; use scip")
    search.solvers.append("highs")
    if OuterApproximation(search, master, split_concave).run() == "nonconvex":
        search.notes.append("the cone relaxation is not exact here; scip can close the gap")


def _scip(search: Search) -> None:
    from gridproof.solvers.exact.backends.scip import solve_with_scip

    solve_with_scip(search)


def _ipopt(search: Search) -> None:
    """A local optimum. The tangents there give a bound, which meets its cost if the problem is convex."""
    program = search.program
    if not ipopt.available():
        raise UnsupportedError(ipopt.MISSING)
    if np.any(program.integer & (program.lower < program.upper)):
        raise UnsupportedError(
            "Ipopt cannot solve a model with integer variables, such as zones or switches; use highs or scip"
        )
    search.solvers.append("ipopt")
    if search.clock.expired:
        return
    middle = program.tidy((program.lower.clip(-1e3) + program.upper.clip(max=program.lower.clip(0) + 1e3)) / 2)
    start = middle if search.x is None else search.x
    x = ipopt.local_optimum(program, start, search.clock.remaining, lambda: search.clock.expired)
    search.offer(x)
    search.finish()
    master = Master(program)
    master.touch(x if search.x is None else search.x)
    if not has_long_products(program):
        search.raise_bound(master.solve(search.clock.remaining).bound)
    if not search.done:
        search.notes.append("Ipopt searches locally, and the convex relaxation does not prove its answer")


ENGINES: dict[str | None, Callable[[Search], None]] = {None: automatic, "highs": _highs, "scip": _scip, "ipopt": _ipopt}
