"""The row that names a table's columns, and what those names say of them."""

import re
from collections.abc import Callable, Collection
from itertools import islice, takewhile

import numpy as np
import scipy.sparse as sp

from ..._base import FilePath
from ..._base.names import NameIndex
from .. import numbers, streams
from ..rows import Dialect, Rows
from .tables import Table

# PLINK 2 and REGENIE; Oxford; SAIGE; biobanks and the rest. No gene has one of these names.
_ID_NAMES = (
    "iid", "id_2", "id_1", "ind_id", "id", "eid", "f.eid", "person_id", "sample", "sample_id",
    "sampleid", "sample_name", "subject_id", "participant_id", "patient_id", "individual_id",
    "indiv_id", "geo_accession",
)  # fmt: skip
# The last words of a column's name, in small letters and joined by underscores.
_OF_DONORS = re.compile(
    r"(\w+_)?("
    r"(patient|donor|subject|subj|participant|individual|person|volunteer|animal|mouse|cell_?line"
    r"|family|household|litter|twin|pair)s?(_?(id|no|nr|num|number|name|code|barcode|uuid))?"
    r"|(case|case_submitter|pat|pt|ind|indiv|fam|usubj|p|f)_?id"
    r")"
)
_OF_RECORDS = re.compile(
    r"\w+_(id|barcode)|(record|case|sample|specimen|chart)(_?(no|nr|number))?|mrn"
)
_BESIDE_IID = ("sid", "pat", "mat")
_ROW_NAMES = ("X", "V1", "...1", "index", "level_0", "row.names", "rownames", "row")
_LEADING = 3  # so many columns may hold IDs under any name, and keep their text
_MOST_COMMENTS = 12  # rows
_BESIDE_FEATURES = 200  # columns at either end of a table may describe the samples, and of those...
_MOST_IDS = 8  # ...so many may be IDs
_FEWEST_SERIALS = 20  # rows: fewer ages or counts may well be all different
_GLANCE = 1000  # rows
Nameless = Callable[[list[str]], list[str] | None]


def plain(name: str) -> str:
    return name.lstrip("#").lower().replace(" ", "_")


def is_id(name: str) -> bool:
    return plain(name) in _ID_NAMES


def _words(name: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


def is_of_donors(name: str) -> bool:
    """Whether a column of this name is likely to say whom each sample is from."""
    return bool(_OF_DONORS.fullmatch(_words(name))) or is_id(name)


def numbered_ids(table: Table) -> list[int]:
    """The columns near either end that are named like IDs, and hold whole numbers."""
    last = len(table.header) - 1
    names = ((j, it) for j, it in enumerate(table.header) if min(j, last - j) < _BESIDE_FEATURES)
    named = [j for j, it in names if is_of_donors(it) or _OF_RECORDS.fullmatch(_words(it))]
    if len(named) > _MOST_IDS:  # they are features, with names such as ACTB_MOUSE
        return []
    labels = {j: {*table.labels(j)} - {None} for j in named}
    return [j for j in named if len(labels[j]) > 2 and all(map(str.isdigit, labels[j]))]


def unlike_measurements(table: Table, columns: list[int]) -> list[int]:
    """Of the first of these, those that number the rows although the last ones hold fractions."""
    if len(table) < _FEWEST_SERIALS or len(columns) <= _LEADING:
        return []
    last = table.block(np.arange(min(len(table), _GLANCE)), np.array(columns[-_LEADING:]))
    if sp.issparse(last) or not (np.floor(last) < last).any(axis=0).all():
        return []
    return [*takewhile(table.is_serial, columns[:_LEADING])]


def is_unnamed(name: str) -> bool:
    return not name or plain(name).startswith("unnamed:_")


def id_columns(header: list[str]) -> list[int]:
    """The columns that name the samples, the most telling first."""
    found = [j for j, name in enumerate(header) if is_id(name)]
    return sorted(found, key=lambda j: plain(header[j]) not in _ID_NAMES[:2])


def bookkeeping(table: Table) -> set[int]:
    """The columns that hold no measurement: IDs of all kinds, parents, and row numbers."""
    names, ids = [*map(plain, table.header)], id_columns(table.header)
    kin = ("fid", *(_BESIDE_IID if "iid" in names else ()))
    found = {*ids, *(j for j, name in enumerate(names) if name in kin)}
    for j, name in enumerate(table.header):
        if is_unnamed(name) and (j == 0 or table.is_serial(j) or not any(table.text(j))):
            found.add(j)
        elif j < _LEADING and name in _ROW_NAMES and table.is_serial(j):
            beside = ids or (j + 1 < len(names) and table.is_text(j + 1))
            found.update([j] if beside else [])
    return found


def labels_among(names: Collection[str]) -> Callable[[int, str], bool]:
    """Tells the columns in which 007 is not 7."""
    asked = NameIndex(names)
    return lambda j, name: (
        j < _LEADING or is_id(name) or plain(name) == "fid" or bool(asked.find(name))
    )


def take_header(rows: Rows, nameless: Nameless = lambda _: None) -> list[str]:
    """`nameless` makes up the names if the first row is data, which is then left to be read."""
    ahead = [cells for _, cells in rows.look()]
    first = ahead[0] if ahead else rows.take()[1]
    width = max((k + 1 for k, cell in enumerate(first) if cell), default=1)
    if made_up := nameless(first[:width]):
        return made_up
    line, header = rows.take()
    header = [" ".join(name.split()) if "\n" in name else name for name in header]
    body = ahead[1:]
    if all(len(cells) == len(header) + 1 for cells in body) and any(cells[-1] for cells in body):
        return ["", *header]  # R leaves out the name of its column of row names
    if all(map(numbers.is_number, header[:width])) and not all(map(str.isdigit, header[:width])):
        raise ValueError(
            f"{rows.path}, line {line}: this looks like data. Add a row of column names"
        )
    return header[:width]


def _types_in(cells: list[str]) -> list[str]:
    """Empty unless this is the row in which cBioPortal states them."""
    kinds = [cell.lstrip("# ").upper() for cell in cells]
    typed = any(cell.startswith("#") for cell in cells) and any(kinds[1:])
    return kinds if typed and {*kinds} <= {"STRING", "NUMBER", "BOOLEAN", ""} else []


def find_table(rows: Rows) -> list[int]:
    """Goes to the header. Returns the columns that cBioPortal's comments above it call text.

    Those comments are as wide as the table. One such row alone is the header, as in PLINK's files.
    """
    rows.guess_delimiter()
    wide, types = 0, list[str]()
    for line, cells in islice(rows.look(), _MOST_COMMENTS):
        is_comment, has_numbers = cells[0].startswith("#"), any(map(numbers.is_number, cells))
        if (wide > 1 or types) and not (is_comment or has_numbers):
            rows.skip_comments(line)
            return [j for j, kind in enumerate(types) if kind == "STRING"]
        if cells[0] in ("#FID", "#IID") or (has_numbers and not (is_comment or types)):
            break
        if is_comment and len(cells) > 1 and all(cells[1:]):
            wide += 1
        types = types or _types_in(cells)
    rows.skip_titles()
    return []


def read_below(
    rows: Rows,
    header: list[str],
    labels: Collection[str] = (),
    skip: Callable[[str], bool] | None = None,
) -> Table:
    from .delimited import read_body  # Arrow is slow to import

    is_label = labels_among(labels)
    return read_body(rows, header, np.array([is_label(*it) for it in enumerate(header)]), skip)


def read_typed(path: FilePath, labels: Collection[str] = ()) -> Table | None:
    """A Parquet file; None for any other."""
    if not streams.begins(path, b"PAR1\x15"):
        return None
    from .columnar import read_parquet

    return read_parquet(path, labels_among(labels))


def read_table(path: FilePath, dialect: Dialect, nameless: Nameless = lambda _: None) -> Table:
    """Delimited text, a workbook or Parquet."""
    if (table := read_typed(path)) is not None:
        return table
    find_table(rows := Rows(path, dialect))
    return read_below(rows, take_header(rows, nameless))
