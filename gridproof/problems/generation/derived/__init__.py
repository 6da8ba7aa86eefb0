"""What models, presolve and heuristics work out from a problem's data. The checker uses none of it."""
