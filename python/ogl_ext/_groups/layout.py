"""Groups as the package works with them, and the checks that a user's lists need."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import Array, Floats, Indices, Mask, Names, SparseMatrix, _core, checks
from .._base.pickling import Public

ONE_BASED = "The indices seem to start at 1, as in R or MATLAB: subtract 1 from each"


@dataclass(frozen=True)
class MatchReport(Public):
    """How a file or a mapping matched the features."""

    unit: str  # "names" or "chromosomes"
    n_matched: int
    unmatched: tuple[str, ...]
    dropped: tuple[str, ...]  # the sets or regions that were left with no feature

    def __str__(self) -> str:
        text = f"{self.n_matched} of {self.n_matched + len(self.unmatched)} {self.unit} matched"
        if self.unmatched:
            text += f" (not {checks.examples(self.unmatched, 3)})"
        text += f"; {len(self.dropped)} groups had no feature and were dropped"
        return text + (f" ({checks.examples(self.dropped, 3)})" if self.dropped else "")


class ByGene(NamedTuple):
    """How groups were made from sets of genes, where a gene has several features."""

    sets: "Layout"  # each group, as a set of genes
    genes: "Layout"  # the features of each gene


@dataclass(frozen=True, eq=False)
class Layout:
    """Group k is ``indices[starts[k]:starts[k + 1]]``, ascending and without repeats."""

    starts: Array
    indices: Indices
    n_features: int
    weights: Floats
    names: tuple[Any, ...] | None = None
    feature_names: Names = None
    report: MatchReport | None = None
    by_gene: ByGene | None = None
    listed: Array | None = None  # how many names each group had, if it was matched by them

    @classmethod
    def of(cls, sizes: Array, indices: Array, n_features: int, **rest: Any) -> "Layout":
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        return replace(cls(starts, indices.astype(np.int32), n_features, np.sqrt(sizes)), **rest)

    @classmethod
    def singles(cls, features: Array, n_features: int, **rest: Any) -> "Layout":
        """A group for each of these features."""
        return cls.of(np.ones(len(features), int), features, n_features, **rest)

    @classmethod
    def ranges(cls, first: Array, end: Array, n_features: int) -> "Layout":
        sizes = end - first
        checks.require_memory(24.0 * sizes.sum(dtype=float), "the groups")
        indices = np.arange(sizes.sum()) + np.repeat(end - np.cumsum(sizes), sizes)
        return cls.of(sizes, indices, n_features)

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    @property
    def listed_sizes(self) -> Array:
        """The groups' sizes, with the members that match no feature."""
        return self.sizes if self.listed is None else self.listed

    @classmethod
    def from_table(cls, table: SparseMatrix, **rest: Any) -> "Layout":
        """Make a group of each row, from the columns in which it has entries."""
        table = sp.csr_array(table).tocsc().tocsr()  # the fastest way to sort each row
        return cls.of(np.diff(table.indptr), table.indices, table.shape[1], **rest)

    @property
    def table(self) -> SparseMatrix:
        """Groups by features, with 1 for a member."""
        entries = np.ones(len(self.indices)), self.indices.copy(), self.starts.copy()
        return sp.csr_array(entries, shape=(len(self.weights), self.n_features))

    def members(self, g: int | np.integer[Any]) -> Indices:
        return self.indices[self.starts[g] : self.starts[g + 1]]

    def take(self, kept: Array) -> "Layout":
        places = Layout.ranges(self.starts[kept], self.starts[kept + 1], self.n_features)
        return replace(
            self,
            starts=places.starts,
            indices=self.indices[places.indices],
            weights=self.weights[kept],
            names=self.names and tuple(self.names[g] for g in kept),
            by_gene=self.by_gene and ByGene(self.by_gene.sets.take(kept), self.by_gene.genes),
            listed=None if self.listed is None else self.listed[kept],
        )

    def repeats(self, least: int, most: int) -> list[list[int]]:
        """The groups of those sizes, in lists that have the same members.

        The members of a set of genes are its genes, however many features those have.
        """
        if self.by_gene:
            return self.by_gene.sets.repeats(least, most)
        found: dict[bytes, list[int]] = {}
        for g in np.flatnonzero((least <= self.sizes) & (self.sizes <= most)).tolist():
            found.setdefault(self.members(g).tobytes(), []).append(g)
        if not found:
            sizes = (
                f": they have {self.sizes.min()} to {self.sizes.max()}" if self.sizes.size else ""
            )
            raise ValueError(f"no group has from {least} to {most} members{sizes}. Widen the range")
        return [*found.values()]

    @cached_property
    def compiled(self) -> _core.Groups:
        return _core.Groups(self.n_features, self.starts, self.indices, self.weights)

    def covered(self, among: Mask | None = None) -> Mask:
        """Mark the features that are in some group, or in some group that `among` marks."""
        covered = np.zeros(self.n_features, bool)
        members = self.indices if among is None else self.indices[np.repeat(among, self.sizes)]
        covered[members] = True
        return covered

    def followed_by(self, other: "Layout") -> "Layout":
        return replace(
            self,
            starts=np.concatenate([self.starts, self.starts[-1] + other.starts[1:]]),
            indices=np.concatenate([self.indices, other.indices]),
            weights=np.concatenate([self.weights, other.weights]),
            names=None if self.names is None else self.names + (other.names or ()),
            by_gene=None,
            listed=np.concatenate([self.listed_sizes, other.listed_sizes]),
        )

    def with_singletons(self, feature_names: Names) -> "Layout":
        alone = np.flatnonzero(~self.covered())
        named = () if self.names is None else alone.tolist()
        names = tuple(feature_names[j] if feature_names else f"feature {j}" for j in named)
        singles = Layout.singles(alone, self.n_features, names=names)
        if self.by_gene is None:
            return self.followed_by(singles)
        genes = self.by_gene.genes.followed_by(singles)  # each counts as a gene of its own
        count = len(genes.weights)
        own = Layout.singles(np.arange(count - len(alone), count), count, names=names)
        sets = replace(self.by_gene.sets.followed_by(own), n_features=count)
        return replace(self.followed_by(singles), by_gene=ByGene(sets, genes))

    def as_dict(self) -> dict[str, Any]:
        """Return the fields for a pickle, which may name no private class."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"by_gene": self.by_gene and [part.as_dict() for part in self.by_gene]}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> "Layout":
        if parts := state.get("by_gene"):
            state = state | {"by_gene": ByGene(*map(cls.from_dict, parts))}
        return cls(**state)


def plain_names(names: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(name.item() if isinstance(name, np.generic) else name for name in names)


def _index_list(group: Any, number: int) -> Array:
    if (
        isinstance(group, str | bytes)
        or not isinstance(group, Iterable)
        or (isinstance(group, np.ndarray) and group.ndim == 0)
    ):
        raise ValueError(
            f"groups[{number}] is {group!r}, not a list of indices. "
            "For one label per feature, use Groups.from_labels"
        )
    try:
        array = np.asarray(group if isinstance(group, np.ndarray | list) else list(group))
    except ValueError:
        raise ValueError(f"groups[{number}] must be a flat list of indices") from None
    if array.size == 0:
        raise ValueError(f"groups[{number}] is empty: remove it")
    whole = array.dtype.kind in "iu" or (array.dtype.kind == "f" and (array == array.round()).all())
    if array.ndim != 1 or not whole:
        raise ValueError(
            f"groups[{number}] must be a flat list of integers, not {checks.examples(array)}. "
            "For names use Groups.from_mapping, and for a mask numpy.flatnonzero"
        )
    return array


def parse_members(groups: Iterable[Any], n_features: int | None, **rest: Any) -> Layout:
    """Check the user's lists. A group is a set: its order and its repeats do not count."""
    if isinstance(groups, str | bytes) or not isinstance(groups, Iterable):
        raise ValueError(f"groups must be Groups or a list of index lists, not {groups!r}")
    lists = [_index_list(group, number) for number, group in enumerate(groups)]
    owners = np.repeat(np.arange(len(lists)), [len(group) for group in lists])
    indices = np.concatenate(lists) if lists else np.zeros(0, np.int64)
    if n_features is None and not lists:
        raise ValueError("groups is empty, so n_features must be given")
    limit = n_features or checks.MOST_FEATURES
    outside = (indices < 0) | (indices >= limit)
    if outside.any():
        at = np.argmax(outside)
        hint = f". {ONE_BASED}" if indices.min() >= 1 and indices.max() == limit else ""
        raise ValueError(
            f"groups[{owners[at]}] holds the index {indices[at]:.0f}, "
            f"out of the range 0 to {limit - 1}{hint}"
        )
    keys = owners * limit + indices.astype(np.int64)
    if not (keys[1:] > keys[:-1]).all():
        keys.sort()
        keys = keys[np.concatenate([[True], keys[1:] != keys[:-1]])]
    sizes = np.bincount(keys // limit, minlength=len(lists))
    return Layout.of(sizes, keys % limit, int(n_features or indices.max() + 1), **rest)
