"""Outcomes that cannot be what they are taken for."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._base import Array, Mask, checks
from ..._data.covariates import Columns, has_too_many_levels

if TYPE_CHECKING:
    from ..inputs.outcome import Outcome

_FEWEST_TO_MATCH, _SAME = 20, 0.999  # samples, and a correlation


def _refuse_negative(outcome: Outcome, kept: Mask) -> None:
    flag, what = ("time", "time") if outcome.loss.timed else ("target", "count")
    if not outcome.loss.never_negative:
        return
    if len(wrong := np.flatnonzero(kept & (outcome.columns[flag][:, 0] < 0))):
        sample = wrong[0]
        column = next(it for it in outcome.sources[flag] if it.values(plink=False)[sample] < 0)
        raise ValueError(
            f"{column.where(sample)}: {outcome.columns[flag][sample, 0]:g} is negative, which a "
            f"{what} cannot be ({len(wrong)} such in all). Correct it, or write NA to drop "
            "the sample"
        )


def _check_classes(outcome: Outcome, kept: Mask) -> None:
    name, labels = outcome.names["target"][0], sorted({*outcome.y(kept)[:, 0].tolist()})
    if has_too_many_levels(len(labels), kept.sum()) or 2 < len(labels) == kept.sum():
        raise ValueError(
            f"the target {name!r} has {len(labels)} classes in {kept.sum()} samples "
            f"({checks.examples(labels)}). It seems to hold IDs or measurements: give another "
            "--target, or for numbers --loss squared"
        )


def _is_copy(values: Array, trait: Array) -> bool:
    """Tell whether these are the trait, though perhaps rounded, in other units, or relabelled."""
    if values.dtype == trait.dtype and (values == trait).all():
        return True
    if len(trait) < _FEWEST_TO_MATCH:
        return False
    ours, theirs = (pd.factorize(it)[0] for it in (values, trait))
    if object in (values.dtype, trait.dtype):
        return bool((ours == theirs).all() and 2 * ours.max() < len(ours))
    return bool(ours.any() and abs(np.corrcoef(values, trait)[0, 1]) > _SAME)


def refuse_outcome_as_covariate(outcome: Outcome, kept: Mask, covariates: Columns) -> None:
    """Refuse a covariate that is the outcome, and so would leave nothing to explain."""
    flags = [flag for flag in ("target", "time") if flag in outcome.columns]
    traits = [(flag, trait) for flag in flags for trait in outcome.columns[flag][kept].T]
    for (flag, trait), (j, values) in product(traits, enumerate(covariates.values)):
        if (trait != trait[0]).any() and _is_copy(values, trait):
            raise ValueError(
                f"the covariate {covariates.name(j)!r} has the same values as the {flag}: "
                "name only the other covariates in --covar-names"
            )


def check_outcome(outcome: Outcome, kept: Mask) -> None:
    _refuse_negative(outcome, kept)
    if outcome.loss.labelled:
        _check_classes(outcome, kept)
