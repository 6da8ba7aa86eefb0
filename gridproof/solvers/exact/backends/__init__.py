"""The solvers themselves: HiGHS, SCIP, Ipopt, and any other through Pyomo."""
