"""A biobank, from the files to the results, beside PLINK 2's association scans and adelie."""

import json
import shutil
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import cohort
import ogl_ext as ogl
from report import Row

SAMPLES, VARIANTS, RATIO, THREADS = 100_000, 20_000, 0.05, 2
WORK = f"{SAMPLES:,} × {VARIANTS:,}"
OUTCOMES = {
    "squared": ["--target", "height"],
    "logistic": ["--target", "ill", "--loss", "logistic"],
    "Cox": ["--target", "died", "--time", "years"],
}


class Run(NamedTuple):
    seconds: float
    peak: float  # in MB, mapped files included

    def beside(self, other: "Run") -> tuple[str, float]:
        return f"{self.seconds:.3g} s, {other.seconds:.3g} s", self.seconds / other.seconds


# A child's peak begins at its parent's size, so a small process stands between the two.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss * 1.024e-3)
sys.exit(status != 0)
"""


def timed(*command: object) -> Run:
    figures = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *map(str, command)])
    return Run(*map(float, figures.split()))


def _files(a: Namespace, variants: int = VARIANTS, missing: float = 0) -> Path:
    return cohort.write(a.scratch / f"cohort-{variants}-{missing:g}", SAMPLES, variants, missing)


def _inputs(prefix: Path) -> list[object]:
    files = "--bfile", prefix, "--pheno", f"{prefix}.pheno", "--covar", f"{prefix}.covar"
    return [*files, "--threads", THREADS, "--out", f"{prefix}-out"]


def _fit(
    prefix: Path, outcome: str, folds: int = 0, genes: str = "genes"
) -> tuple[Run, ogl.SolutionPath]:
    flags = "--groups", f"{prefix}.{genes}.bed", "--lambda-min-ratio", RATIO, "--cv", folds
    command = sys.executable, "-m", "ogl_ext", "fit", "--overwrite"
    run = timed(*command, *_inputs(prefix), *OUTCOMES[outcome], *flags)
    if not (path := ogl.load_path(f"{prefix}-out/model.npz")).converged.all():
        raise RuntimeError("the path did not converge")
    return run, path


def scan_of(prefix: Path, trait: str, *modifiers: str) -> Run:
    return timed(
        "plink2", *_inputs(prefix), "--pheno-name", trait, "--glm", "hide-covar", *modifiers
    )


def _size(path: ogl.SolutionPath) -> str:
    return f"{path.coefs[[-1]].nnz:,} features at the end"


def biobank_squared(a: Namespace) -> Iterator[Row]:
    """A biobank, squared loss: our time over the other"""
    if not shutil.which("plink2"):
        return
    scan = scan_of(prefix := _files(a), "height")
    (one, path), folds = _fit(prefix, "squared"), _fit(prefix, "squared", 5)[0]
    yield Row(f"{WORK}, one path; {_size(path)}", "`plink2 --glm`", *one.beside(scan))
    yield Row("with 5-fold CV", "`plink2 --glm`", *folds.beside(scan))
    yield Row("with 5-fold CV, peak memory", "", "", folds.peak, unit=" MB")


def biobank_scaling(a: Namespace) -> Iterator[Row]:
    """A biobank with missing calls, or ten times the variants: its time over the usual one's"""
    usual, gaps, wide = _files(a), _files(a, missing=0.01), _files(a, 10 * VARIANTS)
    one, folds = _fit(usual, "squared")[0], _fit(usual, "squared", 5)[0]
    yield Row("with 1% of the calls missing", "none missing", *_fit(gaps, "squared")[0].beside(one))
    large, path = _fit(wide, "squared", 5)
    work = f"{SAMPLES:,} × {10 * VARIANTS:,} with 5-fold CV"
    yield Row(f"{work}; {_size(path)}", WORK, *large.beside(folds))
    yield Row(f"{work}, peak memory", "", "", large.peak, unit=" MB")


def biobank_people(a: Namespace) -> Iterator[Row]:
    """`fit` with its defaults, on 20,000 variants: 400,000 people over 40,000"""
    runs = []
    for people in (400_000, 40_000):
        prefix = cohort.write(a.scratch / f"people{people}", people, VARIANTS)
        flags = *_inputs(prefix), *OUTCOMES["squared"], "--groups", f"{prefix}.genes.bed"
        runs.append(timed(sys.executable, "-m", "ogl_ext", "fit", "--overwrite", *flags))
    many, few = runs
    yield Row("time", "40,000 people", *many.beside(few))
    peaks = f"{many.peak:.0f} MB, {few.peak:.0f} MB"
    yield Row("peak memory", "40,000 people", peaks, many.peak / few.peak)


def biobank_curved(a: Namespace) -> Iterator[Row]:
    """A biobank, other losses: our time over the other"""
    if not shutil.which("plink2"):
        return
    scan = scan_of(prefix := _files(a), "ill", "no-firth")
    for outcome in ("logistic", "Cox"):
        run, path = _fit(prefix, outcome)
        work = f"{WORK}, one path, {outcome}; {_size(path)}"
        yield Row(work, "`plink2 --glm no-firth`, logistic", *run.beside(scan))


def _adelie(a: Namespace, prefix: Path, outcome: str, path: ogl.SolutionPath, limit: float) -> dict:
    """At the loosest tolerance that comes as close to our objectives as our gaps allow."""
    np.savez(job := f"{prefix}-job.npz", lambdas=path.lambdas)
    script = Path(__file__).with_name("biobank_adelie.py")
    for tol in 10.0 ** -np.arange(5, 13):
        command = [a.adelie_python, script, prefix, job, outcome, tol, THREADS, limit]
        found = json.loads(subprocess.check_output([*map(str, command)]))
        if "objectives" not in found:
            break
        if (found["objectives"] - path.objectives <= 1e-6 * path.null_objective).all():
            break
    return found


def biobank_adelie(a: Namespace) -> Iterator[Row]:
    """A biobank with disjoint genes: adelie's time over ours"""
    for outcome in ("squared", "logistic") if a.adelie_python else ():
        run, path = _fit(prefix := _files(a), outcome, genes="blocks")
        found = _adelie(a, prefix, outcome, path, 3 * run.seconds if a.impatient else 3600)
        detail, ratio = Run(found["seconds"], 0).beside(run)
        work = f"{WORK}, {outcome}; {_size(path)}"
        yield Row(work, "adelie on its SNP matrix", detail, ratio, "objectives" not in found)


def biobank_traffic(a: Namespace) -> Iterator[Row]:
    """A biobank on two Dask workers: bytes on the loopback interface"""
    import psutil
    from distributed import Client

    from ogl_ext._data import dask, dask_genotypes

    moved, calls = {"columns": 0, "passes": 0}, {"columns": 0, "passes": 0}

    def loopback() -> int:
        return psutil.net_io_counters(pernic=True)["lo"].bytes_sent

    def meter(module: object, kind: str, count: object) -> None:
        compute = module.compute

        def metered(tasks: list) -> object:
            before, found = loopback(), compute(tasks)
            moved[kind] += loopback() - before
            calls[kind] += count(found)
            return found

        module.compute = metered

    meter(dask_genotypes, "columns", lambda parts: sum(len(part.starts) for part in parts))
    meter(dask, "passes", lambda _: 1)
    X, genes = cohort.genes(prefix := _files(a), chunks=VARIANTS // 4)
    y, covariates = (pd.read_csv(f"{prefix}.{kind}", sep="\t") for kind in ("pheno", "covar"))
    options = {
        "n_lambdas": 50,
        "lambda_min_ratio": RATIO,
        "fit_intercept": True,
        "standardize": True,
    }
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **local):
        before = loopback()
        path = ogl.fit_path(X, y["height"], genes, covariates=covariates.iloc[:, 2:], **options)
        total = loopback() - before
    packed, rest = calls["columns"] * SAMPLES / 4e6, (total - moved["passes"]) / 1e6
    against = f"the {calls['columns']:,} columns of the working set, packed; {_size(path)}"
    yield Row(
        f"{WORK}, all but the passes", against, f"{rest:.0f} MB, {packed:.0f} MB", rest / packed
    )
    each = moved["passes"] / calls["passes"] / 1e6
    yield Row("a pass or part of one", "", f"{calls['passes']} of them", each, unit=" MB")


SECTIONS = (
    biobank_squared,
    biobank_people,
    biobank_scaling,
    biobank_curved,
    biobank_adelie,
    biobank_traffic,
)
