"""Fit a path to a table or to genotypes, choose a model, and write the results."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.runtime import Progress, thread_setting
from .._data.design import Design, as_design
from .._fit.model import Model, Options, picked
from .._fit.solve import MAX_ITER, MODES, Settings, single_path
from .._losses import LOSSES
from .._losses.cox import TIES
from .._report import tables
from .._report.folder import REPORT_FILE, refuse_overwriting, write_folder
from .._report.results import Results, Run
from .._select.performance import performance
from .._select.validation import RULES, shuffled_splits, validate
from . import grouping, inputs
from .study import Study, load_study

_GENOTYPE_RATIO = 0.1  # further down, a path of genotypes is slow and mostly noise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser, "sum")
    grouping.add_arguments(parser)


def add_model_arguments(parser: argparse.ArgumentParser, overlap: str) -> None:
    inputs.add_data_arguments(parser)
    add = parser.add_argument
    add("--target", nargs="+", metavar="COLUMN", help="what to predict, in --pheno or else --data")
    add("--time", metavar="COLUMN", help="for survival; the target is then the event")
    add("--strata", metavar="COLUMN", help="for survival: each label has its own baseline hazard")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--covar-names", **several, metavar="COLUMN", help="covariates, in --covar or else --data")
    add("--categorical", **several, metavar="COLUMN", help="covariates whose numbers are labels")
    add("--extract", action="append", metavar="FILE", help="use only the features that it lists")
    add("--out", metavar="FOLDER", help="without it, the main table goes to standard output")
    add = parser.add_argument_group("model").add_argument
    add("--loss", choices=[*LOSSES], help="by default told from --time and the kind of target")
    add("--ties", choices=TIES, default=TIES[0], help="for survival (default efron)")
    add("--l1", type=float, default=0.0, help="the weight of the l1 term (default 0)")
    add("--l2", type=float, default=0.0, help="the weight of the ridge term (default 0)")
    add("--positive", action="store_true", help="keep the features' coefficients at 0 or above")
    add("--overlap", choices=("sum", "latent"), default=overlap, help=f"default {overlap}")
    add("--no-intercept", action="store_true")
    add("--no-standardize", action="store_true")
    add = parser.add_argument_group("path").add_argument
    add("--lambdas", type=float, **several, help="instead of the geometric grid")
    add("--n-lambdas", type=int, default=50, help="default 50")
    add("--lambda-min-ratio", type=float, help="default 0.01, and 0.1 for genotypes")
    add("--max-groups", type=int, help="end the path before it selects more")
    add("--max-features", type=int, help="likewise")
    add("--cv", type=int, default=5, help="folds (default 5); 0 takes the smallest lambda")
    add("--rule", choices=RULES, default="best", help="for choosing lambda")
    add("--seed", type=int, default=0, help="for all that is random (default 0)")
    add("--screening", choices=MODES, default="auto")
    add("--tol", type=float, default=1e-6)
    add("--max-iter", type=int, default=MAX_ITER)
    add("--threads", type=int)


def prepare(
    arguments: argparse.Namespace, *, guess_classes: bool = False
) -> tuple[Settings, Study, Design]:
    if arguments.out:
        refuse_overwriting(arguments.out, arguments.overwrite)
    if inputs.has_genotypes(arguments) and arguments.lambda_min_ratio is None:
        arguments.lambda_min_ratio = _GENOTYPE_RATIO
    settings, study = (
        picked(Settings, vars(arguments)),
        load_study(arguments, guess_classes=guess_classes),
    )
    design = as_design(study.X, thread_setting(arguments.threads))
    return (
        settings,
        study,
        replace(design, names=study.names, treatment=inputs.treatment(arguments)),
    )


def model_of(arguments: argparse.Namespace, study: Study, design: Design) -> Model:
    groups = study.collection.groups
    l1 = checks.finite(arguments.l1, "--l1", signed=False)
    options = Options(
        l1=np.where(groups.covered(), l1, np.inf),  # what is in no group is dropped
        l2=checks.amount(arguments.l2, "--l2"),
        positive=arguments.positive,
        loss=study.outcome.loss,
        overlap=arguments.overlap,
        fit_intercept=not arguments.no_intercept,
        standardize=not arguments.no_standardize,
        covariates=study.covariates,
        offset=study.outcome.column("offset", study.kept),
        offset_names=study.outcome.names.get("offset"),
        response_names=study.outcome.names["target"],
        ties=arguments.ties,
        strata=study.outcome.column("strata", study.kept),
        n_threads=arguments.threads,
    )
    return Model(design, study.outcome.y(study.kept), groups, options)


def choose(
    arguments: argparse.Namespace,
    settings: Settings,
    study: Study,
    model: Model,
    progress: Progress,
) -> Results:
    cv = None
    if arguments.cv and settings.count > 1:
        seed = checks.integer(arguments.seed, "--seed", least=0)
        splits = shuffled_splits(model, arguments.cv, seed, "--cv")
        cv = validate(
            model, settings, splits, arguments.rule, "--lambda-min-ratio", progress=progress
        )
    path = cv.fits.paths[0] if cv else single_path(model, settings, progress)
    step = cv.step if cv else int(np.argmin(path.lambdas))
    notes = [*study.notes, *filter(None, [model.y.note])]
    held_out = performance(model, cv) if cv else None
    run = Run(
        arguments.line,
        arguments.seed,
        settings.tol,
        study.outcome.names["target"],
        notes,
        arguments.warnings,
    )
    return Results(model, study.collection, path, step, cv, held_out, run)


def deliver(arguments: argparse.Namespace, results: Results) -> None:
    if arguments.out:
        write_folder(arguments.out, results)
        print(results.summary(), end="")
        print(f"report: {Path(arguments.out) / REPORT_FILE}")
    else:
        print(results.summary(), end="", file=sys.stderr)
        print(tables.pathways(results) if results.poll else tables.coefficients(results), end="")


def run(arguments: argparse.Namespace) -> None:
    settings, study, design = prepare(arguments)
    deliver(arguments, choose(arguments, settings, study, model_of(arguments, study, design), None))
