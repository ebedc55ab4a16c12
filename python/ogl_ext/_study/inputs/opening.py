"""From the options' files or objects to a Dataset."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import FilePath, is_path, notes
from ..._base.names import NameIndex
from ..._data.genotypes import Genotypes, from_files, placed
from ..._io.genotypes.file_sets import open_beds, open_files
from ..._io.rows import Dialect
from ..._io.tabular import annotated
from ..._io.tabular.classes import is_cls, read_cls
from ..._io.tabular.expression import read_feature_file
from ..._io.tabular.matrices import load_array
from ..._io.tabular.results import looks_like_results
from ..._io.tabular.samples import SampleTable, read_sample_table
from ..options.data import BedFiles, SampleOptions, SourceOptions
from . import in_memory
from .dataset import Dataset
from .genes_in_rows import from_genes_in_rows, has_genes_in_rows
from .hints import Hints
from .joins import id_lists, with_tables
from .samples_in_rows import from_samples_in_rows, is_plink_raw, refuse_repeated_columns


def _read_table(path: FilePath, dialect: Dialect, hints: Hints) -> Dataset:
    file = read_feature_file(path, dialect, [hints.id] if hints.id else [])
    if not (file.format or hints.samples or hints.columns) and looks_like_results([*file.frame]):
        raise ValueError(
            f"{path} is a table of results, and not of samples: give it to pathways as --scores. "
            "In Python, read it by read_scores"
        )
    if file.format and hints.genes_in == "columns":
        raise ValueError(
            f"{path} is {file.format}, which has its genes in rows: leave out --genes-in"
        )
    if file.format:
        notes.guess(f"{path}: {file.format}, so the features are in rows")
    elif is_plink_raw(file.frame) or not has_genes_in_rows(path, file.frame, hints):
        refuse_repeated_columns(path, file.frame)
        return from_samples_in_rows(path, file.frame, hints)
    return from_genes_in_rows(path, file, hints)


def _read_file(path: FilePath, dialect: Dialect, hints: Hints) -> Dataset:
    if annotated.is_h5ad(path):
        return in_memory.from_annotated(path, annotated.read_h5ad(path, hints.layer), hints)
    if str(path).lower().endswith(".npy"):
        return in_memory.from_matrix(path, load_array(path), hints)
    return _read_table(path, dialect, hints)


def _has_layers(data: Any) -> bool:
    if is_path(data):
        return annotated.is_h5ad(data)
    return hasattr(data, "obs") and hasattr(data, "var_names")


def read_dataset(data: Any, dialect: Dialect, hints: Hints) -> Dataset:
    """Read the features from a file of any format, a DataFrame, an AnnData or a matrix."""
    if is_path(data):
        return _read_file(data, dialect, hints)
    if _has_layers(data):
        contents = annotated.contents_of(data, hints.layer, "the AnnData")
        found = in_memory.from_annotated(in_memory.DATA, contents, hints)
        return replace(found, index=data.obs.index)
    if isinstance(data, pd.DataFrame) or hasattr(data, "to_pandas"):
        return in_memory.from_frame(data, hints)
    if isinstance(data, np.ndarray) or sp.issparse(data):
        return in_memory.from_matrix(in_memory.DATA, data, hints)
    raise ValueError(
        "data must be the name of a file, a DataFrame, an AnnData, Genotypes or a matrix, "
        f"not {type(data).__name__}"
    )


def _read_tables(
    given: Sequence[Any] | None, name: str, options: SampleOptions
) -> list[SampleTable]:
    found: dict[object, SampleTable] = {}  # a file that is given twice counts once
    for number, each in enumerate(given or (), 1):
        if not is_path(each):
            found[number] = in_memory.sample_table(each, f"{name} {number}" if found else name)
        elif each not in found and is_cls(each):
            found[each] = SampleTable(each, read_cls(each, options.encoding), in_order=True)
        elif each not in found:
            found[each] = read_sample_table(each, options.dialect)
    return [*found.values()]


def _open_genotypes(options: SourceOptions, every: bool) -> Dataset:
    if options.log or options.genes_in or options.layer:
        raise ValueError(
            "--layer, --log and --genes-in are for --data: leave them out with genotypes"
        )
    if options.has_counts:
        raise ValueError("--counts and --pseudobulk are for --data: leave them out with genotypes")
    if isinstance(options.data, Genotypes):
        return Dataset.of_genotypes(options.data)
    files = (open_beds if isinstance(options.data, BedFiles) else open_files)(options.data)
    genotypes, dropped = (from_files(files), "") if every else placed(files)
    if dropped:
        notes.guess(dropped)
    found = Dataset.of_genotypes(genotypes, files.traits() if files.traits else None)
    return replace(found, people=files.people)


def open_dataset(
    options: SourceOptions, hints: Hints, traits: Sequence[str], *, every: bool = False
) -> Dataset:
    """Read the data, and join the tables of --pheno and --covar to it.

    The `traits` that --pheno lacks are expected in the data, besides the hints' columns. With
    `every`, it also has the variants that PLINK would skip.
    """
    if options.has_scores:
        raise ValueError("a table of results has no samples, so only pathways can use it")
    if options.filters_variants and not options.has_genotypes:
        raise ValueError("--maf, --max-missing and --min-info are for genotypes: leave them out")
    pheno = _read_tables(options.pheno, "pheno", options)
    covar = _read_tables(options.covariates, "covariates", options)
    if options.has_genotypes:
        return with_tables(_open_genotypes(options, every), pheno, covar, options.dialect)
    in_pheno = [NameIndex(table.header) for table in pheno]
    hints = replace(
        hints,
        genes_in=options.genes_in,
        id=options.id,
        layer=options.layer or hints.layer,
        columns=[*hints.columns, *(it for it in traits if not any(p.find(it) for p in in_pheno))],
        samples=[ids for table in pheno + covar for ids in id_lists(table)],
        count=next((len(table.frame) for table in pheno + covar if table.in_order), None),
    )
    data = read_dataset(options.data, options.dialect, hints)
    if options.layer and not _has_layers(options.data):
        raise ValueError(f"--layer is for AnnData, which {data.name} is not: leave it out")
    return with_tables(data, pheno, covar, options.dialect)
