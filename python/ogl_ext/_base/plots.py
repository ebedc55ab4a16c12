"""Plots of paths, scores and frequencies, from plain arrays. matplotlib is loaded on first use."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import Array, Axes, FilePath, Floats, Mask, SparseMatrix, checks
from .output import write_bytes

_NAMED_LINES = 10  # the first to enter get a colour and a name
_MOST_LINES = 2000  # more would take long to draw, and show nothing
_LONGEST_LABEL = 40
_BARS = 20


def _axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    new: Axes = checks.import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    return new


def new_figure(*size: float) -> Any:
    """Make a figure that needs no screen."""
    return checks.import_extra("matplotlib.figure", "plot").Figure(size, layout="constrained")


def picture(figure: Any, format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=format, dpi=150)
    return content.getvalue()


def save_figure(figure: Any, path: FilePath) -> None:
    write_bytes(path, picture(figure, str(path).rpartition(".")[2]))


def font_families(texts: Sequence[str]) -> list[str]:
    """Return the usual fonts. For text beyond ASCII, matplotlib may fall back on any other."""
    manager = checks.import_extra("matplotlib.font_manager", "plot")
    installed = [] if "".join(texts).isascii() else manager.fontManager.ttflist
    plain = (it for it in installed if (it.weight, it.style) == (400, "normal"))
    others = sorted({it.name for it in plain if "mpl-data" not in it.fname})  # its own are symbols
    return [*manager.FontProperties().get_family(), *others]


def plain(name: object) -> str:
    """A user's name as a label that is not read as mathematics, nor hidden for a leading _."""
    text = str(name)
    text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _strength_axis(ax: Axes, name: str, ylabel: str) -> Axes:
    ax.set(xscale="log", xlabel=name, ylabel=ylabel)
    ax.xaxis.set_inverted(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def lines(
    lambdas: Floats,
    values: SparseMatrix,
    entered: Array,
    name: Callable[[int], Any],
    ylabel: str,
    ax: Axes | None,
) -> Axes:
    """A line against λ for each column of `values` that has `entered`, in that order."""
    ax, steps, columns = _axes_or_new(ax), np.argsort(-lambdas), entered[:_MOST_LINES]
    lambdas, heights = lambdas[steps], values[:, columns].toarray()[steps]
    ax.plot(lambdas, np.zeros(len(steps)), color="black", linewidth=0.5)
    if len(columns) > _NAMED_LINES:
        segments = np.stack(np.broadcast_arrays(lambdas, heights[:, _NAMED_LINES:].T), axis=-1)
        together = checks.import_extra("matplotlib.collections", "plot").LineCollection
        ax.add_collection(together(segments, colors="0.8", linewidths=0.6, zorder=1))
    marker = "o" if len(steps) == 1 else None
    labels = [plain(name(column)) for column in columns[:_NAMED_LINES]]
    for k, label in enumerate(labels):
        ax.plot(lambdas, heights[:, k], color=f"C{k}", marker=marker, label=label)
    if len(columns):
        font = {"family": font_families(labels), "size": "small"}
        ax.legend(title="first to enter", prop=font, frameon=False, loc=(1.01, 0))
    return _strength_axis(ax, "λ", ylabel)


def rejection(lambdas: Floats, ratios: Floats, ax: Axes | None) -> Axes:
    ax, steps = _axes_or_new(ax), np.argsort(-lambdas)
    ax.plot(lambdas[steps], ratios[steps], marker=".")
    ax.set_ylim(-0.03, 1.03)
    return _strength_axis(ax, "λ", "rejection ratio (discarded / zeros)")


def cross_validation(
    strengths: Floats, mean: Floats, error: Floats, chosen: float, name: str, ax: Axes | None
) -> Axes:
    ax = _axes_or_new(ax)
    ax.errorbar(strengths, mean, yerr=error, marker=".", ecolor="0.7", elinewidth=0.8)
    ax.axvline(chosen, color="C1", linestyle="--", label=f"chosen: {chosen:.3g}")
    ax.legend(frameon=False)
    return _strength_axis(ax, name, "held-out score (higher is better)")


def frequencies(
    heights: Floats, selected: Mask, threshold: float, labels: Sequence[Any], ax: Axes | None
) -> Axes:
    """Bars for the highest."""
    ax, shown = _axes_or_new(ax), np.argsort(-heights, kind="stable")[:_BARS]
    ax.barh(range(len(shown)), heights[shown], color=np.where(selected[shown], "C0", "0.75"))
    ax.axvline(threshold, color="C1", linestyle="--", label="threshold")
    names = [plain(labels[g]) for g in shown]
    ax.set_yticks(range(len(shown)), names, fontsize="small", family=font_families(names))
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5), xlabel="share of the halves that choose it")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="lower right")
    return ax
