"""Tables in memory, from pandas, Polars or Arrow, by their columns."""

import functools
from typing import Any

import numpy as np

from .._base import Floats, Indices, MatrixLike, Names

# The range, relative to its size, of a column that is constant but for the rounding of its type.
_ROUNDING = {"float32": 2.0**-20, "float16": 2.0**-10}
_ARROW_TYPES = {"float": "float32", "halffloat": "float16"}
_OF_LABELS = "categor", "dictionary", "enum"  # how the three libraries' names for such types begin


def is_arrow(X: MatrixLike) -> bool:
    return hasattr(X, "column_names") and hasattr(X, "schema")


def labels_of(X: MatrixLike) -> list[Any] | None:
    """Return the labels of a table's columns, which need not be text."""
    return X.column_names if is_arrow(X) else [*X.columns] if hasattr(X, "columns") else None


def names_of(X: MatrixLike) -> Names:
    return None if (labels := labels_of(X)) is None else tuple(map(str, labels))


def take(table: MatrixLike, columns: Indices) -> MatrixLike:
    """Select some columns of a table or a matrix. The others need not hold numbers."""
    if not len(columns):
        return np.zeros((len(table), 1))
    if is_arrow(table):
        return table.select(columns.tolist())
    return (table.iloc if hasattr(table, "iloc") else table)[:, columns.tolist()]


def _types_of(X: MatrixLike) -> list[Any] | None:
    """Return the types of a table's columns."""
    if is_arrow(X):
        return list(X.schema.types)
    return list(X.dtypes) if hasattr(X, "columns") and hasattr(X, "dtypes") else None


def categorical_columns(X: MatrixLike) -> frozenset[int]:
    """Find the columns whose type is categorical, even if they look like numbers.

    X may be one column.
    """
    types = enumerate(_types_of(X) or [getattr(X, "dtype", None)])
    return frozenset(j for j, kind in types if str(kind).lower().startswith(_OF_LABELS))


@functools.cache
def _rounding(dtype: object) -> float:
    name = _ARROW_TYPES.get(str(dtype), str(dtype).lower())
    return max(size * (kind in name) for kind, size in _ROUNDING.items())


def rounding_of(X: MatrixLike, count: int) -> Floats:
    if (types := _types_of(X)) is not None:
        return np.array([*map(_rounding, types)])
    return np.broadcast_to(_rounding(getattr(X, "dtype", None)), count)
