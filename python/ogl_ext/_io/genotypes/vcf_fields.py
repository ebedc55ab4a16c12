"""The copies of ALT in a record of a VCF file, from whichever of its fields gives them."""

from collections import Counter
from typing import Any

import numpy as np

from ..._base import Array

_UNCALLED, _NO_COPY = -1, -2  # cyvcf2's marks for "." and for the end of a shorter call
_ROUNDING = 0.01  # by so much a written dosage may exceed 2


def _field(record: Any, name: str) -> Array | None:
    """NaN where missing. A field that the header does not declare arrives as text."""
    if name not in record.FORMAT or (values := record.format(name)) is None:
        return None
    if values.dtype.kind in "SU":
        cells = [cell.split(",") for cell in values.astype(str).tolist()]
        most = max(map(len, cells))
        padded = ([*row, *["."] * (most - len(row))] for row in cells)
        return np.array(
            [[np.nan if it in ("", ".") else float(it) for it in row] for row in padded]
        )
    return np.where(values < -(2**30), np.nan, values)


def alt_copies(record: Any, samples: int, used: Counter[str]) -> Array | None:
    """Of ALT, with a haploid sample counted twice. None if any has more than two copies."""
    copies, haploid = np.full(samples, np.nan, np.float32), np.zeros(samples, bool)
    if "GT" in record.FORMAT:
        calls = record.genotype.array()[:, :-1]
        if (calls[:, 2:] != _NO_COPY).any():
            return None
        if calls.max() > len(record.ALT):
            raise ValueError(f"a call names the allele {calls.max()}, which the variant lacks")
        first, last = calls[:, 0], calls[:, :2][:, -1]
        last = np.where(single := (last == _NO_COPY) | (calls.shape[1] == 1), first, last)
        haploid = single & (first > _UNCALLED)
        np.copyto(copies, first + last, where=np.minimum(first, last) > _UNCALLED)
    if (given := _field(record, "DS")) is not None:
        name, dosages = "DS", given[:, 0] * (1 + haploid)
    elif (given := _field(record, "GP")) is not None and 1 < given.shape[1] < 4:
        if (np.nansum(given, axis=1) > 1 + 10 * _ROUNDING).any():
            used["GT"] += 1  # an older VCF's GP, which is on the Phred scale
            return copies
        third = given[:, 2] if given.shape[1] == 3 else np.full(samples, np.nan)
        total = np.nansum(given, axis=1)
        name, dosages = "GP", np.where(np.isnan(third), 2 * given[:, 1], given[:, 1] + 2 * third)
        dosages = dosages / np.where(total > 0, total, np.nan)
    else:
        used["GT"] += 1
        return copies
    if (wrong := (dosages < 0) | (dosages > 2 + _ROUNDING)).any():
        raise ValueError(f"{name} gives the dosage {dosages[wrong][0]:g}, which is not from 0 to 2")
    used[name] += 1
    return np.where(np.isnan(dosages), copies, np.minimum(dosages, 2))
