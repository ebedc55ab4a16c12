"""Telling the strand of an A/T or C/G variant by its frequency, since its alleles cannot."""

import numpy as np
from scipy.special import bdtrc

from .._base import Floats, Mask
from .variant_matching import Pairs

_TELLING_MAF = 0.4  # below it, a frequency shows which allele is which
_ERRORS = 3  # standard errors by which a small cohort's frequency must differ from a half
STRAY_SHARE = 0.02  # of the variants, whose frequency may be reversed by an error
_OTHER_ANCESTRY = 0.05  # a share of reversed frequencies, among variants of a known strand
_CHANCE = 1e-3


def are_opposed(own: Floats, other: Floats) -> tuple[Mask, Mask]:
    """Whether two frequencies show which allele is which; and whether they are then opposed."""
    telling = (np.abs(own - 0.5) > 0.5 - _TELLING_MAF) & (np.abs(other - 0.5) > 0.5 - _TELLING_MAF)
    return telling, telling & ((own > 0.5) != (other > 0.5))


def are_opposed_in_cohort(trained: Floats, new: Floats, people: int) -> tuple[Mask, Mask]:
    """The same, for `new` frequencies that so many people have given."""
    is_clear = np.abs(new - 0.5) > _ERRORS * np.sqrt(0.25 / (2 * people))
    return are_opposed(trained, np.where(is_clear, new, 0.5))


def strands(pairs: Pairs, trained: Floats, new: Floats, people: int) -> tuple[Mask, Mask]:
    """Mark the A/T and C/G variants that are on the other strand, and those that may be.

    The frequencies are of the model's counted allele, as the pairs have it. No variant is marked
    unless some other variant is flipped, or more are opposed than the rest can account for.
    """
    telling, opposed = are_opposed_in_cohort(trained, new, people)
    ambiguous, known = pairs.ambiguous, telling & ~pairs.ambiguous
    count, usual = np.sum(opposed & ambiguous), (opposed[known].sum() + 1) / (known.sum() + 2)
    usual = max(usual if opposed[known].any() else 0, STRAY_SHARE)
    is_many = count > 0 and bdtrc(count - 1, np.sum(telling & ambiguous), usual) < _CHANCE
    if not (pairs.flipped.any() or is_many):
        return np.zeros_like(ambiguous), np.zeros_like(ambiguous)
    if opposed[known].sum() > max(_OTHER_ANCESTRY * known.sum(), 1):
        return np.zeros_like(ambiguous), ambiguous
    return ambiguous & opposed, ambiguous & ~telling
