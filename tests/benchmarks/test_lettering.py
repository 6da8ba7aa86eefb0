"""A name in any script is drawn, or else warned of."""

import base64
import functools
import re

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import gridproof as gp
from gridproof.benchmarks import lettering
from gridproof.cli.plots import new_figure

NAME = "三峡"


@pytest.fixture
def installed(monkeypatch):
    """The files of the system's fonts: none at first."""
    files, manager = [], font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if "mpl-data" in font.fname])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    for name in ("_installed_fonts", "_family_with"):
        monkeypatch.setattr(lettering, name, functools.cache(getattr(lettering, name).__wrapped__))
    return files


def triangles(path):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "triangle"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "triangle": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys((".notdef", "triangle"), (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_without_a_font_plots_and_charts_warn(installed, cli, file, tmp_path):
    units = file("units.csv", f"unit,p_min,p_max,c1\n{NAME},0,100,5\n")
    ran = cli("dispatch", units, "--demand", 50, "--out", tmp_path / "out")
    assert (ran.status, ran.err.count(f"no installed font has the letters of {NAME}")) == (0, 1)
    with pytest.warns(gp.GridproofWarning, match=NAME):
        gp.compare("three_unit_a", {NAME: "lambda"}, out=tmp_path / "report")


def test_with_a_font_they_use_it(installed, tmp_path):
    installed.append(triangles(tmp_path / "triangles.ttf"))
    figure, axes = new_figure("title")
    axes.set_xticks([0], [NAME])
    assert lettering.image_of(figure, format="svg").count(b'href="#Triangles') == 2
    gp.compare("three_unit_a", {NAME: "lambda"}, out=tmp_path / "report")
    charts = re.findall('base64,([^"]*)', (tmp_path / "report" / "report.html").read_text("utf-8"))
    assert {b'href="#Triangles' in base64.b64decode(chart) for chart in charts} == {True}
