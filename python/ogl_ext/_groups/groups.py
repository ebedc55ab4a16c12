"""Groups of features."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import (
    Array,
    ArrayLike,
    FilePath,
    Floats,
    Indices,
    MatrixLike,
    Names,
    checks,
    migrations,
)
from .._base.names import NameIndex
from .._base.pickling import Public
from .._data.background import LARGEST_ESTIMATE, checked_share, require_room
from .._data.covariates import as_covariates
from .._data.design import as_design
from .calibration import calibrate
from .layout import ONE_BASED, Layout, MatchReport, parse_members, plain_names
from .matching import (
    flanked,
    follow_names,
    match_regions,
    match_sets,
    merged_by_name,
    through_genes,
    unprefixed,
    warned_of_misses,
)


def _frozen(array: Array) -> Array:
    """A copy that cannot be made writeable again."""
    return np.frombuffer(array.tobytes(), array.dtype)


def _feature_count(n_features: int) -> int:
    return checks.integer(n_features, "n_features", most=checks.MOST_FEATURES)


class Groups(Public):
    """Weighted groups of features, which may overlap. Immutable.

    They have a ``len``, and ``groups[i]`` gives the members of one, sorted and without repeats.

    Parameters
    ----------
    groups : list of lists of int
        The members of each group, counted from 0. Order and repeats within a group do not count.
    n_features : int, optional
        By default, the largest index plus 1.
    weights : array of shape (n_groups,), optional
        By default the square root of each group's size. 0 frees a group, and infinity keeps it out.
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

    __slots__ = ("_layout",)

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
        layout = parse_members(groups, None if n_features is None else _feature_count(n_features))
        known = groups._layout.feature_names if isinstance(groups, Groups) else None  # noqa: SLF001
        if known and n_features in (None, len(known)):
            layout = replace(layout, n_features=len(known), feature_names=known)
        count = len(layout.weights)
        if weights is not None:
            given = checks.vector(weights, "weights", count, "group", weights=True)
            layout = replace(layout, weights=given)
        labels = None if names is None else plain_names(names)
        if isinstance(names, str) or (labels is not None and len(labels) != count):
            raise ValueError(f"names needs one name per group: {count}")
        self._hold(replace(layout, names=labels))

    def _hold(self, layout: Layout) -> Groups:
        arrays: Any = {
            key: _frozen(getattr(layout, key)) for key in ("starts", "indices", "weights")
        }
        self._layout = replace(layout, **arrays)
        return self

    @classmethod
    def _of(cls, layout: Layout) -> Groups:
        return cls._hold(cls.__new__(cls), layout)

    @classmethod
    def blocks(cls, n_features: int, size: int = 20) -> Groups:
        """Disjoint runs of `size` features; the last may be short.

        Examples
        --------
        >>> Groups.blocks(5, size=2)[-1].tolist()
        [4]
        """
        return cls.windows(n_features, size=size, overlap=0)

    @classmethod
    def windows(cls, n_features: int, size: int = 20, overlap: int = 5) -> Groups:
        """Runs of `size` features, each sharing `overlap` with the next, up to the last feature.

        Examples
        --------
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
        return cls._of(Layout.ranges(first, np.minimum(first + size, n), n))

    @classmethod
    def tree(cls, n_features: int, sizes: Sequence[int] = (20, 15, 10, 5)) -> Groups:
        """Blocks of ``sizes[0]`` features, each followed by its proper prefixes of the other sizes.

        Examples
        --------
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
        return cls._of(Layout.ranges(np.broadcast_to(first, end.shape)[kept], end[kept], n))

    @classmethod
    def from_labels(cls, labels: Iterable[Any]) -> Groups:
        """Disjoint groups from one label per feature, named by the labels and sorted by them.

        Examples
        --------
        >>> Groups.from_labels(["b", "a", "b"]).names
        ('a', 'b')
        """
        values = labels if isinstance(labels, np.ndarray) else np.array(list(labels), dtype=object)
        if values.ndim != 1 or not values.size:
            raise ValueError(
                f"labels must be a list with one label per feature, not {values.shape}"
            )
        names, codes = checks.distinct(values, "labels")
        order = np.argsort(codes, kind="stable")
        return cls._of(Layout.of(np.bincount(codes), order, len(values), names=plain_names(names)))

    @classmethod
    def from_mapping(
        cls, mapping: Mapping[Any, Iterable[Any]], feature_names: Iterable[Any] | Groups
    ) -> Groups:
        """Groups that list their features by name.

        Names that differ only in case or spaces match, if just one feature fits. Unknown names and
        the groups that they leave empty are dropped, with a warning; `report` lists them. The
        groups follow these names to wherever a fit's X has them.

        In place of `feature_names` there may be named `Groups`, such as the SNPs or probes of each
        gene. The mapping then lists those names, and a group is the union of their features.

        Examples
        --------
        >>> Groups.from_mapping({"repair": ["tp53", "ATM"]}, ["ATM", "EGFR", "TP53"])[0].tolist()
        [0, 2]
        """
        if not hasattr(mapping, "items"):
            raise ValueError("mapping must be a dict from group names to lists of feature names")
        return cls._matched(mapping.items(), feature_names)

    @classmethod
    def from_gmt(
        cls, path: FilePath, feature_names: Iterable[Any] | Groups, *, format: str | None = None
    ) -> Groups:
        """Gene sets from a file, matched to features or genes as by `from_mapping`.

        The file is GMT, GMX, or a table with a set and a gene in each row. Its `format` is told
        by its look, unless you give "gmt", "gmx", "pairs", "lists" or "regenie".
        """
        from .._io.gene_sets import FORMATS, read_sets

        if format is not None:
            checks.choice(format, "format", FORMATS)
        features = feature_names if isinstance(feature_names, Groups) else [*feature_names]
        known = NameIndex(features.names or () if isinstance(features, Groups) else features)
        return cls._matched(read_sets(path, known.find, format), features)

    @classmethod
    def _matched(cls, sets: Iterable[tuple[Any, Any]], features: Iterable[Any] | Groups) -> Groups:
        if not isinstance(features, Groups):
            return cls._of(warned_of_misses(match_sets(sets, features)))
        genes = merged_by_name(features._layout)  # noqa: SLF001
        return cls._of(through_genes(warned_of_misses(match_sets(sets, genes.names or ())), genes))

    @classmethod
    def from_intervals(
        cls,
        path: FilePath,
        chromosomes: Iterable[Any],
        positions: ArrayLike,
        flank: int | tuple[int, int] = 0,
        *,
        format: str | None = None,
    ) -> Groups:
        """Make one group for each region of a file that holds a variant.

        Parameters
        ----------
        path : path
            BED, GTF, GFF3, a PLINK range list or MAGMA's gene locations. May be compressed.
        chromosomes, positions : arrays with one entry per feature
            Positions start at 1, whatever the file's own convention.
        flank : int, or a pair
            Base pairs added to both ends of each region; or upstream and downstream, by its strand.
        format : {"bed", "gtf", "gff3", "range", "magma"}, optional
            By default it follows the file's name, and failing that its content.
        """
        from .._io.regions import read_regions

        labels = list(chromosomes)
        places = checks.vector(positions, "positions", len(labels), "entry of chromosomes")
        layout = match_regions(flanked(read_regions(path, format), flank, "flank"), labels, places)
        return cls._of(warned_of_misses(layout))

    def with_singletons(self) -> Groups:
        """Add a group of weight 1 for each feature that is in none.

        Examples
        --------
        >>> len(Groups([[0, 1]], n_features=4).with_singletons())
        3
        """
        return self._of(self._layout.with_singletons(self._layout.feature_names))

    def with_weights(self, weights: ArrayLike) -> Groups:
        """The same groups, names and feature names, with one new weight for each group.

        Examples
        --------
        >>> Groups.blocks(4, size=2).with_weights([1, 3]).weights.tolist()
        [1.0, 3.0]
        """
        given = checks.vector(weights, "weights", len(self), "group", weights=True)
        return self._of(replace(self._layout, weights=given))

    def with_sizes(self, least: int = 5, most: int = 500) -> Groups:
        """The groups that have so many features. Of those with the same members, the first is kept.

        Sets that were matched through named genes count their genes, as ``ogl-ext pathways`` does.

        Examples
        --------
        >>> Groups({"a": [0], "b": [1, 2], "c": [2, 1]}).with_sizes(least=2).names
        ('b',)
        """
        least = checks.integer(least, "least", least=0)
        repeats = self._layout.repeats(least, checks.integer(most, "most", least=least))
        return self._of(self._layout.take(np.array([same[0] for same in repeats])))

    def calibrated(
        self, X: MatrixLike, covariates: ArrayLike | None = None, *, background: float | str = 0.0
    ) -> Groups:
        """Weight the groups so that noise gives each the same chance to enter first.

        The weights correct for a group's size, and for the correlation of its columns given the
        `covariates`. They are for a latent fit with `standardize` and an intercept. Single features
        compete too, so call `with_singletons` first. Weights of 0 and infinity are kept.

        For a fit with a `background`, give its share. There is no outcome here to estimate that
        from, so "auto" stands for 0.6, which is what it usually comes to.

        Examples
        --------
        >>> X = np.random.default_rng(0).normal(size=(500, 6))
        >>> X[:, :3] = X[:, :1]
        >>> Groups.blocks(6, 3).calibrated(X).weights.round(1).tolist()
        [2.7, 2.4]
        """
        design = as_design(X)
        rows, cols = design.core.shape
        layout = as_layout(self, cols, design.names)
        layout = replace(
            layout,
            feature_names=self._layout.feature_names and (design.names or layout.feature_names),
        )
        share = LARGEST_ESTIMATE if (share := checked_share(background)) == "auto" else share
        if share:
            require_room(rows)
        matrix = as_covariates(covariates, rows).matrix
        return self._of(calibrate(layout, design, matrix, share=float(share)))

    @property
    def weights(self) -> Floats:
        """One weight per group."""
        return self._layout.weights

    @property
    def names(self) -> tuple[Any, ...] | None:
        """One name per group, or None."""
        return self._layout.names

    @property
    def n_features(self) -> int:
        """The number of features, in a group or not."""
        return self._layout.n_features

    @property
    def report(self) -> MatchReport | None:
        """How the groups matched by name or position: `n_matched`, `unmatched` and `dropped`."""
        return self._layout.report

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, index: int) -> Indices:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no group {index} among {len(self)}")
        return self._layout.members(index % len(self))

    def __iter__(self) -> Iterator[Indices]:
        return (self[index] for index in range(len(self)))

    def _key(self) -> tuple[Any, ...]:
        arrays = self._layout.starts, self._layout.indices, self.weights
        return self.n_features, self.names, *(array.tobytes() for array in arrays)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Groups) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __deepcopy__(self, memo: object) -> Groups:
        return self

    def _state(self) -> dict[str, Any]:
        return self._layout.as_dict()

    def _restore(self, state: Any, version: int) -> None:
        self._hold(Layout.from_dict(migrations.groups(state, version)))

    def __repr__(self) -> str:
        sizes = self._layout.sizes
        span = " to ".join(map(str, dict.fromkeys([sizes.min(), sizes.max()]))) if len(self) else 0
        covering = f"covering {self._layout.covered().sum()} of {self.n_features}"
        return f"<Groups: {len(self)} groups of {span} features, {covering}>"


GroupsLike = Groups | Iterable[Iterable[int]] | Mapping[Any, Iterable[Any]]


def as_layout(groups: GroupsLike | Layout, n_features: int, names: Names = None) -> Layout:
    """Convert any form of the `groups` argument, for columns that may have `names`."""
    if isinstance(groups, Mapping):
        groups = {name: list(m) if _is_list(m) else m for name, m in groups.items()}
        members = [x for m in groups.values() if _is_list(m) for x in m]
        if wanted := {x for x in members if isinstance(x, str)} or _numbered(members, names):
            if names is None:
                raise ValueError(
                    "groups names its features, but X has no column names: "
                    "pass a DataFrame, or use Groups.from_mapping(groups, feature_names)"
                )
            bare = (unprefixed(name, wanted) for name in names)
            return replace(warned_of_misses(match_sets(groups.items(), bare)), feature_names=names)
    if not isinstance(groups, Layout):
        groups = (groups if isinstance(groups, Groups) else Groups(groups, n_features))._layout  # noqa: SLF001
    if groups.feature_names and names and groups.feature_names != names:
        groups = follow_names(groups, groups.feature_names, names)
    if groups.n_features != n_features:
        shifted = groups.n_features == n_features + 1 and not groups.covered()[0]
        raise ValueError(
            f"groups is for {groups.n_features} features, but there are {n_features}. "
            + (ONE_BASED if shifted else f"Build it with n_features={n_features}")
        )
    return groups


def _numbered(members: list[Any], names: Names) -> set[str]:
    """Whole numbers are indices, unless one is out of range and names a column: an Entrez ID."""
    beyond = (x for x in members if isinstance(x, int | np.integer) and x >= len(names or ()))
    return {*map(str, members)} if names and not {*map(str, beyond)}.isdisjoint(names) else set()


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
