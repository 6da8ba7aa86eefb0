"""Folders that gridproof 0.1.0 wrote resume, and say which release made which run."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks.fingerprint import fingerprint
from tests.oracles import DATA

RELEASE = DATA / "formats" / "release_0.1.0"
HASHES = json.loads((RELEASE / "hashes.json").read_text())


@pytest.fixture
def _among_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def without_last_run(folder):
    """As if the release had been killed before it."""
    runs = Path(folder, "runs.jsonl")
    runs.write_text(kept := "".join(runs.read_text().splitlines(keepends=True)[:-1]))
    return kept


def test_the_same_data_has_the_same_hash():
    """Otherwise a folder is refused as made from other inputs. A new field must have a default."""
    model = gp.build(gp.load("three_unit_a"))
    model.output["G1", 1].setub(350)
    model.cost.expr += 2 * model.output["G2", 1]
    assert {name: fingerprint(model if name == "an edited model" else gp.load(name)) for name in HASHES} == HASHES


@pytest.mark.usefixtures("_among_its_files")
def test_a_benchmark_resumes(cli):
    stored, kept = pd.read_csv("bench/results.csv"), without_last_run("bench")
    ran = cli("bench", "suite.toml", "--out", "bench")
    table = pd.read_csv("bench/results.csv")
    assert Path("bench/runs.jsonl").read_text().startswith(kept)
    assert table.objective.tolist() == pytest.approx(stored.objective.tolist())
    new = table[table.seconds != stored.seconds]
    assert list(zip(new.case, new.method, strict=True)) == [("feeder", "exact"), ("feeder", "pso")]
    assert (set(new.version), set(table.drop(new.index).version)) == ({gp.__version__}, {"0.1.0"})
    assert table.bound_version.tolist() == ["0.1.0"] * 9 + [gp.__version__] * 3
    assert ["feeder", "pso", "1", gp.__version__] in [line.split() for line in ran.out.splitlines()]
    assert f"10 by 0.1.0, 2 by {gp.__version__}" in Path("bench/report.html").read_text()


@pytest.mark.usefixtures("_among_its_files")
@pytest.mark.parametrize("kind", ["dispatch", "commitment", "feeder"])
def test_a_sweep_resumes(cli, kind):
    folder = f"sweep_{kind}"
    stored, _ = pd.read_csv(f"{folder}/sweep.csv"), without_last_run(folder)
    ran = cli("sweep", f"{folder}.toml", "--out", folder)
    table = pd.read_csv(f"{folder}/sweep.csv")
    assert table.version.tolist() == ["0.1.0"] * (len(table) - 1) + [gp.__version__]
    assert table.seconds[:-1].tolist() == stored.seconds[:-1].tolist()
    assert table.objective.tolist() == pytest.approx(stored.objective.tolist(), nan_ok=True)
    assert (f"1 by {gp.__version__}" in ran.out, "wrong proofs" in ran.err) == (True, kind == "feeder")


@pytest.mark.usefixtures("_among_its_files")
def test_a_stored_bound_that_a_checked_run_disproves_raises_the_alarm():
    runs = Path("export/bench/runs.jsonl")
    runs.write_text(runs.read_text().splitlines(keepends=True)[0])
    with pytest.warns(gp.GridproofWarning, match=r"ALARM.* bound 0\.0758.* gridproof 0\.1\.0"):
        table = gp.compare("export/study.toml", ["exact", "pso"], budget=300, out="export/bench")
    assert set(table.bound_version) == {gp.__version__}
    assert not table.bound[0] > table.objective.min()
