"""Fit a path to a table or to genotypes, choose a model, and write the results."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks, cluster
from .._base.runtime import progress_bar, thread_setting
from .._data.design import Design, as_design
from .._data.genotypes import Genotypes, storage, with_chunks
from .._fit.model import Model, Options
from .._fit.progress import Progress
from .._fit.solve import MAX_ITER, MODES, Settings, single_path
from .._losses import LOSSES
from .._losses.cox import TIES
from .._report import tables
from .._report.folder import REPORT_FILE, refuse_overwriting, write_folder
from .._report.results import Results, Run
from .._select.performance import performance
from .._select.resampling import Resampling
from .._select.validation import LAMBDA_RULES, validate
from .._study import memory as budget
from .._study import resume
from .._study import sets as grouping
from .._study import sources as inputs
from .._study.inputs import Study, load_study

_GENOTYPE_RATIO = 0.1  # further down, a path of genotypes is slow and mostly noise
# On a cluster: smaller blocks share the work more evenly, and cost more messages.
_BLOCKS_PER_THREAD, _LARGEST_BLOCK = 2, 2**29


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
    add("--rule", choices=LAMBDA_RULES, default="best", help="for choosing lambda")
    add("--seed", type=int, default=0, help="for all that is random (default 0)")
    add("--screening", choices=MODES, default="auto")
    add("--tol", type=float, default=1e-6)
    add("--max-iter", type=int, default=MAX_ITER)
    add = parser.add_argument_group("long runs").add_argument
    add("--threads", type=int)
    add("--scheduler", metavar="ADDRESS", help="of a running Dask cluster")
    add("--resume", action="store_true", help="go on from the progress in --out, if there is any")


def _design(study: Study, threads: int, client: cluster.Client | None) -> Design:
    X = study.X
    if client is None:
        return as_design(X, threads)
    if not isinstance(X, Genotypes):
        design = as_design(X, threads)
        return replace(design, portable_bytes=8.0 * design.data.size)
    blocks = _BLOCKS_PER_THREAD * sum(client.nthreads().values())
    blocks = max(blocks, storage(X)[0].nbytes // _LARGEST_BLOCK + 1)
    return as_design(with_chunks(X, -(-X.shape[1] // blocks)), threads)


@contextmanager
def prepared(
    arguments: argparse.Namespace, *, guess_classes: bool = False
) -> Iterator[tuple[Settings, Study, Design]]:
    if arguments.out:
        unfinished = arguments.resume and resume.has_progress(arguments.out)
        refuse_overwriting(arguments.out, arguments.overwrite or unfinished)
    elif arguments.resume:
        raise ValueError("--resume needs --out, the folder that holds the progress")
    if inputs.has_genotypes(arguments) and arguments.lambda_min_ratio is None:
        arguments.lambda_min_ratio = _GENOTYPE_RATIO
    settings = Settings(
        screening=arguments.screening,
        tol=arguments.tol,
        max_iter=arguments.max_iter,
        lambdas=arguments.lambdas,
        n_lambdas=arguments.n_lambdas,
        lambda_min_ratio=arguments.lambda_min_ratio,
        max_groups=arguments.max_groups,
        max_features=arguments.max_features,
    )
    threads = thread_setting(arguments.threads)
    address = arguments.scheduler
    with nullcontext() if address is None else cluster.joined(address) as client:
        study = load_study(arguments, guess_classes=guess_classes)
        budget.require_memory(arguments, study, settings.count)
        design, steps = _design(study, threads, client), inputs.transforms(arguments)
        yield settings, study, replace(design, names=study.names, transforms=steps)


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
        splits = Resampling.of(model).folds(arguments.cv, seed, "--cv")
        cv = validate(
            model,
            settings,
            splits,
            arguments.rule,
            "--lambda-min-ratio",
            progress=progress,
            with_null=True,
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
        print(
            tables.pathways(results) if results.stability else tables.coefficients(results), end=""
        )


def run(arguments: argparse.Namespace) -> None:
    with prepared(arguments) as (settings, study, design):
        model = model_of(arguments, study, design)
        with resume.checkpoints_of(arguments, study, model) as checkpoints:
            with progress_bar(settings.count * (1 + max(arguments.cv, 0)), None, "λ") as tick:
                results = choose(arguments, settings, study, model, Progress(tick, checkpoints))
            deliver(arguments, results)
