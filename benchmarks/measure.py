"""What the benchmark scripts share. Each measurement runs in a process of its own, imports included."""

import compileall
import json
import os
import subprocess
import sys
import time
import venv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PEERS = ROOT / "benchmarks" / "peers"

compileall.compile_dir(ROOT / "gridproof", quiet=1)  # as installing does, and did for the peers


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    @property
    def answer(self) -> dict:
        """The JSON object that the process printed last."""
        return json.loads(self.output[self.output.rfind("\n{") + 1 :])


def run(*arguments: object, python: Path | str = sys.executable, settings: dict[str, str] | None = None) -> Measured:
    """Run Python with these arguments, and take its wall time and peak memory."""
    start = time.perf_counter()
    words, variables = [python, *map(str, arguments)], os.environ | (settings or {})
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=variables) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: python {' '.join(map(str, arguments))}")
    return Measured(
        time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output
    )


def environment(name: str, *requirements: str) -> Path:
    """The Python of an environment of a peer's own, made under out/ when its requirements change."""
    folder = ROOT / "out" / "environments" / name
    python, record = folder / "bin" / "python", folder / "requirements.txt"
    if not record.exists() or record.read_text().split() != list(requirements):
        venv.create(folder, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        record.write_text("\n".join(requirements))
    return python


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def report(what: str, value: float, unit: str, target: float | None = None, note: str = "") -> None:
    outcome = "" if target is None else f"target under {target:g}: {verdict(value < target)}"
    print(f"{what:<46}{value:10.2f} {unit:<4}{outcome:<28}{note}", flush=True)


def beside(what: str, ours: Measured, peer: Measured, limit: float, target: float) -> float:
    """Print two proofs of one optimum side by side, and return how many times as fast gridproof is.

    Both answers hold `status`, `objective` and `bound`. A peer that is not `optimal` has hit its limit, and counts at
    that limit. Each side's bound must lie under the other's objective.
    """
    mine, theirs = ours.answer, peer.answer
    for low, high in ((mine, theirs), (theirs, mine)):
        if None not in (low["bound"], high["objective"]) and low["bound"] > high["objective"] * (1 + 1e-5):
            raise SystemExit(f"{what}: the bound {low['bound']} contradicts the objective {high['objective']}")
    stopped = theirs["status"] != "optimal"
    ratio = (limit if stopped else peer.seconds) / ours.seconds
    met = mine["status"] == "optimal" and ratio >= target
    print(f"{what}: {ratio:.1f} times as fast; target {target:g}: {verdict(met)}")
    for who, measured, answer in (("gridproof", ours, mine), ("peer", peer, theirs)):
        found = f"{answer['status']}, objective {answer['objective']}, bound {answer['bound']}"
        remark = f"; counts at its limit of {limit:g} s" if who == "peer" and stopped else ""
        print(f"  {who:<10}{measured.seconds:8.1f} s{measured.megabytes:7.0f} MB  {found}{remark}", flush=True)
    return ratio
