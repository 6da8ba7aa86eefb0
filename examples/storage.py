"""A battery of 100 MWh and 30 MW in a day's dispatch: new variables in the balance."""

import pyomo.environ as pyo

import gridproof as gp

problem = gp.load("case9_day")
model = gp.build(problem)
model.charge = pyo.Var(model.periods, bounds=(0, 30))
model.discharge = pyo.Var(model.periods, bounds=(0, 30))
model.stored = pyo.Var(model.periods, bounds=(0, 100))


@model.Constraint(model.periods)
def energy(m, t):
    before = m.stored[t - 1] if t > 1 else 50
    return m.stored[t] == before + 0.95 * m.charge[t] - m.discharge[t] / 0.95


model.stored[24].setlb(50)
for t, demand in enumerate(problem.demand, 1):
    model.balance[t].set_value(model.balance[t].body + model.discharge[t] - model.charge[t] == demand)

exact = gp.solve(model)
print(f"the battery saves {gp.solve(problem).objective - exact.objective:.2f} ({exact.status})")
print("stored:", [round(model.stored[t].value) for t in model.periods])

table = gp.compare(model, ["exact", "pso"], budget=10_000)
print(table[["method", "status", "objective", "gap"]])
