"""Buses and branches, admittance, power flow and trees. Nothing here knows of optimisation."""
