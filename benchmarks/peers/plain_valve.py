"""The plain valve-point MINLP in Pyomo, on SCIP with its defaults: python plain_valve.py UNITS.csv MW GAP SECONDS

Pyomo's interface to SCIP has no abs(), so |e sin(f (p_min - P))| is a variable above the sine and above its negative.
"""

import csv
import json
import math
import sys
from pathlib import Path

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from scip import solve_with_scip


def read(path: str) -> dict[str, dict[str, float]]:
    rows = csv.DictReader(Path(path).read_text().splitlines())
    return {row["unit"]: {key: float(value) for key, value in row.items() if key != "unit"} for row in rows}


def fuel(unit: dict[str, float], output):
    return unit["c0"] + unit["c1"] * output + unit["c2"] * output**2


def ripple(unit: dict[str, float], output):
    return unit["e"] * pyo.sin(unit["f"] * (unit["p_min"] - output))


def build(units: dict[str, dict[str, float]], demand: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.units = pyo.Set(initialize=list(units))
    model.output = pyo.Var(model.units, bounds=lambda _, i: (units[i]["p_min"], units[i]["p_max"]))
    model.valve = pyo.Var(model.units, bounds=lambda _, i: (0, abs(units[i]["e"])))
    model.arch = pyo.Constraint(
        model.units, [1, -1], rule=lambda m, i, sign: m.valve[i] >= sign * ripple(units[i], m.output[i])
    )
    model.balance = pyo.Constraint(expr=sum(model.output.values()) == demand)
    model.cost = pyo.Objective(expr=sum(fuel(units[i], model.output[i]) + model.valve[i] for i in units))
    return model


def checked_cost(units: dict[str, dict[str, float]], demand: float, output: dict[str, float]) -> float:
    inside = all(unit["p_min"] - 1e-4 <= output[i] <= unit["p_max"] + 1e-4 for i, unit in units.items())
    if not inside or abs(sum(output.values()) - demand) > 1e-6 * demand:
        raise SystemExit("SCIP's answer breaks a limit or the balance")
    return sum(fuel(unit, output[i]) + abs(ripple(unit, output[i])) for i, unit in units.items())


if __name__ == "__main__":
    units, (demand, gap, seconds) = read(sys.argv[1]), map(float, sys.argv[2:])
    model, objective = build(units, demand), None
    found = solve_with_scip(model, gap, seconds)
    if found.incumbent_objective is not None:
        found.solution_loader.load_vars()
        objective = checked_cost(units, demand, model.output.extract_values())
    proved = found.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    status = "optimal" if proved else "no_solution" if objective is None else "feasible"
    bound = found.objective_bound if math.isfinite(found.objective_bound) else None
    print(json.dumps({"status": status, "objective": objective, "bound": bound}))
