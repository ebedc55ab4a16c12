"""ogl-ext scan on the 608 genes of GEUVADIS's chromosome 22. Docstrings are headings."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import ElasticNetCV
from threadpoolctl import threadpool_limits

import ogl_ext as ogl
from biobank import Run, timed
from conclusions import _has
from peers_of_pathways import quietly
from report import Row

GENOTYPES, EXPRESSION = "geuvadis_chr22.bed", "geuvadis_chr22_expression.bed.gz"
COVARIATES, WINDOW = "geuvadis_covariates.txt.gz", 500_000
TIMED = slice(15, None, 30)  # the genes that ElasticNetCV is timed on
PENALTIES = {
    "lasso": (),
    "elastic net": ("--l2", 1),
    "blocks, ℓ1": ("--groups", "blocks:20", "--l1", 1),
    "tree, ℓ1": ("--groups", "tree", "--l1", 1),
    "windows, ℓ1": ("--groups", "windows:20:5", "--l1", 1),
}


def _scanned_anew(
    genotypes: Path, expression: Path, covariates: Path, out: Path, *flags: object
) -> tuple[Run, pd.DataFrame]:
    files = "--genotypes", genotypes, "--expression", expression, "--covar", covariates
    scan = sys.executable, "-m", "ogl_ext", "scan", *files, "--window", WINDOW
    return timed(*scan, "--out", out, "--overwrite", *flags), pd.read_csv(out / "genes.csv")


_scanned = cache(_scanned_anew)


def _scan(
    a: Namespace, penalty: str, threads: int = 2, expression: Path | None = None, anew: bool = False
) -> tuple[Run, pd.DataFrame]:
    files = a.data / GENOTYPES, expression or a.data / EXPRESSION, a.data / COVARIATES
    scanned = _scanned_anew if anew else _scanned
    return scanned(*files, a.scratch / "scan", *PENALTIES[penalty], "--threads", threads)


def _one_and_two_threads(a: Namespace, penalty: str, rounds: int) -> list[Run]:
    """The median run of each. They take turns, so a slow spell of the machine hits both."""
    runs = [
        [_scan(a, penalty, threads, anew=k > 0)[0] for threads in (1, 2)] for k in range(rounds)
    ]
    return [sorted(own)[rounds // 2] for own in zip(*runs, strict=True)]


def _covariates(a: Namespace, X: ogl.Genotypes) -> np.ndarray:
    table = pd.read_csv(a.data / COVARIATES, sep=" ", index_col=0)
    return table[X.samples].T.assign(ones=1.0).to_numpy()


def _sample(a: Namespace, rows: slice) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The variants, the expression and the covariates of some genes."""
    X, genes = ogl.read_plink(a.data / GENOTYPES), pd.read_csv(a.data / EXPRESSION, sep="\t")
    Z = _covariates(a, X)
    for _, gene in genes[rows].iterrows():
        near = np.asarray(X[:, abs(X.positions - gene["end"]) <= WINDOW])
        yield near[:, near.std(axis=0) > 0], gene[X.samples].to_numpy(float), Z


def _elastic_net_seconds(a: Namespace) -> float:
    """For all genes. As for PrediXcan, it is given the residuals of the covariates."""
    seconds, entries = 0.0, 0
    for X, y, Z in _sample(a, TIMED):
        X, y = (X - X.mean(axis=0)) / X.std(axis=0), y - Z @ np.linalg.lstsq(Z, y, None)[0]
        start = time.perf_counter()
        with threadpool_limits(1):
            quietly(ElasticNetCV(l1_ratio=0.5, cv=5, alphas=50, eps=0.1).fit, X, y / y.std())
        seconds, entries = seconds + time.perf_counter() - start, entries + X.shape[1]
    return seconds / entries * _scan(a, "lasso")[1]["n_variants"].sum()


def scan_speed(a: Namespace) -> Iterator[Row]:
    """`ogl-ext scan` of 608 genes, from the files to the report: its time over the other"""
    if not _has(a, GENOTYPES, EXPRESSION, COVARIATES):
        return
    theirs = Run(_elastic_net_seconds(a), 0)
    for penalty, rounds in ("lasso", 3), ("windows, ℓ1", 1):
        one, two = _one_and_two_threads(a, penalty, rounds)
        yield Row(f"{penalty}, one thread", "a loop over `ElasticNetCV`", *one.beside(theirs))
        yield Row(f"{penalty}, one thread", "two threads", *one.beside(two))


def scan_memory(a: Namespace) -> Iterator[Row]:
    """`ogl-ext scan`: its peak memory with all genes, over that with a tenth of them"""
    if not _has(a, GENOTYPES, EXPRESSION, COVARIATES):
        return
    genes = pd.read_csv(a.data / EXPRESSION, sep="\t")
    genes[::10].to_csv(file := a.scratch / "tenth.bed", sep="\t", index=False)
    many, few = _scan(a, "lasso")[0].peak, _scan(a, "lasso", expression=file)[0].peak
    yield Row("608 genes, lasso", "61 genes", f"{many:.0f} MB, {few:.0f} MB", many / few)


def scan_penalties(a: Namespace) -> Iterator[Row]:
    """The mean held-out R² of 608 genes, by penalty"""
    if not _has(a, GENOTYPES, EXPRESSION, COVARIATES):
        return
    for penalty in PENALTIES:
        run, genes = _scan(a, penalty)
        gain = genes["r2"] - _scan(a, "lasso")[1]["r2"]
        detail = f"{gain.mean():+.4f} ± {gain.sem():.4f}; {np.sum(genes['fdr'] <= 0.05)} genes"
        detail += f" at an FDR of 0.05; {run.seconds:.0f} s"
        yield Row(penalty, "the lasso", detail, genes["r2"].mean(), unit="")


def scan_honesty(a: Namespace) -> Iterator[Row]:
    """`ogl-ext scan` with the people permuted: the p-values below 0.05"""
    if not _has(a, GENOTYPES, EXPRESSION, COVARIATES):
        return
    genes, covariates = (pd.read_csv(a.data / it, sep=r"\s+") for it in (EXPRESSION, COVARIATES))
    people = genes.columns[6:]
    for seed, (work, penalty, both) in enumerate(
        [
            ("the expression alone", "lasso", False),
            ("the expression with its covariates", "lasso", True),
            ("the expression with its covariates", "windows, ℓ1", True),
        ]
    ):
        moved = dict(zip(people, np.random.default_rng(seed).permutation(people), strict=True))
        files = a.scratch / f"permuted{seed}.bed", a.scratch / f"permuted{seed}.txt"
        genes.rename(columns=moved).to_csv(files[0], sep="\t", index=False)
        covariates.rename(columns=moved if both else {}).to_csv(files[1], sep="\t", index=False)
        found = _scanned(a.data / GENOTYPES, *files, a.scratch / "scan", *PENALTIES[penalty])[1]
        detail = (
            f"mean R² {found['r2'].mean():.3f}; {np.sum(found['fdr'] <= 0.05)} at an FDR of 0.05"
        )
        yield Row(penalty, work, detail, 100 * np.mean(found["p_value"] < 0.05), unit="%")


def scan_against_nested(a: Namespace) -> Iterator[Row]:
    """The R² of `ogl-ext scan`, less that of five scans in people whom they were not given"""
    if not _has(a, GENOTYPES, EXPRESSION, COVARIATES):
        return
    files = [a.data / it for it in (GENOTYPES, EXPRESSION, COVARIATES)]
    X, genes = ogl.read_plink(files[0]), pd.read_csv(files[1], sep="\t", index_col=3)
    Y, Z = genes[X.samples].T, _covariates(a, X)
    calls = pd.DataFrame(np.asarray(X), Y.index, X.variants)
    errors = np.zeros((2, len(genes)))  # with the variants, and without
    for test in np.arange(len(Y)) % 5 == np.arange(5)[:, None]:
        np.savetxt(keep := a.scratch / "keep.txt", np.c_[X.families, X.samples][~test], "%s")
        _scanned_anew(*files, a.scratch / "scan", "--keep", keep)
        left = Y.copy()
        for gene, own in pd.read_csv(a.scratch / "scan/weights.csv").groupby("gene"):
            left[gene] -= calls[own["variant"]].to_numpy() @ own["weight"].to_numpy()
        for sums, values in zip(errors, (left.to_numpy(), Y.to_numpy()), strict=True):
            effects = np.linalg.lstsq(Z[~test], values[~test], None)[0]
            sums += np.sum((values[test] - Z[test] @ effects) ** 2, axis=0)
    ours, nested = _scan(a, "lasso")[1]["r2"], 1 - errors[0] / errors[1]
    detail = f"{ours.mean():.4f}, {nested.mean():.4f}; standard error {(ours - nested).sem():.4f}"
    yield Row(
        f"{len(ours)} genes, lasso", "five outer folds", detail, (ours - nested).mean(), unit=""
    )


SECTIONS = (scan_speed, scan_memory, scan_penalties, scan_honesty, scan_against_nested)
