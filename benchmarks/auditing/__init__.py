"""The parts of benchmarks/audit.py. Only `routes` and each family's `adapter` import gridproof."""
