"""Large runs, one per process so that the peak memory is its own. Prints JSON; sizes in MB."""

import json
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import ogl_ext as ogl
from ogl_ext.experiments import _genotypes

VARIANTS = {541: 511_997, 20_000: 500_000}
PATH = {
    "l1": 1,
    "n_lambdas": 31,
    "lambda_min_ratio": 0.9**30,
    "fit_intercept": True,
    "standardize": True,
}
Found = dict[str, float]


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1.024e-3


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def fit(X: object, y: np.ndarray, groups: object, repeats: int = 5, **options: object) -> Found:
    found = {}

    def work() -> None:
        path = ogl.fit_path(X, y, groups, **PATH | options)
        if not path.converged.all():
            raise RuntimeError("the path did not converge")
        found["support"] = int(np.diff(path.coefs.indptr)[-1])

    return {"seconds": median_seconds(work, repeats), "peak": megabytes("VmHWM"), **found}


def genes_and_trait(X: object) -> tuple[np.ndarray, object]:
    genes = _genotypes.gene_regions(X.shape[1], _genotypes.PAPER_SHAPE[2], 0)
    return _genotypes.trait(X, genes, 0), genes


def write(folder: str, samples: str) -> Found:
    if not Path(folder, f"sim{samples}.bim").exists():
        _genotypes.write_plink(
            Path(folder, f"sim{samples}"), int(samples), VARIANTS[int(samples)], 0
        )
    return {}


def bed(folder: str, samples: str) -> Found:
    X = ogl.read_plink(Path(folder, f"sim{samples}"))
    return fit(X, *genes_and_trait(X), repeats=5 if len(X) < 1000 else 1)


def float32() -> Found:
    X, at = np.empty((541, VARIANTS[541]), np.float32, order="F"), 0
    for batch in _genotypes.dosage_batches(*X.shape, 0):
        X[:, at : at + len(batch)] = batch.T
        at += len(batch)
    y, genes = genes_and_trait(X)
    found = fit(X, y, genes) | {"serial": fit(X, y, genes, n_threads=1)["seconds"]}
    floor = 30 * median_seconds(partial(np.matmul, X.T, y.astype(np.float32)), 30)
    return found | {"floor": floor, "size": X.nbytes / 1e6}


def sparse() -> Found:
    rng, rows, cols = np.random.default_rng(0), 20_000, 1_000_000
    indices = rng.integers(0, 2000, (cols, 10), np.int32) + np.arange(0, rows, 2000, np.int32)
    X = sp.csc_array(
        (rng.standard_normal(10 * cols), indices.ravel(), np.arange(0, 10 * cols + 1, 10, np.int32))
    )
    y = X[:, :200] @ np.ones(200) + 0.1 * rng.standard_normal(rows)
    return fit(X, y, ogl.Groups.windows(cols), repeats=1)


def scaled(rows: str, cols: str, overlap: str) -> Found:
    """The memory is what loading and fitting add to the interpreter."""
    import sources

    with tempfile.TemporaryDirectory() as folder:
        X, y = sources.correlated(int(rows), int(cols))
        np.save(Path(folder, "X.npy"), X)
        del X
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
        before = megabytes("VmRSS")
        found = fit(
            np.load(Path(folder, "X.npy")), y, ogl.Groups.windows(int(cols), 20, int(overlap))
        )
    return found | {"added": found["peak"] - before}


if __name__ == "__main__":
    runs = {run.__name__: run for run in (write, bed, float32, sparse, scaled)}
    print(json.dumps(runs[sys.argv[1]](*sys.argv[2:])))
