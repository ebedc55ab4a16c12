"""--maf, --max-missing and --min-info."""

from typing import NamedTuple

import numpy as np

from ..._base import Floats, Mask, checks, notes
from ..._data.compiled import packed_design
from ..._data.genotypes import Genotypes, stated_qualities, storage, with_variants
from ..options.data import VariantFilters

_ROUNDING = 1e-7  # a variant that is just at a limit passes, though its file had float32


class VariantQuality(NamedTuple):
    """For each variant; NaN where it is not known."""

    frequencies: Floats  # of one of its alleles
    missing: Floats  # the share of the samples
    info: Floats  # the quality of its imputation


def quality_of(X: Genotypes) -> VariantQuality:
    """Measure each variant's frequency, missingness and imputation quality.

    Where a file has dosages and states no quality, that is their variance over 2p(1 - p).
    """
    block, ones = storage(X)[0], np.ones(len(X))
    means, scatter = packed_design(block, 0).moments(ones, 0)
    lowered = packed_design(block, 0, means - 1).moments(ones, 0)[0]  # by 1 at each missing call
    missing = np.round((means - lowered) * len(X)) / len(X)
    expected = means * (1 - means / 2) * (1 - missing) * len(X)
    dosed = np.concatenate([part.dosed for part in block.packed()])
    measured = scatter / np.where(dosed & (expected > 0), expected, np.nan)
    stated = stated_qualities(X)
    return VariantQuality(means / 2, missing, np.where(np.isnan(stated), measured, stated))


def passing(options: VariantFilters, *qualities: VariantQuality) -> Mask:
    """Mark the variants that pass the filters in all of these records of them."""
    frequencies, missing, info = map(np.array, zip(*qualities, strict=True))
    if options.min_info and np.isnan(info).all():
        checks.warn("--min-info drops nothing: no variant has dosages or an imputation quality")
    minor = np.minimum(frequencies, 1 - frequencies)
    failures = {
        f"--maf {options.maf:g}": minor < options.maf - _ROUNDING,
        f"--max-missing {options.max_missing:g}": missing > options.max_missing + _ROUNDING,
        f"--min-info {options.min_info:g}": info < options.min_info - _ROUNDING,
    }
    kept, counts = np.ones(info.shape[1], bool), []
    for flag, fails in failures.items():
        if count := np.sum(kept & fails.any(axis=0)):
            counts.append(f"{count} dropped by {flag}")
        kept &= ~fails.any(axis=0)
    if not kept.any():
        raise ValueError(f"no variant is left ({', '.join(counts)}): loosen the limits")
    notes.fact("; ".join([f"filters: {kept.sum()} of {len(kept)} variants kept", *counts]))
    return kept


def filtered(X: Genotypes, options: VariantFilters) -> Genotypes:
    """Drop the variants that fail the frequency, missingness or quality filter."""
    return with_variants(X, passing(options, quality_of(X))) if options.filters_variants else X
