"""Finding a model's variants in another cohort."""

import re
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats, checks
from .._base.refusals import refuse, should_correct
from .compiled import never_called, packed_design
from .genotypes import Genotypes, storage
from .identity import Identity
from .strands import are_opposed_in_cohort, strands
from .variant_matching import Pairs, VariantList, match_variants

RS_ID = re.compile(r"rs\d+")


class Variant(NamedTuple):
    chromosome: str
    position: int
    counted_allele: str
    other_allele: str


def frequencies(X: Genotypes, columns: Array, threads: int) -> Floats:
    """Return the counted allele's frequency in these columns; NaN where nobody has a call."""
    if not len(columns):
        return np.zeros(0)
    needed, places = np.unique(columns, return_inverse=True)
    block = storage(X)[0].take(needed)
    means = packed_design(block, threads).moments(np.ones(len(X)), threads)[0]
    return np.asarray(np.where(never_called(block, threads), np.nan, means / 2)[places])


def find_variants(identity: Identity, used: Array, X: Genotypes, threads: int) -> tuple[Pairs, str]:
    """Return those of the `used` variants that are found, and a sentence on any others.

    The model's reference variants are looked for too, since they may show a second strand.
    """
    names, variants = identity["feature_names"] or (), identity["variants"] or []
    sought = np.concatenate([used, np.setdiff1d(identity.get("reference_features") or [], used)])
    records = np.searchsorted(identity["recorded"], sought := sought.astype(np.int32))
    fields = np.array([variants[k] for k in records], object).reshape(-1, 4).T
    own_names = np.array([names[j] for j in sought.tolist()], object)
    wanted = VariantList(own_names, fields[0], fields[1].astype(np.int64), *fields[2:]).placed()
    likely = sought if names == tuple(X.variants) else None
    found = match_variants(wanted, VariantList.of(X), names, likely).found
    _check_indels(wanted, found, len(used), X)
    unsettled = found.ours[:0]
    if (found.ambiguous & (found.ours < len(used))).any():
        trained = np.array(identity["means"])[records[found.ours]] / 2
        found, unsettled = _with_strands(found, len(used), trained, X, threads)
    found = found.take(found.ours < len(used))
    _report(found)
    lost = np.setdiff1d(np.arange(len(used)), [*found.ours, *unsettled])
    sentences = [_describe_lost(wanted, lost, len(used), X)] if len(lost) else []
    if len(unsettled):
        sentences.append(
            f"Some variants are on the other strand, and the frequencies of {len(unsettled)} A/T "
            f"and C/G variants do not show theirs ({checks.examples(wanted.names[unsettled])}). "
            "Those count as absent unless you align the strands, or give accept='strand'"
        )
    return found, ". ".join(sentences)


def _with_strands(
    found: Pairs, n_used: int, trained: Floats, X: Genotypes, threads: int
) -> tuple[Pairs, Array]:
    """Recode the A/T and C/G variants by their frequencies, and take out any that are unsure."""
    new = frequencies(X, found.theirs, threads)
    marks = strands(found, trained, np.where(found.swapped, 1 - new, new), len(X))
    flipped, unsettled = (it & (found.ours < n_used) for it in marks)
    sign = "strand: some variants are on the other one"
    correction = "that of each A/T and C/G variant is told by its frequency in training"
    if not ((flipped | unsettled).any() and should_correct("strand", sign, correction)):
        return found, found.ours[:0]
    found = found._replace(swapped=found.swapped ^ flipped, flipped=found.flipped | flipped)
    return found.take(~unsettled), found.ours[unsettled]


def check_alleles_by_frequency(trained: Floats, X: Genotypes, columns: Array, threads: int) -> None:
    """Refuse reversed frequencies, for a model that knows only its `trained` means."""
    opposed = are_opposed_in_cohort(trained / 2, frequencies(X, columns, threads), len(X))[1]
    if len(names := X.variants[columns[opposed]]):
        refuse(
            "alleles",
            f"the model was not fitted to genotypes, and by their frequencies {len(names)} of "
            f"its variants count the other allele here ({checks.examples(names)})",
            "Fit it to the genotypes themselves, so that it knows their alleles",
        )
    elif len(columns):
        checks.warn("the model was not fitted to genotypes, so only frequencies show its alleles")


def _listed(variants: VariantList, places: Array, count: int) -> str:
    return checks.examples(variants.take(places[: count + 1]).placed().described(), count)


def _describe_lost(wanted: VariantList, lost: Array, n_used: int, X: Genotypes) -> str:
    return (
        f"{len(lost)} of the model's {n_used} variants have no single match in the "
        f"data, by name or by position, with the same alleles: {_listed(wanted, lost, 10)}. The "
        f"data has {_listed(VariantList.of(X), np.arange(X.shape[1]), 2)}"
    )


def _check_indels(wanted: VariantList, found: Pairs, n_used: int, X: Genotypes) -> None:
    """A>AT adds a base and AT>A removes one, unless a swapped SNP shows an arbitrary order."""
    doubtful = found.take(found.reversed_indel & (found.ours < n_used))
    names = zip(wanted.names[doubtful.ours], X.variants[doubtful.theirs], strict=True)
    same_id = all(RS_ID.fullmatch(ours) and ours == theirs for ours, theirs in names)
    if not (same_id or (found.swapped & ~found.reversed_indel).any()):
        refuse(
            "alleles",
            f"{len(doubtful.ours)} of the model's indels have their alleles the other way round in "
            f"the data ({_listed(wanted, doubtful.ours, 4)}), and no SNP has. An insertion and a "
            "deletion are two variants",
            "Add the model's, or fit on the variants that the cohorts share",
        )


def _report(found: Pairs) -> None:
    count = len(found.ours)
    if swaps := found.swapped.sum():
        checks.warn(f"{swaps} of {count} variants had swapped alleles, and were recoded")
    if flips := found.flipped.sum():
        checks.warn(f"{flips} of {count} variants were on the other strand, and were recoded")
