"""Line limits in the DC approximation, with the price at each bus."""

import numpy as np
import pyomo.environ as pyo

import gridproof as gp

# An invented triangle: (from, to, reactance, MW limit). Unit Gk stands at bus k - 1, and bus 0 is the reference.
LINES = [(0, 1, 0.1, 400), (0, 2, 0.1, 250), (1, 2, 0.1, 400)]
LOAD = np.array([100.0, 150.0, 650.0])

incidence = np.array([np.eye(3)[a] - np.eye(3)[b] for a, b, _, _ in LINES])[:, 1:]
branches = incidence / [[x] for _, _, x, _ in LINES]
shift = np.c_[np.zeros(3), branches @ np.linalg.inv(incidence.T @ branches)]  # MW on each line per MW into each bus

model = gp.build(gp.load("three_unit_a", demand=LOAD.sum()))
injection = [model.output[unit, 1] - load for unit, load in zip(model.units, LOAD, strict=True)]
model.line = pyo.Constraint(range(3), rule=lambda m, k: (-LINES[k][3], sum(shift[k] * injection), LINES[k][3]))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

exact = gp.solve(model)
nodal_prices = exact.solution.price[1] + [model.dual[line] for line in model.line.values()] @ shift
print(f"cost {exact.objective:.2f} ({exact.status}), prices by bus {nodal_prices.round(3)}")
print("flows:", [round(pyo.value(line.body), 1) for line in model.line.values()])

swarm = gp.solve(model, "pso", seed=1, iterations=100)
print(f"swarm {swarm.objective:.2f} ({swarm.status})")
