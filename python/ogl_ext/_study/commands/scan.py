"""The command `scan`."""

import tempfile
from functools import partial

import numpy as np

from ..._base import checks, notes, runtime
from ..genes.multiple_testing import false_discovery_rates
from ..options.commands import ScanOptions
from ..options.fitting import PathOptions
from ..run import Run
from ..scan.gene import GeneFit
from ..scan.inputs import read_inputs
from ..scan.predixcan import ForPrediXcan
from ..scan.stages import Scan, fit_genes, job_of_scan, make_fitter, read_weights
from ..scan.windows import Windows


def _note_weak_fits(fits: list[GeneFit], options: PathOptions) -> None:
    if count := sum(fit.converged is False for fit in fits):
        checks.warn_unconverged(
            f"the fits of {count} genes did not converge. Raise --max-iter or --tol"
        )
    count = sum(fit.is_last_step for fit in fits)
    if count and not options.path_settings().open_ended:
        notes.advice(
            f"The best λ is the last of the path for {count} of the genes. A lower "
            "--lambda-min-ratio may predict those a little better"
        )


def run_scan(options: ScanOptions, run: Run) -> Scan:
    """Fit a cross-validated path to each gene. The weights can be read until the run ends."""
    client, threads = run.client, runtime.thread_setting(options.n_threads)
    run.enter_context(runtime.numpy_threads(1))  # the genes have all the threads
    inputs = read_inputs(options, run.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    genes, fitter = inputs.expression.genes, make_fitter(options, inputs)
    windows = Windows(options, inputs.X, genes)
    job = partial(job_of_scan, options, inputs, windows)
    with run.progress(job, len(genes), "gene") as progress:
        finished = fit_genes(fitter, inputs, windows, progress, client, threads)
    fits = [fit.without_weights() for fit in finished]
    _note_weak_fits(fits, options)
    fdr = np.array([fit.p_value for fit in fits])
    fdr[~np.isnan(fdr)] = false_discovery_rates(fdr[~np.isnan(fdr)])
    weights = partial(read_weights, inputs, windows, finished)
    for_predixcan = ForPrediXcan(inputs.X, windows, options.expression, threads)
    return Scan(
        run.command, len(inputs.X), options.cv, genes, fits, weights, for_predixcan, fdr, run.notes
    )
