"""A sheet of an .xlsx workbook, as lines of text with tabs."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base import FilePath, checks, notes
from .text import Block


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    quoted = '"' in value or "\t" in value
    return '"' + value.replace('"', '""') + '"' if quoted else value


def _lines(path: FilePath, openpyxl: Any) -> list[str]:
    with Path(path).open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and other things that are not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [[*map(_cell, row)] for row in sheet.iter_rows(values_only=True)]
            if any(map(any, rows)):
                if len(sheets) > 1:
                    notes.guess(f"{path}: of its {len(sheets)} sheets, {sheet.title!r} is read")
                width = max(map(len, rows))
                return ["\t".join(row) + "\t" * (width - len(row)) for row in rows]
    return []


def read_sheet(path: FilePath) -> Iterator[Block]:
    """The first that is visible and holds anything."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise ValueError(f"{path} is a damaged workbook or zip file: {error}") from None
    if "xl/workbook.xml" not in members:
        raise ValueError(
            f"{path} is a zip file of {checks.examples(members)}, and not an .xlsx workbook: "
            "unpack it, or save the table as CSV"
        )
    checks.require_memory(4.0 * sum(members.values()), f"{path}, once expanded,")
    openpyxl = checks.import_extra("openpyxl", "tables")
    with checks.damage(f"{path} is a damaged workbook"):
        lines = _lines(path, openpyxl)
    yield Block(1, lines)
