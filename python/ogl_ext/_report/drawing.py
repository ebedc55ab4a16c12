"""A figure as a list of marks, which is written both as SVG and as PNG.

A report has dozens of figures, for which a plotting library would take longer than the study.
"""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from .._base import Array

INK, QUIET, GREY, FAINT = "#1c2530", "#5a6673", "#b4bdc7", "#edf0f3"
LETTER_SIZE = 11
_SCALE = 3  # pixels of a PNG for each unit, which is 1/96 of an inch
_SHADES = 8  # at the edges of a letter
_SHARP = 400  # pixels to which a picture is enlarged, since some programs blur a small one
_FONTS = "Helvetica, Arial, 'DejaVu Sans', sans-serif"
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_FIRST_ASIAN = "\u2e80"  # the usual font has no such letters
Anchor = Literal["start", "middle", "end"]


@cache
def _font_with(letters: frozenset[str]) -> Any:
    """Return a font of matplotlib's if that is installed, since Pillow's own has no Greek."""
    if (spec := find_spec("matplotlib")) is None:
        return ImageFont.load_default(_SCALE * LETTER_SIZE)
    file = Path(str(spec.origin)).with_name("mpl-data") / "fonts/ttf/DejaVuSans.ttf"
    if letters:
        from matplotlib.font_manager import fontManager, get_font  # which is slow to import

        files = (Path(it.fname) for it in fontManager.ttflist if it.style == "normal")
        file = next(
            (it for it in files if all(get_font(str(it)).get_char_index(ord(c)) for c in letters)),
            file,
        )
    return ImageFont.truetype(file, _SCALE * LETTER_SIZE, layout_engine=ImageFont.Layout.BASIC)


def _font(text: str) -> Any:
    return _font_with(frozenset(it for it in text if it >= _FIRST_ASIAN))


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


@lru_cache(4096)
def width_of(text: str) -> float:
    return float(_font(text).getlength(_printable(text))) / _SCALE


def shortened(text: str, room: float) -> str:
    """Cut a text short, if it is wider than the room."""
    kept, mark = text[: max(int(room), 0) // 2], ""
    while kept and width_of(kept + mark) > room:
        kept, mark = kept[:-1], "…"
    return kept + mark


def _png_of(image: Image.Image, **options: Any) -> bytes:
    image.save(content := io.BytesIO(), "png", **options)
    return content.getvalue()


def _in_palette(image: Image.Image, colours: Array) -> Array:
    """Return the number of each colour, which is added to the image's palette if it is new."""
    assert image.palette is not None
    return np.array(
        [image.palette.getcolor((*it,)) for it in colours.astype(int).tolist()], np.uint8
    )


def _as_numbers(grey: Image.Image) -> Image.Image:
    return Image.frombytes("P", grey.size, grey.tobytes())


@cache
def _shades_of(colour: str) -> Array:
    return np.linspace(255, ImageColor.getrgb(colour), _SHADES).round()


@lru_cache(1024)
def _lettering(text: str, turned: bool) -> tuple[Array, Image.Image]:
    """Return each pixel's shade, and a mask of those with ink. Many figures share their labels."""
    length, height = round(_SCALE * width_of(text)) + 2, 2 * _SCALE * LETTER_SIZE
    letters = Image.new("L", (length, height))
    ImageDraw.Draw(letters).text((1, height / 2), _printable(text), 255, _font(text), "lm")
    shades = np.rot90(np.asarray(letters), int(turned)) // (256 // _SHADES)
    return shades, Image.fromarray(shades > 0)


class Line(NamedTuple):
    x: Sequence[float] | Array
    y: Sequence[float] | Array
    colour: str = QUIET
    width: float = 1

    def svg(self) -> str:
        corners = dict.fromkeys(f"{x:.1f},{y:.1f}" for x, y in zip(self.x, self.y, strict=True))
        style = f'fill="none" stroke="{self.colour}" stroke-width="{self.width:.2g}"'
        return f'<polyline points="{" ".join(corners)}" {style}/>'

    def paint(self, image: Image.Image, pen: ImageDraw.ImageDraw) -> None:
        corners = (_SCALE * np.column_stack([self.x, self.y])).ravel().tolist()
        pen.line(corners, self.colour, max(round(_SCALE * self.width), 1))


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str
    name: str = ""  # which a pointer shows

    def svg(self) -> str:
        name = f"<title>{escape(_printable(self.name))}</title>" if self.name else ""
        place = f'cx="{self.x:.1f}" cy="{self.y:.1f}" r="{self.radius:.2g}"'
        return f'<circle {place} fill="{self.colour}">{name}</circle>'

    def paint(self, image: Image.Image, pen: ImageDraw.ImageDraw) -> None:
        x, y, r = _SCALE * self.x, _SCALE * self.y, _SCALE * self.radius
        pen.ellipse((x - r, y - r, x + r, y + r), self.colour)


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str

    def svg(self) -> str:
        size = f'width="{self.width:.1f}" height="{self.height:.1f}"'
        return f'<rect x="{self.x:.1f}" y="{self.y:.1f}" {size} fill="{self.colour}"/>'

    def paint(self, image: Image.Image, pen: ImageDraw.ImageDraw) -> None:
        corners = self.x, self.y, self.x + self.width, self.y + self.height
        pen.rectangle([_SCALE * it for it in corners], self.colour)


class Text(NamedTuple):
    x: float
    y: float  # of the middle of its letters
    text: str
    anchor: Anchor = "middle"
    colour: str = INK
    turned: bool = False  # so that it reads upwards

    def svg(self) -> str:
        move = f"translate({self.x:.1f} {self.y:.1f}){' rotate(-90)' * self.turned}"
        style = f'y="4" text-anchor="{self.anchor}" fill="{self.colour}"'
        return f'<text transform="{move}" {style}>{escape(_printable(self.text))}</text>'

    def paint(self, image: Image.Image, pen: ImageDraw.ImageDraw) -> None:
        shades, inked = _lettering(self.text, self.turned)
        length, height = inked.size[::-1] if self.turned else inked.size
        before = length * ("start", "middle", "end").index(self.anchor) / 2
        left, up = (height / 2, length - before) if self.turned else (before, height / 2)
        corner = round(_SCALE * self.x - left), round(_SCALE * self.y - up)
        numbers = _in_palette(image, _shades_of(self.colour)).take(shades)
        image.paste(_as_numbers(Image.fromarray(numbers)), corner, inked)


class Picture(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    pixels: Array  # red, green and blue on a last axis

    def svg(self) -> str:
        rows, columns = (it * (-(-_SHARP // it) if it > 1 else 1) for it in self.pixels.shape[:2])
        enlarged = Image.fromarray(self.pixels).resize((columns, rows), Image.Resampling.NEAREST)
        content = base64.b64encode(_png_of(enlarged, compress_level=3)).decode()
        place = f'x="{self.x:.1f}" y="{self.y:.1f}" width="{self.width:.1f}" height="{self.height}"'
        source = f'xlink:href="data:image/png;base64,{content}"'
        return f'<image {place} preserveAspectRatio="none" {source}/>'

    def paint(self, image: Image.Image, pen: ImageDraw.ImageDraw) -> None:
        x, y, width, height = (round(_SCALE * it) for it in self[:4])
        colours, places = np.unique(self.pixels.reshape(-1, 3), axis=0, return_inverse=True)
        numbers = Image.fromarray(
            _in_palette(image, colours)[places].reshape(self.pixels.shape[:2])
        )
        image.paste(_as_numbers(numbers.resize((width, height), Image.Resampling.NEAREST)), (x, y))


@dataclass
class Drawing:
    """Its units are a screen's pixels, from the top left corner."""

    caption: str
    width: float
    height: float
    marks: list[Line | Dot | Box | Text | Picture] = field(default_factory=list)

    def svg(self) -> str:
        width, height = f"{self.width:.0f}", f"{self.height:.0f}"
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" '
            f'aria-label="{escape(_printable(self.caption))}" font-family="{_FONTS}" '
            f'font-size="{LETTER_SIZE}">{"".join(mark.svg() for mark in self.marks)}</svg>\n'
        )

    def png(self) -> bytes:
        """A palette makes it several times as fast to write, and allows 256 colours."""
        size = round(_SCALE * self.width), round(_SCALE * self.height)
        image = Image.new("P", size, (255, 255, 255))
        pen = ImageDraw.Draw(image)
        for mark in self.marks:
            mark.paint(image, pen)
        return _png_of(image, dpi=(96 * _SCALE, 96 * _SCALE), compress_level=1)
