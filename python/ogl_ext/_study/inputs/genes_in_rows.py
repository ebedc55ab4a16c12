"""A table with a row for each gene: how to recognise it, and which of its columns are samples."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..._base import FilePath, checks, notes
from ..._base.refusals import should_correct
from ..._io.tabular import columns, headers
from ..._io.tabular.expression import FeatureFile
from ..._io.tabular.ids import People, likeness
from ..._io.tabular.parquet import row_names
from .dataset import Dataset
from .hints import Hints, count_found

# What featureCounts, RSEM, tximport, cBioPortal and array annotations put beside the genes.
_OF_GENES = re.compile(
    r"((gene|transcript|probe|feature|tracking|locus|entrez|ensembl|hugo|hgnc|ncbi|refseq|unigene"
    r"|uniprot|mgi)s?[_.]?)+"
    r"((set|stable|id|name|symbol|type|biotype|length|accession|number|version)s?[_.]?)*"
    r"|id_ref|symbol"
)
_OF_PLACES = re.compile(
    r"chr(om|omosome)?(_name)?|(start|end|stop)(_position)?|strand|(effective_)?length|width"
    r"|description|gc_content"
)
NO_NAME = ("", "NA", "?", "---", "-666")
_SYMBOL_AND_ID = re.compile(r"[^|]*\|\d+")  # as TCGA writes them
_TALLIES = re.compile(r"__\w+|N_(unmapped|multimapping|noFeature|ambiguous)")  # HTSeq's and STAR's


def _naming_columns(frame: pd.DataFrame, hints: Hints) -> list[int]:
    """List the columns that may name the rows, the likeliest first."""
    header, of_text, of_index = [*frame], {*columns.text_columns(frame)}, row_names(frame)
    found = [
        j
        for j, name in enumerate(header)
        if j in of_text
        or headers.is_id(name)
        or _OF_GENES.fullmatch(headers.plain(name))
        or (name and j in of_index)
    ]
    if not found or found[0] == 0:
        return found or [0]
    is_serial = columns.is_serial(frame.iloc[:, 0])
    if headers.is_unnamed(header[0]):
        return [*found, 0] if is_serial else [0, *found]
    is_sample = any(header[0] in ids for ids in hints.samples) or not is_serial
    return found if is_sample else [0, *found]


def _sample_columns(header: list[str], naming: Sequence[int]) -> list[int]:
    taken = {*naming}
    return [
        j
        for j, name in enumerate(map(headers.plain, header))
        if name and j not in taken and not (_OF_GENES.fullmatch(name) or _OF_PLACES.fullmatch(name))
    ]


def _evidence(frame: pd.DataFrame, hints: Hints) -> Iterator[tuple[str, float, float]]:
    """Yield reasons, with how well genes in columns and genes in rows agree with each."""
    header, naming = [*frame], _naming_columns(frame, hints)
    down = [columns.text(frame.iloc[:, j]) for j in naming]
    named = [*hints.columns, *filter(None, [hints.id])]
    across = count_found(named, header)
    below = 0 if across == len(named) else max(count_found(named, names) for names in down)
    yield "the columns that are needed", across, below
    samples = [header[j] for j in _sample_columns(header, naming)]
    across_ids = likeness(samples or [""], hints.samples)
    yield "the sample IDs", max(likeness(names, hints.samples) for names in down), across_ids
    genes = hints.genes()
    yield "the gene names", count_found(header, genes), max(count_found(it, genes) for it in down)
    first = frame.iloc[:, naming[0]]
    if columns.is_text(first) or columns.is_serial(first):  # or else the rows have no names
        rough = [likeness(names, hints.samples, True) for names in (samples or [""], *down)]
        yield "the sample IDs, in another spelling", max(rough[1:]), rough[0]
    yield "the number of samples", len(frame) == hints.count, len(samples) == hints.count
    is_of_genes = bool(_OF_GENES.fullmatch(headers.plain(first.name)))
    yield f"the name {first.name!r}", headers.is_id(first.name), is_of_genes


def has_genes_in_rows(path: FilePath, frame: pd.DataFrame, hints: Hints) -> bool:
    if hints.genes_in:
        return hints.genes_in == "rows"
    tied = ""
    for reason, in_columns, in_rows in _evidence(frame, hints):
        if in_columns != in_rows:
            side = "rows" if in_rows > in_columns else "columns"
            notes.guess(f"{path}: the features are in {side}, to judge by {reason}")
            return in_rows > in_columns
        tied = tied or (reason if in_rows else "")
    if tied:
        raise ValueError(
            f"{path} may have its genes in rows or in columns, since both fit {tied}: "
            "give --genes-in rows or --genes-in columns"
        )
    notes.guess(f"{path}: the features are taken to be in columns; or give --genes-in rows")
    return False


def _ways_to_name(frame: pd.DataFrame, naming: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Yield each column, and the names in it. TP53|7157 gives three: itself, and its parts."""
    for j in naming:
        yield j, (names := columns.text(frame.iloc[:, j]))
        if all(map(_SYMBOL_AND_ID.fullmatch, names)):
            yield from ((j, [name.split("|")[part] for name in names]) for part in (0, 1))


def _completed(path: FilePath, names: list[str], lists: Sequence[list[str]]) -> list[str]:
    """Give each row that has no name one from another column."""
    names, nameless = names.copy(), [i for i, name in enumerate(names) if name in NO_NAME]
    for i in nameless:
        others = (other[i] for other in lists if other[i] not in NO_NAME)
        names[i] = next(others, names[i] or f"unnamed {i + 1}")
    if nameless:
        listed = checks.examples((names[i] for i in nameless), 3)
        notes.guess(f"{path}: {len(nameless)} features have no name there, and are called {listed}")
    return names


def _find_samples(path: FilePath, file: FeatureFile, naming: list[int]) -> list[int]:
    header = [*file.frame]
    if file.n_annotations:
        samples = [*range(file.n_annotations, len(header))]
    else:
        samples = _sample_columns(header, naming)
        for j in headers.unlike_measurements(file.frame, samples):
            sign = f"{path}: the column {header[j]!r} has a different whole number for each feature"
            if should_correct("ids", sign, "it holds IDs, and is no sample"):
                samples.remove(j)
    if not samples:
        raise ValueError(f"{path} has no column of numbers for a sample: {checks.examples(header)}")
    return samples


def _name_rows(
    path: FilePath, frame: pd.DataFrame, naming: list[int], samples: list[int], hints: Hints
) -> tuple[pd.DataFrame, list[bool]]:
    """Return each row's `name` and its other names; and whether it is a gene, and no tally."""
    header, (places, lists) = [*frame], zip(*_ways_to_name(frame, naming), strict=True)
    best = hints.best_names(lists)
    names, place = _completed(path, lists[best], lists), places[best]
    if len(lists) > 1:
        notes.guess(f"{path}: the features are named by column {place + 1}, {header[place]!r}")
    if idle := sorted({*range(len(header))} - {*samples, place}):
        notes.guess(f"{path}: not samples: {checks.examples((header[j] for j in idle), 8)}")
    if tallies := [*filter(_TALLIES.fullmatch, lists[0])]:
        notes.guess(f"{path}: not genes: {checks.examples(tallies, 8)}")
    others = {f"name {k + 2}": it for k, it in enumerate(lists) if it != names}
    features = pd.DataFrame({"name": names} | others, frame.index)
    return features, [not _TALLIES.fullmatch(name) for name in lists[0]]


def from_genes_in_rows(path: FilePath, file: FeatureFile, hints: Hints) -> Dataset:
    """Transpose a table. A row of labels among its genes becomes a column of the samples."""
    frame = file.frame
    naming = [*range(file.n_annotations)] or _naming_columns(frame, hints)
    places = _find_samples(path, file, naming)
    features, is_gene = _name_rows(path, frame, naming, places, hints)
    ids = pd.Index(frame.columns[places], name=f"{path}, sample")
    values, is_feature = columns.matrix(frame, places), np.array(is_gene)
    with_words = np.flatnonzero(is_feature & np.isinf(values).any(axis=1))
    cells = frame.iloc[with_words].iloc[:, places].T.set_axis(ids)
    cells.columns = features["name"].iloc[with_words].tolist()
    labelled = columns.text_columns(cells)
    is_feature[with_words[labelled]] = False
    if labelled:
        notes.fact(f"not features: rows of text ({checks.examples(cells.columns[labelled], 8)})")
    traits = pd.DataFrame(file.traits, ids, dtype=object)
    if file.traits:
        notes.guess(f"{path}: its traits are {checks.examples(traits, 8)}")
    place_of = np.cumsum(is_feature) - 1
    return Dataset(
        name=path,
        matrix=(values if is_feature.all() else values[is_feature]).T,
        features=features[is_feature],
        samples=pd.concat([traits, cells.iloc[:, labelled]], axis=1),
        people=People(ids.tolist()),
        as_written={
            place_of[i]: cells.iloc[:, k] for k, i in enumerate(with_words) if is_feature[i]
        },
    )
