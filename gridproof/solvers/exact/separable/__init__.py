"""A Pyomo model as sparse linear rows plus functions of single variables, from which every back end starts."""
