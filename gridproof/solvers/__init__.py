"""Exact solvers and heuristics behind one `solve`."""
