"""Finding a model's variants in another cohort."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base import Array, checks
from .._base.chromosomes import chromosome_key, human_numbers
from .._base.names import NameIndex
from .genotypes import Genotypes, storage

_UNKNOWN = ("0", ".")  # PLINK's marks for an allele that no sample carries
_NO_NAME = "."
_RS_ID = re.compile(r"rs\d+")
_SITE_ID = re.compile(r"((?:chr)?(?:\d{1,2}|X|Y|MT?))[:_-](\d{1,10})(?!\d)", re.IGNORECASE)
_COMPLEMENT = {"A": "T", "C": "G", "G": "C", "T": "A"}


class Variant(NamedTuple):
    chromosome: str
    position: int
    counted_allele: str
    other_allele: str

    def site(self, numbers: Mapping[str, str]) -> tuple[str, int]:
        key = chromosome_key(self.chromosome)
        return numbers.get(key, key), self.position

    @property
    def alleles(self) -> list[str]:
        return [self.counted_allele.upper(), self.other_allele.upper()]

    @property
    def is_indel(self) -> bool:
        counted, other = self.alleles
        return len(counted) != len(other) and counted not in _UNKNOWN and other not in _UNKNOWN

    @property
    def other_strand(self) -> list[str | None]:
        return [_COMPLEMENT.get(allele) for allele in self.alleles]


class Found(NamedTuple):
    """Of several, the least is the best."""

    moved: bool
    flipped: bool
    reversed_indel: bool  # an insertion where a deletion is wanted, or else swapped alleles
    column: int
    swapped: bool


def _variant(X: Genotypes, k: int) -> Variant:
    alleles = X.counted_alleles[k], X.other_alleles[k]
    return _placed(Variant(X.chromosomes[k], int(X.positions[k]), *alleles), X.variants[k])


def _compare(ours: Variant, X: Genotypes, k: int, numbers: Mapping[str, str]) -> Found | None:
    """None if the alleles are others. A flip is certain only if both alleles show it."""
    theirs = _variant(X, k)
    for flipped, swapped in np.ndindex(2, 2):
        alleles = (ours.other_strand if flipped else ours.alleles)[:: -1 if swapped else 1]
        pairs = zip(theirs.alleles, alleles, strict=True)
        if all(a == b or (a in _UNKNOWN and not flipped) for a, b in pairs):
            moved = theirs.site(numbers) != ours.site(numbers)
            return Found(moved, bool(flipped), bool(swapped) and ours.is_indel, k, bool(swapped))
    return None


def _best(
    X: Genotypes, numbers: Mapping[str, str], variant: Variant, columns: list[int], may_move: bool
) -> Found | None:
    compared = (_compare(variant, X, k, numbers) for k in columns)
    fitting = sorted(each for each in compared if each and (may_move or not each.moved))
    tied = len(fitting) > 1 and fitting[0][:3] == fitting[1][:3]
    return fitting[0] if fitting and not tied else None


def _site_in_name(name: str) -> tuple[str, int] | None:
    found = _SITE_ID.match(name)
    return (found[1], int(found[2])) if found else None


def _placed(variant: Variant, name: str) -> Variant:
    """A variant without a position may have one in its ID, such as chr1:100:G:A or 1_100_G_A."""
    if variant.position > 0 or not (site := _site_in_name(name)):
        return variant
    return variant._replace(chromosome=site[0], position=site[1])


def _positions(X: Genotypes) -> Array:
    positions = np.array(X.positions)
    for k in np.flatnonzero(positions <= 0).tolist():
        positions[k] = _variant(X, k).position
    return positions


def find_variants(
    names: Sequence[str], wanted: Mapping[int, Variant], X: Genotypes
) -> tuple[dict[int, Found], str]:
    """Those that are found, and a sentence on any others.

    `names` are those of all the training columns, and `wanted` is keyed by them.
    """
    wanted = {j: _placed(variant, names[j]) for j, variant in wanted.items()}
    index, copies, same = NameIndex(X.variants), Counter(names), names == tuple(X.variants)
    named = {j: [] if names[j] == _NO_NAME else index.find(names[j]) for j in wanted}
    labels = {variant.chromosome for variant in wanted.values()}, {*X.chromosomes}
    best = partial(_best, X, human_numbers(*(map(chromosome_key, each) for each in labels)))
    # A name is enough, unless it was shared and this may be another of its bearers.
    found = {
        j: (same and best(variant, [j], False))
        or best(variant, named[j], len(named[j]) >= copies[names[j]])
        for j, variant in wanted.items()
    }
    moved = [each.moved for each in found.values() if each]
    sites = defaultdict(list)
    if 2 * sum(moved) <= len(moved):  # otherwise it is another build, and positions mean nothing
        positions = _positions(X)
        for k in np.flatnonzero(np.isin(positions, [v.position for v in wanted.values()])).tolist():
            if positions[k] > 0 and (X.variants[k] == _NO_NAME or X.variants[k] not in copies):
                sites[int(positions[k])].append(k)
    for j, variant in wanted.items():
        found[j] = found[j] or best(variant, sites[variant.position], False)
    lost = _describe_lost(names, {j: wanted[j] for j in wanted if not found[j]}, len(wanted), X)
    matches = {j: each for j, each in found.items() if each}
    _check_indels(names, wanted, matches, X)
    _report(names, wanted, matches)
    return matches, lost


def _listed(names: Sequence[str], variants: Mapping[int, Variant], count: int) -> str:
    shown = ("{} at {}:{}, alleles {}/{}".format(names[j], *it) for j, it in variants.items())
    return checks.examples(shown, count)


def _describe_lost(names: Sequence[str], lost: dict[int, Variant], count: int, X: Genotypes) -> str:
    if not lost:
        return ""
    first = {k: _variant(X, k) for k in range(min(X.shape[1], 3))}
    return (
        f"{len(lost)} of the model's {count} variants have no single match in the data, "
        f"by name or by position, with the same alleles: {_listed(names, lost, 10)}. The data "
        f"has {_listed(X.variants[:3].tolist(), first, 2)}"
    )


def _check_indels(
    names: Sequence[str], wanted: Mapping[int, Variant], found: Mapping[int, Found], X: Genotypes
) -> None:
    """A>AT adds a base and AT>A removes one, if the first allele is the reference's in both files.

    It need not be so in a .bed or BGEN file, nor wherever a SNP is swapped too.
    """
    if not (doubtful := {j: wanted[j] for j, it in found.items() if it.reversed_indel}):
        return
    has_reference = all(part.format in ("vcf", "pgen") for part in storage(X)[0].parts)
    any_order = any(it.swapped and not it.reversed_indel for it in found.values())
    same_id = all(
        _RS_ID.fullmatch(names[j]) and names[j] == X.variants[found[j].column] for j in doubtful
    )
    text = (
        f"{len(doubtful)} of the model's indels have their alleles the other way round in the data "
        f"({_listed(names, doubtful, 4)})"
    )
    if has_reference and not (any_order or same_id):
        raise ValueError(
            f"{text}, and no SNP has. An insertion and a deletion are two variants: add the "
            "model's, or fit on the variants that the cohorts share"
        )
    checks.warn(f"{text}. They are recoded, though an insertion may have been taken for a deletion")


def _report(
    names: Sequence[str], wanted: Mapping[int, Variant], found: Mapping[int, Found]
) -> None:
    if swaps := sum(each.swapped for each in found.values()):
        checks.warn(f"{swaps} of {len(found)} variants had swapped alleles, and were recoded")
    if flips := sum(each.flipped for each in found.values()):
        text = f"{flips} of {len(found)} variants were on the other strand, and were recoded"
        if blind := [names[j] for j, v in wanted.items() if v.other_strand == v.alleles[::-1]]:
            text += f". The strand of {len(blind)} A/T and C/G variants cannot be told, so they "
            text += f"may be wrong ({checks.examples(blind)}): align the strands first"
        checks.warn(text)
