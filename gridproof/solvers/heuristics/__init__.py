"""Heuristics, one method a file. They propose; the checker scores."""
