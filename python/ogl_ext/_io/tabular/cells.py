"""From cells of text to numbers, many at a time. Arrow does the parsing."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base import Array, Floats, Mask
from .. import numbers
from .tables import Words

Cells = Any  # an Arrow array of strings, with no nulls
_FIRST, _LAST = (np.isin(np.arange(256), [*b"0123456789.", *signs]) for signs in (b"+-", b""))
_GLANCE = 256  # cells, which nearly always show the decimal mark


def flags(mask: Any) -> Mask:
    return np.asarray(mask.to_numpy(zero_copy_only=False))


def _layout(cells: Cells) -> tuple[Array, Array]:
    """Where each cell starts, and the bytes."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return starts, np.frombuffer(data, np.uint8) if data and data.size else np.zeros(1, np.uint8)


def _cast(cells: Cells, chosen: Mask) -> Floats:
    valid = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    some = pa.StringArray.from_buffers(len(cells), *cells.buffers()[1:], valid)
    return np.asarray(some.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True))


def _numbers(cells: Cells, data: Array) -> Floats:
    """With either decimal mark, and NaN for all else."""
    if data.max() > 127:
        cells = pc.replace_substring(cells, "−", "-")
    if (data == ord(",")).any():
        cells = pc.replace_substring(cells, ",", ".")
    starts, data = _layout(cells)
    first, last = data.take(starts[:-1], mode="clip"), data.take(starts[1:] - 1, mode="clip")
    likely = _FIRST.take(first) & _LAST.take(last) & (np.diff(starts) > (first == ord(".")))
    try:
        values = _cast(cells, likely)
    except pa.ArrowInvalid:  # such as a date. The exact test is much slower.
        exact = flags(pc.match_substring_regex(cells, f"^{numbers.NUMBER}$"))
        values = _cast(pc.ascii_ltrim(cells, "+"), exact)
    values[np.isinf(values)] = np.nan
    return values


def as_numbers(cells: Cells) -> Floats:
    """The same, for cells that are not needed if they are no numbers."""
    cells = pa.concat_arrays([cells]) if cells.offset else cells
    return _numbers(cells, _layout(cells)[1])


class Parser:
    """For the cells of one table, whose numbers must agree on their decimal mark."""

    def __init__(self, decimal: str | None, delimiter: str | None) -> None:
        self._stated, self._delimiter = decimal, delimiter
        self._witnesses: list[tuple[int, str]] = []  # some numbers with a mark, and their lines
        self._settled: set[str] = set()
        self.missing_marks: set[str] = set()  # those that were seen

    def decimal_mark(self) -> str:
        return self._stated or numbers.decimal_mark(self._witnesses, self._delimiter)

    def _marked(self, cells: Cells, values: Floats, mark: str) -> Iterator[int]:
        """The first number with this mark; and the first that cannot be in thousands, if needed."""
        for count in (_GLANCE, len(cells)):
            found = flags(pc.match_substring(cells[:count], mark)) & ~np.isnan(values[:count])
            yield from np.flatnonzero(found)[:1]
            if mark != numbers.usual_mark(self._delimiter):
                found &= ~flags(pc.match_substring_regex(cells[:count], f"^{numbers.THOUSANDS}$"))
            if found.any():
                self._settled.add(mark)
                yield int(np.argmax(found))
                return

    def __call__(
        self, cells: Cells, labels: Mask, line: Callable[[int], int]
    ) -> tuple[Floats, Words]:
        """`cells` are whole rows. `labels` has an entry for each column: whether to keep it all."""
        data, width = _layout(cells)[1], len(labels)
        if data.min() <= ord(" ") or data.max() > 127 or cells.offset:
            cells = pc.utf8_trim_whitespace(cells)
        values = _numbers(cells, data)
        for mark in (mark for mark in ".," if mark not in self._settled):
            if self._stated == mark or not (data == ord(mark)).any():
                continue
            if self._stated:
                values[flags(pc.match_substring(cells, mark))] = np.nan
            else:
                found = self._marked(cells, values, mark)
                self._witnesses += [(line(k // width), cells[k].as_py()) for k in found]
        values = values.reshape(-1, width)
        places = np.flatnonzero(np.isnan(values) | labels)
        rows, columns = np.divmod(places.astype(np.int32), width)
        coded = cells.take(places).dictionary_encode()
        names, codes = coded.dictionary, coded.indices.to_numpy()
        lower = pc.ascii_lower(names)
        missing = flags(pc.is_in(lower, pa.array(numbers.MISSING)))
        missing |= flags(pc.match_substring_regex(lower, f"^{numbers.IN_BRACKETS}$"))
        missing |= flags(pc.equal(names, numbers.NO_CATEGORY))
        self.missing_marks.update(names.filter(pa.array(missing)).to_pylist())
        odd = np.isnan(values.ravel()[places]) & ~missing[codes]
        may_be_label = flags(pc.is_in(lower, pa.array(["null", "none"])))
        kept = odd | labels[columns] | may_be_label[codes]
        text = names.to_numpy(zero_copy_only=False)[codes[kept]]
        return values, Words(rows[kept], columns[kept], text, odd[kept])
