"""The problems, by names such as "orl/tree". One that ends in /plain has no l1 term."""

import functools
from pathlib import Path

import numpy as np

import ogl_ext as ogl
import sources
from problem import Problem
from solvers import ours

STEPS = 0.9 ** np.arange(1, 31)
GRIDS = {"30": STEPS, "100": np.geomspace(1, 0.01, 100), "6": STEPS[4::5], "1": STEPS[14:15]}
GRIDS["100 to 0.1"] = np.geomspace(1, 0.1, 100)
# These have variance 1, an intercept, and no l1 term.
EVERYDAY = ("breast", "leukemia", "lymphoma", "pbmc", "mice")


def _structure(name: str, count: int) -> list[np.ndarray]:
    if name == "lasso":
        return list(ogl.Groups.blocks(count, 1))
    if name != "patches":
        return list(getattr(ogl.Groups, name)(count))
    grid = np.arange(count + -count % 32).reshape(-1, 32)
    squares = np.lib.stride_tricks.sliding_window_view(grid, (3, 3)).reshape(-1, 9)
    return [square[square < count] for square in squares]


@functools.lru_cache(maxsize=1)
def arrays(name: str, folder: Path | None) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    source, structure, *_ = name.split("/")
    folder = folder if sources.is_real(folder, source, structure) else None
    X, y, genes = sources.data_set(source, folder)
    if structure in sources.COLLECTIONS:
        groups = sources.gene_sets(structure, genes, folder)
    else:
        groups = _structure(structure, X.shape[1])
    if source.startswith(EVERYDAY) and structure in sources.COLLECTIONS:
        groups = [*{g.tobytes(): g for g in groups if 5 <= len(g) <= 500}.values()]
    columns = np.unique(np.concatenate(groups))
    scale = np.sqrt(len(y)) if source.startswith(EVERYDAY) else 1
    X = scale * sources.unit(X[:, columns].astype(float))
    return X, y * 1.0, [np.searchsorted(columns, g) for g in groups]


def title(name: str, folder: Path | None) -> str:
    return name + " (generated)" * (not sources.is_real(folder, *name.split("/")[:2]))


@functools.cache
def _reference(*key: object) -> dict[str, np.ndarray]:
    return {}


def load(
    name: str, folder: Path | None, grid: str = "30", loss: str = "squared", latent: bool = False
) -> Problem:
    """The optima are ours, certified to a gap of 1e-9."""
    X, y, groups = arrays(name, folder)
    everyday = name.startswith(EVERYDAY)
    rng = np.random.default_rng(0)
    if loss == "cox":
        y = y if y.ndim == 2 else sources.survival(y / y.std())
    elif loss == "poisson":
        y = y if y.min() >= 0 else 1.0 * rng.poisson(np.exp(y / y.std()))
    elif loss == "multinomial":
        y = np.eye(y.shape[1])[y.argmax(axis=1)]
    elif loss == "logistic":
        y = 1.0 * (y > (0 if everyday or len(np.unique(y)) == 2 else np.median(y)))
    else:
        y = y - y.mean(axis=0) if everyday else sources.unit(y)
    l1 = 0.0 if everyday or name.endswith("/plain") else 1.0
    problem = Problem(
        X, y, groups, l1, loss, latent, everyday and loss != "cox", np.zeros(0), np.zeros(0)
    )
    known = _reference(name, folder, grid, loss, latent)
    if not known:
        problem.lambdas = (
            ogl.lambda_max(X, problem.response, groups, **problem.options) * GRIDS[grid]
        )
        known.update(lambdas=problem.lambdas, optima=problem.objectives(ours(problem)(1e-9)))
    vars(problem).update(known)
    return problem
