"""Parquet files."""

from pathlib import Path

import pandas as pd

from ..._base import FilePath, checks
from .. import streams
from . import columns


def is_parquet(path: FilePath) -> bool:
    return streams.begins(path, b"PAR1\x15")


def row_names(frame: pd.DataFrame) -> range:
    """Return the places of the columns that were the index, when pandas wrote the file."""
    return range(frame.attrs.get("index_levels", 0))


def read_parquet(path: FilePath) -> pd.DataFrame:
    """Read a Parquet file. The index of a DataFrame comes first, as it does in a CSV file."""
    import pyarrow.parquet as pq

    with Path(path).open("rb") as stream, checks.damage(f"{path} is a damaged Parquet file"):
        file = pq.ParquetFile(stream)
        checks.require_memory(24.0 * file.metadata.num_rows * file.metadata.num_columns, str(path))
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
        # Parquet itself knows only categories of text. pandas notes that numbers were categories.
        noted = (table.schema.pandas_metadata or {}).get("columns", [])
        categorical = {it["name"] for it in noted if it["pandas_type"] == "categorical"}
    if frame.empty:
        raise ValueError(f"{path} has no row below its header")
    levels = 0 if columns.is_default_index(frame.index) else frame.index.nlevels
    if levels:
        names = ["" if name is None else str(name) for name in frame.index.names]
        frame = pd.concat([frame.index.to_frame().set_axis(names, axis=1), frame], axis=1)
    frame = columns.with_row_numbers(frame, path)
    frame.attrs = {"index_levels": levels}
    return columns.as_categories(frame, (j for j, it in enumerate(frame) if it in categorical))
