"""Transient runs and the wind-farm fit from the command line: python benchmarks/dynamics.py [SEEDS]"""

import json
import sys

from measure import report, run


def command(*arguments: object) -> tuple[float, dict]:
    measured = run("-m", "gridproof", *arguments, "--json")
    return measured.seconds, json.loads(measured.output)


if __name__ == "__main__":
    seconds, answer = command("simulate", "wscc9", "--clearing-time")
    report("wscc9 with its clearing time", seconds, "s", note=f"{answer['critical_clearing_s']} s; 0.160 to 0.164")
    for case in ("wscc9_detailed", "crete"):
        seconds, answer = command("simulate", case)
        report(case, seconds, "s", note=f"{answer['status']}, spread {answer['max_angle_spread_deg']:.2f} degrees")
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 3):
        seconds, answer = command("fit", "wind_equivalent", "--seed", seed)
        report(f"fit of {answer['evaluations']:,} simulations, seed {seed}", seconds, "s", 20)
        report("  its error", 1000 * answer["error_pu"], "mpu", 7, f"no plant {1000 * answer['baseline_error_pu']:.2f}")
        report("  held out", 1000 * answer["held_out_error_pu"], "mpu", 10)
