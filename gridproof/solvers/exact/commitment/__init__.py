"""Exact routes that only a commitment has: prices by decomposition, and identical units joined."""
