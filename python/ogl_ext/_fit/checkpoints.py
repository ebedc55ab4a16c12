"""The progress of a long command: a folder of archives, each written whole or not at all.

job                     the options, digests of the inputs, and X's products with a fixed vector
path-output-1           the rows of a path so far, its lambdas, any limit, and the solver's state
fold-…-output-1         the same for a fold
fold-…-scores           a finished fold's scores and predictions, unless the folds advance together
…-of-63                 any of those, on a grid that went on to so many steps
stability-ballots       the first groups to enter, for each finished half
path-summaries          for summary statistics, the coefficients and gaps of a path so far
draw-…-summaries        the same for a simulated split, and draw-…-scores once it is finished
genes-from-…            for a scan, the figures and the weights of a run of finished genes
"""

import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.output import DRAFTS
from . import archive

Entry = dict[str, Any]
FOLDER = "ogl-ext-progress"
_KIND = archive.Kind("ogl_ext.progress", 1, "the progress of a fit")
_JOB = "job"  # the entry that says what the others are the progress of
# Work in hand is saved no more often than this, and takes no more than this share of the time.
_SHORTEST_PAUSE, _SHARE = 1.0, 0.01


class Checkpoints:
    def __init__(self, out: Path) -> None:
        self.folder = out / FOLDER
        self._due: dict[str, float] = {}
        self._warned = False

    def _file(self, name: str) -> Path:
        return self.folder / f"{name.replace(' ', '-')}.npz"

    def job(self) -> Entry | None:
        return self.load(_JOB)

    def begin(self, job: Entry) -> None:
        """Forget any earlier progress, its job first, so that none is left under another."""
        self._file(_JOB).unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        self.write(_JOB, job)

    def sweep(self) -> None:
        """Removes the drafts that a killed process has left: of entries, and of the results."""
        for draft in self.folder.glob(DRAFTS):
            draft.unlink()
        for draft in self.folder.parent.glob(DRAFTS):
            shutil.rmtree(draft, ignore_errors=True)

    def load(self, name: str) -> Entry | None:
        if not (file := self._file(name)).exists():
            return None
        try:
            return archive.read(file, lambda contents, _: contents, _KIND)
        except ValueError as error:
            raise ValueError(f"{error}. Delete it, and that part is done again") from None

    def write(self, name: str, entry: Entry) -> None:
        archive.write(self._file(name), entry, _KIND)

    def save(self, name: str, entry: Entry) -> None:
        """A full disk does not stop the work, since there may be room by its end."""
        try:
            self.write(name, entry)
        except OSError as error:
            if not self._warned:
                checks.warn(f"the progress could not be saved in {self.folder}: {error.strerror}")
            self._warned = True

    def save_if_due(self, name: str, make: Callable[[], Entry]) -> None:
        start = time.monotonic()
        if start >= self._due.setdefault(name, start + _SHORTEST_PAUSE):
            self.save(name, make())
            self._due[name] = start + max(_SHORTEST_PAUSE, (time.monotonic() - start) / _SHARE)

    def has_work(self) -> bool:
        return any(file != self._file(_JOB) for file in self.folder.glob("*.npz"))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
