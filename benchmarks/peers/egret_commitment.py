"""A pglib-uc file through Egret's tight model and HiGHS: python egret_commitment.py FILE GAP SECONDS

The limit covers reading, building and handing over as well as solving. The answer is loaded but not checked.
"""

import json
import math
import sys
import time

STARTED = time.perf_counter()


def main(path: str, gap: float, limit: float) -> dict:
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.solver.solvers.highs import Highs

    model = create_tight_unit_commitment_model(create_ModelData(path), network_constraints="copperplate_power_flow")
    solver = Highs()
    solver.set_instance(model)
    for update in list(solver.config.auto_updates):  # the model has not changed since it was handed over
        solver.config.auto_updates[update] = False
    ready = time.perf_counter() - STARTED
    results = solver.solve(
        model,
        rel_gap=gap,
        time_limit=max(limit - ready, 1),
        threads=1,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    objective, bound = results.incumbent_objective, results.objective_bound
    if objective is not None:
        results.solution_loader.load_vars()
    proved = results.termination_condition.name == "convergenceCriteriaSatisfied"
    status = "optimal" if proved else "no_solution" if objective is None else "feasible"
    bound = bound if bound is not None and math.isfinite(bound) else None
    return {"status": status, "objective": objective, "bound": bound, "ready": ready}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))))
