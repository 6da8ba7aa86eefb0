import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

import gridproof as gp
from gridproof.benchmarks.compare import COLUMNS
from tests.oracles import DATA

SCRIPT = "<script>document.title='run'</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    zoned = gp.Dispatch(
        [gp.Unit(SCRIPT, 0, 100, c1=1, c2=0.01, zones=[(10, 20)]), gp.Unit("B", 0, 100, c1=2, c2=0.01)], 90
    )
    cases = {"=1+1": zoned, "twelve & 50%_": "consensus12", "too much": gp.load("three_unit_a", demand=5000)}
    methods = {"exact": "exact", SCRIPT: "pso", "consensus": "consensus", "broken": lambda box, rng: 1 / 0}
    gp.compare(cases, methods, runs=5, budget=500, out=out)
    return out


def test_users_text_stays_text_in_csv_and_latex(folder):
    assert pd.read_csv(folder / "results.csv").case[0] == "'=1+1"
    assert pd.read_csv(folder / "summary.csv").case[0] == "'=1+1"
    assert r"twelve \& 50\%\_" in (folder / "summary.tex").read_text()
    assert "Mann-Whitney" in (folder / "rank_tests.tex").read_text()


def test_the_page_is_self_contained_and_opens_with_the_verdict(folder):
    page = (folder / "report.html").read_text()
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="([^"]*)', page))
    sections = re.findall('<section id="([a-z]+)', page)
    assert sections == ["verdict", "case", "case", "case", "profiles", "tests", "repeat"]
    for text in (
        "The optimum of 2 of 3 cases is proven",
        "10 crashed or overran",
        "Best: consensus",
        "shortfall 3,800 MW",
        "highspy",
    ):
        assert text in page


def test_the_page_in_a_browser(folder, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    (tmp_path / "frame.html").write_text(
        f"""<iframe src="{(folder / "report.html").as_uri()}" width="1100" onload="
            const page = this.contentDocument, drawn = [...page.images].filter(image => image.naturalWidth > 100);
            document.body.textContent = [page.title, page.scripts.length, page.images.length, drawn.length,
                page.documentElement.scrollWidth <= 1100, page.body.innerText].join('|')"></iframe>"""
    )
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
    flags = [f"--{flag}" for flag in (*quiet.split(), "headless", "dump-dom", "allow-file-access-from-files")]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    title, scripts, images, drawn, fits, text = shown.partition("<body>")[2].split("|", 5)
    assert (title, scripts, fits) == ("gridproof benchmark", "0", "true")
    assert int(drawn) == int(images) >= 7
    assert "prohibited zones (unit &lt;script&gt;" in text


def test_a_stored_benchmark_opens(tmp_path):
    """Its runs are read back, not done again: the times are the stored ones."""
    shutil.copytree(DATA / "formats" / "bench_v1", tmp_path, dirs_exist_ok=True)
    stored = pd.read_csv(tmp_path / "results.csv")
    table = gp.compare("three_unit_a", ["exact", "lambda", "pso"], runs=2, budget=200, out=tmp_path)
    assert list(stored) == list(COLUMNS)[: len(stored.columns)]
    assert table.seconds.tolist() == pytest.approx(stored.seconds.tolist())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"objective": 8914.143366141732', '"objective": "low"'),
        ('"status": "optimal", ', ""),
        ('"improvements": []', '"improvements": [[1]]'),
        ('"prices": null', '"prices": {"steps": [1]}'),
        ('"evaluations": null', '"evaluations": 0.5'),
        ('"key": ["three_unit_a", null', '"key": [[], null'),
    ],
)
def test_a_damaged_stored_run_is_named(tmp_path, old, new):
    shutil.copytree(DATA / "formats" / "bench_v1", tmp_path, dirs_exist_ok=True)
    runs = tmp_path / "runs.jsonl"
    runs.write_text(runs.read_text().replace(old, new, 1))
    with pytest.raises(gp.InputError, match=r"runs\.jsonl, row 1: the line is damaged"):
        gp.compare("three_unit_a", ["exact", "lambda", "pso"], runs=2, budget=200, out=tmp_path)
