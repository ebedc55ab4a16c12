"""Axes, colours, legends and labels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._study.findings.views import Trait
from .drawing import FAINT, GREY, QUIET, Box, Dot, Drawing, Line, Text, shortened, width_of

ROW = 15  # the height of a line of text
# Okabe and Ito's colours, which most colour-blind readers can tell apart, and two more.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#1c2530", "#b8a800", "#7b4ea3", "#8c8c8c",
)  # fmt: skip
OF_DIRECTION = {"up": "#b2182b", "down": "#2166ac", "mixed": "#7d8996", None: "#7d8996"}
_GRADIENT = np.array([[250, 215, 75], [45, 165, 135], [60, 30, 110]])  # from low to high
_LEVELS = 60  # of a gradient; a figure may have three, and 256 colours in all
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

    def places(self, values: Array | float, first: float, last: float) -> Floats:
        """Place these values on an axis that is drawn from `first` to `last`."""
        return np.asarray(first + (last - first) * (values - self.low) / (self.high - self.low))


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
    labels = [shortened(it, 270 / len(levels)) for it in levels]
    return Axis(title, -0.5, len(levels) - 0.5, [*enumerate(labels)])


def add_legend(drawing: Drawing, keys: Sequence[Key], left: float, title: str = "") -> None:
    """Add the keys below a drawing, in as many lines as they need."""
    if not keys:
        return
    title, y = shortened(title, 120), drawing.height + 6
    drawing.marks.append(Text(left, y, title, "start", QUIET))
    x = left + (width_of(title) + 10 if title else 0)
    for label, colour in keys:
        label = shortened(label, drawing.width - left - 20)
        if x + width_of(label) + 14 > drawing.width:
            x, y = left, y + ROW
        drawing.marks += [Box(x, y - 4.5, 9, 9, colour), Text(x + 13, y, label, "start")]
        x += width_of(label) + 26
    drawing.height = y + 10


class Frame:
    """A pair of axes in a drawing."""

    def __init__(self, drawing: Drawing, across: Axis, up: Axis, edges: Sequence[float]) -> None:
        """The `edges` are the left, the top, the right and the bottom."""
        self.drawing, self.across, self.up = drawing, across, up
        self.left, self.top, self.right, self.bottom = left, top, right, bottom = edges
        marks = drawing.marks
        for value, label in up.ticks:
            y = float(self.y(value))
            marks += [Line([left, right], [y, y], FAINT), Text(left - 5, y, label, "end", QUIET)]
        for value, label in across.ticks:
            x = float(self.x(value))
            marks += [Line([x, x], [bottom, bottom + 4]), Text(x, bottom + 13, label, colour=QUIET)]
        marks.append(Line([left, left, right], [top, bottom, bottom]))
        marks.append(Text((left + right) / 2, bottom + 31, shortened(across.title, right - left)))
        marks.append(Text(8, (top + bottom) / 2, shortened(up.title, bottom), turned=True))

    @classmethod
    def new(
        cls, caption: str, across: Axis, up: Axis, width: float = 340, height: float = 250
    ) -> "Frame":
        """Make a drawing that has only these axes."""
        left = 26 + max([26, *(width_of(label) for _, label in up.ticks)])
        return cls(Drawing(caption, width, height), across, up, (left, 10, width - 12, height - 42))

    def x(self, values: Array | float) -> Floats:
        return self.across.places(values, self.left, self.right)

    def y(self, values: Array | float) -> Floats:
        return self.up.places(values, self.bottom, self.top)

    def add_points(self, x: Array, y: Array, colours: list[str], names: Array | None) -> None:
        """Draw the points, or an even choice of them if they are very many."""
        shown = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int))
        radius = float(np.clip(11 / len(shown) ** 0.28, 1.4, 4.5))
        for i, across, up in zip(shown, self.x(x[shown]), self.y(y[shown]), strict=True):
            name = "" if names is None else str(names[i])
            self.drawing.marks.append(Dot(across, up, radius, colours[i], name))

    def add_line(self, x: Array, y: Array, colour: str = GREY, width: float = 1) -> None:
        self.drawing.marks.append(Line(self.x(x), self.y(y), colour, width))

    def add_level(self, y: float, colour: str = GREY) -> None:
        self.add_line(np.array([self.across.low, self.across.high]), np.full(2, y), colour)

    def add_labels(self, points: Iterable[tuple[str, float, float]], most: int) -> None:
        """Name the first of these points that have room for it, above them or beside them."""
        dots = [(it.x, it.y, it.radius, it.radius) for it in self.drawing.marks if type(it) is Dot]
        taken, placed = np.reshape(dots, (-1, 4)), list[Text]()  # middles, and half their sizes
        for name, across, up in points:
            name = shortened(name, 110)
            half = np.array([width_of(name) / 2 + 1, 5.5])
            for shift in ((0, -9), (half[0] + 3, 0), (-half[0] - 3, 0)):
                x, y = float(self.x(across)) + shift[0], float(self.y(up)) + shift[1]
                is_free = (np.abs(taken[:, :2] - (x, y)) >= taken[:, 2:] + half).any(axis=1).all()
                if is_free and self.left < x - half[0] and x + half[0] < self.drawing.width:
                    placed.append(Text(x, y, name))
                    taken = np.vstack([taken, (x, y, *half)])
                    break
        self.drawing.marks += placed[:most]

    def with_legend(self, keys: Sequence[Key], title: str = "") -> Drawing:
        add_legend(self.drawing, keys, self.left, title)
        return self.drawing


def blend(shares: Floats, stops: Array) -> Array:
    """Red, green and blue on a last axis, for shares from 0 to 1."""
    places, shares = np.linspace(0, 1, len(stops)), np.round(shares * _LEVELS) / _LEVELS
    return np.stack([np.interp(shares, places, each) for each in stops.T], -1).astype(np.uint8)


def gradient(count: int, stops: Array = _GRADIENT) -> list[str]:
    return [f"#{bytes(it).hex()}" for it in blend(np.linspace(0, 1, count), stops)]


def colours_of(trait: Trait) -> tuple[list[str], list[Key]]:
    """Return a colour for each sample, and a legend. Numbers are coloured by their rank."""
    if trait.levels is not None:
        palette = [COLOURS[k % len(COLOURS)] for k in range(len(trait.levels))]
        legend = [*map(Key, trait.levels, palette)] if len(palette) <= len(COLOURS) else []
        return [palette[int(k)] for k in trait.values], legend
    distinct, ranks = np.unique(trait.values, return_inverse=True)
    palette, shown = gradient(len(distinct)), sorted({0, len(distinct) // 2, len(distinct) - 1})
    return [palette[k] for k in ranks], [Key(f"{distinct[k]:.3g}", palette[k]) for k in shown]
