"""A file of features, whatever its format, as a table with a row for each sample."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ..._base import FilePath, checks, notes
from ..._base.refusals import refuse
from .. import streams
from ..numbers import is_number
from ..rows import Dialect, Rows
from . import headers
from .ids import People
from .matrices import load_array
from .orientation import Hints, has_genes_in_rows, transpose_to_samples
from .tables import Table

_RAW = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]  # of plink --recode A
_GCT_MISSING = "-666"  # in the annotations of version 1.3
_MAGE_CORNER = "Hybridization REF"  # of a table with two rows of headings, as from TCGA's Firehose
_GEO_END = "!series_matrix_table_end"


@dataclass(frozen=True)
class Dataset:
    table: Table
    people: People | None = None
    idle: frozenset[int] = frozenset()  # the columns that are no features
    traits: Table | None = None  # what else the file says of each sample
    plink: bool = False  # whether the traits are coded as PLINK codes them
    index: Any = None  # of a DataFrame or an AnnData
    has_layers: bool = False


def _traits(path: FilePath, columns: dict[str, list[str]]) -> Table | None:
    from .columnar import from_columns

    return from_columns(path, [*columns], [*columns.values()], lambda *_: True) if columns else None


def _as_written(table: Table, hints: Hints) -> Dataset:
    header = table.header
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise ValueError(
            f"{table.path} repeats the column names {checks.examples(repeated)}: rename them"
        )
    return with_samples_in_rows(table, hints)


def with_samples_in_rows(table: Table, hints: Hints) -> Dataset:
    """Finds the columns that name them, and the others that are no features."""
    header = table.header
    if [name.lstrip("#") for name in header[:6]] == _RAW:
        traits = table.part(range(len(table)), [4, 5])
        people = People(table.text(1), table.text(0))
        return Dataset(table, people, frozenset(range(6)), traits, plink=True)
    needed = {j for name in hints.columns for j in table.index.find(name)}
    keys = [table.find(hints.id)] if hints.id else []
    keys += [j for j in headers.id_columns(header) if j not in needed]
    if 0 not in needed and (headers.is_unnamed(header[0]) or table.is_text(0)):
        keys.append(0)
    of_ids = {*table.declared.row_names, *headers.numbered_ids(table)}
    numbered = sorted(of_ids - {*keys, *needed})
    idle = frozenset({*keys, *numbered, *headers.bookkeeping(table)} - needed)
    if 0 in idle and len(header) > 1 and 1 not in needed and table.is_text(1):
        keys.append(1)
    keys += [j for j in numbered if table.is_serial(j)]
    if not keys:
        features = sorted({*range(len(header))} - idle - needed)
        for j in [] if hints.by_name else headers.unlike_measurements(table, features):
            refuse(
                "ids",
                f"the column {header[j]!r} would be a feature, but it has a different whole number "
                "for each sample",
                f"If those are IDs, give --id {header[j]!r}",
            )
        return Dataset(table, None, idle)
    lists, known = [table.text(j) for j in keys], [{*ids} for ids in hints.samples if not hints.id]
    samples = max(lists, key=lambda own: max((len(ids & {*own}) for ids in known), default=0))
    names = [*map(headers.plain, header)]
    kin = "fid" in names and len({*samples}) < len(samples)
    return Dataset(table, People(samples, table.text(names.index("fid")) if kin else None), idle)


def _oriented(table: Table, hints: Hints) -> Dataset:
    if table.header[:6] == _RAW or not has_genes_in_rows(table, hints):
        return _as_written(table, hints)
    matrix, samples = transpose_to_samples(table, hints)
    return Dataset(matrix, People(samples))


def _read_gct(rows: Rows, hints: Hints) -> Dataset:
    path, version = rows.path, re.findall(r"1\.[23]", rows.take()[1][0])[0]
    line, cells = rows.take()
    sizes = re.split(r"[\s,;]+", " ".join(cells).strip(" ,;"))
    if len(sizes) != (2 if version == "1.2" else 4) or not all(map(str.isdecimal, sizes)):
        raise ValueError(
            f"{path}, line {line}: {' '.join(sizes)[:40]!r} is not the size of a GCT table"
        )
    genes, count, of_genes, of_samples = [*map(int, sizes), 1, 0][:4]
    rows.guess_delimiter()
    header = headers.take_header(rows)
    described = [rows.take()[1][: len(header)] for _ in range(of_samples)]
    table = headers.read_below(rows, header, header[: 1 + of_genes])
    if (
        (len(table), len(header)) != (genes, 1 + of_genes + count)
        or not count
        or any(len(cells) < len(header) for cells in described)
    ):
        raise ValueError(
            f"{path} announces {genes} genes and {count} samples, but has {len(table)} and "
            f"{len(header) - 1 - of_genes}: it is truncated, or line {line} needs correcting"
        )
    matrix, samples = transpose_to_samples(table, hints, 1 + of_genes)
    traits = {
        cells[0]: [
            "" if it.removesuffix(".0") == _GCT_MISSING else it for it in cells[1 + of_genes :]
        ]
        for cells in described
    }
    return Dataset(matrix, People(samples), traits=_traits(path, traits))


def _characteristics(lines: list[list[str]], count: int) -> dict[str, list[str]]:
    """Of both channels. If they share a trait's name, that of the second ends in _ch2."""
    traits = _of_channel([cells for cells in lines if not cells[0].endswith("_ch2")], count)
    second = _of_channel([cells for cells in lines if cells[0].endswith("_ch2")], count)
    return traits | {f"{name}_ch2" if name in traits else name: it for name, it in second.items()}


def _of_channel(lines: list[list[str]], count: int) -> dict[str, list[str]]:
    """A cell names its own trait, since a sample that lacks one has its later ones moved up."""
    traits: dict[str, list[str]] = {}
    for key, *cells in lines:
        field = key.removeprefix("!Sample_").removesuffix("_ch1").removesuffix("_ch2")
        for i, cell in enumerate(cells[:count]):
            name, colon, value = cell.partition(":")
            if field in ("title", "source_name") or (field == "characteristics" and not colon):
                name, value = field, cell
            elif field != "characteristics":
                continue
            if value.strip():
                traits.setdefault(name.strip(), [""] * count)[i] = value.strip()
    return traits


def _read_geo(rows: Rows, hints: Hints) -> Dataset:
    described, ends = [], list[str]()
    while (line := rows.peek()) and not line.lstrip('"').startswith("ID_REF"):
        cells = rows.take_line()
        if cells[0].startswith("!Sample_"):
            described.append(cells)
    header = headers.take_header(rows)
    if rows.peek().startswith(_GEO_END):
        raise ValueError(
            f"{rows.path} holds no values, as is usual for RNA-seq: they are in the series' "
            "supplementary files"
        )

    def is_end(line: str) -> bool:
        if line.startswith(_GEO_END):
            ends.append(line)
        return line.startswith(_GEO_END)

    matrix, samples = transpose_to_samples(headers.read_below(rows, header, skip=is_end), hints, 1)
    if not ends:
        raise ValueError(f"{rows.path} is truncated: it lacks the line {_GEO_END}")
    traits = _traits(rows.path, _characteristics(described, len(samples)))
    return Dataset(matrix, People(samples), traits=traits)


def _read_delimited(rows: Rows, labels: list[str]) -> Table:
    of_text = headers.find_table(rows)
    header = headers.take_header(rows)
    if header[0] == _MAGE_CORNER and not any(map(is_number, next(rows.look(), (0, ["0"]))[1])):
        line = rows.take()[0]
        notes.guess(f"{rows.path}: line {line} names what was measured, and is no feature")
    return headers.read_below(rows, header, labels).declaring(labels=of_text)


def _read_array(path: FilePath, hints: Hints) -> Dataset:
    array = load_array(path)
    if array.ndim != 2:
        raise ValueError(f"{path} has shape {array.shape}, not samples by features")
    array = array.T if hints.genes_in == "rows" else array
    table = Table.of(path, [*map(str, range(array.shape[1]))], array)
    return _as_written(table, hints) if hints.id else Dataset(table)


def read_dataset(path: FilePath, dialect: Dialect, hints: Hints) -> Dataset:
    labels = [hints.id] if hints.id else []
    if str(path).lower().endswith(".npy"):
        return _read_array(path, hints)
    if streams.begins(path, b"\x89HDF"):
        from .annotated import read_h5ad

        table, samples, traits = read_h5ad(path, hints)
        return Dataset(table, People(samples), traits=traits, has_layers=True)
    if (typed := headers.read_typed(path, labels)) is not None:
        return _oriented(typed, hints)
    first = (rows := Rows(path, dialect)).peek().lstrip('" ')
    if re.match(r"#1\.[23]\b", first):
        found, kind = _read_gct(rows, hints), "a GCT file"
    elif first.startswith(("!Series_", "!Sample_", "!series_matrix")):
        found, kind = _read_geo(rows, hints), "a GEO series matrix"
    else:
        if first.startswith("# Program:featureCounts"):
            hints = replace(hints, genes_in=hints.genes_in or "rows")
            notes.guess(f"{path}: from featureCounts, so the features are in rows")
        return _oriented(_read_delimited(rows, labels), hints)
    if hints.genes_in == "columns":
        raise ValueError(f"{path} is {kind}, which has its genes in rows: leave out --genes-in")
    notes.guess(f"{path}: {kind}, so the features are in rows")
    return found
