"""A unit that burns one of two fuels, each with its own range of output and cost curve."""

import pyomo.environ as pyo

import gridproof as gp

FUELS = {"gas": (150, 380, 560, 8.0, 0.0017), "coal": (380, 600, 900, 7.0, 0.0020)}  # invented: low, high, c0, c1, c2

model = gp.build(gp.load("three_unit_a", demand=[600, 800, 1000]))
model.burns = pyo.Var(list(FUELS), model.periods, domain=pyo.Binary)
model.share = pyo.Var(list(FUELS), model.periods, bounds=(0, 600))
model.fuels = pyo.ConstraintList()
for t in model.periods:
    model.fuels.add(sum(model.burns[:, t]) == 1)
    model.fuels.add(sum(model.share[:, t]) == model.output["G1", t])
    cost = 0
    for fuel, (low, high, c0, c1, c2) in FUELS.items():
        burns, share = model.burns[fuel, t], model.share[fuel, t]
        model.fuels.add(share >= low * burns)
        model.fuels.add(share <= high * burns)
        cost += c0 * burns + c1 * share + c2 * share**2
    model.running_cost["G1", t] = cost

exact = gp.solve(model)
print(f"cost {exact.objective:.2f} ({exact.status})", [key for key, burns in model.burns.items() if burns.value])

swarm = gp.solve(model, "pso", seed=1, iterations=100)
print(f"swarm {swarm.objective:.2f} ({swarm.status})")
