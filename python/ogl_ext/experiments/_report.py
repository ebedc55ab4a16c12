"""The numbers behind the figures, and a short report."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .._base import __version__, _core
from .._base.output import csv_text, write_text
from ._figures import speed_up_text
from ._protocol import METHODS, RATIO, STEPS, WINDOW
from ._summary import Case

FILES = ("rejection.csv", "time.csv", "report.md")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = (
        re.search(r"model name\s*:\s*(.+)", info.read_text("latin-1")) if info.exists() else None
    )
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, "
        f"{_core.thread_count()} threads, {_core.instruction_set()} kernels, {platform.system()}"
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A file's name stays text: whatever Markdown or HTML would act on is escaped."""
    escaped = ([re.sub(r"([\\`*_|<>\[\]&\n])", r"\\\1", str(cell)) for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *escaped))


def _timing(case: Case, method: str) -> str:
    screen, solve = case.seconds(method)
    return f"{screen:.3f} + {solve:.3f} ({speed_up_text(case.speed_up(method))})"


def _write_tables(cases: list[Case], folder: Path) -> None:
    ratios, times = [], []
    for case in cases:
        for record in case.records:
            key = [case.data, case.structure, record["repeat"]]
            for method, found in record["methods"].items():
                for step, ratio in enumerate(found["ratios"] if method != "none" else [], 1):
                    lam = record["first_lambda"] * RATIO**step
                    ratios.append(
                        [case.study, *key, method, step, lam, lam / record["lambda_max"], ratio]
                    )
                if case.study == "data":
                    seconds = found["screen_seconds"], found["solve_seconds"]
                    times.append([*key, method, *seconds, record["empty_models"]])
    names = ["data", "structure", "repeat", "method"]
    header = ["study", *names, "step", "lambda", "lambda_over_max", "rejection_ratio"]
    write_text(folder / "rejection.csv", csv_text(header, ratios))
    header = [*names, "screen_seconds", "solve_seconds", "empty_models"]
    write_text(folder / "time.csv", csv_text(header, times))


def write(cases: list[Case], settings: dict[str, Any], folder: Path) -> Path:
    _write_tables(cases, folder)
    rules, timed = list(METHODS)[1:], [case for case in cases if case.study == "data"]
    rejection = _table(
        ["study", "data", "ℓ1 +", "runs", f"empty models of {STEPS}", *rules],
        (
            [c.study, c.data, c.structure, len(c.records), f"{c.empty_models:.1f}"]
            + [f"{c.ratios(rule).mean():.3f}" if rule in c.screened else "" for rule in rules]
            for c in cases
        ),
    )
    time = _table(
        ["data", *timed[0].methods],
        ([c.data, *(_timing(c, method) for method in c.methods)] for c in timed),
    )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    text = f"""# Screening rules for the overlapping group lasso

- Path: {RATIO}^k times {settings["start"]}, k = 1..{STEPS}; ℓ1 weight 1; OLS window {WINDOW}.
- Column scaling: {settings["scaling"]}. Seed: {settings["seed"]}.
- Versions: ogl_ext {__version__}, Python {platform.python_version()}, {libraries}.
- Hardware: {hardware()}.
- Every screened solution matched the unscreened one within the duality gaps.

## Mean rejection ratio

Discarded features over the zeros of the unscreened solver. Empty models are easy to screen, and
flatter both these ratios and the speed-ups.

{rejection}

## Seconds: screening + solving (speed-up)

{time}

The figures are rejection, time, structures and sizes (.png and .pdf). Their numbers are in
rejection.csv and time.csv.
"""
    write_text(folder / "report.md", text)
    return folder / "report.md"
