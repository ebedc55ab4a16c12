"""Run a command and write its results, for the command line and for Python alike."""

from collections.abc import Callable
from typing import TypeVar

from .._base.output import atomic_folder, write_bytes
from .._report.folder import STUDY_FILES, render, write_folder
from .._report.validation import VALIDATION_FILES, render_validation
from .._study.commands.fit import run_fit
from .._study.commands.pathways import run_pathways
from .._study.commands.validate import run_validation
from .._study.models.trained import TrainedModel
from .._study.options.commands import FitOptions, PathwayOptions, ScanOptions, ValidateOptions
from .._study.result import Result
from .._study.run import Run, reserve_folder
from .._study.validation.stages import ExternalValidation

T = TypeVar("T", bound=FitOptions)


def _study(work: Callable[[T, Run], Result], options: T, command: str) -> Result:
    with Run(options, command, STUDY_FILES) as run:
        result = work(options, run)
        if options.out:
            write_folder(options.out, render(result), result.model)
    return result


def fit(options: FitOptions, command: str) -> Result:
    if not options.has_summaries:
        return _study(run_fit, options, command)
    from .._study.commands.summaries import run_summaries  # Arrow is slow to import

    return _study(run_summaries, options, command)


def pathways(options: PathwayOptions, command: str) -> Result:
    return _study(run_pathways, options, command)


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
