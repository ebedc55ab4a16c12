"""Finding a name among others."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

from . import checks

_VERSIONED = re.compile(r"(ens[a-z]*\d+)\.\d+(_\d+)?")  # an Ensembl ID; GENCODE may add _2


def _loose(name: str) -> str:
    name = "".join(name.split()).casefold()
    return found[1] if (found := _VERSIONED.fullmatch(name)) else name


def bare_label(label: str) -> str:
    """Strip a label of its case, its spaces, its Unicode form and a last full stop."""
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def look_alikes(labels: Iterable[str]) -> list[list[str]]:
    """The spellings of each label that has several, the commonest first."""
    kinds = defaultdict(list)
    for label, _ in Counter(list(labels)).most_common():
        kinds[bare_label(label)].append(label)
    return [spellings for spellings in kinds.values() if len(spellings) > 1]


def warn_of_look_alikes(labels: Iterable[str], subject: str) -> None:
    if alike := [label for spellings in look_alikes(labels) for label in spellings]:
        checks.warn(
            f"{subject} look alike, and are kept apart: {checks.examples(alike)}. "
            "If they are the same, spell them in one way"
        )


class NameIndex:
    """Finds a name exactly, or else ignoring case, spaces and Ensembl's versions if one fits."""

    def __init__(self, names: Iterable[object]) -> None:
        self._exact: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            self._exact[str(name)].append(position)

    @cached_property
    def _near(self) -> dict[str, list[int]]:
        near: dict[str, list[int]] = {}
        for name, positions in self._exact.items():
            key = _loose(name)
            near[key] = [] if key in near else positions
        return near

    def find(self, name: object) -> list[int]:
        return self._exact.get(str(name)) or self._near.get(_loose(str(name)), [])
