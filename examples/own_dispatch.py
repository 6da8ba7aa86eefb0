"""A dispatch made in code, proved, and then used to score three heuristics."""

import gridproof as gp

units = [
    gp.Unit("coal", 100, 500, c0=400, c1=18, c2=0.004, ramp_up=60, ramp_down=60),
    gp.Unit("gas", 40, 300, c0=200, c1=24, c2=0.010, ramp_up=150, ramp_down=150),
    gp.Unit("oil", 0, 120, c1=45, c2=0.020),
]
problem = gp.Dispatch(units, demand=[420, 380, 520, 700, 640], losses=gp.Losses(b0=[0.03, 0.01, 0.0]))

result = gp.solve(problem)
print(result.status, round(result.objective, 2))
print(result.solution.output.assign(price=result.solution.price).round(2))
print(gp.compare(problem, ["lambda", "consensus", "pso"])[["method", "objective", "gap"]])
