"""Predict one pixel of photographs from the others, under each screening rule."""

import argparse
import time

import numpy as np

from .._base import _core
from .._fit.functions import lambda_max
from .._fit.path import fit_path
from .._groups.groups import Groups


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(_: argparse.Namespace) -> None:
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
