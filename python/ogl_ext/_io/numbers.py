"""Numbers as people write them."""

import re
from collections.abc import Iterable

# In any case. A bare "unknown" is not among them, since it is often meant as a class.
_MISSING = (
    *("", "na", "n/a", "nan", ".", "null", "<na>"),
    *("#n/a", "#null!"),  # spreadsheets
    *("'--", "not reported", "not available", "not applicable"),  # the GDC and cBioPortal
)
_IN_BRACKETS = r"\[(not [a-z ]+|unknown|discrepancy|pending|completed)\]"  # TCGA's, likewise
_NO_CATEGORY = "NONE"  # PLINK 2's. In small letters it is a label, as in none, mild and severe.
NUMBER = r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?"
THOUSANDS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_NUMBER, _COULD_BE_THOUSANDS = re.compile(NUMBER, re.ASCII), re.compile(THOUSANDS)
_NEARLY = re.compile(r"[-+−(<>$€£ ]*[\d.,'’\s]*\d[%$€£)\s]*")
_MONTH = "jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sept?|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    r"(\d{4}-\d\d?-\d\d?|\d\d?/\d\d?/\d\d(\d\d)?|\d\d\.\d\d\.\d{4})([ T][\d:.Z+]+)?"
    rf"|\d\d?[-. ]+({_MONTH})([- ]\d+)?|({_MONTH})-\d\d",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    if cell.startswith("["):
        return re.fullmatch(_IN_BRACKETS, cell.lower()) is not None
    return cell.lower() in _MISSING or cell == _NO_CATEGORY


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.replace("−", "-")) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def resembles_number(cell: str) -> bool:
    """Tell whether a cell is meant as a number, as "12%", "$5" and "1,234.5" also are."""
    return not cell[:1].isalpha() and (is_number(cell) or _NEARLY.fullmatch(cell) is not None)


def decimal_mark(path: object, cells: Iterable[tuple[int, str]], delimiter: str | None) -> str:
    """Find the decimal mark of some cells, each given with its line. Refuse if it is in doubt."""
    sure: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        mark = "," if "," in cell else "." if "." in cell else ""
        if mark and mark not in sure and is_number(cell):
            (unsure if _COULD_BE_THOUSANDS.fullmatch(cell) else sure).setdefault(mark, (line, cell))
    found = unsure | sure
    if len(found) == 2:
        (first, a), (second, b) = found.values()
        raise ValueError(
            f"{path}: line {first} has {a!r} but line {second} has {b!r}: use one decimal mark"
        )
    mark = next(iter(found), ".")
    if found and not sure and mark != ("," if delimiter == ";" else "."):
        line, cell = found[mark]
        raise ValueError(
            f"{path}, line {line}: {cell!r} may have a decimal mark or a thousands separator. "
            f"Give --decimal '{mark}' if it is the first, and otherwise remove it"
        )
    return mark
