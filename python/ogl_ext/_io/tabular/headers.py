"""The row that names a table's columns, and what those names say of them."""

import re
from collections.abc import Callable, Collection
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from ..._base import FilePath, notes
from ..._base.names import NameIndex
from .. import numbers
from ..rows import Dialect, Rows
from . import columns
from .delimited import read_body
from .parquet import is_parquet, read_parquet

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
    """Tell whether a column of this name is likely to say whom each sample is from."""
    return bool(_OF_DONORS.fullmatch(_words(name))) or is_id(name)


def numbered_ids(frame: pd.DataFrame) -> list[int]:
    """Find the columns near either end that are named like IDs, and hold whole numbers."""
    last = frame.shape[1] - 1
    names = ((j, it) for j, it in enumerate(frame) if min(j, last - j) < _BESIDE_FEATURES)
    named = [j for j, it in names if is_of_donors(it) or _OF_RECORDS.fullmatch(_words(it))]
    if len(named) > _MOST_IDS:  # they are features, with names such as ACTB_MOUSE
        return []
    labels = {j: {*columns.labels(frame.iloc[:, j])} - {None} for j in named}
    return [j for j in named if len(labels[j]) > 2 and all(map(str.isdigit, labels[j]))]


def unlike_measurements(frame: pd.DataFrame, places: list[int]) -> list[int]:
    """Find the first of these columns that number the rows, if the last ones hold fractions."""
    if len(frame) < _FEWEST_SERIALS or len(places) <= _LEADING:
        return []
    last = (columns.values(frame.iloc[:_GLANCE, j]) for j in places[-_LEADING:])
    if not all((np.floor(values) < values).any() for values in last):
        return []
    return [*takewhile(lambda j: columns.is_serial(frame.iloc[:, j]), places[:_LEADING])]


def is_unnamed(name: str) -> bool:
    return not name or plain(name).startswith("unnamed:_")


def id_columns(header: list[str]) -> list[int]:
    """List the columns that name the samples, the surest first."""
    found = [j for j, name in enumerate(header) if is_id(name)]
    return sorted(found, key=lambda j: plain(header[j]) not in _ID_NAMES[:2])


def bookkeeping(frame: pd.DataFrame) -> set[int]:
    """Find the columns that hold no measurement: IDs of all kinds, parents, and row numbers."""
    header = [*frame]
    names, ids = [*map(plain, header)], id_columns(header)
    kin = ("fid", *(_BESIDE_IID if "iid" in names else ()))
    found = {*ids, *(j for j, name in enumerate(names) if name in kin)}
    for j, name in enumerate(header):
        if is_unnamed(name):
            column = frame.iloc[:, j]
            if j == 0 or columns.is_serial(column) or not any(columns.text(column)):
                found.add(j)
        elif j < _LEADING and name in _ROW_NAMES and columns.is_serial(frame.iloc[:, j]):
            beside = ids or (j + 1 < len(names) and columns.is_text(frame.iloc[:, j + 1]))
            found.update([j] if beside else [])
    return found


def take_header(rows: Rows, nameless: Nameless = lambda _: None) -> list[str]:
    """Read the names of the columns. `nameless` makes them up if the first row is data."""
    ahead = [cells for _, cells in rows.preview()]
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
    """Read the columns' types, if this is the row in which cBioPortal states them."""
    kinds = [cell.lstrip("# ").upper() for cell in cells]
    typed = any(cell.startswith("#") for cell in cells) and any(kinds[1:])
    return kinds if typed and {*kinds} <= {"STRING", "NUMBER", "BOOLEAN", ""} else []


def find_table(rows: Rows) -> list[int]:
    """Go to the header. Return the columns that cBioPortal's comments above it call text.

    Those comments are as wide as the table. One such row alone is the header, as in PLINK's files.
    """
    rows.guess_delimiter()
    wide, types = 0, list[str]()
    for line, cells in islice(rows.preview(), _MOST_COMMENTS):
        is_comment, has_numbers = cells[0].startswith("#"), any(map(numbers.is_number, cells))
        if (wide > 1 or types) and not (is_comment or has_numbers):
            notes.guess(f"{rows.path}: the table begins on line {line}, below comments")
            rows.skip_to(line)
            return [j for j, kind in enumerate(types) if kind == "STRING"]
        if cells[0] in ("#FID", "#IID") or (has_numbers and not (is_comment or types)):
            break
        if is_comment and len(cells) > 1 and all(cells[1:]):
            wide += 1
        types = types or _types_in(cells)
    rows.skip_titles()
    return []


def read_below(rows: Rows, header: list[str], as_text: Collection[str] = ()) -> pd.DataFrame:
    """Read the rows below a header. In columns of IDs, and in those `as_text`, 007 is not 7."""
    first = next(rows.preview(), (0, []))[1]
    leading = [
        j
        for j, cell in enumerate(first[: min(_LEADING, len(header))])
        if j == 0 or not {*cell} & {*".,"}
    ]
    named = [j for j, name in enumerate(map(plain, header)) if name in (*_ID_NAMES, "fid")]
    index = NameIndex(header if as_text else ())
    return read_body(
        rows, header, [*leading, *named, *(j for it in as_text for j in index.find(it))]
    )


def read_table(
    path: FilePath, dialect: Dialect, nameless: Nameless = lambda _: None
) -> pd.DataFrame:
    """Read delimited text, a workbook or Parquet."""
    if is_parquet(path):
        return read_parquet(path)
    find_table(rows := Rows(path, dialect))
    return read_below(rows, take_header(rows, nameless))
