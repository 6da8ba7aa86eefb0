"""Outer approximation on HiGHS (Duran and Grossmann, 1986)."""
