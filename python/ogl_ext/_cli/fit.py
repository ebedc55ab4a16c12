"""Fit a path to a table or to PLINK genotypes, choose a model, and write the results."""

import argparse
import sys
from dataclasses import replace

import numpy as np

from .._base import checks
from .._base.types import Array, Flags, Floats
from .._data.design import as_design
from .._fit.model import Model, Options, thread_setting
from .._fit.path import MAX_ITER, MODES, Grid, Settings, solve_path, warn_unless_converged
from .._io.regions import FORMATS
from .._select import folds
from . import inputs
from .results import Results, refuse_overwriting
from .study import Study, load_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_data_arguments(parser)
    add = parser.add_argument
    add("--target", metavar="COLUMN", help="what to predict, in --pheno or else in --data")
    add("--pheno", metavar="FILE", help="traits, joined on sample IDs")
    add(
        "--covar-names",
        nargs="+",
        metavar="COLUMN",
        help="covariates, in --covar or else in --data",
    )
    add("--out", metavar="FOLDER", help="without it, the coefficients go to standard output")
    add = parser.add_argument_group("groups").add_argument
    add("--groups", help="a GMT or region file; or blocks:20, windows:20:5, tree:20,15,10,5")
    add("--groups-format", choices=("gmt", *FORMATS), help="if the file's name does not tell")
    add("--flank", type=int, default=0, help="base pairs added to both ends of each region")
    add("--drop-ungrouped", action="store_true", help="drop the features that are in no group")
    add = parser.add_argument_group("model").add_argument
    add("--loss", choices=("squared", "logistic"), help="default: logistic if the target is text")
    add("--l1", type=float, default=0.0, help="the weight of the l1 term (default 0)")
    add("--overlap", choices=("sum", "latent"), default="sum")
    add("--no-intercept", action="store_true")
    add("--no-standardize", action="store_true")
    add = parser.add_argument_group("path").add_argument
    add("--lambdas", type=float, nargs="+", help="instead of the geometric grid")
    add("--n-lambdas", type=int, default=50, help="default 50")
    add("--lambda-min-ratio", type=float, help="default 0.01, and 0.1 with --bfile")
    add("--cv", type=int, default=5, help="folds (default 5); 0 takes the smallest lambda")
    add("--rule", choices=folds.RULES, default="best", help="for choosing lambda")
    add("--seed", type=int, default=0, help="for the folds")
    add("--screening", choices=MODES, default="auto")
    add("--tol", type=float, default=1e-6)
    add("--max-iter", type=int, default=MAX_ITER)
    add("--threads", type=int)


def _splits(study: Study, count: int, seed: int) -> list[tuple[Array, Array]]:
    """Shuffled, and dealt out class by class for the logistic loss."""
    order = np.random.default_rng(checks.integer(seed, "--seed", least=0)).permutation(len(study.y))
    if study.loss == "logistic":
        order = order[np.argsort(study.y[order], kind="stable")]
        if np.unique(study.y, return_counts=True)[1].min() < 2:
            raise ValueError("a class has only one sample, too few to cross-validate: give --cv 0")
    checks.integer(count, "--cv", least=2, most=len(order))
    return [(np.setdiff1d(order, order[k::count]), order[k::count]) for k in range(count)]


def _cross_validate(
    study: Study,
    model: Model,
    lambdas: Floats,
    settings: Settings,
    splits: list[tuple[Array, Array]],
) -> tuple[Floats, Flags]:
    def score(fold: folds.Fold) -> tuple[Floats, Flags]:
        options = replace(model.options, sample_weight=fold.weights, n_threads=fold.n_threads)
        grid = Grid(lambdas * fold.weights.mean())  # the loss is a sum, here over fewer samples
        part = Model(model.design, study.y, study.groups, options)
        path = solve_path(part, grid, settings)
        predictions = path._predict(model.design, study.covariates, fold.n_threads)[fold.test]
        y, weights = study.y[fold.test], np.ones(len(fold.test))
        if path.classes is None:
            return folds.negative_squared_error(y, predictions, weights), path.converged
        codes = np.searchsorted(path.classes, y)
        return folds.negative_log_loss(codes, predictions[..., None], weights), path.converged

    done = folds.run_folds(score, splits, np.ones(len(study.y)), None, model.options.n_threads)
    scores, converged = (np.array(part) for part in zip(*done, strict=True))
    folds.warn_unless_converged(converged)
    return scores, converged


def run(arguments: argparse.Namespace) -> None:
    if arguments.out:
        refuse_overwriting(arguments.out, arguments.overwrite)
    settings = Settings(arguments.screening, None, arguments.tol, arguments.max_iter)
    ratio = arguments.lambda_min_ratio
    grid = Grid(
        arguments.lambdas, arguments.n_lambdas, 0.1 if ratio is None and arguments.bfile else ratio
    )
    study = load_study(arguments)
    options = Options(
        l1=arguments.l1,
        loss=study.loss,
        overlap=arguments.overlap,
        fit_intercept=not arguments.no_intercept,
        standardize=not arguments.no_standardize,
        covariates=study.covariates,
        n_threads=arguments.threads,
        excluded=study.excluded,
    )
    design = as_design(study.X, thread_setting(arguments.threads))
    model = Model(replace(design, names=tuple(study.feature_names)), study.y, study.groups, options)
    splits = _splits(study, arguments.cv, arguments.seed) if arguments.cv and grid.count > 1 else []
    path = solve_path(model, grid, settings, progress=None)
    warn_unless_converged(path, settings.tol)
    results = Results(study, model.design, path, int(np.argmin(path.lambdas)))
    if splits:
        scores, converged = _cross_validate(study, model, path.lambdas, settings, splits)
        step = folds.choose(path.lambdas, scores, arguments.rule)
        results = replace(results, step=step, scores=scores, folds_converged=converged)
    if arguments.out:
        results.write(arguments.out)
        print(results.summary(), end="")
    else:
        print(results.summary(), end="", file=sys.stderr)
        print(results.coefficients(), end="")
