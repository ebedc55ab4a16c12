"""Random problems against cvxpy: python tests/support/campaign.py FIRST_SEED COUNT"""

import sys
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import cycle, product

import numpy as np
import scipy.sparse as sp

from ogl_ext._fit.model import Model, Options
from ogl_ext._fit.solve import Settings, _path
from oracle import (
    MODES,
    OUTCOMES,
    case_with_copies,
    random_case,
    with_background,
    with_constraints,
    with_outcome,
)

STORAGE = [np.ascontiguousarray, np.asfortranarray, sp.csr_array]
NOT_SMOOTH_OR_SINGLE = ("hinge", "multinomial", "responses")
SOLVERS = {
    "any": ["newton", "multipliers"],
    "disjoint": ["newton", "multipliers", "descent"],
    "lasso": ["newton", "multipliers", "descent", "active_set"],
}


def discards(case, X, lambdas, mode, tol=1e-6):
    """The features that are proved zero at each of the descending `lambdas`."""
    model = Model(X, case.y, case.groups, Options(**case.options))
    solver = Settings(mode, tol=tol).solver(model.core)
    solver.lambda_max()
    return np.array([solver.solve(lam) for lam in lambdas])


def is_quadratic(case):
    return case.options.get("loss", "squared") == "squared"


def refusal(error):
    assert any(why in str(error) for why in ("no finite optimum", "no event", "nothing to explain"))
    return "refused: there is no optimum"


def run(seed, outcome=None, constrained=False, background=False):
    """Returns how the problem ended; a wrong answer raises."""
    case = random_case(seed, every_option=True)
    case = with_outcome(case, seed, outcome) if outcome else case
    case = with_constraints(case, seed) if constrained else case
    case = with_background(case, seed) if background else case
    X, modes = STORAGE[seed % 3](case.X), MODES if case.loss.bounded else MODES[:2]
    grid = {"n_lambdas": 8, "lambda_min_ratio": 0.02}
    grid |= {"max_iter": 10**7} if outcome == "hinge" else {}  # FISTA is slow at a corner
    try:
        paths = [case.fit(X, screening=mode, **grid) for mode in modes]
    except ValueError as error:
        return refusal(error)
    step = 1 + seed % 7
    case.check(paths[0], [step])
    case.check(paths[1 + seed % (len(modes) - 1)], [step])
    optimum = case.optimum(paths[0].lambdas[step])[1].T * case.scale
    for path, mode in zip(paths, modes, strict=True):
        discarded = discards(case, X, path.lambdas, mode)
        assert (discarded.sum(axis=1) == path.n_discarded).all()
        assert path.converged.all()
        slack = np.maximum(path.gaps, paths[0].gaps) + 1e-12 * path.null_objective
        assert (np.abs(path.objectives - paths[0].objectives) <= slack).all()
        assert np.abs(optimum.T[discarded[step]]).max(initial=0) < 1e-5
    return "agreed"


def fit_with(solvers, case, X, lambdas):
    """A path on which the named inner solvers take turns."""
    model = Model(X, case.y, case.groups, Options(**case.options))
    path = Settings().solver(model.core)
    for lam, name in zip(lambdas, cycle(solvers)):
        path.use(name, 1e-6)
        path.solve(lam)
    return _path(model, *model.regressions[0], path.results(True), lambdas)


def run_solvers(seed, outcome=None, constrained=False, background=False):
    """Each inner solver by itself, and then all of them in a random order."""
    kind = ["any", "disjoint", "any", "lasso"][seed % 4]
    case, rng = case_with_copies(seed, kind), np.random.default_rng(seed)
    case = with_outcome(case, seed, outcome) if outcome else case
    if case.loss.outputs and kind == "lasso":  # each group is one feature's outputs
        case = replace(case, options=case.options | {"l1": 0.0})
    if constrained:
        case = with_constraints(case, seed)
    if background:
        case = with_background(case, seed)
    if constrained or outcome == "hinge" or (background and not is_quadratic(case)):
        kind = "any"
    elif outcome and kind == "lasso":
        kind = "disjoint"
    turns = [[name] for name in SOLVERS[kind]] + [rng.choice(SOLVERS[kind], 10)]
    return compare_solvers(turns, case, seed, rng)


def run_linked(seed, outcome=None, constrained=False):
    """The multipliers on blocks of the Gram matrix, which need an intercept and one output."""
    if outcome in NOT_SMOOTH_OR_SINGLE:
        return "not served"
    case, rng = random_case(seed, every_option=True, linked=True), np.random.default_rng(seed)
    case = replace(case, options=case.options | {"fit_intercept": True})
    case = with_outcome(case, seed, outcome) if outcome else case
    case = with_constraints(case, seed) if constrained else case
    turns = [["linked_multipliers"], ["linked_multipliers", "newton"]]
    return compare_solvers(turns, case, seed, rng)


def run_background(seed, outcome=None, constrained=False):
    """Every mode of screening, or else every inner solver."""
    if outcome in NOT_SMOOTH_OR_SINGLE:
        return "not served"
    return [run, run_solvers][seed // 4 % 2](seed, outcome, constrained, background=True)


def compare_solvers(turns, case, seed, rng):
    try:
        lambdas = (case.lambda_max() or 1) * np.geomspace(1, 0.02, 10)
    except ValueError as error:
        return refusal(error)
    paths = [fit_with(solvers, case, STORAGE[seed % 3](case.X), lambdas) for solvers in turns]
    for path in paths:
        case.check(path, [rng.integers(1, 10)])
        assert path.converged.all()
        slack = np.maximum(path.gaps, paths[0].gaps) + 1e-12 * path.null_objective
        assert (np.abs(path.objectives - paths[0].objectives) <= slack).all()
    return "agreed"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    outcomes = Counter()
    kinds = (run, run_solvers, run_linked, run_background)
    trials = [partial(kind, constrained=flag) for kind in kinds for flag in (False, True)]
    for seed, trial, more in product(range(first, first + count), trials, (None, *OUTCOMES)):
        try:
            outcomes[trial(seed, more)] += 1
        except AssertionError as error:
            outcomes["FAILED"] += 1
            line = error.__traceback__.tb_next.tb_lineno
            print(f"{trial} at {seed}, {more} failed at line {line}", flush=True)
    print(dict(outcomes))
    sys.exit("FAILED" in outcomes)
