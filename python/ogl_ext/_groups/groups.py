"""Groups of features."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base import checks
from .._base.types import Array, FilePath, Flags, Floats, Ids
from .._io.gene_sets import read_gmt
from .._io.regions import read_regions
from .matching import Match, Report, match_regions, match_sets
from .members import ONE_BASED, Members, parse_members


def _frozen(array: Array) -> Array:
    """A copy that cannot be made writeable again."""
    return np.frombuffer(array.tobytes(), array.dtype)


def _feature_count(n_features: int) -> int:
    return checks.integer(n_features, "n_features", most=checks.MOST_FEATURES)


class Groups:
    """Weighted groups of features, which may overlap. Immutable.

    Parameters
    ----------
    groups : list of lists of int
        The members of each group, counted from 0. Order and repeats within a group do not count.
    n_features : int, optional
        By default, the largest index plus 1.
    weights : array of shape (n_groups,), optional
        Not negative. By default, the square root of each group's size.
    names : list, optional
        One per group.

    Examples
    --------
    >>> groups = Groups([[0, 1, 2], [2, 3]], n_features=4, names=["a", "b"])
    >>> groups
    <Groups: 2 groups of 2 to 3 features, covering 4 of 4>
    >>> groups[1].tolist()
    [2, 3]
    """

    __slots__ = ("_compiled", "_feature_names", "_members", "_n", "_names", "_report", "_weights")

    def __init__(
        self,
        groups: Iterable[Iterable[int]],
        n_features: int | None = None,
        *,
        weights: ArrayLike | None = None,
        names: Iterable[Any] | None = None,
    ) -> None:
        if isinstance(groups, Mapping):
            names, groups = (list(groups) if names is None else names), list(groups.values())
        members = parse_members(groups, None if n_features is None else _feature_count(n_features))
        if n_features is None and not members.indices.size:
            raise ValueError("groups is empty, so n_features must be given")
        self._fill(members, int(n_features or members.indices.max() + 1), weights, names)

    def _fill(
        self,
        members: Members,
        n_features: int,
        weights: ArrayLike | None = None,
        names: Iterable[Any] | None = None,
        feature_names: tuple[str, ...] | None = None,
        report: Report | None = None,
    ) -> None:
        sizes = members.sizes
        weights = np.sqrt(sizes) if weights is None else weights
        self._members = Members(_frozen(members.starts), _frozen(members.indices))
        self._n = n_features
        self._weights = _frozen(
            checks.vector(weights, "weights", len(sizes), "group", signed=False)
        )
        self._names: tuple[Any, ...] | None = None
        if names is not None:
            self._names = tuple(n.item() if isinstance(n, np.generic) else n for n in names)
            if len(self._names) != len(sizes) or isinstance(names, str):
                raise ValueError(f"names needs one name per group: {len(sizes)}")
        self._feature_names = feature_names
        self._report = report
        self._compiled: _core.Groups | None = None

    @classmethod
    def _of(cls, members: Members, n_features: int, *rest: Any) -> Groups:
        """From members that are known to be sound; `rest` is as for `_fill`."""
        groups = cls.__new__(cls)
        groups._fill(members, n_features, *rest)
        return groups

    @classmethod
    def blocks(cls, n_features: int, size: int = 20) -> Groups:
        """Disjoint runs of `size` features; the last may be short.

        >>> Groups.blocks(5, size=2)[-1].tolist()
        [4]
        """
        return cls.windows(n_features, size=size, overlap=0)

    @classmethod
    def windows(cls, n_features: int, size: int = 20, overlap: int = 5) -> Groups:
        """Runs of `size` features, each sharing `overlap` with the next, up to the last feature.

        >>> [group.tolist() for group in Groups.windows(5, size=3, overlap=1)]
        [[0, 1, 2], [2, 3, 4]]
        """
        n, size = _feature_count(n_features), checks.integer(size, "size")
        if checks.integer(overlap, "overlap", least=0) >= size:
            raise ValueError(f"overlap ({overlap}) must be less than size ({size})")
        checks.require_memory(
            24.0 * max(n - overlap, 1) / (size - overlap) * min(size, n), "the groups"
        )
        first = np.arange(0, max(n - overlap, 1), size - overlap)
        return cls._of(Members.ranges(first, np.minimum(first + size, n)), n)

    @classmethod
    def tree(cls, n_features: int, sizes: Sequence[int] = (20, 15, 10, 5)) -> Groups:
        """Blocks of ``sizes[0]`` features, each followed by its proper prefixes of the other sizes.

        >>> [group.tolist() for group in Groups.tree(4, sizes=(3, 1))]
        [[0, 1, 2], [0], [3]]
        """
        n = _feature_count(n_features)
        lengths = np.array([checks.integer(size, "each of sizes") for size in np.atleast_1d(sizes)])
        if not len(lengths) or (np.diff(lengths) >= 0).any():
            raise ValueError(f"sizes must be one or more decreasing sizes, not {sizes!r}")
        checks.require_memory(24.0 * n * np.minimum(lengths, n).sum() / lengths[0], "the groups")
        first = np.arange(0, n, lengths[0])[:, None]
        end = np.minimum(first + lengths, n)
        kept = end < end[:, :1]
        kept[:, 0] = True
        return cls._of(Members.ranges(np.broadcast_to(first, end.shape)[kept], end[kept]), n)

    @classmethod
    def from_labels(cls, labels: Iterable[Any]) -> Groups:
        """Disjoint groups from one label per feature, named by the labels and sorted by them.

        >>> Groups.from_labels(["b", "a", "b"]).names
        ('a', 'b')
        """
        values = labels if isinstance(labels, np.ndarray) else np.array(list(labels), dtype=object)
        if values.ndim != 1 or not values.size:
            raise ValueError(
                f"labels must be a list with one label per feature, not {values.shape}"
            )
        names, codes = checks.distinct(values, "labels")
        members = Members.of(np.bincount(codes), np.argsort(codes, kind="stable"))
        return cls._of(members, len(values), None, names)

    @classmethod
    def from_mapping(
        cls, mapping: Mapping[Any, Iterable[Any]], feature_names: Iterable[Any]
    ) -> Groups:
        """Groups that list their features by name.

        Names that differ only in case or spaces match, if just one feature fits. Unknown names and
        the groups that they leave empty are dropped, with a warning; `report` lists them.

        >>> Groups.from_mapping({"repair": ["tp53", "ATM"]}, ["ATM", "EGFR", "TP53"])[0].tolist()
        [0, 2]
        """
        if not hasattr(mapping, "items"):
            raise ValueError("mapping must be a dict from group names to lists of feature names")
        features = tuple(map(str, feature_names))
        return cls._matched(match_sets(mapping.items(), features), len(features), features)

    @classmethod
    def from_gmt(cls, path: FilePath, feature_names: Iterable[Any]) -> Groups:
        """The gene sets of a GMT file, matched to the features as by `from_mapping`."""
        features = tuple(map(str, feature_names))
        return cls._matched(match_sets(read_gmt(path), features), len(features), features)

    @classmethod
    def from_intervals(
        cls,
        path: FilePath,
        chromosomes: Iterable[Any],
        positions: ArrayLike,
        flank: int = 0,
        *,
        format: str | None = None,
    ) -> Groups:
        """One group for each region of a BED, GTF, GFF3 or PLINK range file that holds a variant.

        Parameters
        ----------
        path : path
            May be gzipped.
        chromosomes, positions : arrays with one entry per feature
            Positions start at 1, whatever the file's own convention.
        flank : int
            Base pairs added to both ends of each region.
        format : {"bed", "gtf", "gff3", "range"}, optional
            By default it follows the file's name, and failing that its content.
        """
        labels = list(chromosomes)
        places = checks.vector(positions, "positions", len(labels), "entry of chromosomes")
        flank = checks.integer(flank, "flank", least=0, most=2**40)
        match = match_regions(read_regions(path, format), labels, places, flank)
        return cls._matched(match, len(labels), None)

    @classmethod
    def _matched(cls, match: Match, n_features: int, features: tuple[str, ...] | None) -> Groups:
        if match.report.unmatched or match.report.dropped:
            checks.warn(str(match.report))
        members = parse_members(match.members, n_features)
        return cls._of(members, n_features, None, match.names, features, match.report)

    def with_singletons(self) -> Groups:
        """These groups, followed by a group of weight 1 for each feature that is in none.

        >>> len(Groups([[0, 1]], n_features=4).with_singletons())
        3
        """
        return self._with_singletons(self._feature_names)

    def _with_singletons(self, feature_names: Sequence[str] | None) -> Groups:
        alone = np.flatnonzero(~self._covered())
        names = self._names
        if names is not None:
            names += tuple(
                f"feature {j}" if feature_names is None else feature_names[j]
                for j in alone.tolist()
            )
        weights = np.concatenate([self._weights, np.ones(len(alone))])
        members = self._members.with_singles(alone)
        return self._of(members, self._n, weights, names, self._feature_names, self._report)

    def _reweighted(self, weights: Floats) -> Groups:
        return self._of(self._members, self._n, weights, self._names, self._feature_names)

    def _covered(self, among: Flags | None = None) -> Flags:
        """Which features are in some group, or in some group that `among` marks."""
        indices = self._members.indices
        covered = np.zeros(self._n, bool)
        covered[indices if among is None else indices[np.repeat(among, self._members.sizes)]] = True
        return covered

    def _compile(self) -> _core.Groups:
        if self._compiled is None:
            self._compiled = _core.Groups(self._n, *self._members, self._weights)
        return self._compiled

    @property
    def weights(self) -> Floats:
        """One weight per group."""
        return self._weights

    @property
    def names(self) -> tuple[Any, ...] | None:
        """One name per group, or None."""
        return self._names

    @property
    def n_features(self) -> int:
        """The number of features, in a group or not."""
        return self._n

    @property
    def report(self) -> Report | None:
        """For groups matched by name or position: `n_matched`, `unmatched` and `dropped`."""
        return self._report

    def __len__(self) -> int:
        return len(self._weights)

    def __getitem__(self, index: int) -> Ids:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no group {index} among {len(self)}")
        starts, indices = self._members
        return indices[starts[index % len(self)] : starts[index % len(self) + 1]]

    def __iter__(self) -> Iterator[Ids]:
        return (self[index] for index in range(len(self)))

    def _key(self) -> tuple[Any, ...]:
        return self._n, self._names, *(a.tobytes() for a in (*self._members, self._weights))

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Groups) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __deepcopy__(self, memo: object) -> Groups:
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        rest = self._n, self._weights, self._names, self._feature_names, self._report
        return tuple(self._members), *rest

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._fill(Members(*state[0]), *state[1:])

    def __repr__(self) -> str:
        sizes = self._members.sizes
        span = " to ".join(map(str, dict.fromkeys([sizes.min(), sizes.max()]))) if len(self) else 0
        covering = f"covering {self._covered().sum()} of {self._n}"
        return f"<Groups: {len(self)} groups of {span} features, {covering}>"


GroupsLike = Groups | Iterable[Iterable[int]] | Mapping[Any, Iterable[Any]]


def as_groups(
    groups: GroupsLike, n_features: int, feature_names: Sequence[str] | None = None
) -> Groups:
    """Any accepted form of the `groups` argument, checked against the data."""
    if isinstance(groups, Mapping):
        lists = {name: list(m) if _is_list(m) else m for name, m in groups.items()}
        if any(isinstance(item, str) for m in lists.values() if _is_list(m) for item in m):
            if feature_names is None:
                raise ValueError(
                    "groups names its features, but X has no column names: "
                    "pass a DataFrame, or use Groups.from_mapping(groups, feature_names)"
                )
            return Groups.from_mapping(lists, feature_names)
        return Groups(lists, n_features)
    if not isinstance(groups, Groups):
        return Groups(groups, n_features)
    if groups.n_features != n_features:
        shifted = groups.n_features == n_features + 1 and not groups._covered()[0]
        raise ValueError(
            f"groups is for {groups.n_features} features, but there are {n_features}. "
            + (ONE_BASED if shifted else f"Build it with n_features={n_features}")
        )
    known = groups._feature_names
    if known and feature_names and known != (*feature_names,) and set(known) == set(feature_names):
        raise ValueError("groups was built for these columns in another order: build it from X's")
    return groups


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
