"""Tables that give the gene of each probe, Ensembl ID or variant."""

import re
from collections.abc import Callable
from itertools import zip_longest
from typing import NamedTuple

from .._base import FilePath, checks
from . import numbers
from .rows import Dialect, read_rows

_SEPARATORS = re.compile(r"///|[;,|]")  # between the genes of a probe that measures several
Known = Callable[[str], object]


class Annotation(NamedTuple):
    genes: dict[str, list[str]]  # the features of each
    columns: tuple[int, int]  # of the features and of the genes, counted from 1


def _symbols(cell: str) -> list[str]:
    parts = (part.strip() for part in _SEPARATORS.split(cell))
    return [part for part in parts if part.strip("-") and not numbers.is_missing(part)]


def read_annotation(path: FilePath, dialect: Dialect, feature: Known, gene: Known) -> Annotation:
    """The two columns are those with the most known names, so a header makes no difference."""
    rows = read_rows(path, dialect)
    columns = [*zip_longest(*rows, fillvalue="")]
    if len(columns) < 2:
        raise ValueError(
            f"{path} needs two columns, a feature and its gene, but has {len(columns)}"
        )
    matches = [sum(bool(feature(cell)) for cell in {*column}) for column in columns]
    if not any(matches):
        listed = checks.examples(rows[len(rows) // 2])
        raise ValueError(f"no column of {path} names a feature of the data. A row is {listed}")
    own = matches.index(max(matches))
    symbols = {j: [*map(_symbols, columns[j])] for j in range(len(columns)) if j != own}
    best = max(symbols, key=lambda j: sum(map(bool, map(gene, {s for c in symbols[j] for s in c}))))
    genes: dict[str, list[str]] = {}
    for name, found in zip(columns[own], symbols[best], strict=True):
        for symbol in found if feature(name) else ():
            genes.setdefault(symbol, []).append(name)
    if not genes:
        raise ValueError(f"{path} gives no gene for any feature of the data")
    return Annotation(genes, (own + 1, best + 1))
