"""What the benchmark scripts share. Each measurement runs in a process of its own, imports included."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*arguments: object) -> Measured:
    """Run Python with these arguments, and take its wall time and peak memory."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: python {' '.join(map(str, arguments))}")
    return Measured(
        time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output
    )


def report(what: str, value: float, unit: str, target: float | None = None, note: str = "") -> None:
    verdict = "" if target is None else f"target under {target:g}: {'met' if value < target else 'MISSED'}"
    print(f"{what:<46}{value:10.2f} {unit:<4}{verdict:<28}{note}", flush=True)
