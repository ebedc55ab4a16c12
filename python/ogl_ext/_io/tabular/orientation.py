"""Whether a table has its genes in rows or in columns, and the turning of the first kind."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..._base import FilePath, checks, notes
from ..._base.names import NameIndex
from ..._base.refusals import should_correct
from . import headers
from .ids import likeness
from .tables import Table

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


@dataclass(frozen=True)
class Hints:
    """What the flags and the other files say of a table of features."""

    genes_in: str | None = None
    id: str | None = None  # the column that names the samples
    layer: str | None = None  # of an AnnData
    columns: Sequence[str] = ()  # that must be there
    by_name: bool = False  # whether those are the only features that matter
    samples: Sequence[Sequence[str]] = ()  # lists that may be IDs
    count: int | None = None  # of the samples
    genes: Callable[[], Sequence[str]] = tuple  # costs a reading of the sets


def _naming(table: Table, hints: Hints) -> list[int]:
    """The columns that may name the rows, the likeliest first."""
    header = table.header
    found = [
        j
        for j, name in enumerate(header)
        if table.is_text(j)
        or headers.is_id(name)
        or _OF_GENES.fullmatch(headers.plain(name))
        or (name and j in table.declared.row_names)
    ]
    if not found or found[0] == 0:
        return found or [0]
    if headers.is_unnamed(header[0]):
        return [*found, 0] if table.is_serial(0) else [0, *found]
    is_sample = any(header[0] in ids for ids in hints.samples) or not table.is_serial(0)
    return found if is_sample else [0, *found]


def _found(names: Sequence[str], among: Sequence[str]) -> int:
    index = NameIndex(among)
    return sum(bool(index.find(name)) for name in {*names})


def _evidence(table: Table, hints: Hints) -> Iterator[tuple[str, float, float]]:
    """A reason, and how well genes in columns and genes in rows agree with it."""
    header, naming = table.header, _naming(table, hints)
    down = [table.text(j) for j in naming]
    named = [*hints.columns, *filter(None, [hints.id])]
    across = _found(named, header)
    below = 0 if across == len(named) else max(_found(named, names) for names in down)
    yield "the columns that are needed", across, below
    samples = [header[j] for j in _samples(table, naming)]
    across_ids = likeness(samples or [""], hints.samples)
    yield "the sample IDs", max(likeness(names, hints.samples) for names in down), across_ids
    genes = hints.genes()
    yield "the gene names", _found(header, genes), max(_found(names, genes) for names in down)
    if table.is_text(naming[0]) or table.is_serial(naming[0]):  # or else the rows have no names
        rough = [likeness(names, hints.samples, True) for names in (samples or [""], *down)]
        yield "the sample IDs, in another spelling", max(rough[1:]), rough[0]
    yield "the number of samples", len(table) == hints.count, len(samples) == hints.count
    corner = header[naming[0]]
    yield (
        f"the name {corner!r}",
        headers.is_id(corner),
        bool(_OF_GENES.fullmatch(headers.plain(corner))),
    )


def has_genes_in_rows(table: Table, hints: Hints) -> bool:
    if hints.genes_in:
        return hints.genes_in == "rows"
    tied = ""
    for reason, in_columns, in_rows in _evidence(table, hints):
        if in_columns != in_rows:
            side = "rows" if in_rows > in_columns else "columns"
            notes.guess(f"{table.path}: the features are in {side}, to judge by {reason}")
            return in_rows > in_columns
        tied = tied or (reason if in_rows else "")
    if tied:
        raise ValueError(
            f"{table.path} may have its genes in rows or in columns, since both fit {tied}: "
            "give --genes-in rows or --genes-in columns"
        )
    notes.guess(f"{table.path}: the features are taken to be in columns; or give --genes-in rows")
    return False


def _is_sample(name: str) -> bool:
    name = headers.plain(name)
    return bool(name) and not (_OF_GENES.fullmatch(name) or _OF_PLACES.fullmatch(name))


def _samples(table: Table, naming: Sequence[int]) -> list[int]:
    taken = {*naming}
    return [j for j, name in enumerate(table.header) if j not in taken and _is_sample(name)]


def best_names(lists: Sequence[Sequence[str]], hints: Hints) -> int:
    """Which of these ways to name the genes is the one of the sets or the model."""
    genes = [*hints.columns, *hints.genes()] if len(lists) > 1 else []
    return max(range(len(lists)), key=lambda k: _found(lists[k], genes) if genes else 0)


def _namings(table: Table, naming: list[int]) -> Iterator[tuple[int, list[str]]]:
    """A column, and the name of each row in it. TP53|7157 gives three: itself, and its parts."""
    for j in naming:
        yield j, (names := table.text(j))
        if all(map(_SYMBOL_AND_ID.fullmatch, names)):
            yield from ((j, [name.split("|")[part] for name in names]) for part in (0, 1))


def _complete(path: FilePath, names: list[str], lists: Sequence[list[str]]) -> list[str]:
    """A row that has no name takes one from another column."""
    names, nameless = names.copy(), [i for i, name in enumerate(names) if name in NO_NAME]
    for i in nameless:
        others = (other[i] for other in lists if other[i] not in NO_NAME)
        names[i] = next(others, names[i] or f"unnamed {i + 1}")
    if nameless:
        listed = checks.examples((names[i] for i in nameless), 3)
        notes.guess(f"{path}: {len(nameless)} features have no name there, and are called {listed}")
    return names


def transpose_to_samples(table: Table, hints: Hints, described: int = 0) -> tuple[Table, list[str]]:
    """With the genes as its columns; and the samples. The first columns may be `described` ones."""
    path, header = table.path, table.header
    naming = [*range(described)] or _naming(table, hints)
    samples = [*range(described, len(header))] if described else _samples(table, naming)
    if not samples:
        raise ValueError(f"{path} has no column of numbers for a sample: {checks.examples(header)}")
    for j in [] if described else headers.unlike_measurements(table, samples):
        sign = f"{path}: the column {header[j]!r} has a different whole number for each feature"
        if should_correct("ids", sign, "it holds IDs, and is no sample"):
            samples.remove(j)
    columns, lists = zip(*_namings(table, naming), strict=True)
    own = best_names(lists, hints)
    names = _complete(path, lists[own], lists)
    genes = [i for i, name in enumerate(lists[0]) if not _TALLIES.fullmatch(name)]
    if len(lists) > 1:
        notes.guess(
            f"{path}: the features are named by column {columns[own] + 1}, {header[columns[own]]!r}"
        )
    if idle := sorted({*range(len(header))} - {*samples, columns[own]}):
        notes.guess(f"{path}: not samples: {checks.examples((header[j] for j in idle), 8)}")
    if tallies := [name for name in lists[0] if _TALLIES.fullmatch(name)]:
        notes.guess(f"{path}: not genes: {checks.examples(tallies, 8)}")
    matrix = table.part(genes, samples).transposed([names[i] for i in genes])
    matrix = replace(matrix, other_names=[[it[i] for i in genes] for it in lists if it != names])
    return matrix, [header[j] for j in samples]
