"""Other projects' cases against values that other tools found for them.

python benchmarks/published_cases.py FOLDER [NAME ...]

FOLDER holds `rts_gmlc/` (RTS-GMLC), `ucjl/` (UnitCommitment.jl's test fixtures and its 0.2 instances) and `pypsa/`
(PyPSA's example networks). A NAME picks the rows that contain it. The large ones run only when named.
"""

import dataclasses
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import gridproof as gp

CENT = 0.011
"""The values are given to two decimals or more."""


class Known(NamedTuple):
    """The optimum lies between `bound` and `objective`."""

    case: str
    objective: float
    bound: float | None = None
    options: dict[str, Any] | None = None
    gap: float = 1e-8
    is_large: bool = False
    never_both: bool = False
    """Whether storage is kept from charging and discharging at once."""

    @property
    def name(self) -> str:
        return " ".join([self.case, *(self.options or {}).values(), *["never both"] * self.never_both])


OPTIMA = [
    Known("pypsa/scigrid-de", 6_684_817.3236),
    Known("pypsa/scigrid-de", 6_684_817.3236, never_both=True, is_large=True),
    Known("ucjl/case14.json.gz", 27_090.705),
    Known("ucjl/case14-sub-hourly.json.gz", 23_090.705),
    Known("ucjl/case14-profiled.json.gz", 37_696.601),
    Known("ucjl/case14-storage.json.gz", 27_665.713),
    Known("ucjl/case14-fixed-status.json.gz", 45_113.550),
    Known("rts_gmlc", 2_060_806.44, options={"day": "2020-07-06"}, gap=1e-6),
    Known("rts_gmlc", 2_068_649.05, options={"day": "2020-07-06", "security": "n-1"}, gap=1e-6),
    Known("rts_gmlc", 575_552.69, 575_498.79, {"day": "2020-01-27"}, 1e-3, is_large=True),
    Known("rts_gmlc", 1_500_218.19, 1_500_068.57, {"day": "2020-12-23"}, 1e-3, is_large=True),
    Known("ucjl/case89pegase_2017-02-01.json.gz", 3_534_678.76, 3_534_663.31, gap=1e-3, is_large=True),
    Known("ucjl/case1354pegase_2017-02-01.json.gz", 19_109_063.36, 19_109_041.44, gap=1e-3, is_large=True),
    Known("ucjl/case1888rte_2017-02-01.json.gz", 26_433_157.39, 26_323_513.60, gap=1e-3, is_large=True),
]
PRICES = {
    "ucjl/lmp_simple_test_2.json.gz": [50, 60],
    "ucjl/lmp_simple_test_3.json.gz": [50, 70, 100],
    "ucjl/lmp_simple_test_4.json.gz": [50, 70, 90],
}
REFUSED = {"pypsa/ac-dc-meshed": "p_nom_extendable", "ucjl/case14-flex.json.gz": "flexiramp"}


def optimum(folder: Path, known: Known) -> tuple[bool, str]:
    """Neither proof may contradict the other's schedule."""
    problem = gp.load(folder / known.case, **known.options or {})
    if known.never_both:
        problem = problem.replace(storage=[dataclasses.replace(unit, simultaneous=False) for unit in problem.storage])
    result = gp.solve(problem, gap=known.gap)
    if result.status != "optimal":
        return False, f"{result.status}: {result.message}"
    agrees = result.bound <= known.objective + CENT and result.objective >= (known.bound or known.objective) - CENT
    return agrees, f"{result.objective:,.4f}, bound {result.bound:,.4f}; known {known.objective:,.4f}"


def prices(path: Path, known: list[int]) -> tuple[bool, str]:
    found = [round(price, 6) for [price] in gp.solve(gp.load(path)).to_dict()["nodal_price"].values()]
    return found == known, f"prices {found}; known {known}"


def refusal(path: Path, word: str) -> tuple[bool, str]:
    try:
        gp.load(path)
    except gp.UnsupportedError as error:
        return word in error.cause, f"refused: {error.cause[:80]}"
    return False, "read, but should be refused"


def main(folder: Path, wanted: list[str]) -> int:
    rows = [(known.name, optimum, folder, known) for known in OPTIMA if wanted or not known.is_large]
    rows += [(case, prices, folder / case, known) for case, known in PRICES.items()]
    rows += [(case, refusal, folder / case, word) for case, word in REFUSED.items()]
    missed = 0
    for name, compare, path, known in rows:
        if not wanted or any(part in name for part in wanted):
            agrees, note = compare(path, known)
            print(f"{'ok    ' if agrees else 'MISSED'} {name}: {note}", flush=True)
            missed += not agrees
    return min(missed, 1)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    warnings.simplefilter("ignore", gp.GridproofWarning)
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
