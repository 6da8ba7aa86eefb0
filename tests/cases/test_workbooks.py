"""A workbook means what its user sees in it."""

import io
import zipfile

import openpyxl
import pytest

import gridproof as gp

HEADER = ["unit", "p_min", "p_max", "c1", "ramp_up", "ramp_down"]


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book, *edits):
        """Edits of the XML give what other programs store and openpyxl does not."""
        draft, path = io.BytesIO(), tmp_path / "book.xlsx"
        book.save(draft)
        with zipfile.ZipFile(draft) as source, zipfile.ZipFile(path, "w") as target:
            parts = {name: source.read(name).decode() for name in source.namelist()}
            for old, new in edits:
                assert any(old in part for part in parts.values())
                parts = {name: part.replace(old, new) for name, part in parts.items()}
            for name, part in parts.items():
                target.writestr(name, part)
        return path

    return save


def test_hidden_sheets_are_not_read_and_a_visible_twin_is_named(saved):
    book = book_of(HEADER, ["A", 0, 100, 10])
    book.copy_worksheet(book.active)["D2"] = 20
    with pytest.warns(gp.GridproofWarning, match="read the sheet Sheet, and not Sheet Copy"):
        assert gp.load(saved(book), demand=50).units[0].c1 == 10
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    assert gp.load(saved(book), demand=50).units[0].c1 == 20


def test_hidden_rows_and_columns_are_left_out_aloud(saved):
    book = book_of(HEADER, ["A", 0, 100, 10, 5, 6], ["B", 0, 100, 10])
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["E"].hidden = True
    with pytest.warns(gp.GridproofWarning, match="hidden in the sheet Sheet: column E, row 3"):
        assert gp.load(saved(book), demand=50).units == (gp.Unit("A", 0, 100, c1=10, ramp_down=6),)


def test_a_merged_cell_serves_its_whole_range(saved):
    book = book_of(["Unit"], HEADER, [None, "MW", "MW"], ["A", 0, 100, 10, 20], ["B", 0, 100, 10], ["C", 0, 9, 1])
    for cells in ("A1:F1", "A2:A3", "E4:F5"):
        book.active.merge_cells(cells)
    ramps = [(unit.ramp_up, unit.ramp_down) for unit in gp.load(saved(book), demand=50).units]
    assert ramps == [(20, 20), (20, 20), (None, None)]
    book = book_of(["demand"], [50], [60])
    book.active.merge_cells("A3:A4")
    assert gp.load("three_unit_a", demand=saved(book)).demand == (50, 60, 60)


def test_formulas_count_only_once_computed(saved):
    book = book_of(HEADER, ["A", 0, 100, 10, "=B2"])
    computed, empty = (' fullCalcOnLoad="1"', ""), "<f>B2</f><v></v>"
    empty = (
        empty if empty.encode() in zipfile.ZipFile(saved(book)).read("xl/worksheets/sheet1.xml") else "<f>B2</f><v />"
    )
    zero = (empty, "<f>B2</f><v>0</v>")
    assert gp.load(saved(book, computed, zero), demand=0).units[0].ramp_up == 0
    assert gp.load(saved(book, computed, ('r="E2"', 'r="E2" t="str"')), demand=0).units[0].ramp_up is None
    with pytest.raises(gp.InputError, match="row 2, column ramp_up: the formula =B2 has no computed value"):
        gp.load(saved(book, zero), demand=0)


def test_a_percentage_is_a_share_and_never_megawatts(saved):
    book = book_of(HEADER, ["A", 0.4, 100, 10])
    book.active["B2"].number_format = "0%"
    with pytest.raises(gp.InputError, match="row 2, column p_min: the cell shows 40%"):
        gp.load(saved(book), demand=50)
    book.active["B1"] = "p_min_pu"
    assert gp.load(saved(book), demand=50).units[0].p_min == 40


def test_an_error_or_a_hidden_row_removes_no_period(saved):
    with pytest.raises(gp.InputError, match="row 3, column demand: '#N/A' is not a number"):
        gp.load("three_unit_a", demand=saved(book_of(["demand"], [50], ["#N/A"], [70])))
    book = book_of(["demand"], [50], [60], [70])
    book.active.row_dimensions[3].hidden = True
    with pytest.raises(gp.InputError, match="row 3"), pytest.warns(gp.GridproofWarning, match="hidden"):
        gp.load("three_unit_a", demand=saved(book))
