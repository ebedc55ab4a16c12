"""The data options that `fit` and `predict` share, and the files behind them."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats, checks
from .._base.names import NameIndex
from .._data.genotypes import Genotypes, read_plink, storage
from .._io import numbers
from .._io.matrices import load_array
from .._io.samples import ID_NAMES, read_sample_table
from .._io.tables import Dialect, Table, read_table


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--data", metavar="FILE", help="a table of samples by features, or .npy")
    source.add_argument("--bfile", metavar="PREFIX", help="PLINK 1 .bed, .bim and .fam")
    add = parser.add_argument
    add("--id", metavar="COLUMN", help="the column of --data that names the samples")
    add("--pheno", action="append", metavar="FILE", help="traits, joined on sample IDs")
    add("--offset", nargs="+", metavar="COLUMN", help="added to each output; in --pheno or --data")
    add("--covar", action="append", metavar="FILE", help="covariates, joined on sample IDs")
    add("--encoding", help="of the tables, if neither UTF-8, UTF-16 nor Windows-1252")
    add("--decimal", choices=(".", ","), help="their decimal mark, where it is ambiguous")
    add("--overwrite", action="store_true", help="replace earlier results")


def dialect(arguments: argparse.Namespace) -> Dialect:
    return Dialect(arguments.encoding, arguments.decimal)


@dataclass(frozen=True)
class Source:
    """A text table, an array whose columns are named 0, 1, ..., or genotypes."""

    content: Table | Array | Genotypes
    columns: list[str]
    samples: list[str]
    families: list[str] | None = None
    ids: list[int] = field(default_factory=list)  # the columns that are not data

    def find(self, name: str) -> int:
        if isinstance(self.content, Table):
            return self.content.find(name)
        if not (found := NameIndex(self.columns).find(name)):
            raise ValueError(f"there is no column {name!r}, only {checks.examples(self.columns)}")
        return found[0]

    def numbers(self, columns: Sequence[int], *, complete: bool = False) -> Array:
        if isinstance(self.content, Table):
            return self.content.numbers(columns, complete=complete)
        assert not isinstance(self.content, Genotypes)
        if len(columns) and list(columns) == list(range(columns[0], columns[-1] + 1)):
            return self.content[:, columns[0] : columns[-1] + 1]  # no copy
        return self.content[:, list(columns)]

    def features(self, taken: Sequence[str] = ()) -> list[int]:
        """The columns that hold numbers, and are neither IDs nor `taken`."""
        table, left_out = self.content, {*self.ids, *map(self.find, taken)}
        others = (j for j in range(len(self.columns)) if j not in left_out)
        return [j for j in others if not (isinstance(table, Table) and table.is_text(j))]

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: tuple[slice, list[int]]) -> Array:
        """Some columns, for the predictor."""
        return checks.finite(self.numbers(index[1], complete=True), "the data")


def open_source(arguments: argparse.Namespace, keep: Sequence[str] = ()) -> Source:
    """`keep` names columns that must not be taken for sample IDs."""
    if arguments.bfile:
        genotypes = read_plink(arguments.bfile)
        ids = genotypes.samples.tolist(), genotypes.families.tolist()
        return Source(genotypes, genotypes.variants.tolist(), *ids)
    if arguments.data.lower().endswith(".npy"):
        array = load_array(arguments.data)
        if array.ndim != 2:
            raise ValueError(f"{arguments.data} has shape {array.shape}, not samples by features")
        return Source(
            array, [*map(str, range(array.shape[1]))], [*map(str, range(1, len(array) + 1))]
        )
    table = read_table(arguments.data, dialect(arguments))
    kept = [j for name in keep for j in NameIndex(table.header).find(name)]
    lowered = {j: name.lstrip("#").lower() for j, name in enumerate(table.header) if j not in kept}
    named = [table.find(arguments.id)] if arguments.id else []
    named += [j for j, name in lowered.items() if name in ID_NAMES]
    if 0 in lowered and (lowered[0] in ("", "unnamed: 0") or table.is_text(0)):
        named.append(0)
    samples = table.text(named[0]) if named else [str(k + 1) for k in range(len(table.rows))]
    others = [j for j, name in lowered.items() if name == "fid" or not (name or any(table.text(j)))]
    return Source(table, table.header, samples, None, named + others)


class Joined(NamedTuple):
    """A column of a file of traits or covariates, and its row for each sample, or -1."""

    table: Table
    column: int
    rows: Array

    @property
    def name(self) -> str:
        return self.table.header[self.column]

    def numbers(self, plink: bool) -> Floats:
        """NaN for a sample that is absent or has no value; in PLINK's files -9 is none."""
        values = self.table.numbers([self.column])[self.rows, 0]
        return np.where((self.rows < 0) | (plink & (values == -9)), np.nan, values)


def _join(
    paths: Sequence[str], names: Sequence[str] | None, source: Source, arguments: argparse.Namespace
) -> list[Joined]:
    """The columns of these names, whichever file has them; by default all."""
    if not source.ids and source.families is None:
        raise ValueError(f"{paths[0]} is joined on sample IDs, but --data has none: give --id")
    files = [read_sample_table(path, dialect(arguments)) for path in dict.fromkeys(paths)]
    joins = [(file, file.rows_of(source.families, source.samples)) for file in files]
    found = [Joined(file.table, j, rows) for file, rows in joins for j in file.value_columns]
    index = NameIndex(column.name for column in found)
    for name in names or [column.name for column in found if len(files) > 1]:
        if len(index.find(name)) != 1:
            raise ValueError(
                f"{' with '.join(paths)} has {len(index.find(name)) or 'no'} columns named "
                f"{name!r}, and needs one. It has {checks.examples((c.name for c in found), 8)}"
            )
    return [found[index.find(name)[0]] for name in names] if names else found


def read_covariates(
    source: Source, arguments: argparse.Namespace, names: Sequence[str] | None
) -> tuple[list[str], Floats]:
    """From --covar, all of its columns by default; without it, the named columns of the data."""
    if arguments.covar:
        found = _join(arguments.covar, names, source, arguments)
        values = [column.numbers(arguments.bfile is not None) for column in found]
        return [column.name for column in found], np.column_stack(values)
    if not names:
        return [], np.zeros((len(source.samples), 0))
    if arguments.bfile:
        raise ValueError(f"the covariates {checks.examples(names)} need a file: give --covar")
    columns = [source.find(name) for name in names]
    return [source.columns[j] for j in columns], source.numbers(columns).astype(float)


def _labels(cells: Sequence[str], plink: bool) -> Array:
    missing = (numbers.is_missing(cell) or (plink and cell == "-9") for cell in cells)
    return np.array(
        [None if gone else cell for gone, cell in zip(missing, cells, strict=True)], object
    )


def read_trait(
    source: Source, arguments: argparse.Namespace, name: str | None
) -> tuple[str, Array]:
    """Its name and its values: floats with NaN where missing, or labels with None.

    It is in --pheno, or else in the data. Without a name it is the only trait there.
    """
    plink = arguments.bfile is not None
    if arguments.pheno:
        found = _join(arguments.pheno, [name] if name else None, source, arguments)
        if len(found) > 1:
            listed = checks.examples(column.name for column in found)
            raise ValueError(f"--pheno has several traits ({listed}): give --target")
        table, j, rows = found[0]
        labels = _labels(table.text(j), plink)
        if not any(labels) or any(cell and numbers.starts_like_number(cell) for cell in labels):
            return table.header[j], found[0].numbers(plink)
        return table.header[j], np.where(rows < 0, np.array(None), labels[rows])
    if isinstance(source.content, Genotypes):
        values = [numbers.to_number(cell, ".") for cell in storage(source.content)[2]]
        trait = np.array([np.nan if value in (None, -9) else value for value in values])
        if name is not None or np.isnan(trait).all():
            raise ValueError("the .fam file holds no such trait: give --pheno FILE")
        return "phenotype", trait
    if name is None:
        raise ValueError("give --target, the column to predict")
    j = source.find(name)
    if isinstance(source.content, Table) and source.content.is_text(j):
        return source.columns[j], _labels(source.content.text(j), plink)
    return source.columns[j], source.numbers([j])[:, 0].astype(float)
