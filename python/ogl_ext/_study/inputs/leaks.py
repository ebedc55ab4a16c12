"""The columns of the data that are traits, and so must not become features."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.special import gammaln

from ..._base import Array, Floats, Mask, checks, notes
from ..._base.names import NameIndex
from ..._io.tabular.tables import Table
from .outcome import Outcome
from .sources import Source
from .traits import Column

_FEWEST_TO_MATCH = 20  # samples: in fewer, some gene's counts may equal a trait by chance
_UNEXPLAINED = 1e-4  # of a copy's variance: it may have been rounded
_GLANCE = 32  # samples, which rule out nearly every feature
_CHANCE = 0.05  # that any feature would agree with the outcome, above which none counts as a copy


def _copied_from(table: Table, column: Column) -> set[int]:
    """The columns of the data that a Series or an array comes from: by its name, or its values."""
    if column.name in table.header and not column.name.isdigit():  # a number names nothing
        return {j for j, name in enumerate(table.header) if name == column.name}
    own, rows = column.join.table, column.join.rows
    if not own.is_numeric(column.place):
        return set()
    values = np.where(rows < 0, np.nan, own.column(column.place, np.ones(len(own), bool))[rows])
    by_chance = len(values) < _FEWEST_TO_MATCH and (np.floor(values) == values).all()
    return set() if by_chance else table.columns_equal_to(values)


def places_in_data(source: Source, columns: Iterable[Column]) -> set[int]:
    """The columns of a table of features that these are, or that they were taken from in Python."""
    if (content := source.of_content) is None:
        return set()
    places = set()
    for column in columns:
        if column.join is content:
            places.add(column.place)
        elif column.join.in_memory and (found := _copied_from(content.table, column)):
            names = checks.examples(content.table.header[j] for j in sorted(found))
            notes.fact(f"not features: {names}, which is given as {column.join.table.path}")
            places |= found
    return places


def _variances(table: Table, rows: Array, columns: Array, trait: Array) -> tuple[Floats, Floats]:
    """Return each column's residual sum of squares on the trait, and its total."""
    values = trait[rows]
    if values.dtype == object:
        terms = np.equal.outer(values, np.unique(values)).astype(np.float64)
    else:
        terms = np.column_stack([np.ones(len(rows)), values - values.mean()])
    basis = terms / np.maximum(np.linalg.norm(terms, axis=0), np.finfo(float).tiny)
    block = table.block(rows, columns).astype(np.float64)
    if sp.issparse(block):
        explained = block.T @ basis
    else:
        block -= block[0]  # so that a large mean does not round the variance away
        explained = np.einsum("ij,ik->jk", block, basis)  # BLAS's threads would go on spinning
    squares, sums = (np.asarray(it.sum(axis=0)).ravel() for it in (block * block, block))
    return squares - np.sum(explained**2, axis=1), squares - sums**2 / len(rows)


def _log_arrangements(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(gammaln(len(values) + 1) - gammaln(counts + 1).sum())


def _recodings(table: Table, columns: list[int], trait: Array, kept: Mask) -> list[int]:
    """Find the columns that are the trait in other units, or number its labels."""
    rows, found = np.flatnonzero(kept), np.array(columns, np.int64)
    needed = np.log(max(len(columns), 1) / _CHANCE)
    if _log_arrangements(trait[rows]) < needed:
        return []
    ordered = rows[np.argsort(trait[rows], kind="stable")]
    few = np.unique(ordered[np.linspace(0, len(rows) - 1, _GLANCE).astype(int)])
    with np.errstate(invalid="ignore", over="ignore"):
        left, total = _variances(table, few, found, trait)
        found = found[left <= _UNEXPLAINED * total]
        left, total = _variances(table, rows, found, trait)
        found = found[left < _UNEXPLAINED * total]
    return [j for j in found.tolist() if _log_arrangements(table.column(j, kept)) >= needed]


def copies_of_outcome(
    source: Source,
    outcome: Outcome,
    kept: Mask,
    taken: Collection[int],
    genes: Callable[[], Sequence[str]],
) -> set[int]:
    """The features that repeat the target or the time: by their values, or by their name.

    A name proves nothing if it is among the `genes` of the sets, as TP53 is beside its status.
    """
    if not isinstance(table := source.content, Table):
        return set()
    features, found = source.features(taken), set[int]()
    for flag in ("target", "time"):
        names = outcome.names.get(flag, ())
        wanted = {*names} - {name for name in names if name.isdigit()}
        named = [j for j in features if table.header[j] in wanted]
        own = {j for j in named if not NameIndex(genes()).find(table.header[j])}
        for trait in outcome.columns[flag].T if names else ():
            own.update(_recodings(table, features, trait, kept))
        if own:
            listed = checks.examples(table.header[j] for j in sorted(own))
            notes.fact(f"not features: {listed}, which has the name or the values of the {flag}")
        found |= own
    return found
