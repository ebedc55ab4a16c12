"""Studies of an unusual shape. Docstrings are headings."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import biobank
import ogl_ext as ogl
from ogl_ext._io.gene_sets import read_sets
from report import Row
from scale import median_seconds

MANY_SETS = 60_000


def _pathways(a: Namespace, *flags: object) -> biobank.Run:
    out = "--out", a.scratch / "cliff", "--overwrite"
    return biobank.timed(sys.executable, "-m", "ogl_ext", "pathways", *flags, *out)


def write_sets(file: Path, sets: list[list[str]]) -> Path:
    file.write_text("".join("\t".join([f"set{k}", "", *it]) + "\n" for k, it in enumerate(sets)))
    return file


def _expression_study(a: Namespace, name: str, target: str, *flags: object) -> biobank.Run:
    files = "--data", a.data / f"{name}.csv.gz", "--pheno", a.data / f"{name}_samples.csv"
    return _pathways(a, *files, "--target", target, *flags)


def _variants_of_sets(a: Namespace) -> list[list[str]]:
    """The real sets, and then those again and again, with genes taken out and others put in."""
    files = [a.data / f"{name}.gmt.gz" for name in ("hallmark", "reactome", "go")]
    real = [genes for file in files for _, genes in read_sets(file, bool, "gmt")]
    rng = np.random.default_rng(0)
    genes, sets = np.unique(np.concatenate(real)), [*real]
    while len(sets) < MANY_SETS:
        kept = [gene for gene in real[len(sets) % len(real)] if rng.random() < 0.8]
        sets.append([*kept, *rng.choice(genes, rng.integers(5, 150))])
    return sets


def pathways_on_expression(a: Namespace) -> Iterator[Row]:
    """`ogl-ext pathways` with few samples, and with very many sets"""
    if not (a.data and (a.data / "t47d.csv.gz").exists() and (a.data / "scanb.csv.gz").exists()):
        return
    sets = "--sets", a.data / "reactome.gmt.gz"
    small = _expression_study(a, "t47d", "treatment", "--log", *sets)
    large = _expression_study(a, "scanb", "er_status", *sets)
    yield Row("t47d/reactome, 24 samples", "scanb/reactome, 400 samples", *small.beside(large))
    many = write_sets(a.scratch / "many.gmt", _variants_of_sets(a))
    run = _expression_study(a, "scanb", "er_status", "--sets", many)
    yield Row(
        f"scanb, {MANY_SETS:,} sets, peak memory", "", f"{run.seconds:.3g} s", run.peak, unit=" MB"
    )


def classes(a: Namespace) -> Iterator[Row]:
    """Multinomial, 1,000 × 500 in blocks of 10, one thread: the time with ten times the classes"""

    def seconds(count: int) -> float:
        rng = np.random.default_rng(0)
        X = np.asfortranarray(rng.standard_normal((1000, 500)))
        scores = X[:, :30] @ rng.standard_normal((30, count)) / 3
        y = np.argmax(scores + rng.gumbel(size=scores.shape), axis=1)
        options = {"loss": "multinomial", "fit_intercept": True, "n_threads": 1}
        grid = {"n_lambdas": 30, "lambda_min_ratio": 0.1}
        work = partial(ogl.fit_path, X, y, ogl.Groups.blocks(500, 10), **options, **grid)
        return median_seconds(work, 3)

    many, few = seconds(50), seconds(5)
    yield Row("50 classes", "5 classes", f"{many:.3g} s, {few:.3g} s", many / few)


SECTIONS = (pathways_on_expression, classes)
