"""A limit on the switching operations in a day."""

import pyomo.environ as pyo

import gridproof as gp

day = gp.load("feeder33_day")
hours = [3, 12, 19]  # night, noon and evening stand for the day
problem = day.replace(profiles={name: [values[t] for t in hours] for name, values in day.profiles.items()})

free = gp.solve(problem)
operations = free.solution.operations.action.isin(["open", "close"]).sum()
print(f"without a limit: {free.objective:.4f} MWh with {operations} operations")

model = gp.build(problem)
model.limit = pyo.Constraint(expr=sum(model.switched.values()) <= 6)

exact = gp.solve(model, gap=1e-3, time_limit=120)
print(f"with at most 6: {exact.objective:.4f} MWh ({exact.status})")
print(exact.solution.operations)

swarm = gp.solve(model, "pso", seed=1, budget=15_000)
print(f"swarm: {swarm.objective:.4f} MWh ({swarm.status})")
print("the free plan:", *gp.check(model, free.solution).violations)
