"""The plain valve-point model that gridproof is timed beside solves the same problem."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import gridproof as gp

ROOT = Path(__file__).parents[2]


def test_it_proves_the_same_optimum(file):
    rows = (ROOT / "gridproof/cases/data/valve40_units.csv").read_text().splitlines()
    units = file("units.csv", "\n".join(rows[:6]))
    command = [sys.executable, ROOT / "benchmarks/peers/plain_valve.py", units, "480", "1e-6", "60"]
    peer = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    ours = gp.solve(gp.load(units, demand=480))
    assert peer["status"] == ours.status == "optimal"
    assert (peer["objective"], peer["bound"]) == pytest.approx((ours.objective, ours.bound), rel=3e-6)
