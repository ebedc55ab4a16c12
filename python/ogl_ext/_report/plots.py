"""Plots of a path and of its cross-validation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import Axes, FilePath, Floats, SparseMatrix, checks
from .._base.output import atomic_file
from .._fit.result import SolutionPath, details, draw, entry_order, feature_counts
from .._select.cross_validation import CrossValidation
from .._select.stability import Stability, labels_of
from .._select.validation import summarise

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
    """One that needs no screen."""
    return checks.import_extra("matplotlib.figure", "plot").Figure(size, layout="constrained")


def save_figure(figure: Any, path: FilePath) -> None:
    with atomic_file(path) as file:
        figure.savefig(file, format=str(path).rpartition(".")[2], dpi=150)


def plain(name: object) -> str:
    """A user's name as a label that is not read as mathematics, nor hidden for a leading _."""
    text = str(name) if len(str(name)) <= _LONGEST_LABEL else f"{str(name)[: _LONGEST_LABEL - 1]}…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def _strength_axis(ax: Axes, name: str, ylabel: str) -> Axes:
    ax.set(xscale="log", xlabel=name, ylabel=ylabel)
    ax.xaxis.set_inverted(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _lines(path: SolutionPath, values: SparseMatrix, name: Callable[[int], Any], ax: Axes) -> None:
    steps = np.argsort(-path.lambdas)
    columns = entry_order(path.lambdas, values)[0][:_MOST_LINES]
    lambdas, heights = path.lambdas[steps], values[:, columns].toarray()[steps]
    ax.plot(lambdas, np.zeros(len(steps)), color="black", linewidth=0.5)
    if len(columns) > _NAMED_LINES:
        lines = np.stack(np.broadcast_arrays(lambdas, heights[:, _NAMED_LINES:].T), axis=-1)
        together = checks.import_extra("matplotlib.collections", "plot").LineCollection
        ax.add_collection(together(lines, colors="0.8", linewidths=0.6, zorder=1))
    marker = "o" if len(steps) == 1 else None
    for k, column in enumerate(columns[:_NAMED_LINES]):
        ax.plot(lambdas, heights[:, k], color=f"C{k}", marker=marker, label=plain(name(column)))
    if len(columns):
        ax.legend(title="first to enter", fontsize="small", frameon=False, loc=(1.01, 0))


def coefficients(path: SolutionPath, ax: Axes) -> Axes:
    known = details(path)

    def name(column: int) -> str:
        (j, t), names = divmod(column, known.outputs), known.identity["feature_names"]
        output = f": {known.output_names[t]}" * (known.outputs > 1)
        return (names[j] if names else f"feature {j}") + output

    _lines(path, path.coefs, name, ax)
    return _strength_axis(ax, "λ", "coefficient")


def group_norms(path: SolutionPath, ax: Axes) -> Axes:
    names = details(path).group_names
    _lines(path, details(path).group_norms, lambda g: names[g] if names else f"group {g}", ax)
    return _strength_axis(ax, "λ", "group norm")


def rejection(path: SolutionPath, ax: Axes) -> Axes:
    steps = np.argsort(-path.lambdas)
    zeros = len(path.coef(0)) - feature_counts(path)
    ax.plot(path.lambdas[steps], (path.n_discarded / np.maximum(zeros, 1))[steps], marker=".")
    ax.set_ylim(-0.03, 1.03)
    return _strength_axis(ax, "λ", "rejection ratio (discarded / zeros)")


def cross_validation(
    strengths: Floats, scores: Floats, chosen: float, name: str, ax: Axes | None
) -> Axes:
    ax, (mean, error) = _axes_or_new(ax), summarise(scores)
    ax.errorbar(strengths, mean, yerr=error, marker=".", ecolor="0.7", elinewidth=0.8)
    ax.axvline(chosen, color="C1", linestyle="--", label=f"chosen: {chosen:.3g}")
    ax.legend(frameon=False)
    return _strength_axis(ax, name, "held-out score (higher is better)")


PATH_PLOTS = {"coefficients": coefficients, "groups": group_norms, "rejection": rejection}


@draw.register(SolutionPath)
def _draw_path(path: SolutionPath, kind: str, ax: Axes | None) -> Axes:
    return PATH_PLOTS[checks.choice(kind, "kind", PATH_PLOTS)](path, _axes_or_new(ax))


@draw.register(CrossValidation)
def _draw_scores(cv: CrossValidation, kind: str, ax: Axes | None) -> Axes:
    return cross_validation(cv.path.lambdas, cv.scores, cv.path.lambdas[cv.step], "λ", ax)


@draw.register(Stability)
def _draw_frequencies(found: Stability, kind: str, ax: Axes | None) -> Axes:
    ax, shown = _axes_or_new(ax), np.argsort(-found.frequencies, kind="stable")[:_BARS]
    heights, labels = found.frequencies[shown], labels_of(found)
    ax.barh(range(len(shown)), heights, color=np.where(heights > found.threshold, "C0", "0.75"))
    ax.axvline(found.threshold, color="C1", linestyle="--", label="threshold")
    ax.set_yticks(range(len(shown)), [plain(labels[g]) for g in shown], fontsize="small")
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5), xlabel="share of the halves that choose it")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="lower right")
    return ax
