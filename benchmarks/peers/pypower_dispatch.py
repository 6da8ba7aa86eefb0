"""A MATPOWER file through PYPOWER's DC optimal power flow, with its prices: python pypower_dispatch.py FILE"""

import json
import re
import sys
from pathlib import Path

import numpy as np
from pypower.api import ppoption, rundcopf


def read(path: str) -> dict:
    """PYPOWER reads no .m file. This takes the plain tables that pglib-opf writes."""
    text = re.sub(r"%.*", "", Path(path).read_text())
    case = {"version": "2", "baseMVA": float(re.search(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)[1])}
    for name in ("bus", "gen", "branch", "gencost"):
        rows = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[1].split(";")
        case[name] = np.array([row.split() for row in rows if row.strip()], float)
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21 - case["gen"].shape[1])))
    return case


if __name__ == "__main__":
    result = rundcopf(read(sys.argv[1]), ppoption(VERBOSE=0, OUT_ALL=0, OPF_IGNORE_ANG_LIM=True))
    cost = float(result["f"]) if result["success"] else None
    print(json.dumps({"status": "optimal" if result["success"] else "no_solution", "objective": cost, "bound": None}))
