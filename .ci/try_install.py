"""Install gridproof with no extras in a clean environment outside the checkout, and use it there.

By default it installs the wheel that is built from the sdist, which tries both. Or name what pip is to install:

    python .ci/try_install.py "git+file://$PWD"
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOLVES = {"dispatch gaing6": 15449.8995, "commit three_unit_b": 4658.148, "reconfigure baran_wu33": 0.1395513}
MISSING_EXTRAS = ("dispatch three_unit_a --solver ipopt", "bench three_unit_a --scheduler tcp://127.0.0.1:0")


def run(*command: object, cwd: Path, status: int = 0) -> subprocess.CompletedProcess[str]:
    clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    ran = subprocess.run(list(map(str, command)), cwd=cwd, env=clean, capture_output=True, text=True, timeout=900)
    require(ran.returncode == status, f"{shlex.join(ran.args)} exited with {ran.returncode}:\n{ran.stdout}{ran.stderr}")
    return ran


def require(holds: object, failure: str) -> None:
    if not holds:
        sys.exit(failure)


def built_wheel(folder: Path) -> Path:
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    shipped = zipfile.ZipFile(wheel).namelist()
    files = (path for path in (ROOT / "gridproof").rglob("*") if path.is_file() and path.suffix != ".pyc")
    missing = {path.relative_to(ROOT).as_posix() for path in files if not path.name.startswith(".")} - set(shipped)
    require(not missing, f"the wheel lacks {sorted(missing)}")
    for ending in ("gridproof/py.typed", "licenses/LICENSE", "data/SOURCES.md"):
        require(any(name.endswith(ending) for name in shipped), f"the wheel lacks {ending}")
    return wheel


def main(folder: Path) -> None:
    source = sys.argv[1] if sys.argv[1:] else built_wheel(folder)
    venv.create(folder / "env", symlinks=os.name != "nt")
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "pip", "--python", folder / "env", "install", "--no-compile", source, cwd=folder)
    gridproof = scripts / "gridproof"
    for command, optimum in SOLVES.items():
        answer = json.loads(run(gridproof, *command.split(), "--time-limit", 300, "--json", cwd=folder).stdout)
        right = answer["status"] == "optimal" and abs(answer["objective"] / optimum - 1) < 1e-4
        require(right, f"{command} gave {answer['status']}, {answer['objective']}")
    run(gridproof, "bench", "three_unit_a", "--methods", "lambda,pso", "--budget", 500, "--out", "out", cwd=folder)
    require("three_unit_a" in (folder / "out" / "report.html").read_text("utf-8"), "the report is empty")
    for command in MISSING_EXTRAS:
        refusal = run(gridproof, *command.split(), cwd=folder, status=2).stderr
        require("-m pip install" in refusal, f"{command} names no command to run: {refusal}")
    print(f"{Path(source).name}: installed without extras, solved all three families and wrote a report")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
