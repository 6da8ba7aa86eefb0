"""Figures to images, with users' names in an installed font that has their letters."""

from __future__ import annotations

import contextlib
import functools
import io
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from gridproof.errors import warn

_MOST_NAMED = 3


def image_of(figure: Figure, **options: Any) -> bytes:
    """`options` go to `savefig`."""
    image = io.BytesIO()
    with _quietly():
        unwritable = [text.get_text().strip() for text in figure.findobj(Text) if not _given_fonts(text)]
        figure.savefig(image, **options)
    if names := list(dict.fromkeys(unwritable)):
        listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
        warn(f"no installed font has the letters of {listed}, so plots show boxes; install one, such as Noto Sans")
    return image.getvalue()


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """matplotlib remarks on each missing letter, and on each font that lacks the weight asked for."""
    log = logging.getLogger("matplotlib.font_manager")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|constrained_layout")
            yield
    finally:
        log.setLevel(level)


def _given_fonts(text: Text) -> bool:
    """Adds to the text's font those that supply what it lacks. Returns whether every letter is now in one."""
    if text.get_text().isascii():
        return True
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    lacking = [
        ord(letter) for letter in text.get_text() if letter.isprintable() and not own.get_char_index(ord(letter))
    ]
    families = list(dict.fromkeys(map(_family_with, lacking)))
    text.set_fontfamily([*text.get_fontfamily(), *filter(None, families)])
    return None not in families


@functools.cache
def _family_with(code: int) -> str | None:
    for family, file in _installed_fonts():
        if font_manager.get_font(file).get_char_index(code):
            return family
    return None


@functools.cache
def _installed_fonts() -> list[tuple[str, str]]:
    """Each family, with the file that matplotlib draws it from. Its own fonts are for mathematics, or draw boxes."""
    manager = font_manager.fontManager
    known = {font.fname for font in manager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - known):  # installed since matplotlib made its list
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)
    families = {font.name for font in manager.ttflist if not font.fname.startswith(matplotlib.get_data_path())}
    ordered = sorted(families, key=lambda name: ("Sans" not in name, name))
    return list(_opened([name for name in ordered if "lastresort" not in name.replace(" ", "").casefold()]))


def _opened(families: list[str]) -> Iterator[tuple[str, str]]:
    for family in families:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            file = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
            font_manager.get_font(file)
            yield family, file
