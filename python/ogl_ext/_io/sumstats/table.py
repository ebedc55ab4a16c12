"""The rows of a file of summary statistics that may be of some variants, as text.

A file has millions of rows, and a panel often few of them. So Arrow splits it, and only the rows
that are kept are ever turned into numbers or Python's strings.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._base import Array, FilePath, Mask
from ..._base.chromosomes import SITE_ID
from ..rows import Dialect, Rows
from ..tabular.cells import Cells, as_mask, as_numbers
from ..tabular.delimited import regular_batches
from ..text import numbered_lines, read_text
from .columns import Named, Roles, column_roles, is_header
from .vcf import KEYS, statistics_in, vcf_roles

_RUN = 2**25  # bytes that are split at once
_TOP = 2**18  # bytes among which the header is sought
_GLANCE = 1000  # IDs, which show whether any has a position in it
_ADDITIVE = "ADD"  # the other tests are of covariates, or of other codings
_MISSING = ["", ".", "NA", "#NA", "nan", "NaN", "None"]

Columns = dict[str, Cells]  # by their roles


class Wanted:
    """The IDs and the positions of some variants."""

    def __init__(self, names: Array, positions: Array) -> None:
        self._names = pc.ascii_lower(pa.array(names[names != "."], pa.string()))
        self._positions = pa.array(positions[positions > 0], pa.float64())

    def has_names(self, cells: Cells) -> Mask:
        return as_mask(pc.is_in(pc.ascii_lower(cells), self._names))

    def one_of_several(self, cells: Cells) -> Cells:
        """Where a cell lists several IDs, as FinnGen's do, keep the one that is wanted."""
        places = np.flatnonzero(as_mask(pc.match_substring_regex(cells, "[,;]")))
        if not len(places := places[~self.has_names(cells.take(places))]):
            return cells
        listed = pc.split_pattern_regex(cells.take(places), " *[,;] *")
        wanted = np.flatnonzero(self.has_names(ids := listed.flatten()))
        sources = np.arange(len(cells))
        sources[places[pc.list_parent_indices(listed).to_numpy()[wanted]]] = len(cells) + wanted
        return pa.concat_arrays([cells, ids]).take(sources)

    def has_positions(self, cells: Cells) -> Mask:
        return as_mask(pc.is_in(pa.array(as_numbers(cells)), self._positions))


class Extract(NamedTuple):
    columns: Columns  # with the role "name", and without "id", "rsid" and "test"
    headings: dict[str, str]  # by role, as the file has them
    n_rows: int  # of the additive test, also those that were not kept
    first_names: list[str]  # of the file, for a message
    decimal_mark: str


class _Layout(NamedTuple):
    path: FilePath
    header: list[str]
    roles: Roles
    delimiter: str | None
    decimal_mark: str


def _runs(path: FilePath, encoding: str | None) -> Iterator[bytes]:
    """Yield long runs of whole lines."""
    parts = list[bytes]()
    for text in read_text(path, encoding, kept=False):
        parts.append(text.encode())
        if sum(map(len, parts)) >= _RUN:
            yield b"".join(parts)
            parts.clear()
    yield b"".join(parts)


def _count_lines(run: bytes) -> int:
    """Count the lines without the GIL, so that the next run can be read meanwhile."""
    return int(np.count_nonzero(np.frombuffer(run, np.uint8) == ord("\n")))


def _find_header(
    path: FilePath, dialect: Dialect, named: Named, run: bytes
) -> tuple[_Layout, int, bytes]:
    """Return the layout, the number of the header's line, and the rest of the run."""
    rows = Rows(path, dialect, numbered_lines([run[:_TOP].decode(errors="ignore")]))
    rows.guess_delimiter(lambda cells: is_header(cells, named))
    if not (first_rows := [*rows.preview()]):
        raise ValueError(f"{path} is empty")
    number, header = next((it for it in first_rows if is_header(it[1], named)), first_rows[0])
    if header[0] == "#":
        del header[0]
    below = [cells for at, cells in first_rows if at > number and len(cells) > len(header)]
    if 2 * len(below) > len(first_rows):  # R writes no heading for the names of its rows
        header = ["", *header] if any(cells[-1] for cells in below) else [*header, ""]
    roles = vcf_roles(path, header) or column_roles(path, header, named)
    rows.skip_to(number + 1)
    mark = rows.decimal_mark(rows.preview_cells([*roles.values()]))
    layout = _Layout(path, header, roles, rows.delimiter, mark)
    return layout, number, run.split(b"\n", number)[-1]


def _split_by_arrow(layout: _Layout, run: bytes) -> Columns:
    names = [*map(str, range(len(layout.header)))]
    used = [names[place] for place in {*layout.roles.values()}]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(run),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=layout.delimiter or " "),
        pyarrow.csv.ConvertOptions(
            include_columns=used, column_types=dict.fromkeys(used, pa.string())
        ),
    )
    return {role: table[names[place]] for role, place in layout.roles.items()}


def _split(layout: _Layout, run: bytes, first: int) -> Columns:
    """Split a run into columns. One with aligned columns, comments or faults goes line by line."""
    if layout.delimiter is not None or not (b"  " in run or b"\t" in run):
        with suppress(pa.ArrowInvalid):
            return _split_by_arrow(layout, run)
    lines = (it for it in numbered_lines([run.decode()], first) if not it[1].startswith("#"))
    rows = Rows(layout.path, Dialect(), lines)
    rows.delimiter = layout.delimiter
    batches = regular_batches(rows, len(layout.header))
    return _split_by_arrow(layout, b"".join(text for _, text in batches) or b"\n")


def _trimmed(column: Any) -> Cells:
    return pc.ascii_trim_whitespace(column).combine_chunks()


def _sites_in(ids: list[Cells]) -> Columns:
    for cells in ids:
        if as_mask(pc.match_substring_regex(cells[:_GLANCE], SITE_ID)).any():
            found = pc.extract_regex(cells, SITE_ID)
            return {
                it: pc.struct_field(found, it).fill_null("") for it in ("chromosome", "position")
            }
    return {}


def _kept_rows(columns: Columns, wanted: Wanted) -> tuple[Columns, int, list[str]]:
    """Keep the wanted rows. Also return how many there were, and the first few names."""
    count = len(next(iter(columns.values())))
    ids = [_trimmed(columns.pop(role)) for role in ("rsid", "id") if role in columns]
    ids = [*map(wanted.one_of_several, ids)]
    if not {"chromosome", "position"} <= columns.keys():
        sites = _sites_in(ids) or dict.fromkeys(("chromosome", "position"), pa.repeat("", count))
        columns |= {role: pa.chunked_array([cells]) for role, cells in sites.items()}
    kept = wanted.has_positions(_trimmed(columns["position"]))
    known = [*map(wanted.has_names, ids)]
    kept = np.any([kept, *known], axis=0)
    additive = np.ones(count, bool)
    if "test" in columns:
        additive = as_mask(pc.equal(_trimmed(columns.pop("test")), _ADDITIVE))
    places = np.flatnonzero(kept & additive)
    found = {role: _trimmed(column.take(places)) for role, column in columns.items()}
    # A row goes by the ID that the panel has, or else by the first that it has.
    names = pa.repeat(".", len(places))
    for cells in (it.take(places) for it in reversed(ids)):
        names = pc.if_else(pc.is_in(cells, pa.array(_MISSING)), names, cells)
    for cells, is_known in zip(ids, known, strict=True):
        names = pc.if_else(pa.array(is_known[places]), cells.take(places), names)
    shown = [it[:3].to_pylist() for it in (*ids[:1], columns["chromosome"], columns["position"])]
    first_names = [" ".join(cells).strip() for cells in zip(*shown, strict=True)]
    return found | {"name": names}, int(additive.sum()), first_names


def read_extract(path: FilePath, dialect: Dialect, named: Named, wanted: Wanted) -> Extract:
    runs = _runs(path, dialect.encoding)
    layout, line, run = _find_header(path, dialect, named, next(runs, b""))
    parts, n_rows, first_names = [], 0, list[str]()
    with ThreadPoolExecutor(1) as pool:  # which expands the next run while this one is split
        while True:
            coming = pool.submit(next, runs, b"")
            if run and not run.isspace():
                part, count, names = _kept_rows(_split(layout, run, line + 1), wanted)
                parts.append(part)
                n_rows, first_names = n_rows + count, first_names or names
            line += _count_lines(run)
            if not (run := coming.result()):
                break
    if not n_rows:
        test = f" whose TEST is {_ADDITIVE}" if "test" in layout.roles else ""
        raise ValueError(f"{path} has no row{test} below its header")
    columns = {role: pa.concat_arrays([part[role] for part in parts]) for role in parts[0]}
    headings = {role: layout.header[place] for role, place in layout.roles.items()}
    if "keys" in columns:
        fields = statistics_in(columns.pop("keys"), columns.pop("values"))
        columns |= {role: cells for role, cells in fields.items() if named.get(role) != ""}
        headings |= {role: KEYS[role] for role in columns.keys() & fields}
    return Extract(columns, headings, n_rows, first_names, layout.decimal_mark)
