"""Time the screening rules, and find the pathways in a made-up study."""

import argparse
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from .._base import Floats, _core
from .._base.output import csv_text, write_text
from .._fit.functions import lambda_max
from .._fit.path import fit_path
from .._groups.groups import Groups
from .invocation import Invocation
from .quoting import command_line

EXAMPLE = "ogl-ext demo --out study"
_FOLDER = "ogl-ext-demo"
_SAMPLES, _GENES, _SETS = 150, 1200, 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FOLDER", help=f"by default a new {_FOLDER} here")


def _race() -> None:
    from ..experiments._data import photo_patches

    side = 48
    pixels = photo_patches(count=200, side=side, seed=0)
    pixels -= pixels.mean(axis=0)
    pixels /= np.linalg.norm(pixels, axis=0)
    middle = side * (side + 1) // 2
    X, y = np.asfortranarray(np.delete(pixels, middle, axis=1)), pixels[:, middle]
    groups = Groups.tree(X.shape[1])
    lambdas = lambda_max(X, y, groups, l1=1) * 0.9 ** np.arange(1, 31)
    print(
        f"One pixel from the other {X.shape[1]}, in {len(X)} patches of two photographs\n"
        f"l1 + tree groups, 30 steps from lambda_max; {_core.instruction_set()} kernels, "
        f"{_core.thread_count()} threads\n\n"
        f"{'rule':<6}{'rejection ratio':>17}{'seconds':>10}{'speed-up':>10}{'largest gap':>13}"
    )
    for rule in ("none", "gdpp", "ols", "sols", "auto"):
        start = time.perf_counter()
        path = fit_path(X, y, groups, l1=1, lambdas=lambdas, screening=rule)
        seconds = time.perf_counter() - start
        if rule == "none":
            zeros, unscreened = X.shape[1] - np.diff(path.coefs.indptr), seconds
        print(
            f"{rule:<6}{np.mean(path.n_discarded / zeros):>17.3f}{seconds:>10.3f}"
            f"{unscreened / seconds:>9.1f}x{path.gaps.max():>13.1e}",
            flush=True,
        )
    print("\nThe rejection ratio is discarded features over true zeros, averaged over the steps.")


def _new_folder(given: str | None) -> Path:
    """Pick a folder for the demo that is new and can be written in."""
    if given:
        if Path(given).exists() and any(Path(given).iterdir()):
            raise ValueError(f"{given} is not empty: give another --out")
        Path(given).mkdir(parents=True, exist_ok=True)
        return Path(given)
    names = (Path(f"{_FOLDER}-{k}" if k > 1 else _FOLDER) for k in count(1))
    with suppress(OSError):
        (folder := next(name for name in names if not name.exists())).mkdir()
        return folder
    return Path(tempfile.mkdtemp(prefix=f"{_FOLDER}-"))


def _write_study(folder: Path) -> None:
    """Make up a study with overlapping sets of correlated genes. Two of them cause the illness."""
    rng = np.random.default_rng(0)
    noise, genes = rng.normal(size=(_SAMPLES, _GENES)), [f"G{j}" for j in range(_GENES)]
    sets = [15 * k + rng.choice(60, rng.integers(8, 40), replace=False) for k in range(_SETS)]
    lines = ([f"pathway {k + 1}", "made up", *(genes[j] for j in sets[k])] for k in range(_SETS))
    write_text(folder / "sets.gmt", "".join("\t".join(line) + "\n" for line in lines))

    def cohort(X: Floats) -> tuple[Floats, list[str]]:
        for members in sets:
            X[:, members] += rng.normal(size=(_SAMPLES, 1)) / 2
        risks = [X[:, sets[k]].sum(axis=1) for k in (6, 32)]
        risk = sum(each / each.std() for each in risks) + rng.normal(size=_SAMPLES) / 2
        return X.round(3), np.where(risk > 0, "ill", "healthy").tolist()

    X, status = cohort(noise)
    rows = ([f"S{i}", status[i], *X[i]] for i in range(_SAMPLES))
    write_text(folder / "expression.csv", csv_text(["sample", "status", *genes], rows))
    # As from another laboratory: the genes are in rows and in another order, and the outcome apart.
    (X, status), people = cohort(rng.normal(size=X.shape)), [f"T{i}" for i in range(_SAMPLES)]
    rows = ([genes[j], *X[:, j]] for j in rng.permutation(_GENES))
    write_text(folder / "second-cohort.csv", csv_text(["gene", *people], rows))
    outcomes = zip(people, status, strict=True)
    write_text(folder / "second-status.csv", csv_text(["sample", "status"], outcomes))


def run(invocation: Invocation) -> None:
    folder = _new_folder(invocation.flags["out"])
    _race()
    _write_study(folder)
    files = "--data", folder / "expression.csv", "--sets", folder / "sets.gmt", "--out", folder
    command = ["pathways", "--target", "status", *map(str, files)]
    print("\nA made-up study, in which pathways 7 and 33 cause an illness:\n")
    print(command_line(command), end="\n\n", flush=True)
    invocation.run_command(command)
