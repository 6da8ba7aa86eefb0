"""Every command writes whole files or none, and tries its folder first."""

import errno
import os
from pathlib import Path

import pytest

import gridproof as gp
from gridproof.cases.write import write_file
from tests.readers import lay_out

COMMANDS = [
    "dispatch three_unit_a --method lambda",
    "commit three_unit_b --method enumeration",
    "reconfigure feeder.toml --method branch-exchange",
    "check units.csv dispatch.json --demand 100",
    "bench three_unit_a --methods lambda",
    "sweep sweep.toml",
    "powerflow alloc6",
    "allocate alloc6",
    "simulate transient.toml",
    "fit fit.toml",
    "cases gaing6",
]


@pytest.fixture(autouse=True)
def _among_valid_files(tmp_path, monkeypatch):
    monkeypatch.chdir(lay_out(tmp_path))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_file_gets_its_name_only_when_it_is_whole(cli, monkeypatch, command):
    renamed, replace = {}, Path.replace

    def recorded(draft, target):
        renamed[Path(target).name] = draft.read_bytes()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", recorded)
    assert cli(*command.split(), "--out", "out").status in (0, 1)
    written = {path.name: path.read_bytes() for path in Path("out").iterdir() if path.name != "runs.jsonl"}
    assert written
    assert written == renamed


@pytest.mark.parametrize("out", ["units.csv", "units.csv/below", "x" * 300])
@pytest.mark.parametrize("command", COMMANDS)
def test_an_unusable_folder_is_refused_before_the_case_is_read(cli, command, out):
    name, _, *rest = command.split()
    ran = cli(name, "no_such_case", *rest, "--out", out, "--json")
    assert (ran.status, ran.json["error"].split(":")[:2]) == (2, [out, " cannot use it as a folder"])


def test_a_folder_without_permission_is_refused_in_python_too(monkeypatch):
    def refuse(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    with pytest.raises(gp.InputError, match="Permission denied"):
        gp.compare("three_unit_a", "lambda", out="out")


def test_bad_input_leaves_no_folder(cli):
    assert cli("dispatch", "no_such_case", "--out", "out/deep").status == 2
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(errno.ENOSPC, "No space"), gp.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(monkeypatch, fault, raised):
    def fail(_):
        raise fault

    write_file(Path("out/answer.json"), "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_file(Path("out/answer.json"), "new")
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("answer.json", "old")]
