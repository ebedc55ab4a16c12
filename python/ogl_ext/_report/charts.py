"""Points and lines, laid out for the SVG that figures.html draws. No plotting library is needed."""

import base64
import io
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from PIL import Image

from .._base import Array, Floats
from .._study.findings.views import Trait

WIDTH, HEIGHT = 340, 250
LEFT, RIGHT, TOP, BOTTOM = 52, 328, 10, 208  # the edges of the plot itself
# Okabe and Ito's colours, which most colour-blind readers can tell apart, and two more.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#1c2530", "#b8a800", "#7b4ea3", "#8c8c8c",
)  # fmt: skip
GREY = "#b4bdc7"
_GRADIENT = np.array([[250, 215, 75], [45, 165, 135], [60, 30, 110]])  # from low to high
_DIVERGING = np.array([[33, 102, 172], [247, 247, 247], [178, 24, 43]])
_MOST_POINTS, _MARGIN, _TICKS = 1500, 0.05, 5


class Key(NamedTuple):
    """An entry of a legend."""

    label: str
    colour: str


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: list[tuple[float, str]]

    def shares(self, values: Array | float) -> Floats:
        return np.asarray((values - self.low) / (self.high - self.low))


def numeric_axis(title: str, values: Array) -> Axis:
    """Wide enough for the values, with ticks at round numbers."""
    low, high = float(values.min()), float(values.max())
    span = high - low if high - low > 1e-9 * max(abs(low), abs(high)) else abs(high) or 1
    low, high = low - _MARGIN * span, high + _MARGIN * span
    steps = 10 ** np.floor(np.log10((high - low) / _TICKS)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps * (_TICKS + 1) >= high - low)]
    ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
    return Axis(title, low, high, [(tick, f"{tick:.6g}") for tick in ticks.tolist()])


def class_axis(title: str, levels: list[str]) -> Axis:
    """Names that have no room are cut short; the legend has them whole."""
    room = (RIGHT - LEFT) // (7 * len(levels))
    labels = [it if len(it) <= room else it[: max(room - 1, 0)] + "…" for it in levels]
    return Axis(title, -0.5, len(levels) - 0.5, [*enumerate(labels)] if room > 1 else [])


@dataclass
class Chart:
    caption: str
    across: Axis
    up: Axis
    legend: list[Key] = field(default_factory=list)
    # Each has its x and y, its colour and its name.
    points: list[tuple[float, float, str, str]] = field(default_factory=list)
    lines: list[tuple[str, str, float]] = field(default_factory=list)  # corners, colour and width

    def x(self, values: Array | float) -> Floats:
        return np.round(LEFT + (RIGHT - LEFT) * self.across.shares(values), 1)

    def y(self, values: Array | float) -> Floats:
        return np.round(BOTTOM - (BOTTOM - TOP) * self.up.shares(values), 1)

    @property
    def radius(self) -> float:
        return float(np.round(np.clip(12 / max(len(self.points), 1) ** 0.28, 1.6, 5), 1))

    def add_points(self, x: Array, y: Array, colours: list[str], names: Array | None) -> None:
        """Draw the points, or an even choice of them if they are very many."""
        shown = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int))
        for i, across, up in zip(shown, self.x(x[shown]), self.y(y[shown]), strict=True):
            self.points.append((across, up, colours[i], "" if names is None else str(names[i])))

    def add_line(self, x: Array, y: Array, colour: str, width: float = 2) -> None:
        corners = dict.fromkeys(f"{a:g},{b:g}" for a, b in zip(self.x(x), self.y(y), strict=True))
        self.lines.append((" ".join(corners), colour, width))


def _blend(shares: Floats, stops: Array) -> Array:
    """Red, green and blue on a last axis, for shares from 0 to 1."""
    places = np.linspace(0, 1, len(stops))
    return np.stack([np.interp(shares, places, each) for each in stops.T], -1).astype(np.uint8)


def colours_of(trait: Trait) -> tuple[list[str], list[Key]]:
    """Return a colour for each sample, and a legend. Numbers are coloured by their rank."""
    if trait.levels is not None:
        palette = [COLOURS[k % len(COLOURS)] for k in range(len(trait.levels))]
        legend = [*map(Key, trait.levels, palette)] if len(palette) <= len(COLOURS) else []
        return [palette[int(k)] for k in trait.values], legend
    distinct, ranks = np.unique(trait.values, return_inverse=True)
    palette = [f"#{bytes(it).hex()}" for it in _blend(np.linspace(0, 1, len(distinct)), _GRADIENT)]
    shown = sorted({0, len(distinct) // 2, len(distinct) - 1})
    return [palette[k] for k in ranks], [Key(f"{distinct[k]:.3g}", palette[k]) for k in shown]


def _png(pixels: Array) -> str:
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "png")
    return base64.b64encode(content.getvalue()).decode()


def heat_picture(values: Floats, limit: float) -> str:
    """A pixel for each value: blue at minus the `limit`, and red at it."""
    return _png(_blend((values / limit + 1) / 2, _DIVERGING))


def strip_picture(colours: list[str]) -> str:
    return _png(np.array([[[*bytes.fromhex(colour[1:])] for colour in colours]], np.uint8))
