"""Running a study into its folder, for the commands and for Python alike."""

from collections.abc import Iterable

from .._base.lock import locked_folder
from .._base.notes import Note
from .._report.folder import refuse_overwriting, render, write_folder
from .._study.options import FitOptions
from .._study.result import Result
from .._study.resume import has_progress, pointing_to_progress
from .._study.run import studied


def run_study(options: FitOptions, command: str, earlier: Iterable[Note] = ()) -> Result:
    if not options.out:
        if options.resume:
            raise ValueError("--resume needs --out, the folder that holds the progress")
        with studied(options, command, earlier) as result:
            return result
    with locked_folder(options.out), pointing_to_progress(options.out):
        unfinished = options.resume and has_progress(options.out)
        refuse_overwriting(options.out, options.overwrite or unfinished)
        with studied(options, command, earlier) as result:
            write_folder(options.out, render(result), result.path, result.step)
    return result
