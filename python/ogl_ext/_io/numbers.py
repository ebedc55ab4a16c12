"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np

_MISSING = frozenset({"", "na", "n/a", "nan", ".", "null", "#n/a", "<na>"})
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.replace("−", "-")) is not None


def starts_like_number(cell: str) -> bool:
    """True also of "12%", "$5" and "1,234.5", which are not to be mistaken for labels."""
    return re.fullmatch(r"[-+−(<>$€£ ]*[\d.,'’\s]*\d[%$€£)\s]*", cell) is not None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str | None) -> str:
    """The mark that the numbers among these (line, text) use; a ValueError if it is in doubt."""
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
            f"line {first} has {a!r} but line {second} has {b!r}: use one decimal mark"
        )
    mark = next(iter(found), ".")
    if found and not sure and mark != ("," if delimiter == ";" else "."):
        line, cell = found[mark]
        raise ValueError(
            f"line {line}: {cell!r} may have a decimal mark or a thousands separator. "
            f"Give --decimal '{mark}' if it is the first, and otherwise remove it"
        )
    return mark


def to_number(cell: str, mark: str) -> float | None:
    """NaN for a missing value, and None for anything else that is not a finite number."""
    if not is_number(cell):
        return np.nan if is_missing(cell) else None
    if ("." if mark == "," else ",") in cell:
        return None
    value = float(cell.replace(",", ".").replace("−", "-"))
    return value if abs(value) < np.inf else None
