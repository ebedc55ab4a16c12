"""Lists of feature indices, laid end to end, and the checks that they need."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.types import Array, Ids

ONE_BASED = "The indices seem to start at 1, as in R or MATLAB: subtract 1 from each"


class Members(NamedTuple):
    """List k is ``indices[starts[k]:starts[k + 1]]``, ascending and without repeats."""

    starts: NDArray[np.int64]
    indices: Ids

    @classmethod
    def of(cls, sizes: Array, indices: Array) -> "Members":
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=starts[1:])
        return cls(starts, indices.astype(np.int32))

    @classmethod
    def ranges(cls, first: Array, end: Array) -> "Members":
        sizes = end - first
        checks.require_memory(24.0 * sizes.sum(dtype=float), "the groups")
        return cls.of(sizes, np.arange(sizes.sum()) + np.repeat(end - np.cumsum(sizes), sizes))

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    def with_singles(self, features: Array) -> "Members":
        sizes = np.concatenate([self.sizes, np.ones(len(features), np.int64)])
        return Members.of(sizes, np.concatenate([self.indices, features]))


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


def parse_members(groups: Iterable[Any], n_features: int | None) -> Members:
    """Check the user's lists. A group is a set: its order and its repeats do not count."""
    if isinstance(groups, str | bytes) or not isinstance(groups, Iterable):
        raise ValueError(f"groups must be Groups or a list of index lists, not {groups!r}")
    lists = [_index_list(group, number) for number, group in enumerate(groups)]
    owners = np.repeat(np.arange(len(lists)), [len(group) for group in lists])
    indices = np.concatenate(lists) if lists else np.zeros(0, np.int64)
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
    return Members.of(np.bincount(keys // limit, minlength=len(lists)), keys % limit)
