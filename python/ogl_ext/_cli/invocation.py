"""What a command is given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._base.notes import Note


class Invocation(NamedTuple):
    flags: dict[str, Any]  # by their names, with underscores
    given: frozenset[str]  # of the flags that take one value, those that were typed
    line: str  # as it would be typed
    notes: list[Note]  # on the flags themselves
    run_command: Callable[[Sequence[str]], None]  # for a command that runs another
