"""The paper's four figures."""

from pathlib import Path
from typing import Any

import numpy as np

from .._base import Axes, plots
from .._base.plots import new_figure, plain, save_figure
from ._protocol import RATIO, STEPS
from ._summary import Case

FILES = [
    f"{n}.{kind}" for n in ("rejection", "time", "structures", "sizes") for kind in ("png", "pdf")
]

# Okabe and Ito's colours, with dashes and markers that also tell the rules apart in grey.
_STYLES: dict[str, dict[str, Any]] = {
    "GDPP": {"color": "#E69F00", "linestyle": ":", "marker": "^"},
    "OLS": {"color": "#0072B2", "linestyle": "-", "marker": "o", "markerfacecolor": "none"},
    "OLS, all subgroups": {"color": "#CC79A7", "linestyle": "-", "linewidth": 4, "alpha": 0.6},
    "SOLS": {"color": "#009E73", "linestyle": "--", "marker": "x"},
    "auto": {"color": "black", "linestyle": "-", "linewidth": 1},
}


def _panels(rows: int, count: int) -> tuple[Any, Any]:
    figure = new_figure(max(3.2 * count, 6), 2.7 * rows + 0.5)
    axes = figure.subplots(rows, count, squeeze=False)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _set_title(ax: Axes, case: Case) -> None:
    rows, cols = case.records[0]["shape"]
    title = f"{plain(case.data)}\n{rows:,} × {cols:,}, ℓ1 + {case.structure}"
    ax.set_title(title, fontsize="medium", family=plots.font_families([title]))


def _legend(figure: Any, axes: Any) -> None:
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)


def _rejection_figure(cases: list[Case], start: str, against_gdpp: str | None) -> Any:
    figure, axes = _panels(2 if against_gdpp else 1, len(cases))
    fractions = RATIO ** np.arange(1, STEPS + 1)
    for k, case in enumerate(cases):
        for method in case.screened:
            means = case.ratios(method).mean(axis=0)
            axes[0, k].plot(fractions, means, label=method, markersize=4, **_STYLES[method])
        xlabel = "λ / λ′" if start == "lambda-prime" else r"λ / λ$_\mathrm{max}$"
        axes[0, k].set(xscale="log", xlim=(1, 0.04), ylim=(-0.03, 1.03), xlabel=xlabel)
        axes[0, k].set_xticks([1, 0.5, 0.2, 0.1, 0.05], ["1", "0.5", "0.2", "0.1", "0.05"])
        _set_title(axes[0, k], case)
        if against_gdpp:
            points = case.ratios("GDPP").mean(axis=0), case.ratios(against_gdpp).mean(axis=0)
            axes[1, k].plot([0, 1], [0, 1], color="0.7", linewidth=0.8)
            axes[1, k].scatter(*points, s=14, color=_STYLES[against_gdpp]["color"])
            axes[1, k].set(xlabel="rejection ratio of GDPP")
            axes[1, 0].set(ylabel=f"rejection ratio of {against_gdpp}")
    axes[0, 0].set(ylabel="rejection ratio")
    _legend(figure, axes[0])
    return figure


def _time_figure(cases: list[Case]) -> Any:
    figure, axes = _panels(1, len(cases))
    for ax, case in zip(axes[0], cases, strict=True):
        screen, solve = np.array([case.seconds(method) for method in case.methods]).T
        ax.bar(case.methods, solve, color="#56B4E9", label="solving")
        tops = ax.bar(case.methods, screen, bottom=solve, color="#D55E00", label="screening")
        ax.bar_label(
            tops, [speed_up_text(case.speed_up(m)) for m in case.methods], fontsize="small"
        )
        ax.set_ylim(0, 1.12 * (screen + solve).max())
        ax.tick_params(axis="x", labelsize="small")
        _set_title(ax, case)
    axes[0, 0].set(ylabel="seconds for the path")
    _legend(figure, axes[0])
    return figure


def speed_up_text(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2f}×"


def draw(cases: list[Case], start: str, folder: Path) -> None:
    timed = [case for case in cases if case.study == "data"]
    structures = [case for case in cases if case.study == "structure"]
    structures += [case for case in timed if case.structure == "genes"]
    figures = {
        "rejection": _rejection_figure(timed, start, "OLS"),
        "time": _time_figure(timed),
        "structures": _rejection_figure(structures, start, "SOLS"),
        "sizes": _rejection_figure([case for case in cases if case.study == "size"], start, None),
    }
    for name in FILES:
        save_figure(figures[name.partition(".")[0]], folder / name)
