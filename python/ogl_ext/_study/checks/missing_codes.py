"""Numbers and words that stand for a missing value, and one word that may not."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..._base import Array, Floats, MatrixLike, checks, notes
from ..._base.refusals import refuse, should_correct

_NEGATIVE = -9, -77, -88, -99, -666, -777, -888, -999, -9999, -99999, -999999
_NEAR_ZERO = -1, -3  # the UK Biobank's, which are more often real
_POSITIVE = 88, 99, 777, 888, 999, 7777, 8888, 9999, 99999, 999999
_DEVIATIONS = 3  # between a code and the nearest other value
_FEWEST_OTHERS = 10  # values, to show where a measurement ends
_WORDS = "unknown", "missing", "?", "--"
# Beside one of these labels, "null" is a genotype and "NONE" is a grade.
_BESIDE_NULL = re.compile(r"wt|wild.?type|het\w*|\+/[+-]|low|mild|moderate|high|severe", re.I)
_OF_CASES = re.compile(r"pheno|status|case|affect|disease|diagnos|^v\d+$", re.I)
_RARE = 0.05  # of the samples: so few zeros beside 1 and 2 are no count


def _codes_in(known: Floats) -> list[float]:
    """Pick the usual codes that lie far outside the other values."""
    usual = [*_NEGATIVE, *_NEAR_ZERO, *_POSITIVE, *([9] if {*known} <= {0, 1, 2, 9} else [])]
    others, found = known[~np.isin(known, usual)], []
    for code in np.intersect1d(known, usual).tolist() if len({*others}) > 1 else ():
        gap = max(others.min() - code, code - others.max())
        is_far = gap > max(_DEVIATIONS * others.std(), 2, np.ptp(others) * (code > 0))
        if code in _NEGATIVE:
            found += [code] * bool(is_far or others.min() >= 0)
        elif is_far and len(others) >= _FEWEST_OTHERS:
            found.append(code)
    return found


def without_missing_codes(values: Array, name: str) -> Array:
    """Turn codes such as -999 into NaN. A code such as 999 may be real, and is refused."""
    if values.dtype == object or not (codes := _codes_in(values[~np.isnan(values)])):
        return values
    coded = np.isin(values, codes)
    sign = (
        f"{name}: {coded.sum()} samples have {' or '.join(f'{it:g}' for it in codes)}, and the "
        f"others lie from {np.nanmin(values[~coded]):g} to {np.nanmax(values[~coded]):g}"
    )
    if max(codes) > 0:
        refuse("missing-codes", sign, "If that is a code for missing, write NA in its place")
    elif should_correct("missing-codes", sign, "that is read as missing"):
        return np.where(coded, np.nan, values)
    return values


def check_codes_in_features(X: MatrixLike, names: Sequence[str]) -> None:
    """Refuse a code such as -999 among the features."""
    if not isinstance(X, np.ndarray) or (code := np.fmin.reduce(X, axis=None)) not in _NEGATIVE[1:]:
        return
    j = int(np.argmax((code == X).sum(axis=0)))
    if code in _codes_in(X[~np.isnan(X[:, j]), j]):
        refuse(
            "missing-codes",
            f"the feature {names[j]!r} has {code:g}, far below its other values",
            "If that is a code for missing, write NA in its place, and give --impute",
        )


def without_unknown_class(labels: Array, name: str) -> Array:
    """Turn a class such as "unknown" into None."""
    unknown = np.array([str(label).lower() in _WORDS for label in labels.tolist()])
    sign = f"{name}: {unknown.sum()} samples have the class {checks.examples({*labels[unknown]})}"
    if unknown.any() and should_correct("missing-codes", sign, "it is read as missing"):
        return np.where(unknown, np.array(None), labels)
    return labels


def with_null_as_label(labels: Array, cells: list[str], name: str) -> Array:
    """Restore "null" or "NONE" where the other labels show that it is one of them."""
    is_null = np.array([cell.lower() == "null" or cell == "NONE" for cell in cells])
    others = {unicodedata.normalize("NFC", it).casefold() for it in labels.tolist() if it}
    if not is_null.any() or not (len(others) <= 1 or any(map(_BESIDE_NULL.fullmatch, others))):
        return labels
    notes.guess(f"{name}: {cells[is_null.argmax()]!r} is a label here. For missing, write NA")
    return np.where(is_null, np.array(cells, object), labels)


def is_zero_unknown(values: Floats, name: str) -> bool:
    """Tell whether 0, 1 and 2 beside genotypes mean unknown, control and case."""
    if _OF_CASES.search(name) or np.sum(values == 0) <= _RARE * np.sum(values > 0):
        return True
    refuse(
        "missing-codes",
        f"the target {name!r} has only 0, 1 and 2, which may be a count, or else PLINK's codes for "
        "unknown, control and case",
        "For the first, give --loss squared or --loss poisson. For the second, give --loss "
        "logistic, or write NA for 0",
    )
    return False
