"""A table with a row for each sample: which columns are features, and which name the samples."""

from collections import Counter

import pandas as pd

from ..._base import FilePath, checks, notes
from ..._base.names import NameIndex
from ..._base.refusals import refuse
from ..._io.tabular import columns, headers
from ..._io.tabular.ids import People
from ..._io.tabular.parquet import row_names
from .dataset import Dataset
from .hints import Hints

_RAW = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]  # of plink --recode A


def is_plink_raw(frame: pd.DataFrame) -> bool:
    return [name.lstrip("#") for name in frame.columns[:6]] == _RAW


def refuse_repeated_columns(name: FilePath, frame: pd.DataFrame) -> None:
    if repeated := [it for it, count in Counter(frame.columns).items() if it and count > 1]:
        raise ValueError(
            f"{name} repeats the column names {checks.examples(repeated)}: rename them"
        )


def _id_columns(
    name: FilePath, frame: pd.DataFrame, hints: Hints, needed: set[int], of_text: list[int]
) -> tuple[list[int], set[int]]:
    """Find the columns that may name the samples, and all those that hold IDs or row numbers."""
    header = [*frame]
    keys = [columns.find(header, hints.id, name)] if hints.id else []
    keys += [j for j in headers.id_columns(header) if j not in needed]
    if 0 not in needed and (headers.is_unnamed(header[0]) or 0 in of_text):
        keys.append(0)
    numbered = sorted({*row_names(frame), *headers.numbered_ids(frame)} - {*keys, *needed})
    of_ids = {*keys, *numbered, *headers.bookkeeping(frame)} - needed
    if 0 in of_ids and 1 not in needed and 1 in of_text:
        keys.append(1)
    return keys + [j for j in numbered if columns.is_serial(frame.iloc[:, j])], of_ids


def _people(frame: pd.DataFrame, keys: list[int], hints: Hints) -> People:
    """Read the IDs in whichever of these columns agrees best with the other files."""
    lists = [columns.text(frame.iloc[:, j]) for j in keys]
    known = [{*ids} for ids in hints.samples if not hints.id]
    samples = max(lists, key=lambda own: max((len(ids & {*own}) for ids in known), default=0))
    names = [*map(headers.plain, frame.columns)]
    if "fid" in names and len({*samples}) < len(samples):
        return People(samples, columns.text(frame.iloc[:, names.index("fid")]))
    return People(samples)


def _refuse_likely_ids(frame: pd.DataFrame, features: list[int]) -> None:
    for name in frame.columns[headers.unlike_measurements(frame, features)]:
        refuse(
            "ids",
            f"the column {name!r} would be a feature, but it has a different whole number for "
            "each sample",
            f"If those are IDs, give --id {name!r}",
        )


def from_samples_in_rows(name: FilePath, frame: pd.DataFrame, hints: Hints) -> Dataset:
    """Split a table into its features, and the IDs and labels that describe its samples."""
    header, written = [*frame], columns.not_numeric(frame)
    index, of_text = NameIndex(header), columns.text_columns(frame)
    needed = {j for column in hints.columns for j in index.find(column)}
    if is_raw := is_plink_raw(frame):
        people: People | None = People(*(columns.text(frame.iloc[:, j]) for j in (1, 0)))
        describing = {*range(len(_RAW))}
    else:
        keys, describing = _id_columns(name, frame, hints, needed, of_text)
        people = _people(frame, keys, hints) if keys else None
        if not (keys or hints.by_name):
            _refuse_likely_ids(frame, sorted({*range(len(header))} - describing - needed))
    labelled = {*of_text, *(j for j, it in written.items() if columns.is_categorical(it))}
    # A feature that a model needs stays one, so that its faults are named.
    describing |= labelled - needed if hints.by_name else labelled
    features = [j for j in range(len(header)) if j not in describing]
    if not hints.by_name and (unused := [header[j] for j in sorted(describing - needed)]):
        listed = checks.examples(unused, 8)
        notes.fact(f"not features: {len(unused)} columns of IDs or text ({listed})")
    if not features:
        raise ValueError(f"the data has no numeric feature among {checks.examples(header)}")
    return Dataset(
        name=name,
        matrix=columns.matrix(frame, features),
        features=pd.DataFrame({"name": [header[j] for j in features]}),
        samples=frame.iloc[:, sorted(describing)].copy(),
        people=people,
        plink=is_raw,
        as_written={k: written[j].copy() for k, j in enumerate(features) if j in written},
    )
