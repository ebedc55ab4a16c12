"""What every long command has around its work: a lock, notes, threads, a cluster and progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path

from .._base import FilePath, checks, cluster, notes
from .._base.lock import locked_folder
from .._base.refusals import accepting
from .._base.runtime import numpy_threads, progress_bar
from .._fit.checkpoints import Entry
from .._fit.progress import Progress
from .checks import CHECKS
from .models.trained import MODEL_FILE
from .options.fitting import RunOptions
from .resume import checkpoints_of, has_progress, pointing_to_progress


@contextmanager
def reserve_folder(folder: FilePath, files: Sequence[str], overwrite: bool) -> Iterator[None]:
    """Lock a folder for these files, unless that would lose earlier results unasked."""
    with locked_folder(folder):
        if MODEL_FILE not in files and (Path(folder) / MODEL_FILE).exists():
            raise ValueError(
                f"{folder} holds a study, whose report would be lost: give another --out"
            )
        if not overwrite and (present := [it for it in files if (Path(folder) / it).exists()]):
            listed = checks.examples(present)
            raise ValueError(f"{folder} already holds {listed}: give another --out, or --overwrite")
        yield


class Run(ExitStack):
    """One run of a command. Its checkpoints are kept until it ends without an error."""

    def __init__(self, options: RunOptions, command: str, files: Sequence[str]) -> None:
        """Prepare a run. `command` is how it was typed, and `files` are those that it may write."""
        super().__init__()
        self._options, self.files, self.command = options, files, command
        self.has_begun_fitting = False

    def __enter__(self) -> "Run":
        options = self._options
        with ExitStack() as stack:
            if options.out:
                replaces = options.overwrite or (options.resume and has_progress(options.out))
                stack.enter_context(reserve_folder(options.out, self.files, replaces))
                stack.enter_context(pointing_to_progress(options.out))
            self.notes = stack.enter_context(notes.collected())
            stack.enter_context(accepting(options.accept, CHECKS))
            stack.enter_context(numpy_threads(options.n_threads))
            self.push(stack.pop_all())
        return self

    @cached_property
    def client(self) -> cluster.Client | None:
        """The client of the cluster, which is joined when this is first asked for."""
        return self.enter_context(cluster.joined(self._options.scheduler))

    @contextmanager
    def progress(self, describe: Callable[[], Entry], total: int, unit: str) -> Iterator[Progress]:
        """Show a bar and save checkpoints. `describe` tells this job from any other."""
        self.has_begun_fitting = True
        checkpoints = self.enter_context(checkpoints_of(self._options, describe))
        with progress_bar(total, None, unit) as tick:
            yield Progress(tick, checkpoints)
