"""Named sets and genomic regions, matched to the features of a data set."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.types import Array
from .._io.regions import Region, chromosome_key


@dataclass(frozen=True)
class Report:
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


class Match(NamedTuple):
    names: list[Any]
    members: list[Array]
    report: Report


def loose(name: object) -> str:
    return "".join(str(name).split()).casefold()


class NameIndex:
    """Finds a name exactly, or else ignoring case and spaces if that leaves just one."""

    def __init__(self, names: Iterable[object]) -> None:
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[str]] = defaultdict(list)
        for position, name in enumerate(names):
            self._exact[str(name)].append(position)
        for name in self._exact:
            self._loose[loose(name)].append(name)

    def find(self, name: object) -> list[int]:
        if str(name) in self._exact:
            return self._exact[str(name)]
        near = self._loose.get(loose(name), [])
        return self._exact[near[0]] if len(near) == 1 else []


def match_sets(sets: Iterable[tuple[Any, Iterable[Any]]], feature_names: Sequence[Any]) -> Match:
    index = NameIndex(feature_names)
    found: dict[str, list[int]] = {}
    names, members, dropped = [], [], []
    for name, wanted in sets:
        if isinstance(wanted, str) or not isinstance(wanted, Iterable):
            raise ValueError(f"the group {name!r} must be a list of names, not {wanted!r}")
        columns = [j for item in wanted for j in found.setdefault(str(item), index.find(item))]
        if columns:
            names.append(name)
            members.append(np.array(columns))
        else:
            dropped.append(str(name))
    if not names:
        raise ValueError(
            f"no name in the groups matches a feature. The groups have {checks.examples(found)}; "
            f"the features are {checks.examples(feature_names)}. Use the same kind of identifier"
        )
    unmatched = tuple(item for item, columns in found.items() if not columns)
    return Match(
        names, members, Report("names", len(found) - len(unmatched), unmatched, (*dropped,))
    )


def _sorted_variants(
    chromosomes: Sequence[Any], positions: Array
) -> dict[str, tuple[Array, Array]]:
    """Per chromosome: the positions, ascending, and the variants at them."""
    by_label: dict[Any, list[int]] = defaultdict(list)
    for variant, label in enumerate(chromosomes):
        by_label[label].append(variant)
    by_key: dict[str, list[int]] = defaultdict(list)
    for label, variants in by_label.items():
        by_key[chromosome_key(str(label))] += variants
    table = {}
    for key, variants in by_key.items():
        ordered = np.array(variants)[np.argsort(positions[variants], kind="stable")]
        ordered = ordered[positions[ordered] > 0]  # 0 and below mean "not placed"
        table[key] = positions[ordered], ordered
    return table


def match_regions(
    regions: Sequence[Region], chromosomes: Sequence[Any], positions: Array, flank: int
) -> Match:
    table = _sorted_variants(chromosomes, positions)
    nowhere = np.zeros(0), np.zeros(0, int)
    names, members, dropped = [], [], []
    for region in regions:
        places, variants = table.get(region.chromosome, nowhere)
        first, end = np.searchsorted(places, [region.first - flank, region.last + flank + 1])
        if end > first:
            names.append(region.name)
            members.append(variants[first:end])
        else:
            dropped.append(region.name)
    if not names:
        spans = (f"{r.chromosome}:{r.first}-{r.last}" for r in regions)
        sites = (f"{c}:{p:.0f}" for c, p in zip(chromosomes, positions, strict=True))
        raise ValueError(
            f"no region holds a variant. The regions are {checks.examples(spans)}; the variants "
            f"are at {checks.examples(sites)}. Check the chromosome names and the genome build"
        )
    named = dict.fromkeys(region.chromosome for region in regions)
    unmatched = tuple(key for key in named if key not in table)
    report = Report("chromosomes", len(named) - len(unmatched), unmatched, (*dropped,))
    return Match(names, members, report)
