"""Cells of text as numbers, many at a time."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base import Floats, Mask
from ..numbers import NUMBER

Cells = Any  # an Arrow array of strings, with no nulls


def as_mask(truths: Any) -> Mask:
    return np.asarray(truths.to_numpy(zero_copy_only=False))


def as_numbers(cells: Cells, decimal_mark: str = ".") -> Floats:
    """Read the cells as numbers, with NaN for all else."""
    if decimal_mark == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:  # picking out the numbers is much slower
        cells = pc.replace_substring(cells, "−", "-")
        is_number = pc.match_substring_regex(cells, f"^{NUMBER.replace(',', '')}$")
        numbers = pc.if_else(is_number, pc.ascii_ltrim(cells, "+"), None).cast(pa.float64())
    values = numbers.to_numpy(zero_copy_only=False)
    return np.where(np.isinf(values), np.nan, values)
