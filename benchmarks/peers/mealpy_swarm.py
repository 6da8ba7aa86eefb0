"""mealpy's PSO on a valve-point dispatch: python mealpy_swarm.py UNITS.csv MW PARTICLES EVALUATIONS SEEDS

`OriginalPSO` with its defaults: on valve40 it is faster, and ends closer, than mealpy's `LDW_PSO` and `AIW_PSO`.
"""

import csv
import json
import sys
import time
from pathlib import Path

import numpy as np
from mealpy import PSO, FloatVar


class Dispatch:
    def __init__(self, path: str, demand: float) -> None:
        rows = list(csv.DictReader(Path(path).read_text().splitlines()))
        self.names, self.demand, self.evaluations = [row["unit"] for row in rows], demand, 0
        self.low, self.high, self.c0, self.c1, self.c2, self.e, self.f = (
            np.array([float(row[key]) for row in rows]) for key in ("p_min", "p_max", "c0", "c1", "c2", "e", "f")
        )

    def repaired(self, output: np.ndarray) -> np.ndarray:
        """Every unit moves the same share of the way to its limit, so every particle meets the balance."""
        short = self.demand - output.sum()
        room = (self.high if short > 0 else self.low) - output
        return output + room * (short / room.sum())

    def cost(self, genes: np.ndarray) -> float:
        self.evaluations += 1
        p = self.repaired(genes)
        return (self.c0 + p * (self.c1 + self.c2 * p) + np.abs(self.e * np.sin(self.f * (self.low - p)))).sum()


if __name__ == "__main__":
    start, (particles, evaluations, seeds) = time.perf_counter(), map(int, sys.argv[3:])
    dispatch, outputs = Dispatch(sys.argv[1], float(sys.argv[2])), []
    bounds = FloatVar(dispatch.low, dispatch.high)
    problem = {"obj_func": dispatch.cost, "bounds": bounds, "minmax": "min", "log_to": None}
    for seed in range(seeds):
        swarm = PSO.OriginalPSO(epoch=evaluations // particles - 1, pop_size=particles)  # its first is not an epoch
        output = dispatch.repaired(swarm.solve(problem, seed=seed).solution)
        outputs.append(dict(zip(dispatch.names, output.tolist(), strict=True)))
    seconds = time.perf_counter() - start
    print(json.dumps({"outputs": outputs, "evaluations": dispatch.evaluations / seeds, "seconds": seconds}))
