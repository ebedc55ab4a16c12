"""The stages of a scan, and its result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ..._base import Array, Floats, _core, cluster, notes, runtime
from ..._data.compiled import packed_design
from ..._data.genotypes import packed_copy, storage
from ..._data.variant_matching import VariantList
from ..._fit.checkpoints import Entry
from ..._fit.model import Options
from ..._fit.progress import Progress
from ..._io.tabular.expression_bed import Gene
from ..options.commands import ScanOptions
from ..resume import METHOD, digest, job_of
from .finished import Finished
from .gene import FEWEST_SPARE, GeneFit, GeneFitter, GeneTask, has_enough_people
from .inputs import ScanInputs
from .predixcan import ForPrediXcan
from .windows import Windows

_GENES_PER_THREAD = 32  # that are sent to a cluster at once; more would wait less, in more memory
# With few people, Python's own work is so large a share that threads would wait for its lock.
# Processes do not, but only many genes pay for starting them.
_FEW_PEOPLE, _MANY_GENES = 4000, 150


class Weights(NamedTuple):
    gene: str
    places: Array  # among all the variants
    variants: VariantList
    weights: Floats  # per copy of the counted allele


@dataclass(frozen=True)
class Scan:
    command: str
    n_samples: int
    n_folds: int
    genes: list[Gene]
    fits: list[GeneFit]  # without their weights, which...
    weights: Callable[[], Iterator[Weights]]  # ...this reads gene by gene
    for_predixcan: ForPrediXcan
    fdr: Floats
    notes: list[notes.Note]


def make_fitter(options: ScanOptions, inputs: ScanInputs) -> GeneFitter:
    people, covariates = inputs.covariates.shape
    units = people if inputs.clusters is None else len(inputs.clusters)
    if not has_enough_people(people, units, covariates, options.cv):
        raise ValueError(
            f"{people} people in {units} clusters are too few for {options.cv} folds and "
            f"{covariates} covariates. Each fold must hold some out, and be fitted to "
            f"{FEWEST_SPARE} more than there are covariates: use fewer, as by --covar-names"
        )
    model = Options(
        l1=options.l1,
        l2=options.l2,
        positive=options.positive,
        overlap=options.overlap,
        fit_intercept=True,
        standardize=options.standardize,
        covariates=inputs.covariates,
        background=options.background or 0.0,
    )
    clusters = None if inputs.clusters is None else inputs.clusters.codes
    return GeneFitter(
        model, options.path_settings(), clusters, options.cv, options.rule, options.random_state
    )


def job_of_scan(options: ScanOptions, inputs: ScanInputs, windows: Windows) -> Entry:
    X, groups = inputs.X, windows.fixed_groups
    digests = {
        "the samples in use": digest(X.samples.tolist()),
        "the variants": digest(*(field.tolist() for field in VariantList.of(X))),
        "the expression": digest(inputs.expression.digest, inputs.expression.genes),
        "the covariates": digest(inputs.covariates),
        "the method": digest(METHOD),
        "the clusters": digest(inputs.clusters and inputs.clusters.codes),
        "the groups": digest(
            windows.patterns, *(() if groups is None else (groups.starts, groups.indices))
        ),
    }
    return job_of(options, digests, packed_design(storage(X)[0], 0), 0)


def _task(inputs: ScanInputs, windows: Windows, gene: int, *, copied: bool = False) -> GeneTask:
    y, variants = inputs.expression.of(gene), windows.variants(gene)
    if not len(variants):
        return GeneTask(None, y, None)
    X = inputs.X[:, variants]
    return GeneTask(packed_copy(X) if copied else X, y, windows.groups(variants))


def _fit_here(
    fitter: GeneFitter,
    task: Callable[..., GeneTask],
    genes: range,
    finish: Callable[[int, GeneFit], None],
    threads: int,
) -> None:
    threads = threads or _core.thread_count()
    is_small = len(fitter.model.covariates) <= _FEW_PEOPLE
    if threads > 1 and is_small and len(genes) >= _MANY_GENES:
        fits = runtime.in_processes(fitter, (task(gene, copied=True) for gene in genes), threads)
        for gene, fit in zip(genes, fits, strict=True):
            finish(gene, fit)
    else:
        runtime.side_by_side(
            lambda gene, own: finish(gene, fitter(task(gene), own)), genes, None, threads
        )


def _fit_on_cluster(
    fitter: GeneFitter,
    task: Callable[..., GeneTask],
    genes: range,
    finish: Callable[[int, GeneFit], None],
    client: cluster.Client,
) -> None:
    while genes:
        count = _GENES_PER_THREAD * max(sum(client.nthreads().values()), 1)
        tasks = [task(gene, copied=True) for gene in genes[:count]]
        for k, fit in cluster.map_on_cluster(client, fitter, tasks):
            finish(genes[k], fit)
        genes = genes[count:]


def read_weights(inputs: ScanInputs, windows: Windows, finished: Finished) -> Iterator[Weights]:
    for k, (gene, fit) in enumerate(zip(inputs.expression.genes, finished, strict=True)):
        places = windows.variants(k)[fit.variants]
        yield Weights(gene.name, places, VariantList.of(inputs.X).take(places), fit.weights)


def fit_genes(
    fitter: GeneFitter,
    inputs: ScanInputs,
    windows: Windows,
    progress: Progress,
    client: cluster.Client | None,
    threads: int,
) -> Finished:
    """Fit the genes that have no checkpoint, here or on a cluster."""
    assert progress.checkpoints is not None
    finished = Finished(progress.checkpoints)

    def finish(gene: int, fit: GeneFit) -> None:
        finished.add(gene, fit)
        progress.tick(1, "scan")

    progress.tick(finished.saved, "scan")
    left = range(finished.saved, len(inputs.expression.genes))
    task = partial(_task, inputs, windows)
    with finished.saved_at_last():
        if client is None:
            _fit_here(fitter, task, left, finish, threads)
        else:
            _fit_on_cluster(fitter, task, left, finish, client)
    return finished
