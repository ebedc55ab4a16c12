"""What the standard errors show. Each is about c / √(N·v), for the variance v of the variant."""

import numpy as np

from ..._base import Floats, Mask, notes
from ..._io.sumstats.associations import Associations
from ..._io.sumstats.t_statistics import FEWEST_TO_JUDGE

_SMALLEST_STUDY = 10  # people
# N is not believed if the logarithms of c², in their interquartile range, spread over this much,
# and so many times as much as they would with one N for all.
_MOST_SPREAD, _MOST_WIDENING = 0.5, 1.5


def _log_range(values: Floats) -> float:
    """Return the interquartile range of the logarithms."""
    return float(np.ptp(np.quantile(np.log(values), [0.25, 0.75])))


def _with_errors(rows: Associations) -> tuple[Mask, Floats]:
    """Mark the rows whose t is large enough to show their error, and return those errors."""
    known = (np.abs(rows.t) > 0.5) & ~rows.is_bound & (np.abs(rows.effects) > 0)
    return known, np.abs(rows.effects[known] / rows.t[known])


def _spread(scaled_errors: Floats, variances: Floats) -> float:
    """Return the spread of c². An effect may be per allele, or else per standard deviation."""
    return min(_log_range(scaled_errors**2 * it) for it in (variances, 1))


def are_sample_sizes(rows: Associations, variances: Floats) -> bool:
    """Tell whether the N of these rows can be what it is taken for."""
    if not np.isfinite(sizes := rows.sample_sizes).any():
        return True
    known, errors = _with_errors(rows._replace(t=np.where(sizes > 0, rows.t, np.nan)))
    if np.nanmedian(sizes) < _SMALLEST_STUDY or len(errors) < FEWEST_TO_JUDGE:
        return bool(np.nanmedian(sizes) >= _SMALLEST_STUDY)
    with_n, without = (
        _spread(it, variances[known]) for it in (errors * sizes[known] ** 0.5, errors)
    )
    return with_n < max(_MOST_SPREAD, _MOST_WIDENING * without)


def t_beyond_bounds(rows: Associations, variances: Floats) -> Floats:
    """Where a p-value was too small to print, work out t from the effect and the others' errors."""
    known, errors = _with_errors(rows)
    if not (rows.is_bound.any() and known.any()):
        return rows.t
    notes.guess(
        f"p-values: {rows.is_bound.sum()} are too small to print, so t comes from their effects"
    )
    choices = np.sqrt([rows.sample_sizes * variances, rows.sample_sizes])
    scales = min(choices, key=lambda it: _log_range(errors * it[known]))
    sizes = np.abs(rows.effects) * scales / np.median(errors * scales[known])
    return np.where(rows.is_bound, np.sign(rows.t) * np.fmax(sizes, np.abs(rows.t)), rows.t)
