"""Which rows of summary statistics are used for which variants of the panel, and with what sign."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats, Mask, notes
from ..._base.refusals import refuse
from ..._data.strands import STRAY_SHARE, are_opposed
from ..._data.variant_matching import UNKNOWN_ALLELES, Matches, Pairs, VariantList, match_variants
from ..._data.variants import RS_ID
from ..._io.sumstats.associations import Associations
from .errors import are_sample_sizes

# An N below this share of the 90th percentile is far below the rest, as in LDSC.
_LEAST_SHARE_OF_N = 2 / 3
# A frequency may differ from the panel's by this much, and so many of the panel's standard errors.
_FREQUENCY_SLACK, _FREQUENCY_ERRORS = 0.1, 4
_FEWEST_TO_JUDGE = 20  # variants
_UNUSABLE = "without an effect or an N"
_MOST_FAULTY = 0.25  # of them; more shows a fault of the whole file


class Matched(NamedTuple):
    """In the order of the panel."""

    columns: Array
    rows: Associations
    reversed: Mask  # whether the row's effect is that of the panel's other allele


class _Tally:
    """The pairs that are left, and how many rows were dropped for each reason."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs, self.dropped = pairs, Counter[str]()

    def drop(self, faulty: Mask, reason: str) -> None:
        self.dropped[reason] += int(faulty.sum())
        self.pairs = self.pairs.take(~faulty)


def _first_of_each(rows: Associations) -> Array:
    """The places of the rows, less those that only repeat another."""
    order = np.lexsort((rows.positions, rows.t))
    same = rows.t[order[1:]] == rows.t[order[:-1]]
    later, earlier = order[1:][same], order[:-1][same]
    repeats = np.all([field[later] == field[earlier] for field in rows[:5]], axis=0)
    return np.setdiff1d(np.arange(len(order)), later[repeats])


def _count_unmatched(matches: Matches, tally: _Tally, n_rows: int) -> None:
    tried, found = np.unique(matches.tried.theirs), np.unique(matches.found.theirs)
    fitting = np.unique(matches.tried.theirs[matches.tried.fitting])
    tally.dropped["not in the panel"] += n_rows - len(tried)
    tally.dropped["with other alleles"] += len(tried) - len(fitting)
    tally.dropped["duplicated"] += len(fitting) - len(found)
    # Another allele at a site that did match is no sign of anything.
    strange = np.setdiff1d(matches.tried.ours, matches.tried.ours[matches.tried.fitting])
    sites = len(np.unique(matches.tried.ours))
    if sites >= _FEWEST_TO_JUDGE and len(strange) > _MOST_FAULTY * sites:
        raise ValueError(
            f"{len(strange)} of the {sites} variants that the summary statistics seem to share "
            "with the panel have other alleles there. They may be on another genome build, and "
            "share positions by chance: lift one of them over, or give both rs IDs"
        )
    repeated = np.ones(len(matches.found.theirs), bool)  # the panel has these twice
    repeated[np.unique(matches.found.theirs, return_index=True)[1]] = False
    tally.pairs = tally.pairs.take(~repeated)


def _are_other_indels(pairs: Pairs, rows: Associations, panel: VariantList) -> Mask:
    """Mark the indels that only look like swapped ones.

    If both list every SNP's alleles in one order, then A>AT and AT>A are two variants.
    """
    is_snp = ~pairs.reversed_indel & ~pairs.ambiguous
    if pairs.swapped[is_snp].any() or not is_snp.any():
        return np.zeros(len(is_snp), bool)
    is_other = pairs.reversed_indel.copy()
    names = zip(panel.names[pairs.ours[is_other]], rows.names[pairs.theirs[is_other]], strict=True)
    is_other[is_other] = [ours != theirs or not RS_ID.fullmatch(ours) for ours, theirs in names]
    return is_other


def _for_counted_allele(frequencies: Floats, pairs: Pairs) -> Floats:
    return np.where(pairs.swapped, 1 - frequencies[pairs.theirs], frequencies[pairs.theirs])


def _with_sound_frequencies(rows: Associations, pairs: Pairs, panel: Floats) -> Associations:
    """A column that is named for the effect allele may hold the minor one's, or the other one's."""
    pairs = pairs.take(~pairs.ambiguous)
    telling, opposed = are_opposed(_for_counted_allele(rows.frequencies, pairs), panel[pairs.ours])
    if opposed.sum() <= max(STRAY_SHARE * telling.sum(), _FEWEST_TO_JUDGE / 2):
        return rows
    is_mostly_right = opposed.sum() < (1 - STRAY_SHARE) * telling.sum()
    if is_mostly_right and np.nanmax(rows.frequencies) <= 0.5:
        notes.guess("frequencies: none is above 0.5, so they are taken for the minor allele's")
        return rows._replace(frequencies=rows.t * np.nan, minor_frequencies=rows.frequencies)
    if opposed.sum() > _MOST_FAULTY * telling.sum():
        raise ValueError(
            f"for {opposed.sum()} of {telling.sum()} variants, the frequency of the effect allele "
            "is that of the other allele in the panel. If the alleles' columns are mixed up, the "
            "signs are wrong too: name the right one, as in --columns 'effect_allele=A2'. If the "
            "frequency is that of the other allele, or the panel is of another ancestry, give "
            "--columns 'frequency='"
        )
    return rows


def _settle_strands(tally: _Tally, rows: Associations, panel: Floats) -> None:
    """An A/T or C/G variant is taken as it stands only if nothing shows a second strand."""
    pairs = tally.pairs
    telling, opposed = are_opposed(_for_counted_allele(rows.frequencies, pairs), panel[pairs.ours])
    telling, opposed = telling & pairs.ambiguous, opposed & pairs.ambiguous
    # Without its other allele, a variant on the other strand matches nothing.
    hides_flips = np.isin(rows.other_alleles[pairs.theirs], UNKNOWN_ALLELES).any()
    if not (
        pairs.flipped.any()
        or pairs.ambiguous.all()
        or (hides_flips and tally.dropped["with other alleles"])
        or opposed.sum() > STRAY_SHARE * telling.sum()
    ):
        return
    tally.pairs = pairs._replace(swapped=pairs.swapped ^ opposed, flipped=pairs.flipped | opposed)
    tally.drop(pairs.ambiguous & ~telling, "A/T or C/G of unknown strand")


def _disagree(rows: Associations, pairs: Pairs, panel: Floats, people: int) -> Mask:
    panel = panel[pairs.ours]
    limit = _FREQUENCY_SLACK + _FREQUENCY_ERRORS * np.sqrt(panel * (1 - panel) / (2 * people))
    minor = rows.minor_frequencies[pairs.theirs]
    of_minor = np.abs(np.abs(minor - 0.5) - np.abs(panel - 0.5))
    return np.asarray(
        (np.abs(_for_counted_allele(rows.frequencies, pairs) - panel) > limit) | (of_minor > limit)
    )


def _sample_sizes(
    rows: Associations, pairs: Pairs, variances: Floats, n_samples: float | None
) -> Floats:
    """Return the N of every row. The user's `n_samples` takes the place of the largest."""
    sizes = rows.sample_sizes
    if not are_sample_sizes(rows.take(pairs.theirs), variances[pairs.ours]):
        fault = "the N of the summary statistics is too small, or does not fit their errors"
        if n_samples is None:
            raise ValueError(f"{fault}: give --n-samples, or name it, as in --columns 'n=Neff'")
        notes.guess(f"{fault}, so it is not used")
        return np.full(len(sizes), float(n_samples))
    if n_samples is None:
        return sizes
    if (largest := np.nanmax(sizes, initial=0) or n_samples) != n_samples:
        notes.fact(f"N: it is rescaled, so that the largest, {largest:,.0f}, is {n_samples:,.0f}")
    return np.nan_to_num(sizes * (n_samples / largest), nan=n_samples)


def _report(tally: _Tally, n_rows: int, n_variants: int, rows: Associations) -> None:
    pairs, kept = tally.pairs, len(tally.pairs.ours)
    counts = ", ".join(f"{count} {reason}" for reason, count in tally.dropped.items() if count)
    if not kept:
        raise ValueError(f"none of the {n_rows} variants can be used: {counts}")
    notes.fact(f"variants: {kept} of {n_rows} used" + (f"; dropped {counts}" if counts else ""))
    notes.fact(
        f"alleles: {pairs.swapped.sum()} swapped, {pairs.flipped.sum()} on the other strand; "
        f"{pairs.ambiguous.sum()} of those used are A/T or C/G"
    )
    placed = rows.positions[pairs.theirs] > 0
    if 2 * np.sum(pairs.moved & placed) > placed.sum():
        notes.caution(
            "The summary statistics seem to be on another genome build than the panel, and were "
            "matched by their IDs. The genes and the blocks must be on the panel's build"
        )
    if (count := tally.dropped["with another frequency"]) > max(kept / 10, _FEWEST_TO_JUDGE):
        refuse(
            "panel",
            f"{count} variants have another frequency than in the panel. It seems to be of another "
            "ancestry, whose linkage is wrong for this study",
            "Give a panel of the study's ancestry",
        )
    if 2 * kept < min(n_rows, n_variants):
        notes.caution(
            f"Only {kept} variants are used, of {n_rows} in the summary statistics and "
            f"{n_variants} in the panel. Check that their IDs or their genome builds agree"
        )


def match_to_panel(
    rows: Associations,
    n_rows: int,
    panel: VariantList,
    frequencies: Floats,
    variances: Floats,
    people: int,
    n_samples: float | None,
) -> Matched:
    """The `rows` are those of so many that may match. The other figures are the panel's."""
    is_empty = rows.effect_alleles == "."  # LDSC lists the variants that a study lacks
    distinct = _first_of_each(rows)
    distinct = distinct[~is_empty[distinct]]
    matches = match_variants(panel, VariantList(*rows[:5]).take(distinct), panel.names.tolist())
    tally = _Tally(matches.found._replace(theirs=distinct[matches.found.theirs]))
    _count_unmatched(matches, tally, n_rows - len(rows.t) + len(distinct))
    tally.dropped["duplicated"] += len(rows.t) - len(distinct) - is_empty.sum()
    tally.dropped[_UNUSABLE] += is_empty.sum()
    tally.drop(_are_other_indels(tally.pairs, rows, panel), "insertions for deletions")
    tally.drop(np.isnan(rows.t[tally.pairs.theirs]), _UNUSABLE)
    tally.drop(~(variances[tally.pairs.ours] > 0), "constant in the panel")
    sizes = _sample_sizes(rows, tally.pairs, variances, n_samples)
    tally.drop(~(sizes[tally.pairs.theirs] > 2), _UNUSABLE)
    rows = _with_sound_frequencies(rows, tally.pairs, frequencies)
    _settle_strands(tally, rows, frequencies)
    tally.drop(_disagree(rows, tally.pairs, frequencies, people), "with another frequency")
    if len(own := sizes[tally.pairs.theirs]):
        least = _LEAST_SHARE_OF_N * np.quantile(own, 0.9)
        tally.drop(own < least, f"with an N below {least:.0f}")
    _report(tally, n_rows, len(frequencies), rows)
    pairs = tally.pairs
    return Matched(pairs.ours, rows._replace(sample_sizes=sizes).take(pairs.theirs), pairs.swapped)
