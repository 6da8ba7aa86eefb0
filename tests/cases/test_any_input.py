"""Whatever a file holds, a reader gives its result or an InputError."""

import contextlib
import copy
import datetime
import io
import json
import re
import tomllib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from tests.readers import READERS, TABLES, lay_out, read

pytestmark = pytest.mark.filterwarnings("ignore::gridproof.errors.GridproofWarning")

WORDS = [
    *("", " ", "\n", "\r", "\t", ",", ";", ":", ".", "#", "%", "=", "'", '"', "\\", "\0", "-", "...", "%{\n"),
    *("(", ")", "[", "]", "{", "}", "[]", "{}", "()", "*", "/", "^", "end", "if 1\n", "else\n", "1:1e12", "mpc.bus"),
    *("0", "-1", "0.5", "1,5", "1e12", "-1e12", "1e-320", "1e999", "9" * 30, "9" * 5000, "NaN", "Inf", "inf", "²", "٣"),
    *("true", "null", "Total", "G1", "hour", "unit", "term", "1:2", "01:00", "5%", "Ω", "\ufeff", "\\ud800", "x" * 300),
]
VALUES = [
    *(None, True, 0, -1, 0.5, 1e12, 1e-320, 10**400, float("nan"), float("inf")),
    *("", "x", "-", "1", "\0", "x" * 300, "given.toml", "no.py:name"),
    *([], [1], ["x"], [[]], [[1, 2, 3]], [{}], {}, {"x": 1}, {"G1": "x"}),
]
CELLS = [True, -1, 1e300, "=1/0", "#N/A", datetime.datetime(2026, 1, 1), datetime.time(1), datetime.timedelta(1)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return lay_out(tmp_path_factory.mktemp("valid"))


def survives(folder, name, content, suffix=None):
    try:
        read(folder, name, content, suffix)
    except gp.InputError as error:
        assert 0 < len(str(error)) < 2000


@st.composite
def mutated(draw, text):
    """Some words or marks are replaced, dropped, repeated, or followed by the end of the file."""
    pieces = re.findall(r"[\w.]+|\s+|.", text)
    for _ in range(draw(st.integers(1, 3))):
        k = draw(st.integers(0, len(pieces) - 1))
        word = draw(st.sampled_from(WORDS) | st.sampled_from(pieces) | st.text(max_size=3))
        pieces[k] = draw(st.sampled_from([word, word + pieces[k], pieces[k] * 2]))
    text = "".join(pieces)
    return text[: draw(st.integers(0, 10 * len(text)))] if draw(st.booleans()) else text


def with_one_replaced(data, values):
    """Copies of nested lists and dictionaries, with each value in turn in each place, and with each place left out."""
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        inner = with_one_replaced(data[key], values) if isinstance(data[key], dict | list) else ()
        for value in (*values, *inner):
            changed = copy.copy(data)
            changed[key] = value
            yield changed
        changed = copy.copy(data)
        del changed[key]
        yield changed


def as_toml(value, top=True):
    if isinstance(value, dict):
        pairs = [f"{json.dumps(key)} = {as_toml(part, False)}" for key, part in value.items()]
        return "\n".join(pairs) if top else f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(as_toml(part, False) for part in value)}]"
    return "2026-01-01" if value is None else repr(value) if isinstance(value, float) else json.dumps(value)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=15)
@given(content=st.binary() | st.text() | st.lists(st.sampled_from(WORDS), max_size=30).map("".join))
def test_arbitrary_content(folder, name, content):
    survives(folder, name, content)


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=40)
@given(data=st.data())
def test_mutations_of_a_valid_file(folder, name, data):
    survives(folder, name, data.draw(mutated(READERS[name].text)))


@pytest.mark.parametrize("name", [name for name, reader in READERS.items() if reader.file.endswith((".json", ".toml"))])
def test_a_wrong_value_in_every_place(folder, name):
    parse, write = (json.loads, json.dumps) if READERS[name].file.endswith(".json") else (tomllib.loads, as_toml)
    valid = parse(READERS[name].text)
    read(folder, name, write(valid))
    for changed in with_one_replaced(valid, VALUES):
        survives(folder, name, write(changed))


@settings(max_examples=60)
@given(data=st.data(), name=st.sampled_from(TABLES), cell=st.sampled_from(CELLS), damage=st.none() | st.binary())
def test_workbooks_with_odd_cells_or_damage(folder, data, name, cell, damage):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in READERS[name].text.splitlines():
        book.active.append(line.split(","))
    book.active.cell(data.draw(st.integers(1, 3)), data.draw(st.integers(1, 4)), cell)
    book.save(saved)
    if damage:
        saved.seek(data.draw(st.integers(0, 4000)))
        saved.write(damage)
    survives(folder, name, saved.getvalue(), ".xlsx")


@pytest.mark.parametrize("name", ["units", "committed", "scenarios", "outputs", "pglib", "network", "feeder"])
def test_long_runs_of_one_thing_take_no_quadratic_time(folder, name):
    """With a pattern that backtracks, or a parser that copies, any of these would run for minutes."""
    text = READERS[name].text
    places = {0, text.index("\n") - 1, re.search(r"\d\.\d|\d:\d|2'", text).end(), len(text) - 2}
    for word in ("1", " ", "(", "[", "a.", '"', '\\"', "'"):
        for place in places:
            survives(folder, name, text[:place] + word * (100_000 // len(word)) + "x" + text[place:])


def test_a_stored_run_with_a_wrong_value_is_named(tmp_path):
    def resume():
        return gp.sweep("three_unit_a", {"demand": [700]}, method="lambda", out=tmp_path)

    resume()
    valid = json.loads((tmp_path / "runs.jsonl").read_text())
    for changed in with_one_replaced(valid, ["x", [[]], 10**400]):
        (tmp_path / "runs.jsonl").write_text(json.dumps(changed) + "\n")
        with contextlib.suppress(gp.InputError):
            assert len(resume()) == 1
    (tmp_path / "runs.jsonl").write_text("\n" + json.dumps(valid | {"objective": "low"}) + "\n")
    with pytest.raises(gp.InputError, match=r"runs\.jsonl, row 2: the line is damaged"):
        resume()
