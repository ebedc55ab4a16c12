"""What people fit at the defaults: 100 λ to 0.01·λ_max. Docstrings are headings."""

import gzip
import subprocess
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits

import data
import ogl_ext as ogl
import sources
from problem import Problem
from race import time_solver
from report import Row
from rows import race
from scale import median_seconds

PATHWAYS = (
    "breast/hallmark",
    "breast/reactome",
    "breast/go",
    "breast/reactome/logistic",
    "leukemia/go/logistic",
    "pbmc/hallmark/logistic",
)


def _named(a: Namespace, name: str, latent: bool, grid: str = "100") -> tuple[str, Problem]:
    problem = data.load(name, a.data, grid, [*name.split("/"), "squared"][2], latent)
    return data.title(name, a.data) + ", latent" * latent + grid.removeprefix("100"), problem


def _ratio(work: str, against: str, first: float, second: float) -> Row:
    return Row(work, against, f"{first:.3g} s, {second:.3g} s", first / second)


def latent(a: Namespace) -> Iterator[Row]:
    """Pathways, one thread: adelie's time on copied columns over ours"""
    for name in PATHWAYS:
        yield from race(a, *_named(a, name, True), ["adelie"], 60, threads=1)


def outcomes(a: Namespace) -> Iterator[Row]:
    """Other outcomes, one thread: adelie's time over ours"""
    a = Namespace(**vars(a) | {"baseline_python": None})
    for name, grid in {
        "breast-survival/reactome/cox": "100",
        "lymphoma/blocks/cox": "100",
        "pbmc-gene/hallmark/poisson": "100",
        "pbmc-lineages/hallmark/multinomial": "100 to 0.1",
        "mice-traits/blocks": "100 to 0.1",
    }.items():
        yield from race(a, *_named(a, name, True, grid), ["adelie"], 60, threads=1)


def cox_steps(a: Namespace) -> Iterator[Row]:
    """Cox on 100 features, one thread: the time of a step with ten times the samples"""

    def per_step(rows: int) -> float:
        X = np.random.default_rng(0).standard_normal((100, rows)).T
        y = sources.survival(X[:, :10].sum(axis=1) / 3)
        work = partial(ogl.fit_path, X, y, ogl.Groups.windows(100), loss="cox", n_threads=1)
        return median_seconds(work, 1) / work().n_iter.sum()

    yield _ratio("100,000 samples", "10,000", per_step(100_000), per_step(10_000))


def floor(a: Namespace) -> Iterator[Row]:
    """Pathways, one thread: our time over that of 100 products `X.T @ r`"""
    for name in PATHWAYS:
        for is_latent in (True, False):
            work, p = _named(a, name, is_latent)
            with threadpool_limits(1):
                products = 100 * median_seconds(partial(np.matmul, p.X.T, p.y), 100)
            ours = time_solver("auto", p, a, threads=1).seconds
            yield _ratio(work, "the products", ours, products)
            if a.baseline_python and not is_latent:
                yield _ratio(
                    work, "baseline", time_solver("baseline", p, a, threads=1).seconds, ours
                )


def mice(a: Namespace) -> Iterator[Row]:
    """Linked genotypes, one thread: their time over ours"""
    a = Namespace(**vars(a) | {"baseline_python": None})
    yield from race(
        a, *_named(a, "mice/lasso", False), ["glmnet", "celer", "adelie"], 40, threads=1
    )
    work, blocks = _named(a, "mice/blocks", False)
    yield from race(a, work, blocks, ["adelie"], 20, threads=1)
    overlapping, windows = _named(a, "mice/windows", True)
    yield _ratio(
        overlapping,
        work,
        *(time_solver("auto", p, a, threads=1).seconds for p in (windows, blocks)),
    )


def threads(a: Namespace) -> Iterator[Row]:
    """Threads"""
    for name, is_latent in (
        ("mice/blocks", False),
        ("mice/lasso", False),
        (PATHWAYS[-1], True),
        (PATHWAYS[-1], False),
    ):
        work, p = _named(a, name, is_latent)
        one, two = (time_solver("auto", p, a, threads=count).seconds for count in (1, 2))
        yield _ratio(f"{work}, one thread", "two threads", one, two)
    seconds = []
    for count in (1, 2):
        with threadpool_limits(count):
            seconds.append(100 * median_seconds(partial(np.matmul, p.X.T, p.y), 100))
    yield _ratio("100 products `X.T @ r` on that X, one thread", "two threads", *seconds)


def busy(a: Namespace) -> Iterator[Row]:
    """A busy machine: the time with the default threads over that with one each"""

    def two_at_once(p: Problem, count: int | None) -> float:
        with ThreadPoolExecutor(2) as pool:
            runs = [pool.submit(time_solver, "auto", p, a, threads=count) for _ in range(2)]
            return mean(run.result().seconds for run in runs)

    def beside_a_loop(p: Problem, count: int | None) -> float:
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as loop:
            try:
                return time_solver("auto", p, a, threads=count).seconds
            finally:
                loop.kill()

    for name, is_latent in ((PATHWAYS[1], True), (PATHWAYS[0], False), (PATHWAYS[-1], True)):
        work, p = _named(a, name, is_latent)
        for label, run in {"two at once": two_at_once, "beside a busy loop": beside_a_loop}.items():
            yield _ratio(f"{work}, {label}", "one thread", run(p, None), run(p, 1))


def tall(a: Namespace) -> Iterator[Row]:
    """Tall data: their time over ours"""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100_000, 100))
    y = X[:, :10] @ rng.standard_normal(10) + 3 * rng.standard_normal(len(X))
    ours, theirs = ogl.OverlappingGroupLassoCV(tol=1e-6), LassoCV(tol=1e-6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds = [median_seconds(partial(model.fit, X, y), 5) for model in (theirs, ours)]
    np.testing.assert_allclose(-ours.cv_scores_.T, theirs.mse_path_, rtol=1e-4)
    yield _ratio("5-fold CV of the lasso, 100,000 × 100", "LassoCV", *seconds)


def near_copies(a: Namespace) -> Iterator[Row]:
    """Every column with a near-copy, 200 × 2,000: over the time for independent columns"""
    rng = np.random.default_rng(0)
    first, second = rng.standard_normal((2, 200, 1000))
    y = first[:, :20].sum(axis=1) + rng.standard_normal(200)
    for label, groups in {
        "lasso": ogl.Groups.blocks(2000, 1),
        "blocks": ogl.Groups.blocks(2000),
        "windows": ogl.Groups.windows(2000),
    }.items():

        def seconds(others: np.ndarray, groups: ogl.Groups = groups) -> float:
            X = np.asfortranarray(np.hstack([first, others]))
            return median_seconds(partial(ogl.fit_path, X, y, groups, n_threads=1), 3)

        usual = seconds(second)
        for noise in (1e-3, 1e-6, 1e-9):
            yield _ratio(
                f"{label}, noise {noise:g}", "independent", seconds(first + noise * second), usual
            )


def gene_sets(a: Namespace) -> Iterator[Row]:
    """Reading gene sets"""
    real = sources.is_real(a.data, "breast", "go")
    genes = sources.data_set("breast", a.data if real else None).genes
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file = (a.data if real else Path(folder)) / sources.COLLECTIONS["go"][0]
        if not real:
            sets = sources.random_sets("go", len(genes))
            lines = ("\t".join([f"S{k}", "", *(genes[j] for j in g)]) for k, g in enumerate(sets))
            file.write_bytes(gzip.compress("\n".join(lines).encode()))

        def split() -> list[list[str]]:
            with gzip.open(file, "rt", encoding="utf-8") as text:
                return [line.rstrip("\n").split("\t") for line in text]

        seconds = [
            median_seconds(f, 21) for f in (partial(ogl.Groups.from_gmt, file, genes), split)
        ]
    yield _ratio(
        "`Groups.from_gmt` on GO" + " (generated)" * (not real), "splitting its lines", *seconds
    )


SECTIONS = (latent, outcomes, cox_steps, floor, mice, tall, near_copies, threads, busy, gene_sets)
