"""What a user added to a model, as a small program of its own."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from gridproof.errors import UnsupportedError
from gridproof.models.edits import Edits, built_state
from gridproof.solvers.exact.separable.translate import only_objective, program_of

_REWRITABLE = {"balance", "running_cost", "startup_cost", "shutdown_cost", "problem_cost"}


class Compiled:
    """Column 0 stands for the problem's own cost, unless the user has changed what that is."""

    def __init__(self, model: pyo.ConcreteModel, edits: Edits) -> None:
        if lifted := sorted(edits.loosened - _REWRITABLE):
            raise UnsupportedError(
                f"cannot honour the change to {', '.join(lifted)}: it takes additions to a model only"
            )
        own_cost = pyo.Var()
        own_cost.construct()
        stand_in = {} if edits.loosened - {"balance"} else {id(model.problem_cost): own_cost}

        def with_stand_in(expression: Any) -> Any:
            return replace_expressions(expression, stand_in)

        objective = with_stand_in(only_objective(model).expr)
        rows = [constraint.to_bounded_expression(evaluate_bounds=True) for constraint in edits.constraints]
        rows = [(low, with_stand_in(body), high) for low, body, high in rows]
        self.rewritten = self._balances(model, edits, rows)
        """(period from 0, the user's row, a free row with what the balance was, the sign between them)."""
        found = [own_cost, *edits.variables]
        found += [variable for part in (objective, *(row[1] for row in rows)) for variable in identify_variables(part)]
        self.variables = list({id(variable): variable for variable in found}.values())
        program, self.row_of = program_of(self.variables, objective, rows)
        self.targets = program.row_lower
        """The value of each equality's row where it holds."""
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        replaced = [self.row_of[old] for _, _, old, _ in self.rewritten]
        lower[replaced], upper[replaced] = -np.inf, np.inf
        self.program = dataclasses.replace(program, row_lower=lower, row_upper=upper)

    @staticmethod
    def _balances(model: pyo.ConcreteModel, edits: Edits, rows: list[Any]) -> list[tuple[int, int, int, float]]:
        if "balance" not in edits.loosened:
            return []
        balance, rewritten = model.component("balance"), []
        for t, built in built_state(model, "balance").items():
            if isinstance(t, tuple):
                raise UnsupportedError("cannot honour a change to the balance of a bus")
            if (
                balance is None
                or t not in balance
                or not (balance[t].active and balance[t].equality)
                or not hasattr(model, "output")
            ):
                raise UnsupportedError("cannot honour the change to balance: each period's must stay an equality there")
            if balance[t].expr is not built:
                position = next(k for k, constraint in enumerate(edits.constraints) if constraint is balance[t])
                first = model.output[model.units.first(), t]
                slope = generate_standard_repn(rows[position][1], quadratic=False)
                sign = next(
                    (np.sign(a) for v, a in zip(slope.linear_vars, slope.linear_coefs, strict=True) if v is first), 1.0
                )
                rewritten.append((t - 1, position, len(rows), float(sign)))
                rows.append((0.0, built.args[0] - built.args[1], 0.0))
        return rewritten
