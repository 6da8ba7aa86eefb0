import io
import itertools
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gridproof as gp
from gridproof import limits
from tests.readers import READERS, held, lay_out, read

UNIT = gp.Unit("G", 0, 10, 0, 1)


@pytest.fixture
def folder(tmp_path):
    return lay_out(tmp_path)


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
    stated = {name: int(value.replace(",", "")) for value, name in re.findall(r"\| ([\d,]+) \| `(\w+)` \|", page)}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


def test_a_leap_year_of_a_thousand_units_is_within_them():
    units = [gp.Unit(f"G{k}", 0, 10, 0, 1) for k in range(1000)]
    assert len(gp.Commitment(units, [5.0] * 8784).periods) == 8784


@pytest.mark.parametrize(
    ("limit", "needed", "reader", "what"),
    [
        ("UNITS", 2, "units", "units"),
        ("UNITS", 2, "pglib", "units"),
        ("PERIODS", 3, "demand", "periods"),
        ("PERIODS", 2, "pglib", "periods"),
        ("UNIT_PERIODS", 4, "pglib", "units times periods"),
        ("UNIT_PERIODS", 8, "renewables", "units times periods"),
        ("TABLE_ROWS", 17, "recording", "rows"),
        ("TABLE_LINES", 18, "recording", "rows, empty"),
        ("TABLE_COLUMNS", 4, "recording", "columns"),
        ("TABLE_CELLS", 72, "recording", "cells"),
        ("BUSES", 4, "network", "rows in the bus table"),
        ("BRANCHES", 4, "network", "rows in the branch table"),
        ("FEEDER_BUSES", 4, "feeder", "buses in a feeder"),
        ("BUS_PERIODS", 4, "feeder", "buses times periods"),
        ("MACHINES", 3, "machines", "machines"),
        ("SCENARIOS", 2, "sweep", "scenarios"),
    ],
)
def test_a_file_is_read_at_a_limit_and_refused_past_it(folder, monkeypatch, limit, needed, reader, what):
    monkeypatch.setattr(limits, limit, needed)
    read(folder, reader, READERS[reader].text)
    monkeypatch.setattr(limits, limit, needed - 1)
    with pytest.raises(gp.InputError, match=f"more {what}.* than the limit of {needed - 1}$"):
        read(folder, reader, READERS[reader].text)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gp.Dispatch([UNIT], itertools.repeat(5.0)),
        lambda: gp.Renewable("wind", range(10**12)),
        lambda: gp.Dispatch([gp.Unit(f"G{k}", 0, 10) for k in range(251)], np.ones(200_000)),
        lambda: gp.Unit("G", 0, 1000, zones=[(k, k + 0.5) for k in range(201)]),
        lambda: gp.Buses(range(10**12)),
        lambda: gp.sweep("three_unit_a", {"demand": itertools.count()}),
        lambda: gp.compare("three_unit_a", "pso", runs=10**6),
    ],
)
def test_code_is_held_to_them_too(make):
    with pytest.raises(gp.InputError, match="the limit of"):
        make()


@pytest.mark.parametrize(("name", "mib"), [("units.csv", 200), ("day.json", 200), ("case.m", 200), ("study.toml", 10)])
def test_a_large_file_is_refused_unread(tmp_path, name, mib):
    with (tmp_path / name).open("wb") as file:
        file.truncate(mib * 2**20 + 1)
    with pytest.raises(gp.InputError, match=f"larger than the limit of {mib} MiB"):
        gp.load(tmp_path / name)


@pytest.mark.parametrize("depth", [33, 100_000])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("day.json", lambda n: '{"demand": ' + "[" * n + "]" * n + "}"),
        ("study.toml", lambda n: "load = " + "[" * n + "]" * n),
        ("study.toml", lambda n: "a." * n + "b = 1"),
        ("study.toml", lambda n: "[" + '"a".' * n + "b]"),
        ("case.m", lambda n: "mpc.baseMVA = " + "(" * n + "1" + ")" * n),
        ("case.m", lambda n: "if 1\n" * n + "end\n" * n),
    ],
)
def test_deep_nesting(file, name, text, depth):
    with pytest.raises(gp.InputError, match=f"{name}.*nested too deeply; the limit is 32"):
        gp.load(file(name, text(depth)))


def test_dots_in_comments_strings_and_lists_are_no_nesting(folder):
    text = READERS["sweep"].text.replace("[7.5]", json.dumps([7.5] * 50)) + "# " + ". " * 50
    assert len(read(folder, "sweep", text)["vary"]["units.G1.c1"]) == 50


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("mpc.bus(1:1e12, 3) = 0;", "index 1e.12 lies outside"),
        ("a = [" + "1 " * 10_000 + "];\nb = a(a, a);", "computed cells"),
        ("a = [" + "1 " * 10_000 + "];\nb = [" + "a;" * 100_000 + "];", "computed cells"),
        ("a = [" + "1 " * 1_000 + "];\nb = a(a, a);\n" + "b = b + 1;\n" * 10_000, "computed cells"),
    ],
    ids=["range", "selection", "rows", "repeated"],
)
def test_a_short_matpower_file_cannot_ask_for_endless_work(folder, statements, message):
    with pytest.raises(gp.InputError, match=rf"line \d+: .*{message}"):
        read(folder, "network", READERS["network"].text + statements)


def workbook(old=b"", new=b""):
    """The unit table, with an edit in the XML of its sheet."""
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in READERS["units"].text.splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if "sheet1" in name else source.read(name))
    return edited.getvalue()


@pytest.mark.parametrize("stated", [b"A1:XFD1048576", b"A1:G2"])
def test_the_size_that_a_sheet_states_is_not_believed(folder, stated):
    assert held(folder, "units", workbook(b"A1:G3", stated), ".xlsx") == held(folder, "units", READERS["units"].text)


def test_a_workbook_that_unpacks_past_the_limit(folder, monkeypatch):
    monkeypatch.setattr(limits, "FILE_MIB", 1)
    with pytest.raises(gp.InputError, match="unpacked, the workbook is larger"):
        read(folder, "units", workbook(b"<sheetData>", b"<sheetData>" + b" " * 2**20), ".xlsx")
