"""What a Python user has in memory, as the tables that a file would give."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import MatrixLike, checks, notes
from . import headers
from .annotated import NoSuchMatrix, as_table, contents_of
from .columnar import from_columns
from .datasets import Dataset, with_samples_in_rows
from .ids import People
from .orientation import Hints
from .tables import Table

_DATA = "the data"  # what messages call it


def as_frame(values: Any, name: str) -> Any:
    """A DataFrame, from any table, Series or array. A column with no name takes this `name`."""
    if hasattr(values, "to_pandas"):  # of Polars or Arrow
        values = values.to_pandas()
    if isinstance(values, pd.DataFrame):
        return values
    if isinstance(values, pd.Series):
        return values.to_frame(name if values.name is None else values.name)
    if isinstance(values, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.DataFrame({name: values})
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, values.data.astype(object))
    # NumPy would turn the NaN in a list of labels into text, and the numbers beside labels too.
    array = values if isinstance(values, np.ndarray) else np.array(values, object)
    if array.ndim not in (1, 2) or array.dtype.names:
        raise ValueError(
            f"{name} must be the name of a column, a Series, or an array with a row for each "
            f"sample, not {type(values).__name__} of shape {array.shape}"
        )
    frame = pd.DataFrame(array)
    count = frame.shape[1]
    return frame.set_axis(
        [name] if count == 1 else [f"{name}{k + 1}" for k in range(count)], axis=1
    )


def is_indexed(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


def is_numbered(index: Any) -> bool:
    """Whether it is the 0, 1, 2, ... that pandas gives to rows that have no names."""
    return index.name is None and bool(index.equals(pd.RangeIndex(len(index))))


def counts_rows(index: Any) -> bool:
    """Whole numbers with no name are likely to count the rows, perhaps of a larger table."""
    return index.name is None and index.dtype.kind in "iu"


def people_of(index: Any) -> People:
    """An index of two levels has the family and the sample, as PLINK does."""
    if index.nlevels == 2:
        families, samples = (people_of(index.get_level_values(k)).samples for k in (0, 1))
        return People(samples, families)
    return People(_cells(index.to_flat_index()))


def _cells(column: Any) -> list[str]:
    pairs = zip(column.tolist(), np.asarray(pd.isna(column)), strict=True)
    return ["" if missing else str(cell).strip() for cell, missing in pairs]


def _numbers(frame: Any) -> MatrixLike:
    kinds = {*frame.dtypes}
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds):
        return sp.csc_array(frame.sparse.to_coo())
    if kinds in ({np.dtype(np.float32)}, {np.dtype(np.float64)}):
        return frame.to_numpy()  # which seldom copies
    return frame.to_numpy(np.float64, na_value=np.nan)


def frame_table(frame: Any, name: str) -> Table:
    """Its columns, without its index. Text is read as it is in a file."""
    if 0 in frame.shape:
        raise ValueError(f"{name} is empty: it has shape {frame.shape}")
    if np.dtype(object) in {*frame.dtypes}:
        frame = frame.infer_objects()
    header = [str(label).strip() for label in frame.columns]
    numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes])
    if numeric.all():
        return Table.of(name, header, _numbers(frame))
    others = np.flatnonzero(~numeric)
    cells = [_cells(frame.iloc[:, j]) for j in others]
    text = from_columns(name, [header[j] for j in others], cells, lambda *_: True)
    checks.require_memory(16.0 * frame.size, f"a copy of {name}")
    truths = np.array([dtype.kind == "b" for dtype in frame.dtypes])
    values = np.empty(frame.shape, order="F")
    values[:, others] = text.values
    typed = frame.iloc[:, numeric | truths]
    values[:, numeric | truths] = typed.to_numpy(np.float64, na_value=np.nan)
    columns = others[text.words.columns]
    words = text.words._replace(columns=columns, odd=text.words.odd & ~truths[columns])
    labels = (j for j, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.CategoricalDtype))
    table = replace(Table.of(name, header, values), words=words)
    return table.declaring(labels=labels, truths=np.flatnonzero(truths).tolist())


def _has_genes_in_rows(frame: Any, hints: Hints) -> bool:
    """Only if the names leave no doubt, since a DataFrame is expected to have samples in rows."""
    if counts_rows(frame.index) or hints.id:
        return False
    across, down = {*map(str, frame.columns)}, {*map(str, frame.index)}
    samples = {sample for ids in hints.samples for sample in ids}
    if samples & across and not samples & down:
        reason = "the sample IDs"
    elif (genes := {*hints.genes()}) & down and not genes & across:
        reason = "the gene names"
    else:
        return False
    notes.guess(f"{_DATA}: the features are in rows, to judge by {reason}")
    return True


def _from_frame(frame: Any, hints: Hints) -> Dataset:
    if hints.genes_in == "rows" or (hints.genes_in is None and _has_genes_in_rows(frame, hints)):
        frame = frame.T
    found = with_samples_in_rows(frame_table(frame, _DATA), hints)
    named = any(map(headers.is_id, found.table.header)) or (found.people and hints.samples)
    by_column = hints.id or (counts_rows(frame.index) and named)
    people = found.people if by_column and found.people else people_of(frame.index)
    return replace(found, people=people, index=frame.index)


def _from_anndata(data: Any, hints: Hints) -> Dataset:
    try:
        contents = contents_of(data, hints.id, hints.layer)
    except NoSuchMatrix as error:
        raise ValueError(f"the AnnData {error}") from None
    table, samples, traits = as_table(_DATA, contents, hints)
    return Dataset(table, People(samples), traits=traits, index=data.obs.index, has_layers=True)


def _from_matrix(matrix: MatrixLike, hints: Hints) -> Dataset:
    matrix = sp.csc_array(matrix) if sp.issparse(matrix) else checks.numeric(matrix, "data")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"data has shape {matrix.shape}, not samples by features")
    matrix = matrix.T if hints.genes_in == "rows" else matrix
    return Dataset(Table.of(_DATA, [*map(str, range(matrix.shape[1]))], matrix))


def dataset_of(data: Any, hints: Hints) -> Dataset:
    """The samples are in rows, unless the hints show that the genes are."""
    if hasattr(data, "obs") and hasattr(data, "var_names"):
        return _from_anndata(data, hints)
    if isinstance(data, pd.DataFrame) or hasattr(data, "to_pandas"):
        return _from_frame(as_frame(data, _DATA), hints)
    if isinstance(data, np.ndarray) or sp.issparse(data):
        return _from_matrix(data, hints)
    raise ValueError(
        "data must be the name of a file, a DataFrame, an AnnData, Genotypes or a matrix, "
        f"not {type(data).__name__}"
    )
