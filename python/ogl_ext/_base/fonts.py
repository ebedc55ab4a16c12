"""Fonts for users' names in plots. matplotlib's own has no Chinese, Japanese or Korean."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from . import checks


def _manager() -> Any:
    return checks.import_extra("matplotlib.font_manager", "plot")


@cache
def _letters(file: str) -> frozenset[int]:
    """Empty if the font is damaged, or has only pictures of a fixed size."""
    with suppress(OSError, RuntimeError):
        font = checks.import_extra("matplotlib.ft2font", "plot").FT2Font(file)
        return frozenset(font.get_charmap() if font.scalable else ())
    return frozenset()


@cache
def _installed() -> list[str]:
    """Looked up afresh: matplotlib's own list lacks what was installed after its first use."""
    files = _manager().findSystemFonts()
    # Upright, plain fonts tend to have the shortest names, or to say so.
    return sorted(files, key=lambda it: ("regular" not in it.lower(), len(Path(it).name), it))


@cache
def _family(file: str) -> str:
    manager = _manager()
    manager.fontManager.addfont(file)
    return str(manager.FontProperties(fname=file).get_name())


@cache
def _font_with(letter: str) -> str | None:
    return next((file for file in _installed() if ord(letter) in _letters(file)), None)


def _usual_families() -> list[str]:
    return list(_manager().FontProperties().get_family())


def _lacking(text: str) -> list[str]:
    """The letters that the fonts of matplotlib's settings cannot draw."""
    if text.isascii():
        return []
    manager = _manager()
    files = [
        manager.findfont(manager.FontProperties(family=[family])) for family in _usual_families()
    ]
    return [
        it for it in text if not it.isascii() and not any(ord(it) in _letters(f) for f in files)
    ]


def families(texts: Iterable[str]) -> list[str]:
    """The usual fonts, and after them any installed ones that these texts need."""
    files = dict.fromkeys(_font_with(letter) for letter in _lacking("".join(texts)))
    return _usual_families() + [_family(file) for file in files if file]


def drawable(text: str) -> str:
    """A letter that no installed font has is written as its code point, and not drawn as a box."""
    absent = {letter for letter in _lacking(text) if not _font_with(letter)}
    if absent:
        checks.warn(
            "no installed font has some letters of the names in the plots, so their codes are "
            "shown: install one that does, such as Noto Sans CJK, in the system or in ~/.fonts"
        )
    return "".join(f"\\u{ord(letter):04x}" if letter in absent else letter for letter in text)
