"""valve40 beside its peers: python benchmarks/beside_dispatch.py [--limit SECONDS] [--seeds N] [--evaluations N]

The proof runs beside the plain MINLP on SCIP, and the swarm beside mealpy's, with the same repair of the balance.
"""

import argparse
import statistics

from measure import ONE_THREAD, PEERS, ROOT, Measured, beside, environment, run, verdict

import gridproof as gp

UNITS, DEMAND, GAP, PARTICLES = ROOT / "gridproof/cases/data/valve40_units.csv", 10_500, 1e-6, 100

SWARMS = """
import json, sys, time
from gridproof import load, solve

start, (particles, evaluations, seeds) = time.perf_counter(), map(int, sys.argv[3:])
problem = load(sys.argv[1], demand=float(sys.argv[2]))
results = [solve(problem, "pso", seed=seed, budget=evaluations, particles=particles) for seed in range(seeds)]
outputs, spent = [r.solution.output.loc[1].to_dict() for r in results], sum(r.evaluations for r in results)
print(json.dumps({"outputs": outputs, "evaluations": spent / seeds, "seconds": time.perf_counter() - start}))
"""


def proofs(limit: float) -> float:
    """Returns the proven optimum."""
    command = "-m", "gridproof", "dispatch", UNITS, "--demand", DEMAND, "--gap", GAP, "--json"
    ours = sorted(run(*command, settings=ONE_THREAD) for _ in range(3))[1]
    peer = run(PEERS / "plain_valve.py", UNITS, DEMAND, GAP, limit, settings=ONE_THREAD)
    beside("valve40, proved (gridproof: median of 3)", ours, peer, limit, 10)
    print(f"  target under 5 s: {verdict(ours.seconds < 5)}")
    return ours.answer["objective"]


def swarms(optimum: float, evaluations: int, seeds: int) -> None:
    arguments = UNITS, DEMAND, PARTICLES, evaluations, seeds
    python = environment("mealpy", "mealpy==3.0.3")
    ours = run("-c", SWARMS, *arguments, settings=ONE_THREAD)
    peer = run(PEERS / "mealpy_swarm.py", *arguments, python=python, settings=ONE_THREAD)
    print(f"{seeds} swarms of {PARTICLES} particles on valve40, in one process")
    ratios = {"with": peer.seconds / ours.seconds, "without": peer.answer["seconds"] / ours.answer["seconds"]}
    for word, ratio in ratios.items():
        print(f"  {word} imports: {ratio:.1f} times as fast; target 20: {verdict(ratio >= 20)}")
    mine, theirs = (median_gap(who, measured, optimum) for who, measured in (("gridproof", ours), ("mealpy", peer)))
    print(f"  target of a median gap no worse: {verdict(mine <= theirs)}")


def median_gap(who: str, measured: Measured, optimum: float) -> float:
    problem, answer = gp.load(UNITS, demand=DEMAND), measured.answer
    verdicts = [gp.check(problem, {"output": output}) for output in answer["outputs"]]
    if not all(checked.feasible for checked in verdicts):
        raise SystemExit(f"an answer of {who} fails the check")
    gaps = [1 - optimum / checked.objective for checked in verdicts]
    print(
        f"  {who:<10}{measured.seconds:8.1f} s ({answer['seconds']:.1f} without imports){measured.megabytes:5.0f} MB  "
        f"{answer['evaluations']:,.0f} evaluations each; "
        f"gap: best {min(gaps):.2%}, median {statistics.median(gaps):.2%}, worst {max(gaps):.2%}"
    )
    return statistics.median(gaps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for SCIP")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--evaluations", type=int, default=30_000, help="of one swarm")
    given = parser.parse_args()
    swarms(proofs(given.limit), given.evaluations, given.seeds)
