"""So many samples that the working set stays packed, against dense fits and cvxpy."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import campaign
import ogl_ext as ogl
from linkage import linked_calls
from ogl_ext._data.design import as_design
from ogl_ext._io.genotypes import parts
from oracle import Case

ROWS, COLS = 4099, 40
GENES = ogl.Groups.windows(COLS, 6, 2)
PATH = {"n_lambdas": 5, "lambda_min_ratio": 0.02}


def filled(calls):
    means = np.nansum(calls, axis=0) / np.maximum(np.isfinite(calls).sum(axis=0), 1)
    return np.where(np.isnan(calls), means, calls)


def outcome(X, loss, rng):
    eta = (X - X.mean(axis=0))[:, [2, 3, 20]] @ [0.4, -0.3, 0.3]
    noise = rng.normal(size=(len(X), 3))
    return {
        "squared": eta + noise[:, 0],
        "several": eta[:, None] * [1, -1] + noise[:, :2],
        "logistic": 1.0 * (eta + noise[:, 0] > 0.8),
        "multinomial": (eta[:, None] * [1, 0, -1] + noise).argmax(axis=1),
        "poisson": rng.poisson(np.exp(eta)),
        "cox": np.column_stack([rng.exponential(np.exp(-eta)).round(2), noise[:, 0] > 0]),
    }[loss]


def assert_as_dense(genotypes, X, y, groups, **options):
    """Each path's lower bound is below the other's objective."""
    ours = ogl.fit_path(genotypes, y, groups, **PATH, **options)
    X = X * (X.std(axis=0) > 0)  # a constant variant is left out even with no intercept
    dense = ogl.fit_path(X, y, groups, lambdas=ours.lambdas, tol=1e-9, **options)
    slack = 1e-11 * dense.null_objective
    assert ours.converged.all() and ours.coefs[[-1]].nnz > 10
    assert (ours.objectives - ours.gaps <= dense.objectives + slack).all()
    assert (dense.objectives - dense.gaps <= ours.objectives + slack).all()
    extras = {"covariates": options.get("covariates")}
    np.testing.assert_allclose(ours.predict(X, **extras), dense.predict(X, **extras), atol=5e-3)
    return ours


@pytest.mark.parametrize(
    "loss", ["squared", "several", "logistic", "multinomial", "poisson", "cox"]
)
def test_every_loss_with_weights_and_covariates(write_plink, loss):
    rng, X = np.random.default_rng(1), filled(calls := linked_calls(ROWS, COLS))
    options = {
        "loss": loss.replace("several", "squared"),
        "fit_intercept": True,
        "standardize": True,
    }
    options |= {"sample_weight": rng.integers(0, 4, ROWS) / 2}
    options |= {"covariates": np.column_stack([rng.normal(size=ROWS), X[:, 21]])}
    assert_as_dense(ogl.read_plink(write_plink(calls)), X, outcome(X, loss, rng), GENES, **options)


@pytest.mark.parametrize(
    ("rows", "groups", "options"),
    [
        (ROWS, GENES, {"l1": 1}),
        (ROWS, GENES, {"positive": True, "fit_intercept": True}),
        (ROWS, GENES, {"overlap": "latent", "l2": 5, "l1": 0.3, "fit_intercept": True}),
        (30_001, GENES, {"overlap": "latent", "loss": "logistic"}),
        (30_002, [], {"l1": 1, "fit_intercept": True}),
    ],
)
def test_every_penalty(write_plink, rows, groups, options):
    X = filled(calls := linked_calls(rows, COLS))
    y = outcome(X, options.get("loss", "squared"), np.random.default_rng(2))
    y = y if "loss" in options else y + X[:, 8:30].sum(axis=1) / 10
    assert_as_dense(ogl.read_plink(write_plink(calls)), X, y, groups, **options)


@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.parametrize(("rows", "loss"), [(1100, "squared"), (1100, "cox"), (ROWS, "logistic")])
def test_pathways_of_hundreds_of_variants(write_plink, rows, loss, overlap):
    rng, X = np.random.default_rng(8), filled(calls := linked_calls(rows, 400))
    sets = ogl.Groups([rng.choice(400, 150, replace=False) for _ in range(12)], 400)
    options = {"loss": loss, "overlap": overlap, "fit_intercept": True, "standardize": True}
    genotypes, y = ogl.read_plink(write_plink(calls)), outcome(X, loss, rng)
    assert_as_dense(genotypes, X, y, sets.with_singletons(), **options)


def test_a_half_on_its_own_copy_selects_as_it_does_in_place(write_plink, monkeypatch):
    rng, X = np.random.default_rng(9), filled(calls := linked_calls(1100, COLS))
    options = {"overlap": "latent", "fit_intercept": True, "standardize": True, "n_subsamples": 8}
    options |= {"covariates": rng.normal(size=(1100, 2)), "sample_weight": rng.integers(0, 3, 1100)}
    genotypes, y = ogl.read_plink(write_plink(calls)), outcome(X, "squared", rng)
    copied = ogl.stability(genotypes, y, GENES, **options)
    monkeypatch.setattr("ogl_ext._data.design._MOST_COPIED", 0)
    in_place = ogl.stability(genotypes, y, GENES, **options)
    assert copied.frequencies.max() == 1
    np.testing.assert_array_equal(copied.frequencies, in_place.frequencies)


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
@pytest.mark.parametrize("solver", ["quasi_newton", "linked_multipliers"])
def test_the_solvers_of_a_cohort_need_no_other_to_finish(write_plink, loss, solver):
    """Newton's method begins the path, since the first working sets are too small to be linked."""
    calls, groups = linked_calls(ROWS, 240), ogl.Groups.windows(240, 7, 2)
    X, y = (
        ogl.read_plink(write_plink(calls)),
        outcome(filled(calls), loss, np.random.default_rng(1)),
    )
    case = Case(filled(calls), y, groups, {"loss": loss, "fit_intercept": True})
    lambdas = ogl.lambda_max(X, y, groups, **case.options) * np.geomspace(0.05, 0.02, 4)
    path = campaign.fit_with(["newton", *[solver] * 3], case, X, lambdas)
    exact = ogl.fit_path(case.X, y, groups, lambdas=lambdas, tol=1e-10, **case.options)
    assert path.converged.all() and path.n_iter.all()
    np.testing.assert_allclose(path.objectives, exact.objectives, atol=1e-6 * exact.null_objective)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_links_that_no_block_holds(write_plink, loss):
    """Near-copies lie far apart, so the surrogate knows nothing of them."""
    rng = np.random.default_rng(5)
    calls = np.tile(rng.binomial(2, 0.3, (ROWS, 30)), 6) * 1.0
    changed = rng.random(calls.shape) < 0.002
    calls[changed] = rng.binomial(2, 0.3, changed.sum())
    eta = (calls - 0.6) @ rng.normal(size=180) / 8
    y = eta + rng.normal(size=ROWS) if loss == "squared" else 1.0 * (eta > rng.logistic(size=ROWS))
    X, groups = ogl.read_plink(write_plink(calls)), ogl.Groups.windows(180, 7, 2)
    assert_as_dense(X, calls, y, groups, loss=loss, fit_intercept=True)


def test_dosages_among_the_calls_of_chosen_samples(tmp_path):
    rng, calls = np.random.default_rng(3), linked_calls(ROWS + 50, COLS)
    calls[:, :20:2] = np.clip(calls[:, :20:2] + rng.integers(-4, 5, (ROWS + 50, 10)) / 16, 0, 2)
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=DS,Number=1,Type=Float,Description="">']
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    lines.append("\t".join([*columns, *(f"s{i}" for i in range(len(calls)))]))
    for j, variant in enumerate(calls.T.tolist()):
        cells = "\t".join(map(str, variant)).replace("nan", ".")
        lines.append(f"1\t{j + 1}\tv{j}\tA\tG\t.\t.\t.\tDS\t{cells}")
    (tmp_path / "a.vcf").write_text("\n".join(lines) + "\n")
    rows = rng.permutation(len(calls))[:ROWS]
    genotypes, X = ogl.read_genotypes(tmp_path / "a.vcf")[rows], filled(calls[rows])
    assert as_design(genotypes).core.linked
    assert_as_dense(genotypes, X, outcome(X, "squared", rng), GENES, fit_intercept=True)


def test_folds_fill_and_scale_by_their_own_samples(write_plink):
    calls, rng = linked_calls(ROWS, COLS), np.random.default_rng(4)
    y, (test, train) = (
        outcome(filled(calls), "squared", rng),
        np.split(rng.permutation(ROWS), [900]),
    )
    options = {"fit_intercept": True, "standardize": True, "tol": 1e-10}
    X = ogl.read_plink(write_plink(calls))
    cv = ogl.cross_validate(X, y, GENES, cv=[(train, test)], **PATH, **options)
    own, lambdas = filled(calls[train]), cv.path.lambdas * len(train) / ROWS
    held_out = np.where(np.isnan(calls[test]), own.mean(axis=0), calls[test])
    eta = ogl.fit_path(own, y[train], GENES, lambdas=lambdas, **options).predict(held_out)
    np.testing.assert_allclose(cv.scores[0], -((y[test, None] - eta) ** 2).mean(axis=0), rtol=1e-6)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_folds_that_share_their_products_have_their_own_optima_on_any_threads(write_plink, loss):
    """Some variants have three carriers, so the folds differ much in them."""
    rng = np.random.default_rng(7)
    calls = np.nan_to_num(linked_calls(ROWS, 240))
    calls[:, ::5] = rng.permuted(np.tile(np.arange(ROWS) < 3, (48, 1)), axis=1).T
    y, groups = outcome(calls, loss, rng), ogl.Groups.windows(240, 7, 2)
    options = {"loss": loss, "fit_intercept": True, "standardize": True, "cv": 4, "n_lambdas": 8}
    options |= {"covariates": rng.normal(size=(ROWS, 2)), "lambda_min_ratio": 0.02}
    X = ogl.read_plink(write_plink(calls))
    one, two = (ogl.cross_validate(X, y, groups, n_threads=it, **options) for it in (1, 2))
    dense = ogl.cross_validate(calls, y, groups, tol=1e-10, **options)
    np.testing.assert_array_equal(one.scores, two.scores)
    np.testing.assert_allclose(one.scores, dense.scores, rtol=1e-4)


def test_a_file_that_is_unmapped_after_each_pass(write_plink, monkeypatch):
    monkeypatch.setattr(parts, "_RESIDENT", 0)
    X = filled(calls := linked_calls(ROWS, COLS))
    y = outcome(X, "squared", np.random.default_rng(5))
    assert_as_dense(ogl.read_plink(write_plink(calls)), X, y, GENES, fit_intercept=True)


@pytest.mark.parametrize("max_iter", [1, 2, 5])
def test_too_few_iterations_are_reported(write_plink, max_iter):
    X = filled(calls := linked_calls(ROWS, COLS))
    y = outcome(X, "squared", np.random.default_rng(6))
    with pytest.warns(Warning, match="did not converge"):
        path = ogl.fit_path(ogl.read_plink(write_plink(calls)), y, GENES, **PATH, max_iter=max_iter)
    best = ogl.fit_path(X * (X.std(axis=0) > 0), y, GENES, lambdas=path.lambdas)
    assert (path.objectives - path.gaps <= best.objectives + 1e-8).all()


FIT = """
import pickle, sys
import ogl_ext as ogl
X, y, groups, options = pickle.load(sys.stdin.buffer)
pickle.dump((ogl._core.instruction_set(), ogl.fit_path(X, y, groups, **options)), sys.stdout.buffer)
"""


@pytest.mark.parametrize("kernels", ["scalar", "baseline", "avx2", "avx512"])
def test_each_instruction_set_against_cvxpy(write_plink, kernels):
    rng, X = np.random.default_rng(7), filled(calls := linked_calls(ROWS, 16))
    options = {"fit_intercept": True, "l1": 0.5, "sample_weight": rng.uniform(0.5, 2, ROWS)}
    case = Case(
        X, X[:, [2, 9]].sum(axis=1) + rng.normal(size=ROWS), ogl.Groups.windows(16, 6, 2), options
    )
    given = pickle.dumps((ogl.read_plink(write_plink(calls)), case.y, case.groups, options | PATH))
    environment = os.environ | {"OGL_EXT_KERNELS": kernels}
    out = subprocess.check_output([sys.executable, "-c", FIT], input=given, env=environment)
    used, path = pickle.loads(out)
    if used != kernels:
        assert kernels.startswith("avx")
        pytest.skip(f"this processor lacks {kernels}")
    case.check(path, [4])
