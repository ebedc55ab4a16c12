"""adelie's lasso path on blocks of correlations. It runs in adelie's own interpreter.

Each block is fitted alone, which is over ten times faster than its block-diagonal matrix.
Prints the seconds of the fastest fit whose objectives are all within the job's slack of ours.
"""

import json
import sys
import time

import adelie as ad
import numpy as np


def main(file: str, threads: str) -> None:
    job, count = np.load(file), int(threads)
    blocks = [np.asfortranarray(job[f"block{b}"]) for b in range(job["blocks"])]
    r, lambdas, edges = job["r"], job["lambdas"], np.cumsum([len(it) for it in blocks])[:-1]
    for tol in 10.0 ** -np.arange(7, 20):
        start = time.perf_counter()
        options = {"tol": tol, "early_exit": False, "progress_bar": False, "n_threads": count}
        states = [
            ad.gaussian_cov(block, part.copy(), lmda_path=lambdas, **options)
            for block, part in zip(blocks, np.split(r, edges), strict=True)
        ]
        seconds, own = time.perf_counter() - start, [state.betas.toarray() for state in states]
        pairs, betas = zip(own, blocks, strict=True), np.hstack(own)
        squares = sum(np.sum(beta @ block * beta, axis=1) for beta, block in pairs)
        objectives = squares / 2 - betas @ r + lambdas * np.abs(betas).sum(axis=1)
        if (objectives <= job["objectives"] + job["slack"]).all():
            print(json.dumps({"seconds": seconds, "tol": tol}))
            return
    sys.exit("adelie did not reach the accuracy")


if __name__ == "__main__":
    main(*sys.argv[1:])
