"""Genotypes as the core reads them: a variant of hard calls at two bits, any other at two bytes."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

import numpy as np

from ..._base import Array, Mask

_SHIFT, _NO_DOSAGE = 14, 65535  # a copy is 2¹⁴ units, as in PLINK 2
_IN_MEMORY = 2**26  # bytes for each file, beyond which they go to disk
_BATCH = 2**17  # entries at once, which stay in the cache
_PAIRS = np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3  # the four codes of each byte
_FROM_COPIES = (np.array([3, 2, 0, 1])[_PAIRS] << np.arange(0, 8, 2)).sum(axis=1).astype(np.uint8)
_TO_COPIES = np.array([2, np.nan, 1, 0], np.float32)[_PAIRS]


def width(samples: int) -> int:
    """The bytes of one variant's hard calls."""
    return (samples + 3) // 4


def batches(records: Array, samples: int) -> Iterator[Array]:
    step = max(_BATCH // samples, 1)
    return (records[first : first + step] for first in range(0, len(records), step))


class Packed(NamedTuple):
    data: Array
    starts: Array
    dosed: Mask

    def take(self, places: Array) -> "Packed":
        return Packed(self.data, self.starts[places], self.dosed[places])

    def dosages(self, samples: int) -> Iterator[Array]:
        """Yield each variant's dosages, with NaN where missing."""
        for start, dosed in zip(self.starts.tolist(), self.dosed.tolist(), strict=True):
            if dosed:
                units = self.data[start : start + 2 * samples].copy().view(np.uint16)
                yield np.where(units == _NO_DOSAGE, np.nan, units / 2**_SHIFT)
            else:
                yield _TO_COPIES[self.data[start : start + width(samples)]].ravel()[:samples]


def _sizes(dosed: Mask, samples: int) -> Array:
    return np.where(dosed, 2 * samples, width(samples)).astype(np.int64)


def joined(parts: Iterable[Packed], samples: int) -> Packed:
    """A copy in memory of just these variants."""
    pieces, kinds = [], []
    for data, starts, dosed in parts:
        ends = starts + _sizes(dosed, samples)
        breaks = np.flatnonzero(starts[1:] != ends[:-1])  # neighbours are copied in one piece
        runs = zip([*starts[:1], *starts[breaks + 1]], [*ends[breaks], *ends[-1:]], strict=True)
        pieces += [np.asarray(data[a:b]) for a, b in runs]
        kinds.append(dosed)
    sizes = _sizes(dosed := np.concatenate(kinds), samples)
    return Packed(np.concatenate(pieces), np.cumsum(sizes) - sizes, dosed)


def _records(dosages: Array) -> Iterator[tuple[bool, Array]]:
    count, samples = dosages.shape
    units = np.zeros((count, 4 * width(samples)), np.uint16)
    scaled = dosages * np.float32(2**_SHIFT) + np.float32(0.5)
    scaled[~(dosages >= 0)] = _NO_DOSAGE
    units[:, :samples] = scaled
    dosed = ((units << (16 - _SHIFT) != 0) & (units != _NO_DOSAGE)).any(axis=1)
    # The product moves the low two bits of each of four bytes into the highest byte.
    fours = (units >> _SHIFT).astype(np.uint8).view("<u4") * np.uint32(0x01041040) >> 24
    codes = _FROM_COPIES.take(fours)
    return ((soft, units[k, :samples] if soft else codes[k]) for k, soft in enumerate(dosed))


def pack(dosages: Iterable[Array]) -> Packed:
    """Pack batches of variants by samples: from 0 to 2, and NaN or below 0 where missing."""
    store: IO[bytes] = io.BytesIO()
    starts, kinds = [0], []
    for batch in dosages:
        try:
            for dosed, record in _records(np.atleast_2d(batch)):
                starts.append(starts[-1] + store.write(record.tobytes()))
                kinds.append(dosed)
            if isinstance(store, io.BytesIO) and starts[-1] > _IN_MEMORY:
                held, store = store.getvalue(), tempfile.TemporaryFile()  # noqa: SIM115
                store.write(held)
            store.flush()
        except OSError as error:
            raise OSError(
                f"the packed genotypes do not fit in {tempfile.gettempdir()} ({error.strerror}): "
                "set TMPDIR to a folder with room, or pick variants with --extract"
            ) from None
    with store:
        small = isinstance(store, io.BytesIO) and np.frombuffer(store.getvalue(), np.uint8)
        data = np.memmap(store, np.uint8, "r") if small is False else small
    return Packed(data, np.array(starts[:-1], np.int64), np.array(kinds, bool))
