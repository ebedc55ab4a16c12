"""Fits to summary statistics. Docstrings are headings."""

import json
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import ogl_ext as ogl
from biobank import Run, timed
from conclusions import _has
from ogl_ext._data.design import as_design
from ogl_ext._groups.layout import Layout
from ogl_ext._study.summaries.blocks import linkage_blocks
from ogl_ext._study.summaries.problem import Linkage, Penalty, compiled_path
from peers_of_pathways import quietly
from race import with_threads
from report import Row
from scale import median_seconds

PANEL, HEIGHT, BLOCKS = (
    "1000G_eur_chr22.bed",
    "ukb_height_chr22.fastGWA.gz",
    "ld_blocks_eur_hg19.bed",
)
SEGMENT, VARIANTS, PEOPLE = 100, 4000, 500


def _founders(a: Namespace) -> np.ndarray:
    return np.asarray(ogl.read_plink(a.data / PANEL)).round().astype(np.int8)


def _people(founders: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each copies a random founder, and changes to another every 100 variants."""
    starts = range(0, founders.shape[1], SEGMENT)
    return np.hstack(
        [founders[rng.integers(len(founders), size=count), j : j + SEGMENT] for j in starts]
    )


def _write_panel(prefix: Path, parts: Iterator[np.ndarray]) -> pd.DataFrame:
    """A chromosome from each part, with a variant every 2,500 base pairs. Returns the variants."""
    counts = []
    with prefix.with_suffix(".bed").open("wb") as file:
        file.write(b"\x6c\x1b\x01")
        for calls in parts:
            codes = np.array([3, 2, 0], np.uint8)[calls.T].reshape(calls.shape[1], -1, 4)
            file.write((codes << np.arange(0, 8, 2, dtype=np.uint8)).sum(2, np.uint8).tobytes())
            counts.append(calls.shape[1])
    table = pd.DataFrame({"CHR": np.repeat(np.arange(len(counts)) + 1, counts)})
    table["SNP"], table["CM"] = "rs" + table.index.astype(str), 0
    table["POS"] = np.concatenate([2500 * np.arange(1, count + 1) for count in counts])
    table["A1"], table["A2"] = "A", "G"
    table.to_csv(prefix.with_suffix(".bim"), sep="\t", header=False, index=False)
    prefix.with_suffix(".fam").write_text("".join(f"0 p{i} 0 0 0 -9\n" for i in range(len(calls))))
    return table.drop(columns="CM")


def _standardised(X: np.ndarray) -> np.ndarray:
    X = X - X.mean(axis=0)
    return X / np.maximum(X.std(axis=0), 1e-9)


def _write_statistics(file: Path, variants: pd.DataFrame, r: np.ndarray, size: int) -> Path:
    table = variants.assign(Z=r * np.sqrt((size - 2) / (1 - r**2)), N=size)
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), file)
    return file


class _Population:
    """Of people like those of `_people`, whose correlations are known exactly."""

    def __init__(self, founders: np.ndarray) -> None:
        self.founders, self.spread = founders, founders.std(axis=0)
        starts = range(0, founders.shape[1], SEGMENT)
        self.factors = [
            _standardised(founders[:, j : j + SEGMENT]) / len(founders) ** 0.5 for j in starts
        ]

    def times(self, beta: np.ndarray) -> np.ndarray:
        parts = np.split(beta, range(SEGMENT, len(beta), SEGMENT))
        return np.concatenate([X.T @ (X @ own) for X, own in zip(self.factors, parts, strict=True)])

    def effects(self, causal: int, heritability: float, rng: np.random.Generator) -> np.ndarray:
        beta = np.zeros(len(self.spread))
        beta[rng.choice(len(beta), causal, replace=False)] = rng.normal(size=causal)
        return beta * np.sqrt(heritability / (beta @ self.times(beta)))

    def correlations(self, beta: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
        noise = np.concatenate([rng.normal(size=len(X)) @ X for X in self.factors])
        return self.times(beta) + noise / np.sqrt(size)

    def r2(self, coef: np.ndarray, beta: np.ndarray) -> float:
        """In new people, of a model's coefficients per allele."""
        own = coef * self.spread
        return (own @ self.times(beta)) ** 2 / (own @ self.times(own)) if own.any() else 0.0


def _fitted(
    a: Namespace, population: _Population, r: np.ndarray, size: int, rng, *groups, **options
):
    """With a new panel. Also the model's coefficients at each step, for all the variants."""
    variants = _write_panel(a.scratch / "panel", iter([_people(population.founders, PEOPLE, rng)]))
    file = _write_statistics(a.scratch / "trait.csv", variants, r, size)
    statistics = quietly(ogl.read_sumstats, file, a.scratch / "panel")
    study = quietly(ogl.fit_study, statistics, None, *groups, **options)
    coefs = np.zeros((len(study.path.lambdas), len(r)))
    coefs[:, variants["SNP"].isin(statistics.variants)] = study.path.coefs.toarray()
    return study, coefs


def accuracy(a: Namespace) -> Iterator[Row]:
    """Summary statistics of 8,000 people and a panel of 500: R² over that of individual data"""
    if not _has(a, PANEL):
        return
    population = _Population(_founders(a)[:, :VARIANTS])
    for seed, (causal, groups, l1) in enumerate(
        [(20, None, 0), (40, None, 0), (40, None, 0), (400, None, 0), (40, "windows:20:5", 1)]
    ):
        rng = np.random.default_rng(seed)
        beta, X = population.effects(causal, 0.2, rng), _people(population.founders, 8000, rng)
        y = _standardised(X) @ beta + np.sqrt(0.8) * rng.normal(size=len(X))
        r = _standardised(X).T @ _standardised(y) / len(y)
        study, coefs = _fitted(a, population, r, len(y), rng, groups, l1=l1)
        each = [population.r2(coef, beta) for coef in coefs]
        own = quietly(ogl.fit_study, X.astype(np.float32), y, groups, l1=l1, lambda_min_ratio=0.03)
        individual, chosen = population.r2(own.path.coef(own.step), beta), each[study.step]
        detail = f"{chosen:.3f}, {individual:.3f}; at the best λ {max(each):.3f}"
        work = f"{causal} causal variants, {groups or 'lasso'}"
        yield Row(work, "`fit` on the people", detail, chosen / individual)


def estimates(a: Namespace) -> Iterator[Row]:
    """The estimated R² of summary statistics: how often its interval holds the true one"""
    if not _has(a, PANEL):
        return
    population, rng = _Population(_founders(a)[:, :VARIANTS]), np.random.default_rng(0)
    for size, causal, heritability, count in (
        (8000, 1, 0.0, 60),
        (8000, 40, 0.02, 30),
        (8000, 40, 0.2, 30),
        (450_000, 100, 0.005, 30),
        (450_000, 400, 0.05, 30),
    ):
        rows = []
        for _ in range(count):
            beta = population.effects(causal, heritability, rng)
            r = population.correlations(beta, size, rng)
            study, coefs = _fitted(a, population, r, size, rng, n_lambdas=25)
            each, found = [population.r2(coef, beta) for coef in coefs], study.performance
            true = each[study.step]
            rows.append([found.low <= true <= found.high, found.value, true, max(each)])
        covered, estimated, true, best = np.mean(rows, axis=0)
        work = f"N = {size:,}, heritability {heritability:g}"
        detail = f"estimated {estimated:.2g}, true {true:.2g}; at the best λ {best:.2g}"
        yield Row(work, f"{count} traits", detail, 100 * covered, unit="%")


def against_adelie(a: Namespace) -> Iterator[Row]:
    """A lasso path for height on chromosome 22: adelie's time over ours"""
    if not (_has(a, PANEL, HEIGHT, BLOCKS) and a.adelie_python):
        return
    statistics = ogl.read_sumstats(a.data / HEIGHT, a.data / PANEL, ld_blocks=a.data / BLOCKS)
    path = ogl.fit_study(statistics, None, cv=0).path
    panel, r, size = statistics.panel, statistics.correlations, 2 * path.null_objective
    blocks, lambdas = linkage_blocks(panel, vars(statistics)["_blocks"]), path.lambdas / size
    X = _standardised(np.asarray(panel)) / np.sqrt(len(panel))
    grams = (X[:, blocks.members(b)].T @ X[:, blocks.members(b)] for b in range(len(blocks.sizes)))
    matrices = {f"block{b}": 0.9 * it + 0.1 * np.eye(len(it)) for b, it in enumerate(grams)}
    objectives = path.objectives / size - 0.5
    job = {"r": r[blocks.indices], "lambdas": lambdas, "objectives": objectives}
    np.savez(
        a.scratch / "blocks.npz",
        blocks=len(matrices),
        slack=1e-6 * (r.max() ** 2 - objectives),
        **job,
        **matrices,
    )
    penalty = Penalty.of(Layout.singles(np.arange(len(r)), len(r)), False, 0, 0, False)

    def ours(threads: int) -> None:
        solver = compiled_path(Linkage(as_design(panel).core, blocks, threads), penalty, r, 0.1)
        for lam in lambdas:
            solver.solve(lam, 1e-6, 100_000, threads)
            solver.beta()

    for threads in (1, 2):
        script = Path(__file__).with_name("summaries_adelie.py")
        command = [a.adelie_python, script, a.scratch / "blocks.npz", str(threads)]
        theirs = json.loads(subprocess.check_output(command, env=with_threads(threads)))["seconds"]
        seconds = median_seconds(partial(ours, threads), 5)
        detail = f"{theirs:.3g} s from the matrices, {seconds:.3g} s from the genotypes"
        yield Row(f"{threads} thread(s)", "adelie `gaussian_cov`", detail, theirs / seconds)


def _command(a: Namespace, statistics: Path, panel: Path, *flags: object) -> Run:
    files = "--sumstats", statistics, "--ld-panel", panel, "--out", a.scratch / "summaries"
    return timed(sys.executable, "-m", "ogl_ext", "fit", *files, "--overwrite", *flags)


def height(a: Namespace) -> Iterator[Row]:
    """Height on chromosome 22, from the files to the report: the time over that without groups"""
    if not _has(a, PANEL, HEIGHT, BLOCKS, "glist-hg19", "reactome.gmt.gz"):
        return
    run = partial(_command, a, a.data / HEIGHT, a.data / PANEL, "--ld-blocks", a.data / BLOCKS)
    genes, sets = a.data / "glist-hg19", a.data / "reactome.gmt.gz"
    plain = sorted(run() for _ in range(3))[1]
    for work, flags in {
        "genes, `--l1 1`": ("--groups", genes, "--l1", 1),
        "genes": ("--groups", genes),
        "Reactome, latent": ("--genes", genes, "--groups", sets, "--overlap", "latent"),
    }.items():
        found = sorted(run(*flags) for _ in range(3))[1]
        detail, ratio = found.beside(plain)
        yield Row(work, "no groups", f"{detail}; {found.peak:.0f} MB", ratio)


def _genome(a: Namespace, chromosomes: int) -> tuple[Path, Path, Path]:
    """Each chromosome is like 22. Returns the statistics, the panel, and genes of 30 variants."""
    prefix, founders = a.scratch / f"genome{chromosomes}", _founders(a)
    files = prefix.with_suffix(".csv"), prefix, prefix.with_suffix(".genes")
    if not files[2].exists():
        rng, population = np.random.default_rng(0), _Population(founders)
        variants = _write_panel(
            prefix, (_people(founders, PEOPLE, rng) for _ in range(chromosomes))
        )
        effects = (population.effects(150, 0.005, rng) for _ in range(chromosomes))
        r = np.concatenate([population.correlations(it, 450_000, rng) for it in effects])
        _write_statistics(files[0], variants, r, 450_000)
        genes = variants[rng.random(len(variants)) < 0.02]
        genes = genes.assign(END=genes["POS"] + 29 * 2500)[["CHR", "POS", "END", "SNP"]]
        genes.to_csv(files[2], sep=" ", header=False, index=False)
    return files


def a_million_variants(a: Namespace) -> Iterator[Row]:
    """A million simulated variants, from the files to the report: the time over that of 128,000"""
    if not _has(a, PANEL):
        return
    for work, with_genes in ("lasso", False), ("genes, `--l1 1`", True):
        small, large = (
            _command(a, statistics, panel, *(("--groups", genes, "--l1", 1) if with_genes else ()))
            for statistics, panel, genes in (_genome(a, 8), _genome(a, 64))
        )
        detail, ratio = large.beside(small)
        yield Row(
            work,
            "an eighth as many",
            f"{detail}; {large.peak:,.0f} MB, {small.peak:,.0f} MB",
            ratio,
        )


def reading(a: Namespace) -> Iterator[Row]:
    """Reading and matching ten million rows of summary statistics: our time over pyarrow's"""
    if not _has(a, PANEL, HEIGHT):
        return
    real = pd.read_csv(a.data / HEIGHT, sep="\t")
    table = real.iloc[np.arange(10**7) % len(real)].reset_index(drop=True)
    others = table.index[len(real) :]
    table.loc[others, "SNP"], table.loc[others, "POS"] = "x" + others.astype(str), others + 10**8
    options = pyarrow.csv.WriteOptions(delimiter="\t", quoting_style="none")
    for name in "many.tsv", "many.tsv.gz":
        if not (file := a.scratch / name).exists():
            with pa.output_stream(file) as stream:
                pyarrow.csv.write_csv(pa.Table.from_pandas(table), stream, options)
        tabs = pyarrow.csv.ParseOptions(delimiter="\t")
        theirs = median_seconds(partial(pyarrow.csv.read_csv, file, parse_options=tabs), 3)
        ours = median_seconds(partial(ogl.read_sumstats, file, a.data / PANEL), 3)
        yield Row(name, "`pyarrow.csv.read_csv`", f"{ours:.3g} s, {theirs:.3g} s", ours / theirs)


SECTIONS = (accuracy, estimates, against_adelie, height, a_million_variants, reading)
