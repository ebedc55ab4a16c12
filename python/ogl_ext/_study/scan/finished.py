"""The genes that are finished. They wait on disk, among the checkpoints, until all are."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._fit.checkpoints import Checkpoints
from .gene import GeneFit

_PAUSE = 1.0  # seconds between two files
_ARRAYS = "variants", "weights"


def _runs(checkpoints: Checkpoints) -> Iterator[list[GeneFit]]:
    first = 0
    while entry := checkpoints.load(f"genes from {first}"):
        edges = np.cumsum(entry["sizes"])[:-1]
        arrays = zip(*(np.split(entry[name], edges) for name in _ARRAYS), strict=True)
        pairs = zip(entry["genes"], arrays, strict=True)
        yield [
            GeneFit(**figures, variants=own, weights=weights) for figures, (own, weights) in pairs
        ]
        first += len(entry["genes"])


class Finished:
    """They may come in any order, and from any thread. Each file has the next run of them."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._checkpoints, self._lock = checkpoints, threading.Lock()
        self._waiting: dict[int, GeneFit] = {}
        self._saved_at = time.monotonic()
        self.saved = sum(map(len, _runs(checkpoints)))

    def add(self, gene: int, fit: GeneFit) -> None:
        with self._lock:
            self._waiting[gene] = fit
        if time.monotonic() >= self._saved_at + _PAUSE:
            self.save()

    def save(self) -> None:
        with self._lock:
            run: list[GeneFit] = []
            while fit := self._waiting.pop(self.saved + len(run), None):
                run.append(fit)
            if not run:
                return
            figures = [
                {name: it for name, it in fit._asdict().items() if name not in _ARRAYS}
                for fit in run
            ]
            entry = {name: np.concatenate([getattr(fit, name) for fit in run]) for name in _ARRAYS}
            entry["sizes"] = np.array([len(fit.weights) for fit in run])
            self._checkpoints.write(f"genes from {self.saved}", {"genes": figures, **entry})
            self.saved, self._saved_at = self.saved + len(run), time.monotonic()

    @contextmanager
    def saved_at_last(self) -> Iterator[None]:
        """Save the finished genes at the end, also if the scan is interrupted."""
        try:
            yield
        finally:
            self.save()

    def __iter__(self) -> Iterator[GeneFit]:
        return (fit for run in _runs(self._checkpoints) for fit in run)
