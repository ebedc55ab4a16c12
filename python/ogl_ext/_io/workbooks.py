"""A sheet of an .xlsx workbook, as lines of text with tabs."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base import FilePath, checks, notes
from . import streams
from .text import Line, numbered_lines


def is_workbook(path: FilePath) -> bool:
    return streams.begins(path, b"PK\x03\x04")


def _sheet_as_text(path: FilePath, openpyxl: Any) -> str:
    """Read the cells with openpyxl itself, since pandas would read #DIV/0! as missing."""
    with Path(path).open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [*sheet.values]
            if any(cell not in (None, "") for row in rows for cell in row):
                if len(sheets) > 1:
                    notes.guess(f"{path}: of its {len(sheets)} sheets, {sheet.title!r} is read")
                text, width = io.StringIO(), max(map(len, rows))
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                writer.writerows([*row, *[""] * (width - len(row))] for row in rows)
                return text.getvalue()
    return ""


def read_sheet(path: FilePath) -> Iterator[Line]:
    """Read the first sheet that is visible and holds anything."""
    with checks.damage(f"{path} is a damaged workbook or zip file"), zipfile.ZipFile(path) as file:
        members = {member.filename: member.file_size for member in file.infolist()}
    if "xl/workbook.xml" not in members:
        raise ValueError(
            f"{path} is a zip file of {checks.examples(members)}, and not an .xlsx workbook: "
            "unpack it, or save the table as CSV"
        )
    checks.require_memory(4.0 * sum(members.values()), f"{path}, once expanded,")
    openpyxl = checks.import_extra("openpyxl", "tables")
    with checks.damage(f"{path} is a damaged workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and other things that are not read
        return numbered_lines([_sheet_as_text(path, openpyxl)])
