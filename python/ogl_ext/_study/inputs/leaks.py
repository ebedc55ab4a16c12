"""The columns of the data that are traits, and so must not become features."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.special import gammaln

from ..._base import Array, Floats, Mask, checks, notes
from ..._base.names import NameIndex
from ..._io.tabular import columns
from .column import Column
from .dataset import Dataset
from .outcome import Outcome

_FEWEST_TO_MATCH = 20  # samples: in fewer, some gene's counts may equal a trait by chance
_UNEXPLAINED = 1e-4  # of a copy's variance: it may have been rounded
_GLANCE = 32  # samples, which rule out nearly every feature
_CHANCE = 0.05  # that any feature would agree with the outcome, above which none counts as a copy


def _features_equal_to(data: Dataset, values: Floats) -> set[int]:
    """Find the features that have these values, wherever they are not NaN. A constant has none."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(np.unique(values[rows])) < 2:
        return set()
    found = np.arange(len(data.features))
    for some in rows[[values[rows].argmin(), values[rows].argmax()]], rows:  # two rule out most
        block = data.block(some, found)
        block = block.toarray() if sp.issparse(block) else block
        found = found[(block == values[some, None]).all(axis=0)]
    return set(found.tolist())


def _copied_from(data: Dataset, column: Column) -> set[int]:
    """Find the features that a Series or an array comes from: by its name, or its values."""
    if column.name in data.feature_names and not column.name.isdigit():  # a number names nothing
        return {*data.feature_index.find(column.name)}
    if np.isinf(values := columns.values(column.cells)).any():
        return set()
    values = np.where(column.rows < 0, np.nan, values[column.rows])
    by_chance = len(values) < _FEWEST_TO_MATCH and (np.floor(values) == values).all()
    return set() if by_chance else _features_equal_to(data, values)


def places_in_data(data: Dataset, traits: Iterable[Column]) -> set[int]:
    """Find the features that these traits are, or that they were taken from in Python."""
    places = set[int]()
    for trait in () if data.has_genotypes else traits:
        if trait.feature is not None:
            places.add(trait.feature)
        elif trait.in_memory and not trait.is_of_data and (found := _copied_from(data, trait)):
            names = checks.examples(data.feature_names[j] for j in sorted(found))
            notes.fact(f"not features: {names}, which is given as {trait.table}")
            places |= found
    return places


def _variances(data: Dataset, rows: Array, features: Array, trait: Array) -> tuple[Floats, Floats]:
    """Return each column's residual sum of squares on the trait, and its total."""
    values = trait[rows]
    if values.dtype == object:
        terms = np.equal.outer(values, np.unique(values)).astype(np.float64)
    else:
        terms = np.column_stack([np.ones(len(rows)), values - values.mean()])
    basis = terms / np.maximum(np.linalg.norm(terms, axis=0), np.finfo(float).tiny)
    block = data.block(rows, features).astype(np.float64)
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


def _recodings(data: Dataset, features: list[int], trait: Array, kept: Mask) -> list[int]:
    """Find the columns that are the trait in other units, or number its labels."""
    rows, found = np.flatnonzero(kept), np.array(features, np.int64)
    needed = np.log(max(len(features), 1) / _CHANCE)
    if _log_arrangements(trait[rows]) < needed:
        return []
    ordered = rows[np.argsort(trait[rows], kind="stable")]
    few = np.unique(ordered[np.linspace(0, len(rows) - 1, _GLANCE).astype(int)])
    with np.errstate(invalid="ignore", over="ignore"):
        left, total = _variances(data, few, found, trait)
        found = found[left <= _UNEXPLAINED * total]
        left, total = _variances(data, rows, found, trait)
        found = found[left < _UNEXPLAINED * total]
    return [j for j in found.tolist() if _log_arrangements(data.feature_values(j)[kept]) >= needed]


def copies_of_outcome(
    data: Dataset,
    outcome: Outcome,
    kept: Mask,
    taken: Collection[int],
    genes: Callable[[], Sequence[str]],
) -> set[int]:
    """Find the features that repeat the target or the time: by their values, or by their name.

    A name proves nothing if it is among the `genes` of the sets, as TP53 is beside its status.
    """
    if data.has_genotypes:
        return set()
    features, found = data.features_but(taken), set[int]()
    for flag in ("target", "time"):
        names = outcome.names.get(flag, ())
        wanted = {*names} - {name for name in names if name.isdigit()}
        named = [j for j in features if data.feature_names[j] in wanted]
        own = {j for j in named if not NameIndex(genes()).find(data.feature_names[j])}
        for trait in outcome.columns[flag].T if names else ():
            own.update(_recodings(data, features, trait, kept))
        if own:
            listed = checks.examples(data.feature_names[j] for j in sorted(own))
            notes.fact(f"not features: {listed}, which has the name or the values of the {flag}")
        found |= own
    return found
