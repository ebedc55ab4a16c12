"""The problems, by names such as "wide/tree". A name that ends in /plain has no l1 term."""

import functools
import json
import runpy
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import ogl_ext as ogl
from problem import Problem

SHAPES = {"tall": (2500, 1024), "wide": (250, 10_000), "square": (2000, 2000), "genes": (50, 4000)}
REAL = {"tall": "pie", "wide": "orl", "square": "digits", "genes": "p53"}
STEPS = 0.9 ** np.arange(1, 31)


def unit(a: np.ndarray) -> np.ndarray:
    a = a - a.mean(axis=0)
    return np.asfortranarray(a / np.linalg.norm(a, axis=0))


def correlated(rows: int, cols: int) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring columns correlate at 0.9, and the same three runs of them carry the signal."""
    rng = np.random.default_rng(0)
    X = unit(lfilter([1], [1, -0.9], rng.standard_normal((rows, cols)), axis=1))
    signal = unit(X[:, np.r_[100:110, 420:440, 800:805]].sum(axis=1))
    return X, unit(signal + 0.3 * unit(rng.standard_normal(rows)))


def _generated(name: str) -> tuple[np.ndarray, np.ndarray, list[np.ndarray], float]:
    shape, structure, *plain = name.split("/")
    X, y = correlated(*SHAPES[shape])
    count, rng = X.shape[1], np.random.default_rng(0)
    if structure == "patches":
        grid = np.arange(count).reshape(-1, 32)
        groups = list(np.lib.stride_tricks.sliding_window_view(grid, (3, 3)).reshape(-1, 9))
    elif structure == "pathways":
        sets = [
            rng.choice(count, int(rng.lognormal(3.3, 0.7)) + 2, replace=False) for _ in range(300)
        ]
        groups = list(ogl.Groups(sets, count).with_singletons())
    else:
        groups = list(getattr(ogl.Groups, structure)(count))
    return X, y, groups, 0.0 if plain else 1.0


def title(name: str, folder: Path | None) -> str:
    shape, _, rest = name.partition("/")
    return f"{REAL[shape] if folder else shape}/{rest}"


@functools.lru_cache(maxsize=1)
def load(name: str, folder: Path | None, grid: str = "30", logistic: bool = False) -> Problem:
    """The optima are ours at a gap of 1e-10, held against the folder's own where it has them."""
    known = None
    if folder is None:
        X, y, groups, l1 = _generated(name)
    else:
        X, y, groups, l1 = runpy.run_path(str(folder / "problems.py"))["problem"](
            title(name, folder)
        )
        known = json.loads((folder / "optima.json").read_text()).get(title(name, folder))
    y = (y > np.median(y) if len(np.unique(y)) > 2 else y > 0) * 1.0 if logistic else y
    options = {"l1": l1, "loss": "logistic" if logistic else "squared"}
    fractions = {
        "30": STEPS,
        "100": np.geomspace(1, 0.01, 100),
        "6": STEPS[4::5],
        "1": STEPS[14:15],
    }
    lambdas = ogl.lambda_max(X, y, groups, **options) * fractions[grid]
    known = known if known and not logistic and len(known["lambdas"]) == len(lambdas) else None
    problem = Problem(
        X, y, groups, l1, logistic, np.array(known["lambdas"]) if known else lambdas, lambdas
    )
    path = ogl.fit_path(X, y, groups, lambdas=problem.lambdas, tol=1e-10, **options)
    problem.optima = problem.objectives(path.coefs.toarray())
    if known and (problem.optima > np.array(known["upper"]) + 1e-9).any():
        raise RuntimeError(f"{name}: our reference is above the certified optimum")
    return problem
