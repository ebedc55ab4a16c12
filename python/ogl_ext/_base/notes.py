"""What the readers have had to guess, for the summary of a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_heard: ContextVar[list[str] | None] = ContextVar("guesses", default=None)


def say(text: str) -> None:
    if (heard := _heard.get()) is not None and text not in heard:
        heard.append(text)


@contextmanager
def collected() -> Iterator[list[str]]:
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)
