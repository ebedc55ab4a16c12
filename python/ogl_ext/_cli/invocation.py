"""What a command is given."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Invocation(NamedTuple):
    flags: dict[str, Any]  # by their names, with underscores
    line: str  # as it would be typed
    run_command: Callable[[Sequence[str]], None]  # for a command that runs another
