"""The numbers in the columns of summary statistics, and how much they were rounded."""

import numpy as np
import pyarrow.compute as pc

from ..._base import Array, FilePath, Floats
from ..numbers import is_missing
from ..tabular.cells import Cells, as_numbers
from .table import Extract

_ALSO_MISSING = ("#na", "inf", "-inf", "+inf", "-nan", "none", "-", "?")
_MOST_DIGITS = 8  # beyond which rounding does not matter
_GLANCE = 2000  # values, which show how a column was rounded


def texts(cells: Cells) -> Array:
    """Turn cells into Python's strings, with one for all that are equal."""
    coded = cells.dictionary_encode()
    return np.asarray(np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()])


def _fewest_decimals(values: Floats) -> float:
    for count in range(_MOST_DIGITS):
        if np.allclose(values, values.round(count), rtol=1e-12, atol=0):
            return count
    return np.inf


def rounding(values: Floats) -> Floats:
    """Bound each value's error. A column has either so many decimals, or so many digits."""
    powers = 10 ** np.floor(np.log10(np.abs(values)))
    known = np.flatnonzero(np.isfinite(values) & (powers > 1e-300))
    known = known[:: len(known) // _GLANCE + 1]
    decimals, digits = (_fewest_decimals(it[known]) for it in (values, values / powers))
    return np.asarray(np.maximum(10.0**-decimals, powers * 10.0**-digits) / 2)


class Numbers:
    """The numeric columns of an extract, by their roles."""

    def __init__(self, path: FilePath, extract: Extract) -> None:
        self.path, self.headings, self.columns = path, extract.headings, extract.columns
        self.mark = extract.decimal_mark

    def __call__(self, role: str, least: float = -np.inf, most: float = np.inf) -> Floats:
        if (cells := self.columns.get(role)) is None:
            return np.full(len(self.columns["name"]), np.nan)
        values = as_numbers(cells, self.mark)
        wrong, gaps = (values < least) | (values > most), np.flatnonzero(np.isnan(values))
        words = texts(cells.take(gaps))
        odd = {it for it in {*words} if not (is_missing(it) or it.lower() in _ALSO_MISSING)}
        wrong[gaps] = [word in odd for word in words]
        if wrong.any():
            row = int(wrong.argmax())
            limits = "" if least == -np.inf else f" from {least:g} to {most:g}"
            raise ValueError(
                f"{self.path}: the {self.headings.get(role, role)} of "
                f"{self.columns['name'][row].as_py()} is {cells[row].as_py()[:40]!r}, which is no "
                f"number{limits}. Correct it, or remove that row"
            )
        return values

    def info(self) -> Floats:
        """Read the quality of imputation. A column of that name may also be a VCF file's text."""
        cells = self.columns.get("info")
        if cells is not None and pc.any(pc.match_substring_regex(cells, "[=;]")).as_py():
            return np.full(len(cells), np.nan)
        return self("info")
