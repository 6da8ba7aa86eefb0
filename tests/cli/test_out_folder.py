"""Every command writes whole files or none, tries its folder first, and replaces only what gridproof wrote."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import gridproof as gp
from gridproof.cases.out_folder import MANIFEST, OutFolder, out_folder
from gridproof.cases.text import read_text
from gridproof.cases.write import write_file
from tests.oracles import DATA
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


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def names(folder="out"):
    return set(contents(folder)) - {MANIFEST}


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of the time of a small command."""
    monkeypatch.setattr("gridproof.cli.plots.png_of", lambda figure: b"a plot")


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr("gridproof.cli.solving.solve", lambda *_, **__: pytest.fail("the solve was started"))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_file_is_asked_for_first_and_named_only_when_whole(cli, monkeypatch, command):
    renamed, replace, reserved = {}, Path.replace, set()

    def recorded(draft, target):
        renamed[Path(target).name] = draft.read_bytes()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", recorded)
    monkeypatch.setattr(OutFolder, "reserve", lambda _, names: reserved.update(names))
    assert cli(*command.split(), "--out", "out").status in (0, 1)
    written = {name: content for name, content in contents().items() if name != "runs.jsonl"}
    assert written
    assert written == renamed
    if command.split()[0] not in ("powerflow", "allocate", "cases"):  # which do no long work
        assert names() - {"inputs.json", "runs.jsonl"} <= reserved


@pytest.mark.parametrize(
    ("command", "name"),
    list(
        zip(
            COMMANDS,
            "periods.csv on.png solution.json violations.csv summary.tex sweep.csv buses.csv shares.csv vm.csv "  # noqa: SIM905
            "errors.csv gaing6_zones.csv".split(),
            strict=True,
        )
    ),
)
def test_no_command_replaces_a_file_of_the_users(cli, no_solve, command, name):
    write_file(Path("out", name), "mine")
    ran = cli(*command.split(), "--out", "out", "--json")
    assert (ran.status, name in ran.json["error"], contents()) == (2, True, {name: b"mine"})


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_not_replaced_even_if_gridproof_wrote_it(cli, no_plots, link):
    cli("dispatch", "units.csv", "--demand", 100, "--out", "out")
    before, demand = contents(), Path("out/periods.csv").absolute()
    if link:
        link(demand, demand := Path("other name.csv"))
    with out_folder("out/../out") as folder, pytest.raises(gp.InputError, match="it is an input"):
        read_text(demand)
        folder.replace({"solution.json": "{}", "periods.csv": "new"})
    assert contents() == before


def test_the_demand_beside_the_results_is_safe(cli, no_solve):
    shutil.copy("demand.csv", "periods.csv")
    Path("study.toml").write_text('case = "units.csv"\nscenarios = "sweep.csv"\n[load]\ndemand = 100')
    shutil.copy("scenarios.csv", "sweep.csv")
    before = contents(".")
    for command in ("commit committed.csv --demand periods.csv", "sweep study.toml"):
        ran = cli(*command.split(), "--out", ".")
        assert (ran.status, "it is an input" in ran.err, contents(".")) == (2, True, before)


@pytest.mark.parametrize("target", ["units.csv", "nowhere"])
def test_a_link_in_the_folder_is_the_users(cli, no_solve, target):
    Path("out").mkdir()
    Path("out/output.csv").symlink_to(Path(target).absolute())
    assert cli("dispatch", "three_unit_a", "--out", "out").status == 2
    assert Path("out/output.csv").is_symlink()


def test_earlier_results_go_and_the_users_files_stay(cli, no_plots):
    write_file(Path("out/notes.csv"), "mine")
    cli("commit", "three_unit_b", "--method", "enumeration", "--out", "out")
    assert {"on.csv", "on.png"} < names()
    cli("dispatch", "three_unit_a", "--method", "lambda", "--out", "out")
    dispatched = {"solution.json", "output.csv", "periods.csv", "trace.csv", "output.png", "trace.png"}
    assert names() == dispatched | {"notes.csv"}
    assert cli("dispatch", "three_unit_a", "--demand", 5000, "--out", "out").status == 3
    assert names() == {"solution.json", "notes.csv"}
    cli("powerflow", "alloc6", "--out", "out")
    assert names() == {"powerflow.json", "buses.csv", "branches.csv", "generators.csv", "voltages.png", "notes.csv"}


def test_a_changed_result_is_neither_replaced_nor_removed(cli, no_plots):
    command = ("dispatch", "three_unit_a", "--method", "lambda", "--out", "out")
    cli(*command)
    Path("out/output.csv").write_text("edited")
    ran = cli(*command)
    assert (ran.status, "changed since" in ran.err) == (2, True)
    ran = cli("powerflow", "alloc6", "--out", "out")
    assert (ran.status, "output.csv is from an earlier result" in ran.err) == (0, True)
    assert (contents()["output.csv"], "periods.csv" in names()) == (b"edited", False)


@pytest.mark.parametrize("solution", ["out/solution.json", "out/output.csv", "-"])
def test_a_result_stays_beside_what_is_computed_from_it(cli, no_plots, solution):
    answer = cli("dispatch", "three_unit_a", "--method", "lambda", "--out", "out", "--json").out
    before = names()
    assert cli("check", "three_unit_a", solution, "--no-bound", "--out", "out", stdin=answer).status == 0
    assert names() == before | {"violations.csv"}
    cli("dispatch", "three_unit_a", "--method", "lambda", "--out", "out")
    assert names() == before


def test_an_answer_that_cannot_be_saved_is_still_printed(cli, monkeypatch):
    def solve(*arguments, **options):
        write_file(Path("out/periods.csv"), "made during the solve")
        return gp.solve(*arguments, **options)

    monkeypatch.setattr("gridproof.cli.solving.solve", solve)
    ran = cli("dispatch", "three_unit_a", "--method", "lambda", "--out", "out", "--json")
    assert (ran.status, ran.json["objective"], list(contents())) == (2, pytest.approx(8914.1434), ["periods.csv"])


def test_stored_runs_outlive_another_command_and_spare_their_snapshots(cli, no_plots):
    first = gp.sweep("three_unit_a", {"demand": [500, 900]}, method="lambda", out="out")
    cli("powerflow", "alloc6", "--out", "out")
    assert "sweep.csv" not in names()
    line = Path("out/runs.jsonl").read_text().splitlines(keepends=True)[0]
    Path("out/runs.jsonl").write_text(line)
    os.link("out/runs.jsonl", "snapshot")
    again = gp.sweep("three_unit_a", {"demand": [500, 900]}, method="lambda", out="out")
    assert (again.seconds[0], Path("snapshot").read_text()) == (first.seconds[0], line)
    assert names() == {"inputs.json", "runs.jsonl", "sweep.csv"}


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ("[]", "damaged"),
        ('{"format_version": 2}', "reads version 1"),
        (
            json.dumps({"format_version": 1, "files": [{"name": "../units.csv", "sha256": "0", "result": "a"}]}),
            "damaged",
        ),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(cli, no_solve, manifest, cause):
    write_file(Path("out", MANIFEST), manifest)
    assert cause in cli("dispatch", "three_unit_a", "--out", "out").err


def test_a_folder_of_the_first_release_is_reused(cli, no_plots):
    shutil.copytree(DATA / "formats" / "release_0.1.0" / "commit", "out")
    write_file(Path("out/voltages.csv"), "period,mine\n1,1.0\n")
    assert cli("commit", "pglib.json", "--out", "out").status == 0
    shutil.copytree(DATA / "formats" / "release_0.1.0" / "commit", "other")
    assert cli("dispatch", "three_unit_a", "--demand", 5000, "--out", "other").status == 3
    assert ("voltages.csv" in names(), names("other")) == (True, {"solution.json"})


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("on.csv", "2,1", "2,0"), ("periods.csv", "period,", "hour,"), ("trace.csv", "gap\n", "gap\na remark\n")],
)
def test_a_change_to_a_table_of_the_first_release_is_noticed(cli, no_solve, name, old, new):
    shutil.copytree(DATA / "formats" / "release_0.1.0" / "commit", "out")
    Path("out", name).write_text(Path("out", name).read_text().replace(old, new))
    ran = cli("commit", "pglib.json", "--out", "out")
    assert (ran.status, name in ran.err) == (2, True)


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
