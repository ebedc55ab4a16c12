"""Pathways from genetics: the answers, their errors and their speed. Docstrings are headings."""

import gzip
import re
import shutil
import sys
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd

import biobank
import cohort
import ogl_ext as ogl
import summaries
from cliffs import write_sets
from conclusions import _has
from population import PANEL, PEOPLE, Population, write_panel, write_statistics
from report import Row

TRAITS, SYMBOLS, GO = "traits/index.csv", "gene_tables/entrez.tsv.gz", "go.gmt.gz"
SHIFTS, TRIALS, VARIANTS = 40, 20, 20_000


def _magma(a: Namespace, name: str) -> pd.DataFrame:
    return pd.read_csv(a.data / f"traits/{name}.genes.out.gz", sep=r"\s+", dtype={"CHR": str})


def _selected(a: Namespace, genes: pd.DataFrame) -> list[str]:
    return ogl.pathways(ogl.read_scores(genes), None, a.data / GO, genes=a.data / SYMBOLS).selected


def traits(a: Namespace) -> Iterator[Row]:
    """Published traits with GO: the number of selected sets"""
    for name, answer in pd.read_csv(a.data / TRAITS).to_numpy() if _has(a, TRAITS) else ():
        found = _selected(a, _magma(a, name))
        verdict = "has" if any(re.search(answer, it) for it in found) else "lacks"
        yield Row(name, f"{verdict} the answer", "; ".join(found), len(found), unit="")


def shifted_traits(a: Namespace) -> Iterator[Row]:
    """The same scores, shifted along the genome: the share of the runs that select a set"""
    if not _has(a, TRAITS):
        return
    rng, found = np.random.default_rng(0), []
    for name in pd.read_csv(a.data / TRAITS)["name"]:
        genes = _magma(a, name).query("CHR != '6' or STOP < 25e6 or START > 34e6")
        for shift in rng.integers(500, len(genes) - 500, SHIFTS):
            found.append(bool(_selected(a, genes.assign(ZSTAT=np.roll(genes["ZSTAT"], shift)))))
    yield Row("five traits", "", f"{len(found)} runs", 100 * np.mean(found), unit="%")


def genes_without_effect(a: Namespace) -> Iterator[Row]:
    """Summary statistics of no effect: the share of the genes with a p-value below 0.05"""
    if not _has(a, PANEL):
        return
    rng, population = np.random.default_rng(0), Population(a.data, slice(5000, 10_500))
    variants = write_panel(panel := a.scratch / "null", iter([population.people(PEOPLE, rng)]))
    sizes = rng.lognormal(np.log(15), 1, 200).astype(int) + 1
    genes = {k: variants["SNP"][27 * k : 27 * k + size] for k, size in enumerate(sizes)}
    for kind in "clean", "meta-analysis":
        found = []
        for _ in range(2 * TRIALS):
            study = population.study(np.zeros(len(variants)), 100_000, rng, kind)
            file = write_statistics(a.scratch / "null.csv", variants, *study)
            statistics = ogl.read_sumstats(file, panel)
            found += [*ogl.pathways(statistics, None, None, genes=genes).genes["p_value"]]
        yield Row(kind, "", f"{len(found)} genes", 100 * np.mean(np.less(found, 0.05)), unit="%")


def _two_populations(people: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return genotypes of 600 genes of five variants, of which the first 20 differ most."""
    origin, drift = rng.random(people) < 0.5, rng.normal(0, 0.04, 3000)
    drift[:100] *= 3
    frequencies = np.clip(rng.uniform(0.2, 0.5, 3000) + np.outer(origin - 0.5, 2 * drift), 0.01, 1)
    return rng.binomial(2, frequencies), origin


def cohorts(a: Namespace) -> Iterator[Row]:
    """Cohorts of two populations: the share of the studies whose list is exactly right"""
    rng = np.random.default_rng(0)
    for people in 1000, 6000:
        right = {"one set is causal": 0, "only ancestry is": 0}
        for _ in range(TRIALS):
            X, origin = _two_populations(people, rng)
            order = rng.permutation(600)
            X = X.reshape(people, 600, 5)[:, np.argsort(order)].reshape(people, -1)
            write_panel(prefix := a.scratch / "two", iter(np.split(X, 10, axis=1)))
            genes = {f"g{k}": [f"rs{5 * g + j}" for j in range(5)] for k, g in enumerate(order)}
            sets = {f"set {k}": [f"g{g}" for g in range(20 * k, 20 * k + 25)] for k in range(28)}
            signal = X[:, 5 * order[200:225]] @ rng.normal(size=25)
            for case, effect in zip(
                right, (signal / signal.std() * (300 / people) ** 0.5, 0), strict=True
            ):
                y = effect + origin + rng.normal(size=people)
                quick = {"genes": genes, "cv": 0, "n_lambdas": 2}
                found = ogl.pathways(ogl.read_plink(prefix), y, sets, **quick).selected
                right[case] += found == ["set 10"] * (case == "one set is causal")
        for case, count in right.items():
            yield Row(
                case, f"{people:,} people", f"{TRIALS} trials", 100 * count / TRIALS, unit="%"
            )


def _command(a: Namespace, name: str, *flags: object) -> biobank.Run:
    rest = "--threads", 2, "--out", a.scratch / name, "--overwrite"
    return biobank.timed(sys.executable, "-m", "ogl_ext", name, *flags, *rest)


def pathways_on_genotypes(a: Namespace) -> Iterator[Row]:
    """`pathways` on a cohort, with 300 sets of 10 to 60 genes: its time over the other"""
    for people in (20_000, 100_000) if shutil.which("plink2") else ():
        prefix = cohort.write(a.scratch / f"people{people}", people, VARIANTS)
        rng, names = np.random.default_rng(1), cohort.genes(prefix)[1].names
        lists = [rng.choice(names, rng.integers(10, 61), replace=False) for _ in range(300)]
        genes = "--genes", f"{prefix}.genes.bed", "--groups", write_sets(a.scratch / "s.gmt", lists)
        files = "--bfile", prefix, "--pheno", f"{prefix}.pheno", "--covar", f"{prefix}.covar"
        whole = _command(a, "pathways", *files, "--target", "height", *genes)
        ours = pd.read_csv(a.scratch / "pathways/genes.csv", index_col=0)["z"]
        scan = sorted(biobank.scan_of(prefix, "height") for _ in range(3))[1]
        fit = _command(a, "fit", *files, "--target", "height", *genes, "--overlap", "latent")
        work = f"{people:,} × {VARIANTS:,}"
        yield Row(work, "`plink2 --glm`", *whole.beside(scan))
        yield Row(work, "`fit`", *whole.beside(fit))
        statistics = "--sumstats", f"{prefix}-out.height.glm.linear", "--ld-panel", prefix
        _command(a, "pathways", *statistics, *genes)
        theirs = pd.read_csv(a.scratch / "pathways/genes.csv", index_col=0)["z"]
        yield Row(
            work, "the genes' z from its statistics", "correlation", ours.corr(theirs), unit=""
        )


def pathways_of_a_genome(a: Namespace) -> Iterator[Row]:
    """A million variants, 20,000 genes and GO, from the files to the report: over `fit`'s time"""
    if not _has(a, PANEL, GO):
        return
    statistics, panel, file = summaries.genome(a, 64)
    lines = gzip.decompress((a.data / GO).read_bytes()).decode().splitlines()
    symbols = sorted({gene for line in lines for gene in line.split("\t")[2:] if gene})
    genes = pd.read_csv(file, sep=" ", header=None)
    genes[3] = "gene" + genes.index.astype(str)
    genes.loc[np.random.default_rng(0).permutation(len(genes))[: len(symbols)], 3] = symbols
    genes.to_csv(file := a.scratch / "symbols.txt", sep=" ", header=False, index=False)
    files = "--sumstats", statistics, "--ld-panel", panel
    ours = _command(a, "pathways", *files, "--genes", file, "--sets", a.data / GO)
    detail, ratio = ours.beside(_command(a, "fit", *files))
    yield Row("`pathways`", "`fit`, the lasso", f"{detail}; {ours.peak:,.0f} MB", ratio)


SECTIONS = (
    *(traits, shifted_traits, genes_without_effect, cohorts),
    *(pathways_on_genotypes, pathways_of_a_genome),
)
