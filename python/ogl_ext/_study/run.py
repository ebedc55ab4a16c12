"""A study from its options to its result: read, fit, cross-validate, select, and judge."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from .._base import checks, cluster, notes
from .._base.output import Table
from .._base.runtime import progress_bar, thread_setting
from .._data.design import Design, as_design
from .._data.genotypes import Genotypes, storage, with_chunks
from .._fit.model import Model, Options
from .._fit.progress import Progress
from .._fit.result import SolutionPath, feature_counts
from .._fit.solve import Settings, single_path
from .._groups.calibration import calibrate
from .._select.performance import Performance, performance
from .._select.resampling import Resampling
from .._select.stability import StabilityResult, StabilitySettings, select_stable
from .._select.validation import Validated, summarise, validate
from .inputs import Inputs, read_inputs
from .memory import require_memory
from .options import FitOptions, PathwayOptions
from .predict import predicted
from .profiles import profiles
from .ranking import rank
from .result import Folds, Result
from .resume import checkpoints_of

# On a cluster: smaller blocks share the work more evenly, and cost more messages.
_BLOCKS_PER_THREAD, _LARGEST_BLOCK = 2, 2**29


def _stability_settings(options: FitOptions) -> StabilitySettings | None:
    if not isinstance(options, PathwayOptions):
        return None
    if not (options.groups or options.genes):
        raise ValueError("give --sets, a GMT file of gene sets")
    return StabilitySettings(options.expected_false, options.n_subsamples, options.random_state)


def _design(inputs: Inputs, options: FitOptions, client: cluster.Client | None) -> Design:
    X = inputs.X
    if client is not None and isinstance(X, Genotypes):
        blocks = _BLOCKS_PER_THREAD * sum(client.nthreads().values())
        blocks = max(blocks, storage(X)[0].nbytes // _LARGEST_BLOCK + 1)
        X = with_chunks(X, -(-X.shape[1] // blocks))
    design = as_design(X, thread_setting(options.n_threads))
    if client is not None and not isinstance(X, Genotypes):
        design = replace(design, portable_bytes=8.0 * design.data.size)
    return replace(design, names=inputs.names, transforms=options.transforms)


def _model(inputs: Inputs, design: Design, options: FitOptions) -> Model:
    groups, outcome, kept = inputs.collection.groups, inputs.outcome, inputs.kept
    if isinstance(options, PathwayOptions):
        threads = thread_setting(options.n_threads)
        groups = calibrate(groups, design, inputs.covariates.matrix, options.standardize, threads)
    l1 = checks.amount(options.l1, "--l1")
    of_model = Options(
        l1=np.where(groups.covered(), l1, np.inf),  # what is in no group is dropped
        l2=checks.amount(options.l2, "--l2"),
        positive=options.positive,
        loss=outcome.loss,
        overlap=options.overlap,
        fit_intercept=options.fit_intercept,
        standardize=options.standardize,
        covariates=inputs.covariates,
        offset=outcome.column("offset", kept),
        offset_names=outcome.names.get("offset"),
        response_names=outcome.names["target"],
        ties=options.ties,
        strata=outcome.column("strata", kept),
        n_threads=options.n_threads,
    )
    return Model(design, outcome.y(kept), groups, of_model)


def _fit(
    model: Model, resampling: Resampling, options: FitOptions, progress: Progress
) -> tuple[SolutionPath, Validated | None]:
    settings = options.path_settings()
    if not options.cv or settings.count == 1:
        return single_path(model, settings, progress), None
    splits = resampling.folds(options.cv, options.random_state, "--cv")
    validated = validate(
        model,
        settings,
        splits,
        options.rule,
        "--lambda-min-ratio",
        progress=progress,
        with_null=True,
    )
    return validated.fits.paths[0], validated


def _folds(validated: Validated) -> Folds:
    scores = validated.scores
    converged = np.asarray(np.all(validated.converged | np.isnan(scores), axis=0))
    return Folds(len(scores), *summarise(scores), converged, validated.fits.limit)


def _performance(
    model: Model, resampling: Resampling, validated: Validated, options: FitOptions
) -> Performance | None:
    baseline = np.broadcast_to(model.loss.baseline(model.y.values), model.offset.shape)
    found = performance(resampling, validated, options.rule, baseline, options.random_state)
    if found is None:
        notes.caution(
            "The study is too small for a held-out figure, so nothing shows that the model "
            "predicts new samples"
        )
    return found


def _held_out(inputs: Inputs, path: SolutionPath, validated: Validated) -> Table:
    """For each sample its fold, its outcome, and what that fold predicted at the chosen λ."""
    folds = np.full(len(validated.predictions), None)
    for fold in validated.held_out:
        folds[fold.test] = fold.number
    table = {**inputs.ids, "fold": folds, **inputs.outcome.table(inputs.kept)}
    return table | predicted(path, validated.predictions, np.equal(folds, np.array(None)))


def _null_name(model: Model) -> str:
    if model.covariates.size:
        return "the covariates alone"
    return "no feature" if model.options.offset is None else "the offset alone"


def _judge(result: Result) -> None:
    """Adds a note for each way in which the model is poor."""
    faults, n_sets = [], result.collection.count
    if result.performance and not result.performance.better:
        faults.append(
            f"The model predicts held-out samples no better than one with {result.null_name}, "
            "within its 95% interval: do not rely on its coefficients or predictions"
        )
    alone = sum(g >= n_sets for g in result.ranking.in_model)
    features = feature_counts(result.path)[result.step]
    if n_sets and not result.stability and 2 * alone > features:
        faults.append(f"{alone} of the model's {features} features are in none of your groups")
    if faults and not result.stability:
        faults.append("To ask which gene sets matter, use ogl-ext pathways")
    for fault in faults:
        notes.caution(fault)


@contextmanager
def studied(
    options: FitOptions, command: str, earlier: Iterable[notes.Note] = ()
) -> Iterator[Result]:
    """Runs the study. Its checkpoints are kept until the caller has done with the result.

    The `command` and any `earlier` notes are passed on to the result.
    """
    settings, stable = options.path_settings(), _stability_settings(options)
    joined = nullcontext() if options.scheduler is None else cluster.joined(options.scheduler)
    with notes.collected(earlier) as made, joined as client:
        inputs = read_inputs(options)
        require_memory(options, inputs, settings.count)
        model = _model(inputs, _design(inputs, options, client), options)
        if model.y.note:
            notes.guess(model.y.note)
        resampling = Resampling.of(model)
        total = settings.count * (1 + options.cv) + (sum(stable.halves) if stable else 0)
        with checkpoints_of(options, inputs, model) as checkpoints:
            with progress_bar(total, None, "fit" if stable else "λ") as tick:
                progress = Progress(tick, checkpoints)
                path, validated = _fit(model, resampling, options, progress)
                stability: StabilityResult | None = None
                if stable:
                    of_halves = Settings(options.screening, None, options.tol, options.max_iter)
                    stability = select_stable(model, resampling, of_halves, stable, None, progress)
            step = validated.step if validated else int(np.argmin(path.lambdas))
            collection, X = inputs.collection, inputs.X
            ranking = rank(path, step, collection.count, stability)
            result = Result(
                command=command,
                seed=options.random_state,
                tol=options.tol,
                targets=inputs.outcome.names["target"],
                n_samples=len(model.weights),
                chromosomes=frozenset(X.chromosomes if isinstance(X, Genotypes) else ()),
                collection=collection,
                path=path,
                step=step,
                folds=_folds(validated) if validated else None,
                performance=_performance(model, resampling, validated, options)
                if validated
                else None,
                held_out=_held_out(inputs, path, validated) if validated else None,
                null_name=_null_name(model),
                stability=stability,
                ranking=ranking,
                profiles=profiles(model, path, step, collection, ranking, stability),
                notes=made,
            )
            _judge(result)
            yield result
