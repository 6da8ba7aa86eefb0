"""A case in Egret's own JSON through its tight model, its lazy loop of shift factors and HiGHS:
python egret_network.py FILE GAP SECONDS

The limit covers reading and building as well as solving. The answer passes Egret's own screening, and no other check.
"""

import json
import logging
import sys
import time

STARTED = time.perf_counter()


class OutOfTime(Exception):
    pass


def persistent_highs(gap: float, limit: float):
    """Egret's loop speaks to Pyomo's older persistent interface, which has no HiGHS. This passes it on to the newer
    one, in batches, so that HiGHS keeps its basis and nothing is translated twice."""
    from pyomo.contrib.solver.solvers.highs import Highs
    from pyomo.environ import value
    from pyomo.opt import SolverResults, TerminationCondition
    from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

    class PersistentHighs(PersistentSolver):
        def __init__(self):
            super().__init__(type="highs")
            self.highs, self.last = Highs(), None
            self.added, self.removed, self.changed, self.costs = [], [], [], {}

        def set_instance(self, model, **_):
            self.highs.set_instance(model)
            for update in list(self.highs.config.auto_updates):
                self.highs.config.auto_updates[update] = False

        def add_constraint(self, row):
            self.added.append(row)

        def remove_constraint(self, row):
            (self.added.remove if any(row is own for own in self.added) else self.removed.append)(row)

        def add_column(self, model, variable, cost, rows, coefficients):
            self.costs[id(variable)] = value(cost)

        def update_var(self, variable):
            self.changed.append(variable)

        def reset(self):
            self.highs._solver_model.clearSolver()

        def solve(self, model, **_):
            columns = self.highs._pyomo_var_to_solver_var_map
            self.highs.remove_constraints(self.removed)
            self.highs.add_constraints(self.added)
            self.highs.update_variables([variable for variable in self.changed if id(variable) in columns])
            self.added, self.removed, self.changed = [], [], []
            columns = self.highs._pyomo_var_to_solver_var_map
            for key in self.costs.keys() & columns.keys():
                self.highs._solver_model.changeColCost(columns[key], self.costs[key])
            left = max(limit - (time.perf_counter() - STARTED), 0)
            self.last = self.highs.solve(
                model,
                rel_gap=gap,
                time_limit=left + self.highs._solver_model.getRunTime(),
                threads=1,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
            )
            if time.perf_counter() - STARTED > limit:
                raise OutOfTime
            if self.last.termination_condition.name != "convergenceCriteriaSatisfied":
                raise SystemExit(f"HiGHS ended with {self.last.termination_condition.name}")
            results = SolverResults()
            results.solver.termination_condition = TerminationCondition.optimal
            return results

        def load_vars(self, variables=None):
            self.last.solution_loader.load_vars()

    return PersistentHighs()


def main(path: str, gap: float, limit: float) -> dict:
    from egret.data.model_data import ModelData
    from egret.models.unit_commitment import _solve_unit_commitment, create_tight_unit_commitment_model

    logging.getLogger("egret").setLevel(logging.ERROR)
    model = create_tight_unit_commitment_model(ModelData.read(path), network_constraints="ptdf_power_flow")
    solver = persistent_highs(gap, limit)
    try:
        _solve_unit_commitment(model, solver, gap, limit, False, False, None, None, relaxed=False)
    except OutOfTime:
        return {"status": "no_solution", "objective": None, "bound": None}
    return {"status": "optimal", "objective": solver.last.incumbent_objective, "bound": solver.last.objective_bound}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))))
