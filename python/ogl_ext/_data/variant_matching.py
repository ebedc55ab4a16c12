"""Matching two lists of variants, by name or else by position, and comparing their alleles."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, Mask
from .._base.chromosomes import SITE_ID, chromosome_key, human_numbers
from .._base.names import NameIndex

NO_NAME = "."
UNKNOWN_ALLELES = ("0", ".")  # PLINK's marks for an allele that no sample carries
_COMPLEMENT = {"A": "T", "C": "G", "G": "C", "T": "A"}


class VariantList(NamedTuple):
    names: Array
    chromosomes: Array
    positions: Array
    counted_alleles: Array
    other_alleles: Array

    @classmethod
    def of(cls, X: Any) -> "VariantList":
        """List the variants of some genotypes."""
        return cls(X.variants, X.chromosomes, X.positions, X.counted_alleles, X.other_alleles)

    def take(self, places: Array) -> "VariantList":
        return VariantList(*(field[places] for field in self))

    def placed(self) -> "VariantList":
        """A variant without a position may have one in its ID."""
        chromosomes, positions = self.chromosomes.copy(), self.positions.copy()
        site_in = re.compile(SITE_ID).match
        for k in np.flatnonzero(positions <= 0).tolist():
            if site := site_in(self.names[k]):
                chromosomes[k], positions[k] = site["chromosome"], int(site["position"])
        return self._replace(chromosomes=chromosomes, positions=positions)

    def described(self) -> list[str]:
        return ["{} at {}:{}, alleles {}/{}".format(*it) for it in zip(*self, strict=True)]


class Pairs(NamedTuple):
    """Variants of our list, each beside one of theirs."""

    ours: Array
    theirs: Array
    fitting: Mask  # whether the alleles are the same, in either order and on either strand
    swapped: Mask
    flipped: Mask  # to the other strand, which is certain only if both alleles show it
    ambiguous: Mask  # A/T or C/G, for which a flip looks like a swap
    reversed_indel: Mask  # an insertion where we have a deletion, or else swapped alleles
    moved: Mask  # to another position

    def take(self, places: Array) -> "Pairs":
        return Pairs(*(field[places] for field in self))

    def followed_by(self, other: "Pairs") -> "Pairs":
        return Pairs(*map(np.concatenate, zip(self, other, strict=True)))


def _numbered(columns: Sequence[Array], key: Callable[[str], str]) -> tuple[list[Array], list[str]]:
    """The place of each entry's key among all the distinct keys, and those."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    lists = [column.tolist() for column in columns]
    places = {entry: numbers[key(entry)] for entry in dict.fromkeys(chain(*lists))}
    return [np.fromiter(map(places.get, it), np.int64, len(it)) for it in lists], [*numbers]


class _Comparison:
    def __init__(self, ours: VariantList, theirs: VariantList) -> None:
        keys = [{*map(chromosome_key, {*each.chromosomes})} for each in (ours, theirs)]
        human = human_numbers(*keys)
        self._chromosomes = _numbered(
            [ours.chromosomes, theirs.chromosomes],
            lambda label: human.get(key := chromosome_key(label), key),
        )[0]
        self._positions = ours.positions, theirs.positions
        self._alleles, texts = _numbered([*ours[3:], *theirs[3:]], str.upper)
        places = {text: place for place, text in enumerate(texts)}
        self._complements = np.array([places.get(_COMPLEMENT.get(it, ""), -1) for it in texts])
        self._unknown = np.array([it in UNKNOWN_ALLELES for it in texts], bool)
        self._lengths = np.array([*map(len, texts)])

    def __call__(self, ours: Array, theirs: Array) -> Pairs:
        own = np.array([alleles[ours] for alleles in self._alleles[:2]])
        other = np.array([alleles[theirs] for alleles in self._alleles[2:]])
        unknown, complements = self._unknown[other], self._complements[own]
        ways = np.array(
            [
                (other == own) | unknown,
                (other == own[::-1]) | unknown,
                other == complements,
                other == complements[::-1],
            ]
        ).all(axis=1)
        flipped, swapped = np.divmod(ways.argmax(axis=0), 2)
        is_indel = (np.diff(self._lengths[own], axis=0)[0] != 0) & ~self._unknown[own].any(axis=0)
        moved = self._chromosomes[0][ours] != self._chromosomes[1][theirs]
        return Pairs(
            ours=ours,
            theirs=theirs,
            fitting=np.asarray(ways.any(axis=0)),
            swapped=swapped == 1,
            flipped=flipped == 1,
            ambiguous=complements[0] == own[1],
            reversed_indel=(swapped == 1) & is_indel,
            moved=moved | (self._positions[0][ours] != self._positions[1][theirs]),
        )


def _best(pairs: Pairs) -> Pairs:
    """Keep the best pair of each of our variants, unless another is as good."""
    pairs = pairs.take(pairs.fitting)
    keys = 8 * pairs.ours + 4 * pairs.moved + 2 * pairs.flipped + pairs.reversed_indel
    _, places, ties = np.unique(keys, return_index=True, return_counts=True)
    firsts = np.unique(pairs.ours[places], return_index=True)[1]
    return pairs.take(places[firsts][ties[firsts] == 1])


def _with_same_name(ours: Array, theirs: Array) -> tuple[Array, Array]:
    index = NameIndex(theirs)
    found = [[] if name == NO_NAME else index.find(name) for name in ours.tolist()]
    counts = np.fromiter(map(len, found), np.int64, len(found))
    return np.repeat(np.arange(len(ours)), counts), np.fromiter(chain(*found), np.int64)


def _at_same_position(ours: Array, theirs: Array) -> tuple[Array, Array]:
    order = np.argsort(theirs, kind="stable")
    first, end = (np.searchsorted(theirs[order], ours, side) for side in ("left", "right"))
    counts = np.where(ours > 0, end - first, 0)
    places = np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)
    return np.repeat(np.arange(len(ours)), counts), order[places]


class Matches(NamedTuple):
    found: Pairs  # at most one for each of our variants, in their order
    tried: Pairs  # all that had the same name, or were compared for their position


def match_variants(
    ours: VariantList, theirs: VariantList, all_names: Sequence[str], likely: Array | None = None
) -> Matches:
    """Ours may be only some of a list that has `all_names`. Any `likely` places are tried first."""
    ours, theirs, copies = ours.placed(), theirs.placed(), Counter(all_names)
    compare, every = _Comparison(ours, theirs), np.arange(len(ours.names))
    found = compare(every[:0], every[:0]) if likely is None else compare(every, likely)
    found = found.take(found.fitting & ~found.moved)

    def with_best_of(pairs: Pairs) -> Pairs:
        return found.followed_by(_best(pairs.take(~np.isin(pairs.ours, found.ours))))

    # A name is enough, unless it was shared and this may be another of its bearers.
    tried = compare(*_with_same_name(ours.names, theirs.names))
    bearers = np.fromiter(map(copies.get, ours.names.tolist()), np.int64, len(every))
    may_move = np.bincount(tried.ours, minlength=len(every)) >= bearers
    found = with_best_of(tried.take(may_move[tried.ours] | ~tried.moved))
    is_placed = (ours.positions[found.ours] > 0) & (theirs.positions[found.theirs] > 0)
    if 2 * np.sum(found.moved & is_placed) <= is_placed.sum():  # or else it is another build
        free = np.array([it == NO_NAME or it not in copies for it in theirs.names.tolist()], bool)
        near = compare(*_at_same_position(ours.positions, np.where(free, theirs.positions, 0)))
        near = near.take(~near.moved)
        found, tried = with_best_of(near), tried.followed_by(near)
    return Matches(found.take(np.argsort(found.ours)), tried)
