"""The progress of a long job: a bar, and the checkpoints from which the job can be resumed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .._base import runtime
from .checkpoints import Checkpoints, Entry


@dataclass(frozen=True)
class Progress:
    """Of one stage, such as a fold. The stage also names its checkpoints."""

    tick: runtime.Tick = runtime.no_tick
    checkpoints: Checkpoints | None = None
    stage: str = "path"
    suffix: str = ""  # of its checkpoints, if the stage is run again on a longer grid

    @property
    def is_followed(self) -> bool:
        """Whether anything shows it or saves it."""
        return self.tick is not runtime.no_tick or self.checkpoints is not None

    def at(self, stage: str) -> "Progress":
        return replace(self, stage=stage)

    def step(self, count: int = 1) -> None:
        self.tick(count, self.stage)

    def _name(self, part: str) -> str:
        return f"{self.stage} {part}{self.suffix}"

    def load(self, part: str) -> Entry | None:
        return self.checkpoints.load(self._name(part)) if self.checkpoints else None

    def save(self, part: str, make: Callable[[], Entry], *, now: bool = False) -> None:
        if self.checkpoints and now:
            self.checkpoints.save(self._name(part), make())
        elif self.checkpoints:
            self.checkpoints.save_if_due(self._name(part), make)


NO_PROGRESS = Progress()


@contextmanager
def tracked(total: int, progress: Progress | bool | None, unit: str) -> Iterator[Progress]:
    """Use the progress of a larger job, or else show a bar if `progress` asks for one."""
    if isinstance(progress, Progress):
        yield progress
        return
    with runtime.progress_bar(total, progress, unit) as tick:
        yield Progress(tick)
