"""An emissions cap, written once: solved exactly, attacked by the swarm, and checked. Then the cost-emissions front."""

import pyomo.environ as pyo

import gridproof as gp

RATES = {"G1": (0.40, 1e-4), "G2": (0.75, 3e-4), "G3": (0.80, 6e-4)}  # invented: tonnes an hour = a P + b P^2


def capped(tonnes):
    model = gp.build(gp.load("three_unit_a_losses"))
    emitted = sum(a * model.output[u, 1] + b * model.output[u, 1] ** 2 for u, (a, b) in RATES.items())
    model.cap = pyo.Constraint(expr=emitted <= tonnes)
    return model


model = capped(640)
exact, swarm = gp.solve(model), gp.solve(model, "pso", seed=1, iterations=100)
print(f"exact {exact.objective:.2f} ({exact.status}), swarm {swarm.objective:.2f} ({swarm.status})")

uncapped = gp.solve(gp.load("three_unit_a_losses"))
print("without the cap:", *gp.check(model, uncapped.solution).violations)

front = gp.sweep(capped, {"tonnes": range(580, 720, 20)})
print(front[["tonnes", "status", "objective"]])
