"""Choosing a new unit over representative days: several problems as blocks of one model."""

import pyomo.environ as pyo

import gridproof as gp

DAYS = {"winter": (90, [700, 950, 1180, 1000]), "summer": (275, [450, 650, 850, 600])}  # days a year, MW in 4 hours
CANDIDATES = {  # invented: the unit, and what it costs a year
    gp.Unit("combined", 80, 300, c0=350, c1=5.2, c2=0.0012, startup_costs=[(1, 400)]): 700_000,
    gp.Unit("turbine", 20, 150, c0=90, c1=8.0, c2=0.0020): 60_000,
}
plant = gp.load("three_unit_b")

study = pyo.ConcreteModel()
study.built = pyo.Var([unit.name for unit in CANDIDATES], domain=pyo.Binary)
study.day = pyo.Block(list(DAYS))
study.only_if_built = pyo.ConstraintList()
for name, (_, demand) in DAYS.items():
    day = gp.build(
        plant.replace(units=[*plant.units, *CANDIDATES], demand=demand, reserve="10%"), block=study.day[name]
    )
    for unit in study.built:
        for t in day.periods:
            study.only_if_built.add(day.on[unit, t] <= study.built[unit])

investment = sum(yearly * study.built[unit.name] for unit, yearly in CANDIDATES.items())
study.total = pyo.Objective(expr=investment + sum(n * study.day[name].problem_cost for name, (n, _) in DAYS.items()))

result = gp.solve(study)
print(f"{result.status}: {result.objective:,.0f} a year; build", [u for u in study.built if study.built[u].value])
print(result.solution[study.day["winter"]].output.round())
