"""A commitment table as the textbook's MIQP, on SCIP: python plain_commitment.py CASE GAP SECONDS

Three binaries, the minimum times of Rajan and Takriti, a start-up cost above each of its steps, and a capacity reserve.
Each square has a variable of its own: with all of them in the objective, SCIP stays in presolve on 100 units.
gridproof only reads the case and checks the answer.
"""

import json
import math
import sys

import pyomo.environ as pyo
from scip import solve_with_scip

import gridproof as gp


def build(problem: gp.Commitment) -> pyo.ConcreteModel:
    units, periods = {unit.name: unit for unit in problem.units}, range(1, len(problem.demand) + 1)
    m = pyo.ConcreteModel()
    m.on, m.start, m.stop = (pyo.Var(units, periods, domain=pyo.Binary) for _ in range(3))
    m.output = pyo.Var(units, periods, bounds=lambda m, u, t: (0, units[u].p_max))
    m.startup, m.square = (pyo.Var(units, periods, bounds=(0, None)) for _ in range(2))
    m.rows = pyo.ConstraintList()

    def on(u: str, t: int):
        history = units[u].initial_hours
        return m.on[u, t] if t >= 1 else int((history > 0) == (t > -abs(history)))

    for u, unit in units.items():
        for t in periods:
            m.rows.add(m.output[u, t] >= unit.p_min * m.on[u, t])
            m.rows.add(m.output[u, t] <= unit.p_max * m.on[u, t])
            m.rows.add(m.square[u, t] >= unit.c2 * m.output[u, t] ** 2)
            m.rows.add(m.on[u, t] - on(u, t - 1) == m.start[u, t] - m.stop[u, t])
            m.rows.add(sum(m.start[u, s] for s in periods if t - unit.min_up < s <= t) <= m.on[u, t])
            m.rows.add(sum(m.stop[u, s] for s in periods if t - unit.min_down < s <= t) <= 1 - m.on[u, t])
            if t + abs(unit.initial_hours) <= (unit.min_up if unit.initial_hours > 0 else unit.min_down):
                m.on[u, t].bounds = on(u, 0), on(u, 0)
            for step, (lag, cost) in enumerate(unit.startup_costs):
                recently = sum(on(u, t - hours) for hours in range(1, int(lag) + 1)) if step else 0
                m.rows.add(m.startup[u, t] >= cost * (m.start[u, t] - recently))
    for t, demand, reserve in zip(periods, problem.demand, problem.reserve_mw.tolist(), strict=True):
        m.rows.add(sum(m.output[u, t] for u in units) == demand)
        m.rows.add(sum(unit.p_max * m.on[u, t] for u, unit in units.items()) >= demand + reserve)
    m.cost = pyo.Objective(
        expr=sum(
            unit.c0 * m.on[u, t] + unit.c1 * m.output[u, t] + m.square[u, t] + m.startup[u, t]
            for u, unit in units.items()
            for t in periods
        )
    )
    return m


def main(case: str, gap: float, limit: float) -> dict:
    problem = gp.load(case)
    model = build(problem)
    results = solve_with_scip(model, gap, limit)
    bound = results.objective_bound if math.isfinite(results.objective_bound or math.inf) else None
    if results.incumbent_objective is None:
        return {"status": "no_solution", "objective": None, "bound": bound}
    results.solution_loader.load_vars()
    periods = range(1, len(problem.demand) + 1)
    output = {u.name: [model.output[u.name, t].value for t in periods] for u in problem.units}
    on = {u.name: [round(model.on[u.name, t].value) for t in periods] for u in problem.units}
    verdict = gp.check(problem, problem.solution_from({"output": output, "on": on}), tolerance=1e-2)
    if not verdict.feasible:
        raise SystemExit(f"the peer's answer fails the check: {verdict.violations[0]}")
    proved = results.termination_condition.name == "convergenceCriteriaSatisfied"
    return {"status": "optimal" if proved else "feasible", "objective": verdict.objective, "bound": bound}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))))
