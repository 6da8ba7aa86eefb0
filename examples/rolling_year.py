"""A year of the ten-unit system, a day at a time with half a day of look-ahead: python rolling_year.py [DAYS]"""

import sys

import numpy as np

import gridproof as gp

days = int(sys.argv[1]) if sys.argv[1:] else 365
system = gp.load("kazarlis10")

# Invented: a winter peak and lighter weekends on the system's own daily curve.
day = np.arange(days)
level = (0.9 + 0.1 * np.cos(2 * np.pi * day / 365)) * np.where(day % 7 < 5, 1.0, 0.85)
year = system.replace(demand=np.outer(level, system.demand).ravel(), reserve="10%")

result = gp.roll(year, step=24, lookahead=12, gap=1e-3)
print(f"{result.status}: {result.objective:,.0f} over {len(year.demand):,} hours, in {result.seconds:.0f} s")
print(result.solution.costs.round())
print(result.solution.on.sum().rename("hours on"))
