"""The other penalties and losses, beside the plain latent model. Docstrings are headings."""

import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sklearn.linear_model import ElasticNetCV
from threadpoolctl import threadpool_limits

import data
import ogl_ext as ogl
import sources
from report import Row

COLLECTIONS = ("hallmark", "reactome", "go")
GENES = (122, 305, 488)  # rows of the table of expression
GRID = {"n_lambdas": 50, "lambda_min_ratio": 0.1}
LATENT = {"overlap": "latent"}


def _fit(X: np.ndarray, y: np.ndarray, groups: ogl.Groups, **options: object) -> None:
    path = ogl.fit_path(X, y, groups, fit_intercept=True, n_threads=1, **options)
    if not path.converged.all():
        raise RuntimeError("the path did not converge")


def _in_turn(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each. They take turns, so a slow spell of the machine hits all."""
    seconds = np.zeros((rounds, len(works)))
    with threadpool_limits(1):
        for turn in range(rounds):
            for k, work in enumerate(works.values()):
                start = time.perf_counter()
                work()
                seconds[turn, k] = time.perf_counter() - start
    return dict(zip(works, np.median(seconds, axis=0), strict=True))


def _row(work: str, seconds: dict[str, float], ours: str, against: str) -> Row:
    detail = f"{seconds[ours]:.3g} s, {seconds[against]:.3g} s"
    return Row(f"{work}, {ours}", against, detail, seconds[ours] / seconds[against])


def _products(X: np.ndarray, r: np.ndarray) -> None:
    for _ in range(100):
        X.T @ r


def penalties(a: Namespace) -> Iterator[Row]:
    """Other penalties on pathways, one thread: their time over the other"""
    for name in (f"breast/{collection}" for collection in COLLECTIONS):
        X, y, lists = data.arrays(name, a.data)
        groups = ogl.Groups(lists, X.shape[1])
        squared, classes = partial(_fit, X, y, groups), partial(_fit, X, y > 0, groups, **LATENT)
        works = {
            "100 products": partial(_products, X, y),
            "sum of norms": squared,
            "sum of norms, ℓ1": partial(squared, l1=1),
            "latent": partial(squared, **LATENT),
            "latent, ℓ1": partial(squared, l1=1, **LATENT),
            "latent, ridge": partial(squared, l2=1, **LATENT),
            "latent, positive": partial(squared, positive=True, **LATENT),
            "latent, logistic": partial(classes, loss="logistic"),
            "latent, hinge": partial(classes, loss="hinge"),
        }
        row = partial(_row, data.title(name, a.data), _in_turn(works, 7))
        yield from (row(ours, "100 products") for ours in ("sum of norms", "sum of norms, ℓ1"))
        yield from (row(f"latent, {term}", "latent") for term in ("ℓ1", "ridge", "positive"))
        yield row("latent, hinge", "latent, logistic")


def _each_gene(work: Callable[..., object], genes: list[sources.Data], **options: object) -> None:
    for X, y, _ in genes:
        work(X, y, **options)


def _structured(X: np.ndarray, y: np.ndarray, structure: str, **options: object) -> None:
    _fit(X, y, getattr(ogl.Groups, structure)(X.shape[1]), **GRID, **options)


def _folds(X: np.ndarray, y: np.ndarray) -> None:
    groups = ogl.Groups.windows(X.shape[1])
    ogl.cross_validate(X, y, groups, cv=5, l1=1, fit_intercept=True, n_threads=1, **GRID)


def _elastic_net(X: np.ndarray, y: np.ndarray) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grid = {"alphas": GRID["n_lambdas"], "eps": GRID["lambda_min_ratio"]}
        ElasticNetCV(l1_ratio=0.5, cv=5, **grid).fit(X, y)


def expression(a: Namespace) -> Iterator[Row]:
    """A gene's expression from its SNPs, one thread: our time over the other"""
    real = a.data is not None and (a.data / "geuvadis_chr22.bed").exists()
    genes = [sources.eqtl(row, a.data if real else None) for row in GENES]
    work, each = "three genes" + " (generated)" * (not real), partial(_each_gene, genes=genes)
    structures = {
        f"{name}, ℓ1": partial(each, _structured, structure=name, l1=1)
        for name in ("blocks", "windows", "tree")
    }
    latent = {"latent windows": partial(each, _structured, structure="windows", **LATENT)}
    seconds = _in_turn(structures | latent, 7)
    yield from (_row(work, seconds, ours, "latent windows") for ours in structures)
    ours = "windows, ℓ1, 5-fold CV"
    folds = {ours: partial(each, _folds), "ElasticNetCV": partial(each, _elastic_net)}
    yield _row(work, _in_turn(folds, 3), ours, "ElasticNetCV")


SECTIONS = (penalties, expression)
