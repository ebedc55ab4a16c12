"""One path of adelie on the cohort's disjoint genes. It runs in adelie's own interpreter.

Prints the seconds of the fit alone, and its objectives unless it was stopped at the limit.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path

import adelie as ad
import numpy as np

SIZE = 10


def _calls(prefix: str, samples: int, threads: int) -> tuple[object, np.ndarray]:
    """adelie's SNP matrix, which is converted once, and each variant's mean and deviation."""
    file, moments = f"{prefix}.snpdat", Path(f"{prefix}.moments.npy")
    if not moments.exists():
        copies = np.array([2, -9, 1, 0], np.int8)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]
        codes = np.fromfile(f"{prefix}.bed", np.uint8, offset=3).reshape(-1, -(-samples // 4))
        calls = copies[codes].reshape(len(codes), -1)[:, :samples]
        ad.io.snp_unphased(file).write(np.asfortranarray(calls.T), n_threads=threads)
        np.save(moments, [(variant.mean(), variant.std()) for variant in calls])
    return ad.matrix.snp_unphased(ad.io.snp_unphased(file), n_threads=threads), np.load(moments).T


def _fit(prefix: str, job: str, outcome: str, tol: float, threads: int, limit: int) -> dict:
    traits, covariates = (
        np.loadtxt(f"{prefix}.{kind}", str, skiprows=1)[:, 2:].astype(float)
        for kind in ("pheno", "covar")
    )
    Z, lambdas = np.asfortranarray(covariates), np.load(job)["lambdas"]
    calls, (means, spreads) = _calls(prefix, len(Z), threads)
    scaled = ad.matrix.standardize(calls, centers=means, scales=spreads, n_threads=threads)
    X = ad.matrix.concatenate([ad.matrix.dense(Z), scaled], axis=1, n_threads=threads)
    y = traits[:, 0].copy() if outcome == "squared" else traits[:, 1] - 1
    free, genes = Z.shape[1], len(means) // SIZE
    signal.alarm(limit)
    start = time.perf_counter()
    state = ad.grpnet(
        X,
        ad.glm.gaussian(y) if outcome == "squared" else ad.glm.binomial(y),
        groups=np.concatenate([np.arange(free), free + SIZE * np.arange(genes)]),
        penalty=np.concatenate([np.zeros(free), np.full(genes, SIZE**0.5)]),
        lmda_path=lambdas / len(y),
        tol=tol,
        early_exit=False,
        progress_bar=False,
        n_threads=threads,
    )
    seconds = time.perf_counter() - start
    signal.alarm(0)
    eta = ad.diagnostic.predict(X, state.betas, state.intercepts, n_threads=threads)
    losses = (y - eta) ** 2 / 2 if outcome == "squared" else np.logaddexp(0, eta) - y * eta
    norms = np.linalg.norm(state.betas.toarray()[:, free:].reshape(len(eta), genes, SIZE), axis=2)
    objectives = losses.sum(axis=1) + lambdas * SIZE**0.5 * norms.sum(axis=1)
    return {"seconds": seconds, "objectives": objectives.tolist()}


def main(prefix: str, job: str, outcome: str, tol: str, threads: str, limit: str) -> None:
    seconds = round(float(limit))
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != -signal.SIGALRM:
            sys.exit(status)
        print(json.dumps({"seconds": seconds}))
    else:
        print(json.dumps(_fit(prefix, job, outcome, float(tol), int(threads), seconds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
