"""What the user is to be told. A study collects it in one list; elsewhere it goes unheard."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Kind = Literal["fact", "guess", "caution", "warning"]


class Note(NamedTuple):
    kind: Kind
    text: str


_collected: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


def add(kind: Kind, text: str) -> None:
    found, note = _collected.get(), Note(kind, text)
    if found is not None and note not in found:
        found.append(note)


def fact(text: str) -> None:
    """What was matched, used or dropped."""
    add("fact", text)


def guess(text: str) -> None:
    """How a file was read, where that was not certain."""
    add("guess", text)


def caution(text: str) -> None:
    """A reason to doubt the conclusion."""
    add("caution", text)


def texts(notes: Iterable[Note], kind: Kind) -> list[str]:
    return [note.text for note in notes if note.kind == kind]


@contextmanager
def collected(earlier: Iterable[Note] = ()) -> Iterator[list[Note]]:
    """The notes that are made while it lasts go into this list, and into no other."""
    found = list(earlier)
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)
