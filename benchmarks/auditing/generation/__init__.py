"""Dispatch and commitment. To the oracle, a dispatch is a commitment in which every unit runs."""
