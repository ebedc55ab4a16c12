"""Tables of features: plain ones, and those of GCT, GEO, featureCounts and Firehose."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import pandas as pd

from ..._base import FilePath, notes
from ..numbers import is_number
from ..rows import Dialect, Rows
from ..text import Line, unquoted
from . import columns, headers
from .parquet import is_parquet, read_parquet

_GCT_MISSING = "-666"  # in the annotations of version 1.3
_MAGE_CORNER = "Hybridization REF"  # of a table with two rows of headings, as from TCGA's Firehose
_GEO_END = "!series_matrix_table_end"


class FeatureFile(NamedTuple):
    frame: pd.DataFrame  # as it is written
    format: str = ""  # if that has the genes in rows
    n_annotations: int = 0  # the first columns, if the format says how many describe the genes
    traits: dict[str, list[str]] | None = None  # what the file says of each sample


def _read_gct(rows: Rows) -> FeatureFile:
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
    frame = headers.read_below(rows, header, header[: 1 + of_genes])
    if (
        frame.shape != (genes, 1 + of_genes + count)
        or not count
        or any(len(cells) < len(header) for cells in described)
    ):
        raise ValueError(
            f"{path} announces {genes} genes and {count} samples, but has {len(frame)} and "
            f"{len(header) - 1 - of_genes}: it is truncated, or line {line} needs correcting"
        )
    traits = {
        cells[0]: [
            "" if it.removesuffix(".0") == _GCT_MISSING else it for it in cells[1 + of_genes :]
        ]
        for cells in described
    }
    return FeatureFile(frame, "a GCT file", 1 + of_genes, traits)


def _characteristics(lines: list[list[str]], count: int) -> dict[str, list[str]]:
    """Read the traits of both channels. If they share a name, that of the second ends in _ch2."""
    traits = _of_channel([cells for cells in lines if not cells[0].endswith("_ch2")], count)
    second = _of_channel([cells for cells in lines if cells[0].endswith("_ch2")], count)
    return traits | {f"{name}_ch2" if name in traits else name: it for name, it in second.items()}


def _of_channel(lines: list[list[str]], count: int) -> dict[str, list[str]]:
    """Sort cells by the trait that each names, since those after a missing one are moved up."""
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


def _without_geo_end(path: FilePath, lines: Iterator[Line]) -> Iterator[Line]:
    has_end = False
    for number, line in lines:
        if line.startswith(_GEO_END):
            has_end = True
        else:
            yield number, line
    if not has_end:
        raise ValueError(f"{path} is truncated: it lacks the line {_GEO_END}")


def _read_geo(rows: Rows) -> FeatureFile:
    described, rows.lines = [], _without_geo_end(rows.path, rows.lines)
    while (line := rows.next_line()) and not line.lstrip('"').startswith("ID_REF"):
        cells = [*map(unquoted, next(rows.lines)[1].split("\t"))]  # GEO does not escape quotes
        if cells[0].startswith("!Sample_"):
            described.append(cells)
    header = headers.take_header(rows)
    if not rows.next_line():
        raise ValueError(
            f"{rows.path} holds no values, as is usual for RNA-seq: they are in the series' "
            "supplementary files"
        )
    traits = _characteristics(described, len(header) - 1)
    return FeatureFile(headers.read_below(rows, header), "a GEO series matrix", 1, traits)


def _read_plain(rows: Rows, as_text: Collection[str]) -> pd.DataFrame:
    categorical = headers.find_table(rows)
    header = headers.take_header(rows)
    if header[0] == _MAGE_CORNER and not any(map(is_number, next(rows.preview(), (0, ["0"]))[1])):
        line = rows.take()[0]
        notes.guess(f"{rows.path}: line {line} names what was measured, and is no feature")
    return columns.as_categories(headers.read_below(rows, header, as_text), categorical)


def read_feature_file(path: FilePath, dialect: Dialect, as_text: Collection[str]) -> FeatureFile:
    """Read a table of features in any of these formats. The columns `as_text` hold IDs."""
    if is_parquet(path):
        return FeatureFile(read_parquet(path))
    first = (rows := Rows(path, dialect)).next_line().lstrip('" ')
    if re.match(r"#1\.[23]\b", first):
        return _read_gct(rows)
    if first.startswith(("!Series_", "!Sample_", "!series_matrix")):
        return _read_geo(rows)
    is_of_reads = first.startswith("# Program:featureCounts")
    return FeatureFile(_read_plain(rows, as_text), "a table of featureCounts" * is_of_reads)
