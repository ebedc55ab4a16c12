"""Tables whose columns have types: Parquet, and the annotations of other files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..._base import FilePath, checks
from .cells import Parser
from .tables import Table, Words


def _is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind))


def from_columns(
    path: FilePath, header: list[str], columns: list[Any], is_label: Callable[[int, str], bool]
) -> Table:
    """From Arrow arrays or lists of text. Text is read as in a CSV file, and may hold numbers."""
    arrays = [pa.array(each, pa.string()) if isinstance(each, list) else each for each in columns]
    if not arrays or not len(arrays[0]):
        raise ValueError(f"{path} has no row below its header")
    values, words = np.empty((len(arrays[0]), len(arrays)), order="F"), []
    for j, (name, column) in enumerate(zip(header, arrays, strict=True)):
        label = is_label(j, name)
        if _is_numeric(column.type) and not (label and pa.types.is_integer(column.type)):
            values[:, j] = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            if not np.isinf(values[:, j]).any():
                continue
        try:
            cells = pa.chunked_array([column] if isinstance(column, pa.Array) else column.chunks)
            cells = cells.cast(pa.string()).fill_null("").combine_chunks()
        except pa.ArrowException:
            raise ValueError(
                f"{path}: the column {name!r} holds {column.type}, not numbers or text. Remove it"
            ) from None
        values[:, j : j + 1], own = Parser(".", None)(cells, np.array([label]), int)
        if pa.types.is_boolean(column.type):
            values[:, j] = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
            own = own._replace(odd=np.zeros_like(own.odd))
        words.append(own._replace(columns=own.columns + j))
    table = replace(Table.of(path, header, values), words=Words.joined(words))
    return table.declaring(
        labels=(j for j, it in enumerate(arrays) if pa.types.is_dictionary(it.type)),
        truths=(j for j, it in enumerate(arrays) if pa.types.is_boolean(it.type)),
    )


def _index_of(table: Any) -> list[tuple[str, Any]]:
    """The levels of the index that pandas has stored, unless that is just 0, 1, 2, ..."""
    levels = []
    for level in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(level, str):
            if level in table.column_names:
                levels.append((level, table[level]))
        elif level["name"] is not None or (level["start"], level["step"]) != (0, 1):
            steps = range(level["start"], level["stop"], level["step"])
            name = "" if level["name"] is None else str(level["name"])
            if len(steps) == len(table):  # or else rows were removed after pandas wrote it
                levels.append((name, pa.array(steps, pa.int64())))
    return levels


def _categoricals_of(table: Any) -> set[str]:
    """Parquet keeps a dictionary of text. That numbers were categories is known only to pandas."""
    columns = (table.schema.pandas_metadata or {}).get("columns", [])
    return {it["field_name"] for it in columns if it["pandas_type"] == "categorical"}


def read_parquet(path: FilePath, is_label: Callable[[int, str], bool]) -> Table:
    """The index of a DataFrame comes first, as it does in a CSV file."""
    import pyarrow.parquet as pq

    with Path(path).open("rb") as stream, checks.damage(f"{path} is a damaged Parquet file"):
        file = pq.ParquetFile(stream)
        checks.require_memory(16.0 * file.metadata.num_rows * file.metadata.num_columns, str(path))
        table = file.read()
        table.validate(full=True)
        index, categoricals = _index_of(table), _categoricals_of(table)
    stored = zip(table.column_names, table.columns, strict=True)
    levels = {name for name, _ in index}
    columns = index + [(name, column) for name, column in stored if name not in levels]
    header = ["" if name.startswith("__index_level_") else name.strip() for name, _ in columns]
    found = from_columns(path, header, [column for _, column in columns], is_label)
    labels = (j for j, (name, _) in enumerate(columns) if name in categoricals)
    return found.declaring(labels=labels, row_names=range(len(index)))
