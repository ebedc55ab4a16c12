"""Names in scripts that matplotlib's own font lacks."""

import warnings

import numpy as np
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.font_manager import fontManager

import ogl_ext as ogl
from ogl_ext._base import plots
from small_study import X, Y

NAMES = ["肝臓", "肺"]


def write_font(file):
    """Each letter of the names is a triangle."""
    letters = {ord(letter): f"u{ord(letter):X}" for letter in "".join(NAMES)}
    order, glyphs = [".notdef", *letters.values()], {}
    for name in order:
        (pen := TTGlyphPen(None)).moveTo((0, 0))
        pen.lineTo((400, 800))
        pen.lineTo((800, 0))
        pen.closePath()
        glyphs[name] = pen.glyph()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(order)
    builder.setupCharacterMap(letters)
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(order, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    names = {"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"}
    builder.setupNameTable(names)
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(file)
    return str(file)


def drawn():
    """Return the names on a legend and on an axis, and whether matplotlib had to draw boxes."""
    groups = ogl.Groups([range(4), range(4, 8)], names=NAMES)
    figure = plots.new_figure(8, 4)
    left, right = figure.subplots(1, 2)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        ogl.fit_path(X, Y, groups, n_lambdas=5, fit_intercept=True).plot("groups", ax=left)
        plots.frequencies(np.array([0.9, 0.1]), np.array([True, False]), 0.5, NAMES, right)
        plots.picture(figure, "png")
    texts = left.get_legend().get_texts() + right.get_yticklabels()
    return [it.get_text() for it in texts], any("Glyph" in str(it.message) for it in seen)


def test_an_installed_font_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(
        fontManager, "ttflist", [it for it in fontManager.ttflist if "mpl-data" in it.fname]
    )
    assert drawn() == (NAMES * 2, True)
    fontManager.addfont(write_font(tmp_path / "triangles.ttf"))
    assert drawn() == (NAMES * 2, False)
