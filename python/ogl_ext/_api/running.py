"""Run a command and write its results, for the command line and for Python alike."""

from pathlib import Path

from .._base import FilePath
from .._base.output import atomic_folder, write_bytes
from .._base.runtime import thread_setting
from .._report.folder import render, study_files, write_folder
from .._report.validation import VALIDATION_FILES, render_validation
from .._study.commands.fit import run_fit
from .._study.commands.levels import pathways_by_level
from .._study.commands.pathways import pathways_of_samples
from .._study.commands.tables import pathways_of_tables
from .._study.commands.validate import run_validation
from .._study.inputs.study import open_data
from .._study.models.trained import TrainedModel
from .._study.options.commands import FitOptions, PathwayOptions, ScanOptions, ValidateOptions
from .._study.result import Pathways, Result
from .._study.run import Run, reserve_folder
from .._study.validation.stages import ExternalValidation


def fit(options: FitOptions, command: str) -> Result:
    with Run(options, command, study_files(options.out)) as run:
        if options.has_summaries:
            from .._study.commands.summaries import run_summaries  # Arrow is slow to import

            result = run_summaries(options, run)
        else:
            result = run_fit(options, run)
        if options.out:
            write_folder(
                options.out, render(result, thread_setting(options.n_threads)), result.model
            )
    return result


def _write_pathways(out: FilePath, found: Pathways, threads: int) -> None:
    for folder, level in found.levels.items():
        _write_pathways(Path(out) / folder, level, threads)
    write_folder(out, render(found, threads), found.fit.model if found.fit else None)


def pathways(options: PathwayOptions, command: str) -> Pathways:
    with Run(options, command, study_files(options.out)) as run:
        if options.has_scores:
            found = pathways_of_tables(options, run)
        elif options.has_summaries:
            from .._study.commands.gwas import pathways_of_summaries  # Arrow is slow to import

            found = pathways_of_summaries(options, run)
        elif options.by is None:
            found = pathways_of_samples(options, open_data(options), run)
        else:
            found = pathways_by_level(options, open_data(options, options.by), run)
        if options.out:
            _write_pathways(options.out, found, thread_setting(options.n_threads))
    return found


def validate(model: TrainedModel, options: ValidateOptions, command: str) -> ExternalValidation:
    if not options.out:
        return run_validation(model, options, command)
    with reserve_folder(options.out, VALIDATION_FILES, options.overwrite):
        result = run_validation(model, options, command)
        with atomic_folder(options.out, VALIDATION_FILES) as draft:
            for name, content in render_validation(result).items():
                write_bytes(draft / name, content)
    return result


def scan(options: ScanOptions, command: str) -> str:
    """Return the scan's summary. Its modules load Arrow, which other commands may not need."""
    from .._report.scan import SCAN_FILES, scan_summary, write_scan
    from .._study.commands.scan import run_scan

    assert options.out is not None
    with Run(options, command, SCAN_FILES) as run:
        result = run_scan(options, run)
        write_scan(options.out, result)
        return scan_summary(result)
