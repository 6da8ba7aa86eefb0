"""Problem to Pyomo model, one small function per group of constraints. No solving."""
