import sys
import tomllib
from pathlib import Path

from gridproof.extras import REQUIREMENTS


def test_the_advice_installs_what_each_extra_does():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for extra, requirement in REQUIREMENTS.items():
        assert project["optional-dependencies"][extra] == [requirement]


def test_a_scheduler_without_dask_names_the_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = cli("bench", "three_unit_a", "--scheduler", "tcp://127.0.0.1:0")
    assert ran.status == 2
    assert sys.executable in ran.err
    assert '-m pip install "dask[distributed]"' in ran.err
