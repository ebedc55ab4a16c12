"""What follows a long job: a progress bar, and the journal from which the job can be resumed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .._base import runtime
from .checkpoints import Entry, Journal


@dataclass(frozen=True)
class Watch:
    """It follows one stage, which also names its entries in the journal."""

    tick: runtime.Tick = runtime.no_tick
    journal: Journal | None = None
    stage: str = "path"

    def at(self, stage: str) -> "Watch":
        return replace(self, stage=stage)

    def step(self, count: int = 1) -> None:
        self.tick(count, self.stage)

    def load(self, part: str) -> Entry | None:
        return self.journal.load(f"{self.stage} {part}") if self.journal else None

    def save(self, part: str, make: Callable[[], Entry], *, now: bool = False) -> None:
        if self.journal and now:
            self.journal.save(f"{self.stage} {part}", make())
        elif self.journal:
            self.journal.save_if_due(f"{self.stage} {part}", make)


Progress = bool | Watch | None  # whether to show a bar, or else the watch of a larger job
UNWATCHED = Watch()


@contextmanager
def watching(total: int, progress: Progress, unit: str) -> Iterator[Watch]:
    if isinstance(progress, Watch):
        yield progress
        return
    with runtime.progress_bar(total, progress, unit) as tick:
        yield Watch(tick)
