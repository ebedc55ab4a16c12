"""What the columns of a DataFrame hold: numbers, labels or IDs.

A column of text is kept as it is written, so that the IDs 007 and NA survive. It is read as numbers
or as labels only when it is used. The index says where each row came from, for messages.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse as sp

from ..._base import Array, FilePath, Floats, MatrixLike, checks
from ..._base.names import NameIndex
from .. import numbers
from .cells import as_numbers

_FEW_COLUMNS = 20
NOT_A_NUMBER = "is not a plain number. Correct it, or remove the row or the column"


def with_row_numbers(frame: pd.DataFrame, source: FilePath, unit: str = "row") -> pd.DataFrame:
    """Return a view of a table with text for its column names, and its rows counted from 1."""
    frame = frame.copy(deep=False)
    frame.columns = [str(name).strip() for name in frame.columns]
    frame.index = pd.RangeIndex(1, len(frame) + 1, name=f"{source}, {unit}")
    return frame


def is_default_index(index: pd.Index) -> bool:
    """Tell whether an index is the 0, 1, 2, ... that pandas gives to rows that have no names."""
    return index.name is None and bool(index.equals(pd.RangeIndex(len(index))))


def frame_of(cells: Mapping[str, Sequence[str]], source: FilePath) -> pd.DataFrame:
    """Make a table from columns of text that have a cell for each sample."""
    return with_row_numbers(pd.DataFrame(cells, dtype=object), source, "sample")


def where(column: pd.Series, row: int) -> str:
    """Name the file, the line and the column of a cell."""
    return f"{column.index.name} {column.index[row]}, column {column.name!r}"


def fault(column: pd.Series, row: int, complaint: str) -> ValueError:
    cell = text(column.iloc[[row]])[0][:40]
    return ValueError(f"{where(column, row)}: {repr(cell) if cell else 'the value'} {complaint}")


def find(header: Iterable[str], name: str, source: FilePath) -> int:
    """Return the place of the one column with this name."""
    if len(found := NameIndex(header).find(name)) != 1:
        raise ValueError(
            f"{source} has {len(found) or 'no'} columns named {name!r}. "
            f"Its columns are {checks.examples(header, 8)}"
        )
    return found[0]


def _spelt(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def text(column: pd.Series | pd.Index) -> list[str]:
    """Return the cells as text, with "" where there is none."""
    cells = np.where(column.isna(), "", column.to_numpy(object)).tolist()
    return [cell.strip() if isinstance(cell, str) else _spelt(cell) for cell in cells]


def _numbers(cells: list[str]) -> Floats:
    found = as_numbers(pa.array(cells, pa.string()))
    others = np.flatnonzero(np.isnan(found))
    found[others] = [np.nan if numbers.is_missing(cells[i]) else np.inf for i in others]
    return found


def values(column: pd.Series) -> Floats:
    """Return the cells as numbers: NaN where one is missing, and infinity where it is a word."""
    if column.dtype.kind in "iufb":
        return np.array(column.to_numpy(np.float64, na_value=np.nan))
    return _numbers(text(column))


def labels(column: pd.Series) -> Array:
    """Return the cells as labels, with None where one is missing. 1.0 and 01 are the label 1."""
    cells = text(column)
    distinct = [*{*cells}]
    read = {
        cell: None if math.isnan(number) else _spelt(number) if abs(number) < 2**53 else cell
        for cell, number in zip(distinct, _numbers(distinct).tolist(), strict=True)
    }
    return np.array([read[cell] for cell in cells], object)


def is_text(column: pd.Series, absent: float = math.nan) -> bool:
    """Tell whether a column holds words, and no number but `absent`."""
    if column.dtype.kind in "iufb":
        return False
    cells = {*text(column)} - {_spelt(float(absent)), str(float(absent))}
    return not (any(map(numbers.resembles_number, cells)) or all(map(numbers.is_missing, cells)))


def is_categorical(column: pd.Series) -> bool:
    """Tell whether a column is declared to hold labels, though they may be written as numbers."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def is_serial(column: pd.Series) -> bool:
    """Tell whether a column may number the rows: whole numbers, of which none is repeated."""
    found = values(column)
    return bool(np.isfinite(found).all()) and len({*found[found % 1 == 0]}) == len(found)


def not_numeric(frame: pd.DataFrame) -> dict[int, pd.Series]:
    """Map the place of each column whose type is not a number's to that column."""
    return {j: frame.iloc[:, j] for j, it in enumerate(frame.dtypes) if it.kind not in "iuf"}


def text_columns(frame: pd.DataFrame) -> list[int]:
    return [j for j, column in not_numeric(frame).items() if is_text(column)]


def as_categories(frame: pd.DataFrame, places: Iterable[int]) -> pd.DataFrame:
    """Declare that these columns hold labels."""
    for j in {*places} & {*range(frame.shape[1])}:
        frame.isetitem(j, frame.iloc[:, j].astype("category"))
    return frame


def matrix(frame: pd.DataFrame, places: Sequence[int]) -> MatrixLike:
    """Return some columns as one matrix of their `values`. It may be a view, or sparse."""
    picked, others = frame.copy(deep=False), {*range(frame.shape[1])} - {*places}
    picked.columns = range(frame.shape[1])
    if len(others) <= _FEW_COLUMNS and [*places] == sorted(places):
        for j in others:
            del picked[j]  # which, unlike picking the rest, copies nothing
    else:
        picked = picked.iloc[:, [*places]]
    types = {*picked.dtypes}
    if types and all(isinstance(it, pd.SparseDtype) and it.fill_value == 0 for it in types):
        return sp.csc_array(picked.sparse.to_coo())
    if types == {np.dtype(np.float32)}:
        return picked.to_numpy()
    for k, column in not_numeric(picked).items():
        picked.isetitem(k, values(column))
    if all(isinstance(it, np.dtype) for it in picked.dtypes):
        return picked.to_numpy(np.float64)
    return picked.to_numpy(np.float64, na_value=np.nan)


def checked_matrix(frame: pd.DataFrame, places: Sequence[int], if_missing: str = "") -> Floats:
    """Return some columns as a matrix. Refuse a word, and a gap if there is advice `if_missing`."""
    found: Floats = matrix(frame, places)
    for i, k in np.argwhere(~np.isfinite(found) if if_missing else np.isinf(found))[:1]:
        complaint = NOT_A_NUMBER if np.isinf(found[i, k]) else f"is missing. {if_missing}"
        raise fault(frame.iloc[:, places[k]], i, complaint)
    return found
