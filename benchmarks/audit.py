"""Try to catch gridproof out on seeded random problems: python benchmarks/audit.py. See docs/audit.md."""

import argparse
import math
import os
import sys
from pathlib import Path

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # before numpy loads: threads only slow small matrices
    os.environ.setdefault(_threads, "1")

from auditing.cases import FAMILIES, FEATURES, NEWER_FAMILIES, NEWER_FEATURES, draw  # noqa: E402
from auditing.routes import SOLVERS  # noqa: E402
from auditing.run import Options, run  # noqa: E402
from auditing.sandbox import Sandbox  # noqa: E402
from auditing.shrink import read_case  # noqa: E402
from auditing.trial import try_case  # noqa: E402

DEFAULT_SOLVES = 1000


def seed_range(text: str) -> range:
    first, colon, end = text.partition(":")
    return range(int(first or 0), int(end or sys.maxsize) if colon else int(first) + 1)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Features: {', '.join(FEATURES)}.")
    add, newer = parser.add_argument, ", ".join((*NEWER_FEATURES, *NEWER_FAMILIES))
    add("--families", nargs="+", choices=list(FAMILIES), default=list(FAMILIES))
    add("--with", dest="always", nargs="+", choices=FEATURES, default=[], metavar="FEATURE", help="in every case")
    add("--without", dest="never", nargs="+", choices=FEATURES, default=[], metavar="FEATURE", help="in no case")
    add("--as-released", action="store_true", help=f"leave out what 0.1.0 lacks: {newer}")
    add("--seeds", type=seed_range, default="0:", metavar="FIRST:END", help="END is left out, and may be omitted")
    add("--solves", type=int, help=f"stop after this many ({DEFAULT_SOLVES}, unless the seeds have an end)")
    add("--jobs", type=int, default=1, help="processes that solve at once")
    add("--time-limit", type=float, default=1.0, metavar="SECONDS", help="of each solve (1)")
    add("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    add("--every-route", action="store_true", help="try each named solver on every form of a case, not on one")
    add("--shrink", type=int, default=1, metavar="N", help="cases to shrink for each family and kind of fault (1)")
    add("--out", type=Path, default=Path("out/audit"), help="the folder for the case files of faults")
    add("--replay", type=Path, nargs="+", metavar="FILE", help="run case files again")
    return parser.parse_args()


def replay(paths: list[Path], time_limit: float) -> bool:
    """Whether any fault is still there."""
    sandbox, faulty = Sandbox(time_limit), False
    for path in paths:
        trial = try_case(*read_case(path), sandbox)
        best, floor = trial.truth
        print(f"{path}: the oracle has the optimum between {floor:.9g} and {best.cost if best else math.inf:.9g}")
        for route, answer in trial.answers.items():
            print(f"  {route}: {answer.status} {answer.objective}, bound {answer.bound}; {answer.message}")
        for fault in trial.faults:
            print(f"  FAULT, {fault.kind}: {fault.detail}")
        faulty |= bool(trial.faults)
    return faulty


def audit(given: argparse.Namespace) -> bool:
    """Whether there was a fault."""
    never = [*given.never, *(NEWER_FEATURES if given.as_released else ())]
    if not (families := [name for name in given.families if not (given.as_released and name in NEWER_FAMILIES)]):
        sys.exit("release 0.1.0 has none of these families")
    cases = (draw(family, seed, given.always, never) for seed in given.seeds for family in families)
    solves = given.solves or (DEFAULT_SOLVES if given.seeds.stop == sys.maxsize else math.inf)
    options = Options(given.out, solves, given.jobs, given.time_limit, given.solvers, given.every_route, given.shrink)
    report = run(cases, options)
    print(f"\n{report}")
    return report.total["faults"] > 0


if __name__ == "__main__":
    arguments = parse()
    sys.exit(replay(arguments.replay, arguments.time_limit) if arguments.replay else audit(arguments))
