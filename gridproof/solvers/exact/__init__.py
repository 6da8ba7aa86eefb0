"""Solving a Pyomo model to a proven optimum."""
