"""What the user is to be told. A study collects it in one list; elsewhere it goes unheard."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Kind = Literal["fact", "guess", "caution", "advice", "warning"]


class Note(NamedTuple):
    kind: Kind
    text: str


_collected: ContextVar[list[Note] | None] = ContextVar("notes", default=None)
_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


def worded(text: str) -> str:
    """Return a message with its options named as the caller would type them."""
    return _wording.get()(text)


@contextmanager
def worded_by(wording: Callable[[str], str]) -> Iterator[None]:
    """Pass every note, warning and error through this function."""
    token = _wording.set(wording)
    try:
        yield
    except (ValueError, OSError, MemoryError) as error:
        error.args = tuple(wording(it) if isinstance(it, str) else it for it in error.args)
        raise
    finally:
        _wording.reset(token)


def add(kind: Kind, text: str) -> None:
    found, note = _collected.get(), Note(kind, worded(text))
    if found is not None and note not in found:
        found.append(note)


def are_collected() -> bool:
    return _collected.get() is not None


def fact(text: str) -> None:
    """Note what was matched, used or dropped."""
    add("fact", text)


def guess(text: str) -> None:
    """How the input was read, or what was done to it unasked."""
    add("guess", text)


def caution(text: str) -> None:
    """A reason to doubt the conclusion."""
    add("caution", text)


def advice(text: str) -> None:
    """Note what to try instead."""
    add("advice", text)


def texts(notes: Sequence[Note], *kinds: Kind) -> list[str]:
    """Return the texts of the notes of these kinds, one kind after the other."""
    return [note.text for kind in kinds for note in notes if note.kind == kind]


@contextmanager
def collected() -> Iterator[list[Note]]:
    """The notes that are made while it lasts go into this list, and into no other."""
    found: list[Note] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def merged(by_part: dict[str, list[Note]]) -> list[Note]:
    """Join the notes of several parts of a study. One that not all of them have names its parts."""
    parts = dict[Note, list[str]]()
    for name, made in by_part.items():
        for note in made:
            parts.setdefault(note, []).append(name)
    return [
        note
        if len(names) == len(by_part)
        else note._replace(text=f"{note.text} ({', '.join(names)})")
        for note, names in parts.items()
    ]
