"""Find the gene sets that matter: the latent model, calibrated weights and stability selection."""

import argparse
from dataclasses import replace

from .._base import checks, runtime
from .._data.design import Design
from .._fit.progress import Progress
from .._fit.solve import Settings
from .._groups.calibration import calibrate
from .._select.resampling import Resampling
from .._select.stability import StabilitySettings, select_stable
from .._study import resume
from .._study import sets as grouping
from .._study.inputs import Study
from . import fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    fit.add_model_arguments(parser, "latent")
    add = grouping.add_arguments(parser, "--sets").add_argument
    add("--min-size", type=int, default=5, help="the fewest measured genes in a set (default 5)")
    add("--max-size", type=int, default=500, help="the most (default 500)")
    add = parser.add_argument_group("stability").add_argument
    add("--expected-false", type=float, default=1.0, help="selected by chance (default 1)")
    add("--n-subsamples", type=int, default=100, help="halves of the samples (default 100)")


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.groups or arguments.genes):
        raise ValueError("give --sets, a GMT file of gene sets")
    seed = checks.integer(arguments.seed, "--seed", least=0)
    plan = StabilitySettings(arguments.expected_false, arguments.n_subsamples, seed)
    with fit.prepared(arguments, guess_classes=True) as found:
        _search(arguments, plan, *found)


def _search(
    arguments: argparse.Namespace,
    plan: StabilitySettings,
    settings: Settings,
    study: Study,
    design: Design,
) -> None:
    threads, standardize = runtime.thread_setting(arguments.threads), not arguments.no_standardize
    groups = calibrate(
        study.collection.groups, design, study.covariates.matrix, standardize, threads
    )
    study = replace(study, collection=replace(study.collection, groups=groups))
    model = fit.model_of(arguments, study, design)
    total = settings.count * (1 + max(arguments.cv, 0)) + sum(plan.halves)
    halves = Settings(settings.screening, tol=settings.tol, max_iter=settings.max_iter)
    with resume.checkpoints_of(arguments, study, model) as checkpoints:
        with runtime.progress_bar(total, None, "fit") as tick:
            results = fit.choose(
                arguments, settings, study, model, progress := Progress(tick, checkpoints)
            )
            found = select_stable(model, Resampling.of(model), halves, plan, None, progress)
        fit.deliver(arguments, replace(results, stability=found))
