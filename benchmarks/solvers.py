"""Each solver prepares itself, untimed, and returns a function from a tolerance to the path.

Every one gets the same data, λ and threads, and starts each λ from the last.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from problem import Answer, Problem

Run = Callable[[float], Answer]
THREADS = int(os.environ.get("OMP_NUM_THREADS", os.cpu_count() or 1))


def _warm_started(p: Problem, step: Callable[[float, np.ndarray, float], np.ndarray]) -> Run:
    def run(tol: float) -> Answer:
        coefs = [np.zeros(p.X.shape[1])]
        for lam in p.lambdas:
            coefs.append(step(lam, coefs[-1].copy(), tol))
        return Answer(np.array(coefs[1:]))

    return run


def ours(p: Problem, screening: str = "auto") -> Run:
    import ogl_ext as ogl

    groups = ogl.Groups(p.groups, p.X.shape[1])

    def run(tol: float) -> Answer:
        path = ogl.fit_path(
            p.X, p.response, groups, lambdas=p.lambdas, tol=tol, screening=screening, **p.options
        )
        if not path.converged.all():
            raise RuntimeError("the path did not converge")
        return Answer(path.coefs, path.intercepts, path._group_norms)

    return run


def spams(p: Problem) -> Run:
    """The l1 terms are the leaves of the tree, whose nodes must be in depth-first order."""
    from spams import fistaTree

    count = p.X.shape[1]
    spans = [(0, count + 1, 0.0), *((g[0], g[-1] + 1, len(g) ** 0.5) for g in p.groups)]
    leaves = [(j, j + 1, p.l1) for j in range(count)]
    nodes = sorted(
        [(a, -b, False, w) for a, b, w in spans] + [(a, -b, True, w) for a, b, w in leaves]
    )
    above, links = [], sp.lil_matrix((len(nodes), len(nodes)), dtype=bool)
    for k, node in enumerate(nodes):
        while above and -nodes[above[-1]][1] <= node[0]:
            above.pop()
        if above:
            links[k, above[-1]] = True
        above.append(k)
    first, _, is_leaf, weights = map(np.array, zip(*nodes, strict=True))
    tree = {"eta_g": weights, "groups": links.tocsc(), "own_variables": first.astype(np.int32)}
    tree["N_own_variables"] = is_leaf.astype(np.int32)
    options = {
        "loss": "square",
        "regul": "tree-l2",
        "max_it": 10**6,
        "it0": 10,
        "numThreads": THREADS,
    }

    def step(lam: float, start: np.ndarray, tol: float) -> np.ndarray:
        return fistaTree(
            p.y[:, None], p.X, start[:, None], tree, False, lambda1=lam, tol=tol, **options
        )[:, 0]

    return _warm_started(p, step)


def copt(p: Problem) -> Run:
    """Three-operator splitting: the even windows with the l1 term, and the odd windows."""
    from copt import minimize_three_split

    def loss(x: np.ndarray, return_gradient: bool = True) -> float | tuple[float, np.ndarray]:
        r = p.X @ x - p.y
        return (r @ r / 2, p.X.T @ r) if return_gradient else r @ r / 2

    def shrinker(groups: list[np.ndarray], l1: float, lam: float) -> Callable[..., np.ndarray]:
        members, sizes = np.concatenate(groups), np.array([len(g) for g in groups])

        def prox(x: np.ndarray, step: float) -> np.ndarray:
            x = x - x.clip(-step * lam * l1, step * lam * l1)
            norms = np.sqrt(np.add.reduceat(x[members] ** 2, np.cumsum(sizes) - sizes)) + 1e-300
            x[members] *= np.maximum(1 - step * lam * sizes**0.5 / norms, 0).repeat(sizes)
            return x

        return prox

    def step(lam: float, start: np.ndarray, tol: float) -> np.ndarray:
        even, odd = shrinker(p.groups[::2], p.l1, lam), shrinker(p.groups[1::2], 0, lam)
        return minimize_three_split(loss, start, even, odd, tol=tol, max_iter=10**6).x

    return _warm_started(p, step)


def cvxpy(p: Problem) -> Run:
    """Only Clarabel's own time counts, and a tall X is first reduced to its triangular factor."""
    import cvxpy as cp

    Q, R = np.linalg.qr(p.X)
    beta, lam = cp.Variable(p.X.shape[1]), cp.Parameter(nonneg=True)
    penalty = cp.sum(cp.hstack([len(g) ** 0.5 * cp.norm(beta[g]) for g in p.groups]))
    penalty = penalty + p.l1 * cp.norm1(beta) if p.l1 else penalty
    model = cp.Problem(cp.Minimize(cp.sum_squares(Q.T @ p.y - R @ beta) / 2 + lam * penalty))

    def run(tol: float) -> Answer:
        coefs, seconds = [], 0.0
        for lam.value in p.lambdas:
            model.solve(solver="CLARABEL", tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
            coefs.append(beta.value)
            seconds += model.solver_stats.solve_time
        return Answer(np.array(coefs), seconds=seconds)

    return run


def adelie(p: Problem) -> Run:
    """Each group gets its own copy of its columns. Only the fit itself is timed."""
    import adelie as ad

    columns, sizes = np.concatenate(p.groups), [*map(len, p.groups)]
    X, starts = np.asfortranarray(p.X[:, columns]), np.cumsum(sizes) - sizes
    adder = sp.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)))
    count = int(np.prod(p.outputs))
    adder = sp.csr_array(sp.kron(adder, sp.eye(count)))
    glm = {
        "squared": ad.glm.multigaussian if p.outputs else ad.glm.gaussian,
        "multinomial": ad.glm.multinomial,
        "logistic": ad.glm.binomial,
        "poisson": ad.glm.poisson,
        "cox": lambda y: ad.glm.cox(np.full(len(y), -1.0), y[:, 0].copy(), y[:, 1].copy()),
    }[p.loss](p.y)
    options = {
        "groups": starts,
        "lmda_path": p.lambdas / len(p.y) / count,
        "intercept": p.intercept,
    }
    options |= {"penalty": np.sqrt(sizes)}
    options |= {"early_exit": False, "progress_bar": False, "n_threads": THREADS}

    def run(tol: float) -> Answer:
        start = time.perf_counter()
        fit = ad.grpnet(X, glm, tol=tol / 100, irls_tol=tol, max_iters=10**8, **options)
        seconds = time.perf_counter() - start
        parts = np.sqrt(np.add.reduceat(fit.betas.toarray() ** 2, starts * count, axis=1))
        return Answer(fit.betas @ adder, fit.intercepts, parts, seconds)

    return run


GLMNET = """
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
y <- numbers("y"); lambdas <- numbers("lambdas"); X <- matrix(numbers("X"), length(y))
seconds <- system.time(fit <- glmnet(X, y, lambda = lambdas / length(y), standardize = FALSE,
                                     thresh = {tol}, maxit = 1e9))[["elapsed"]]
writeBin(c(seconds, as.matrix(fit$beta)), "answer")
"""


def glmnet(p: Problem) -> Run:
    """R's, for the lasso. Only the call itself is timed."""
    folder = tempfile.mkdtemp()
    for name in ("X", "y", "lambdas"):
        getattr(p, name).T.tofile(Path(folder, name))

    def run(tol: float) -> Answer:
        subprocess.run(["Rscript", "-e", GLMNET.format(tol=tol)], cwd=folder, check=True)
        found = np.fromfile(Path(folder, "answer"))
        return Answer(found[1:].reshape(-1, p.X.shape[1]), seconds=found[0])

    return run


def skglm(p: Problem) -> Run:
    from skglm.datafits import LogisticGroup, QuadraticGroup
    from skglm.penalties import WeightedGroupL2
    from skglm.solvers import GroupBCD, GroupProxNewton

    sizes, rows = np.array([len(g) for g in p.groups]), len(p.y)
    logistic = p.loss == "logistic"
    layout = np.r_[0, np.cumsum(sizes)].astype(np.int32), np.concatenate(p.groups).astype(np.int32)
    datafit = (LogisticGroup if logistic else QuadraticGroup)(*layout)
    y = 2 * p.y - 1 if logistic else p.y

    def step(lam: float, start: np.ndarray, tol: float) -> np.ndarray:
        solver = (GroupProxNewton if logistic else GroupBCD)(
            tol=tol / rows, fit_intercept=False, max_iter=1000
        )
        penalty = WeightedGroupL2(lam / rows, sizes**0.5, *layout)
        return solver.solve(p.X, y, datafit, penalty, start, p.X @ start)[0]

    step(p.lambdas[min(3, len(p.lambdas) - 1)], np.zeros(p.X.shape[1]), 1e-6)  # compiles it
    return _warm_started(p, step)


def celer(p: Problem) -> Run:
    from celer import celer_path

    options = {
        "groups": [g.tolist() for g in p.groups],
        "weights": np.sqrt([len(g) for g in p.groups]),
    }
    lasso = len(p.groups) == p.X.shape[1]
    solve = (
        partial(celer_path, pb="lasso")
        if lasso
        else partial(celer_path, pb="grouplasso", **options)
    )
    return lambda tol: Answer(solve(p.X, p.y, alphas=p.lambdas / len(p.y), tol=tol)[1].T)


LOOSEST_FIRST = [10.0**-k for k in range(2, 13)]
SOLVERS = {
    "auto": (ours, [1e-6]),
    "baseline": (ours, [1e-6]),
    "auto, tol=1e-10": (ours, [1e-10]),
    "none": (partial(ours, screening="none"), [1e-6]),
    "SPAMS": (spams, LOOSEST_FIRST),
    "copt": (copt, LOOSEST_FIRST),
    "cvxpy": (cvxpy, LOOSEST_FIRST[3:]),
    "adelie": (adelie, LOOSEST_FIRST[3:]),
    "glmnet": (glmnet, LOOSEST_FIRST[5:]),
    "skglm": (skglm, LOOSEST_FIRST),
    "celer": (celer, LOOSEST_FIRST),
}
