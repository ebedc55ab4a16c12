"""Running a study into its folder, for the commands and for Python alike."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from .._base import FilePath
from .._base.lock import locked_folder
from .._base.output import atomic_folder, write_bytes
from .._report.folder import refuse_overwriting, render, write_folder
from .._report.validation import VALIDATION_FILES, render_validation
from .._study.commands import fit as samples
from .._study.models.trained import MODEL_FILE, TrainedModel
from .._study.options.commands import FitOptions, ScanOptions, ValidateOptions
from .._study.result import Result
from .._study.resume import has_progress, pointing_to_progress
from .._study.validation.run import Validation, validate_model


def _way_to_study(options: FitOptions) -> Callable[..., AbstractContextManager[Result]]:
    if not options.has_summaries:
        return samples.studied
    from .._study.summaries import run as summaries  # Arrow is slow to import

    return summaries.studied


def run_study(options: FitOptions, command: str) -> Result:
    studied = _way_to_study(options)
    if not options.out:
        with studied(options, command) as result:
            return result
    with locked_folder(options.out), pointing_to_progress(options.out):
        unfinished = options.resume and has_progress(options.out)
        refuse_overwriting(options.out, options.overwrite or unfinished)
        with studied(options, command) as result:
            write_folder(options.out, render(result), result.model)
    return result


def _refuse_study_folder(out: FilePath) -> None:
    if (Path(out) / MODEL_FILE).exists():
        raise ValueError(f"{out} holds a study, whose report would be lost: give another --out")


def run_validation(
    model: TrainedModel,
    options: ValidateOptions,
    command: str,
) -> Validation:
    if not options.out:
        return validate_model(model, options, command)
    with locked_folder(options.out):
        _refuse_study_folder(options.out)
        refuse_overwriting(options.out, options.overwrite, VALIDATION_FILES)
        result = validate_model(model, options, command)
        with atomic_folder(options.out, VALIDATION_FILES) as draft:
            for name, content in render_validation(result).items():
                write_bytes(draft / name, content)
    return result


def run_scan(options: ScanOptions, command: str) -> str:
    """Returns its summary. The modules load Arrow, which the other commands may not need."""
    from .._report.scan import SCAN_FILES, scan_summary, write_scan
    from .._study.scan.run import scanned

    assert options.out is not None
    with locked_folder(options.out), pointing_to_progress(options.out):
        _refuse_study_folder(options.out)
        unfinished = options.resume and has_progress(options.out)
        refuse_overwriting(options.out, options.overwrite or unfinished, SCAN_FILES)
        with scanned(options, command) as scan:
            write_scan(options.out, scan)
            return scan_summary(scan)
