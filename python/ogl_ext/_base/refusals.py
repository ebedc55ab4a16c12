"""What happens at a sign that the input is not what it is taken for.

If the evidence is sure, the fault is corrected, and a line says so. If the input can be read in two
ways, it is refused. Each sign has a check with a name, which the user may accept: the input is then
taken as it stands.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from . import checks, notes

Accept: TypeAlias = str | Collection[str] | None  # the names of some checks
SOLVER_CHECKS = (
    *("alleles", "build", "depth", "event", "exposure"),
    *("sample-file", "scale", "strand", "zeros"),
)

_accepted: ContextVar[frozenset[str]] = ContextVar("accepted", default=frozenset())


@contextmanager
def accepting(accept: Accept, known: Collection[str] = SOLVER_CHECKS) -> Iterator[None]:
    """Accept these checks, besides any that are accepted already."""
    names = accept if isinstance(accept, Collection) and not isinstance(accept, str) else [accept]
    for name in names:
        if name is not None and name not in tuple(known):
            raise ValueError(f"there is no check {name!r} to accept: they are {', '.join(known)}")
    token = _accepted.set(_accepted.get().union(filter(None, names)))
    try:
        yield
    finally:
        _accepted.reset(token)


def _is_accepted(check: str, sign: str) -> bool:
    if check in _accepted.get():
        notes.fact(f"accepted ({check}): {sign}")
    return check in _accepted.get()


def refuse(check: str, sign: str, way_out: str) -> None:
    """Raise a ValueError that names the sign and the way out, unless the check is accepted."""
    if not _is_accepted(check, sign):
        raise ValueError(f"{sign}. {way_out}. To go on regardless, give accept={check!r}")


def should_correct(check: str, sign: str, correction: str) -> bool:
    """Say what is done about a sign and return True, unless the check is accepted."""
    if _is_accepted(check, sign):
        return False
    checks.inform(f"{sign}, so {correction} (accept={check!r} undoes that)")
    return True
