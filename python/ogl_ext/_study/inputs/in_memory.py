"""What a Python user gives in place of files: DataFrames, Series, arrays and AnnData."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import FilePath, MatrixLike, checks, notes
from ..._io.tabular import columns, headers
from ..._io.tabular.annotated import Annotated
from ..._io.tabular.ids import People
from ..._io.tabular.samples import SampleTable
from .dataset import Dataset
from .hints import Hints
from .samples_in_rows import from_samples_in_rows

DATA = "the data"  # what messages call it


def _as_frame(values: Any, name: str) -> pd.DataFrame:
    """Make a DataFrame of any table, Series or array. A column with no name takes this `name`."""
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
    count = 1 if array.ndim == 1 else array.shape[1]
    names = [name] if count == 1 else [f"{name}{k + 1}" for k in range(count)]
    return pd.DataFrame(array, columns=names)


def _as_table(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if frame.empty:
        raise ValueError(f"{name} is empty: it has shape {frame.shape}")
    has_objects = np.dtype(object) in {*frame.dtypes}
    return columns.with_row_numbers(frame.infer_objects() if has_objects else frame, name)


def sample_table(values: Any, name: str) -> SampleTable:
    """Take a trait or a table of traits. `name` is the option that it was given as."""
    index = values.index if isinstance(values, pd.Series | pd.DataFrame) else None
    return SampleTable(name, _as_table(_as_frame(values, name), name), in_memory=True, index=index)


def counts_rows(index: pd.Index) -> bool:
    """Tell whether an index is likely to count rows: whole numbers, with no name."""
    return index.name is None and index.dtype.kind in "iu"


def people_of(index: pd.Index) -> People:
    """Read the IDs in an index. One of two levels has the family and the sample, as PLINK does."""
    if index.nlevels == 2:
        families, samples = (columns.text(index.get_level_values(k)) for k in (0, 1))
        return People(samples, families)
    return People(columns.text(index.to_flat_index()))


def _has_genes_in_rows(frame: pd.DataFrame, hints: Hints) -> bool:
    """Tell whether the names leave no doubt of it. A DataFrame usually has its samples in rows."""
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
    notes.guess(f"{DATA}: the features are in rows, to judge by {reason}")
    return True


def from_frame(table: Any, hints: Hints) -> Dataset:
    """Take a DataFrame, or a table of Polars or Arrow."""
    frame = _as_frame(table, DATA)
    if hints.genes_in == "rows" or (hints.genes_in is None and _has_genes_in_rows(frame, hints)):
        frame = frame.T
    found = from_samples_in_rows(DATA, _as_table(frame, DATA), hints)
    named = any(map(headers.is_id, map(str, frame.columns))) or (found.people and hints.samples)
    by_column = hints.id or (counts_rows(frame.index) and named)
    people = found.people if by_column and found.people else people_of(frame.index)
    return replace(found, people=people, index=frame.index)


def from_matrix(name: FilePath, matrix: MatrixLike, hints: Hints) -> Dataset:
    """Take a dense or sparse matrix, whose features are named by their numbers."""
    matrix = sp.csc_array(matrix) if sp.issparse(matrix) else checks.numeric(matrix, str(name))
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} has shape {matrix.shape}, not samples by features")
    matrix = matrix.T if hints.genes_in == "rows" else matrix
    if hints.id and not sp.issparse(matrix):
        frame = columns.with_row_numbers(pd.DataFrame(matrix.astype(np.float64)), name)
        return from_samples_in_rows(name, frame, hints)
    features = pd.DataFrame({"name": [*map(str, range(matrix.shape[1]))]})
    samples = columns.with_row_numbers(pd.DataFrame(index=range(matrix.shape[0])), name)
    return Dataset(name, matrix, features, samples)


def from_annotated(name: FilePath, data: Annotated, hints: Hints) -> Dataset:
    """Take the contents of an AnnData. Its genes are named as the sets name them."""
    if hints.id and hints.id not in data.obs:
        raise ValueError(
            f"{name} has no column {hints.id!r} in obs, only {checks.examples(data.obs, 8)}"
        )
    var = data.var
    namings = {"var_names": var.index} | {
        repr(it): var[it] for it in var if np.asarray(var[it]).dtype.kind in "OU"
    }
    lists = [[*map(str, names)] for names in namings.values()]
    best = hints.best_names(lists)
    text = f"{name}: the features are {data.layer!r}, named by {[*namings][best]}"
    if data.other_layers:
        text += f"; --layer picks another matrix ({checks.examples(data.other_layers)})"
    notes.guess(text)
    if len(data.obs.columns):
        notes.guess(f"{name}: its traits are {checks.examples(data.obs, 8)}")
    others = {f"name {k + 2}": it for k, it in enumerate(lists) if k != best}
    people = People([*map(str, data.obs.get(hints.id, data.obs.index))])
    samples = columns.with_row_numbers(data.obs, name)
    return Dataset(name, data.X, pd.DataFrame({"name": lists[best]} | others), samples, people)
