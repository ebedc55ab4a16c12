"""The speed of fits to summary statistics. Docstrings are headings."""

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
from ogl_ext._base.runtime import numpy_threads
from ogl_ext._data.design import as_design
from ogl_ext._groups.layout import Layout
from ogl_ext._study.summaries.blocks import linkage_blocks
from ogl_ext._study.summaries.problem import Linkage, Objective, Penalty, Solver
from population import PANEL, PEOPLE, Population, standardised, write_panel, write_statistics
from race import with_threads
from report import Row
from scale import median_seconds

HEIGHT, BLOCKS = "ukb_height_chr22.fastGWA.gz", "ld_blocks_eur_hg19.bed"


def against_adelie(a: Namespace) -> Iterator[Row]:
    """A lasso path for height on chromosome 22: adelie's time over ours"""
    if not (_has(a, PANEL, HEIGHT, BLOCKS) and a.adelie_python):
        return
    statistics = ogl.read_sumstats(a.data / HEIGHT, a.data / PANEL, ld_blocks=a.data / BLOCKS)
    path = ogl.fit_study(statistics, None, cv=0, accept="outliers").path
    panel, r, size = statistics.panel, statistics.correlations, 2 * path.null_objective
    blocks, lambdas = linkage_blocks(panel, vars(statistics)["_blocks"]), path.lambdas / size
    X = standardised(np.asarray(panel)) / np.sqrt(len(panel))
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
        linkage = Linkage(as_design(panel).core, blocks, threads)
        solver = Solver(Objective(penalty, 0.1, size), linkage, r).core
        for lam in lambdas:
            solver.solve(lam, 1e-6, 100_000, threads)
            solver.beta()

    for threads in (1, 2):
        script = Path(__file__).with_name("summaries_adelie.py")
        command = [a.adelie_python, script, a.scratch / "blocks.npz", str(threads)]
        theirs = json.loads(subprocess.check_output(command, env=with_threads(threads)))["seconds"]
        with numpy_threads(1):  # as in the command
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


def genome(a: Namespace, chromosomes: int) -> tuple[Path, Path, Path]:
    """Each chromosome is like 22. Returns the statistics, the panel, and genes of 30 variants."""
    prefix = a.scratch / f"genome{chromosomes}"
    files = prefix.with_suffix(".csv"), prefix, prefix.with_suffix(".genes")
    if not files[2].exists():
        rng, population = np.random.default_rng(0), Population(a.data)
        variants = write_panel(prefix, (population.people(PEOPLE, rng) for _ in range(chromosomes)))
        effects = (population.effects(150, 0.005, rng) for _ in range(chromosomes))
        z = np.concatenate([population.study(it, 450_000, rng)[0] for it in effects])
        write_statistics(files[0], variants, z, 450_000)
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
            for statistics, panel, genes in (genome(a, 8), genome(a, 64))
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


SECTIONS = (against_adelie, height, a_million_variants, reading)
