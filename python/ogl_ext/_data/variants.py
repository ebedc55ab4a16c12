"""Finding a model's variants in another cohort."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array, checks
from .genotypes import Genotypes, storage
from .variant_matching import Pairs, VariantList, match_variants

RS_ID = re.compile(r"rs\d+")


class Variant(NamedTuple):
    chromosome: str
    position: int
    counted_allele: str
    other_allele: str


def find_variants(
    names: Sequence[str], used: Array, variants: Sequence[Variant], X: Genotypes
) -> tuple[Pairs, str]:
    """Those of the `variants` that are found, and a sentence on any others.

    They are the `used` ones of the training columns, which have these `names`.
    """
    chromosomes, positions, *alleles = np.array(variants, object).reshape(-1, 4).T
    own_names = np.array([names[j] for j in used.tolist()], object)
    wanted = VariantList(own_names, chromosomes, positions.astype(np.int64), *alleles).placed()
    likely = used if names == tuple(X.variants) else None
    found = match_variants(wanted, VariantList.of(X), names, likely).found
    _check_indels(wanted, found, X)
    _report(wanted, found)
    lost = np.setdiff1d(np.arange(len(used)), found.ours)
    return found, _describe_lost(wanted, lost, X) if len(lost) else ""


def _listed(variants: VariantList, places: Array, count: int) -> str:
    return checks.examples(variants.take(places[: count + 1]).placed().described(), count)


def _describe_lost(wanted: VariantList, lost: Array, X: Genotypes) -> str:
    return (
        f"{len(lost)} of the model's {len(wanted.names)} variants have no single match in the "
        f"data, by name or by position, with the same alleles: {_listed(wanted, lost, 10)}. The "
        f"data has {_listed(VariantList.of(X), np.arange(X.shape[1]), 2)}"
    )


def _check_indels(wanted: VariantList, found: Pairs, X: Genotypes) -> None:
    """A>AT adds a base and AT>A removes one, if the first allele is the reference's in both files.

    It need not be so in a .bed or BGEN file, nor wherever a SNP is swapped too.
    """
    if not found.reversed_indel.any():
        return
    doubtful = found.take(found.reversed_indel)
    has_reference = all(part.format in ("vcf", "pgen") for part in storage(X)[0].parts)
    any_order = (found.swapped & ~found.reversed_indel).any()
    names = zip(wanted.names[doubtful.ours], X.variants[doubtful.theirs], strict=True)
    same_id = all(RS_ID.fullmatch(ours) and ours == theirs for ours, theirs in names)
    text = (
        f"{len(doubtful.ours)} of the model's indels have their alleles the other way round in the "
        f"data ({_listed(wanted, doubtful.ours, 4)})"
    )
    if has_reference and not (any_order or same_id):
        raise ValueError(
            f"{text}, and no SNP has. An insertion and a deletion are two variants: add the "
            "model's, or fit on the variants that the cohorts share"
        )
    checks.warn(f"{text}. They are recoded, though an insertion may have been taken for a deletion")


def _report(wanted: VariantList, found: Pairs) -> None:
    count = len(found.ours)
    if swaps := found.swapped.sum():
        checks.warn(f"{swaps} of {count} variants had swapped alleles, and were recoded")
    if flips := found.flipped.sum():
        text = f"{flips} of {count} variants were on the other strand, and were recoded"
        if len(blind := wanted.names[found.ours[found.ambiguous]]):
            text += f". The strand of {len(blind)} A/T and C/G variants cannot be told, so they "
            text += f"may be wrong ({checks.examples(blind)}): align the strands first"
        checks.warn(text)
