"""Every reader takes its file as people save it."""

import io
import re
import warnings

import openpyxl
import pytest

import gridproof as gp
from tests.readers import READERS, TABLES, held, lay_out, read

UNITS = READERS["units"].text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return lay_out(tmp_path_factory.mktemp("valid"))


@pytest.mark.parametrize("name", READERS)
def test_marks_encodings_and_line_ends(folder, name):
    text = READERS[name].text
    clean = held(folder, name, text)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"):
        assert held(folder, name, text.encode(encoding)) == clean, encoding
    for end in ("\r\n", "\r"):
        assert held(folder, name, text.replace("\n", end)) == clean


@pytest.mark.parametrize("name", TABLES)
def test_separators_titles_empty_rows_and_workbooks(folder, name):
    text = READERS[name].text
    clean, (header, rows) = held(folder, name, text), text.split("\n", 1)
    semicolons = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
    for saved in (semicolons, text.replace(",", "\t"), f"Our data of 2026\n\n{header}\n\n{rows}\n,,\n"):
        assert held(folder, name, saved) == clean
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in line.split(",")])
    book.save(saved)
    assert held(folder, name, saved.getvalue(), ".xlsx") == clean


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp1252", "Jänschwalde Weißweiler"),
        ("cp1252", "Asnæs Avedøre"),
        ("cp1252", "Cañaveral Almería"),
        ("cp1250", "Bełchatów Łaziska"),
        ("cp1250", "Temelín Dětmarovice"),
        ("cp1254", "Çayırhan Yatağan"),
        ("cp1257", "Pļaviņas Rīga"),
        ("cp1253", "ΑΗΣ ΚΑΡΔΙΑΣ"),
        ("cp1253", "Χανιά Λινοπεράματα"),
        ("cp1251", "ТЭЦ-1 ГРЭС-2"),
        ("cp1251", "Запорізька Трипільська"),
        ("cp1256", "محطة الرياض"),
        ("cp1255", "אורות רבין"),
        ("gbk", "大亚湾 秦山"),
        ("cp1250", "Łaziska Turów"),
        ("cp1250", "Dětmarovice Ledvice"),
        ("cp950", "台中 興達"),
        ("cp932", "柏崎刈羽 ふくしま"),
        ("cp949", "고리 한빛"),
    ],
)
def test_names_in_a_code_page(folder, codec, names):
    first, second = names.split()
    with pytest.warns(gp.GridproofWarning, match="not UTF-8"):
        problem = read(folder, "units", UNITS.replace("G1", first).replace("G2", second).encode(codec))
    assert [unit.name for unit in problem.units] == [first, second]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("units", "Total,10,1400.5,,,,"),
        ("units", "Total capacity,,1400,,,,"),
        ("units", "Σύνολο,,=SUM(C2:C3),,,,"),
        ("demand", "TOTAL,1180.5"),
        ("renewables", "Sum,11.5,2"),
        ("scenarios", "Total,3,10.5"),
    ],
)
def test_a_row_of_totals_is_left_out_aloud(folder, name, row):
    text = READERS[name].text
    with pytest.warns(gp.GridproofWarning, match=r"ignored row \d, .* which sums the rows above it"):
        assert held(folder, name, text + row) == held(folder, name, text)


def test_a_unit_whose_name_begins_with_total_stays(folder):
    assert len(read(folder, "units", UNITS + "Total Donges,5,80,0,9,0.01,").units) == 3
    assert len(read(folder, "units", "unit,p_min,p_max,c1\nTotal A,0,90,5\nTotal B,0,90,5\n").units) == 2


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("units", ",MW,MW,$/h,$/MWh,$/MW^2h,MW/h"),
        ("renewables", "[h],[MW],[MW]"),
        ("outputs", "-,(MW)"),
        ("recording", "s,p.u.,MW,Mvar"),
    ],
)
def test_a_row_of_units_is_read_as_part_of_the_header(folder, name, row):
    text = READERS[name].text
    assert held(folder, name, text.replace("\n", f"\n{row}\n", 1)) == held(folder, name, text)
    with pytest.raises(gp.InputError, match="must be in MW, not kW"):
        read(folder, name, text.replace("\n", f"\n{row.replace('MW', 'kW')}\n", 1))


def test_a_row_too_long_to_be_one_cell(folder):
    names = [f"wind farm number {k} of the northern region" for k in range(4000)]
    text = "".join(",".join(row) + "\n" for row in (["hour", *names], ["1"] * 4001, ["2"] * 4001))
    assert len(read(folder, "renewables", text).renewables) == 4000


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("old.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "saved as .xlsx or CSV"),
        ("day.json", '{"thermal_generators": {"\\ud800": {}}}', "half a character"),
        ("net.json", '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', "from_pandapower.*pip install"),
    ],
)
def test_other_kinds_of_file_are_named(file, name, content, message):
    with pytest.raises(gp.InputError, match=message), warnings.catch_warnings(action="error"):
        gp.load(file(name, content))


def test_a_study_that_names_itself_as_its_network(file):
    with pytest.raises(gp.InputError, match=r"loop\.toml"):
        gp.load(file("loop.toml", 'network = "loop.toml"\nmachines = "m.csv"'), kind="dispatch")
