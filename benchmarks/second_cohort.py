"""How a model travels to other cohorts, and what late entry costs. Docstrings are headings."""

import shutil
import subprocess
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ogl_ext as ogl
import sources
from conclusions import _has, _tumours
from pathways import MODEL, _study
from peers_of_pathways import quietly
from report import Row
from scale import median_seconds


def _with_warnings(work: Callable[..., Any], *given: object, **options: object) -> tuple[Any, str]:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        return work(*given, **options), " ".join(str(it.message) for it in seen)


def _graded(work: str, validate: Callable[..., Any]) -> Row:
    unscaled, found = quietly(validate, accept="scale"), quietly(validate, rescale=True)
    detail = f"{found.low:.2f} to {found.high:.2f}; without it {unscaled.value:.2f}"
    return Row(work, "`--rescale`", detail, found.value, unit="")


def other_cohorts(a: Namespace) -> Iterator[Row]:
    """A model of receptor status from `scanb`, with Hallmark: its AUC in other cohorts"""
    if not _has(a, "scanb.csv.gz", "tcga_brca.csv.gz", "breast.npz", "hallmark.gmt.gz"):
        return
    X, status = (
        _tumours(a.data, "scanb")[0],
        pd.read_csv(a.data / "scanb_samples.csv", index_col=0)["er_status"],
    )
    train = partial(quietly, ogl.pathways, sets=a.data / "hallmark.gmt.gz")
    validate = partial(train(X, status).validate, min_coverage=0.7)
    labels = {"pheno": a.data / "tcga_brca_samples.csv", "classes": {"Positive": 1, "Negative": 0}}
    counts = partial(validate, a.data / "tcga_brca.csv.gz", "ER", counts=True, **labels)
    yield _graded("tcga_brca, raw counts", counts)
    positive = 1 * (np.load(a.data / "breast.npz")["er"] > 0)
    yield _graded("breast, an array", partial(validate, _tumours(a.data, "breast")[0], positive))
    half = np.random.default_rng(0).permutation(len(X)) < len(X) // 2
    found = quietly(train(X[half], status).validate, X[~half], status)
    interval = f"{found.low:.2f} to {found.high:.2f}"
    yield Row("one half of scanb, from the other", "no flag", interval, found.value, unit="")


def absent_variants(a: Namespace) -> Iterator[Row]:
    """A model of the mice's weight, without a fifth of its variants: the largest difference"""
    if not (_has(a, "mice.bed", "mice_traits.tsv") and shutil.which("plink2")):
        return
    mice, out = ogl.read_plink(a.data / "mice"), a.scratch / "absent"
    options = {"pheno": a.data / "mice_traits.tsv", "n_lambdas": 10, "out": out, "overwrite": True}
    study = quietly(ogl.fit_study, mice, "weight", "blocks:20", background=0, **options)
    coef = study.path.coef(study.step)
    gone = np.random.default_rng(0).permutation(np.flatnonzero(coef))[: np.count_nonzero(coef) // 5]
    (out / "gone.txt").write_text("\n".join(mice.variants[gone]))
    score = "--score", out / "model.score", "1", "2", "3", "header", "cols=+scoresums"
    for flags in (
        ("--bfile", a.data / "mice", "--exclude", out / "gone.txt", "--make-bed"),
        ("--bfile", out / "new", *score),
    ):
        subprocess.run(["plink2", *flags, "--out", out / "new"], check=True, capture_output=True)
    rest = np.asarray(mice)[:, gone].mean(axis=0) @ coef[gone] + study.path.intercepts[study.step]
    found, said = _with_warnings(study.predict, out / "new.bed", min_coverage=0.5)
    difference = (
        found["prediction"] - rest - pd.read_csv(out / "new.sscore", sep="\t")["SCORE1_SUM"]
    )
    coverage = said.partition("that is present, is ")[2][:5]
    yield Row(
        "mice/blocks",
        "`plink2 --score`, with the same means",
        f"coverage {coverage}",
        difference.abs().max(),
        unit=" g",
    )


def late_entry(a: Namespace) -> Iterator[Row]:
    """Cox with late entry, one thread: its time over that without"""
    rng, (work, data, groups) = np.random.default_rng(0), _study(a, "reactome")
    tall = np.asfortranarray(rng.normal(size=(20_000, 100)))
    for name, X, sets in (work, data.X, groups), ("20,000 × 100", tall, ogl.Groups.blocks(100, 5)):
        risks = sources.unit(np.asarray(X[:, :20], float)) @ rng.normal(size=20) / 5
        times = rng.exponential(np.exp(-risks))
        y, entry = (
            np.column_stack([times, rng.random(len(X)) < 0.6]),
            times * rng.random(len(X)) / 2,
        )
        fit = partial(
            ogl.fit_path, X, y, sets, loss="cox", n_threads=1, lambda_min_ratio=0.05, **MODEL
        )
        late, plain = median_seconds(partial(fit, entry=entry), 5), median_seconds(fit, 5)
        yield Row(name, "no late entry", f"{late:.3g} s, {plain:.3g} s", late / plain)


SECTIONS = (other_cohorts, absent_variants, late_entry)
