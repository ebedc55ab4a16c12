"""The copies of ALT in a record of a VCF file, from whichever of its fields gives them."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, Mask, checks, notes
from ..._base.chromosomes import chromosome_key

_UNCALLED, _NO_COPY = -1, -2  # cyvcf2's marks for "." and for the end of a shorter call
_ROUNDING = 0.01  # by so much a written dosage may exceed 2
_NOT_DIPLOID = "X", "Y", "MT", "23", "24", "26"  # the last are PLINK's numbers for them
_NO_FIELD, _NO_PLOIDY = "none", "DS without GT"


def _field(record: Any, name: str) -> Array | None:
    """Read a field of each sample, with NaN where missing.

    A field that the header does not declare arrives as text.
    """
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


def _may_be_haploid(record: Any) -> bool:
    return chromosome_key(record.CHROM) in _NOT_DIPLOID


def _calls(record: Any) -> tuple[Array, Mask] | None:
    """The copies by GT, and who is haploid. None if any has more than two copies."""
    calls = record.genotype.array()[:, :-1]
    if (calls[:, 2:] != _NO_COPY).any():
        return None
    if calls.max() > len(record.ALT):
        raise ValueError(f"a call names the allele {calls.max()}, which the variant lacks")
    first, last = calls[:, 0], calls[:, :2][:, -1]
    last = np.where(single := (last == _NO_COPY) | (calls.shape[1] == 1), first, last)
    called = np.minimum(first, last) > _UNCALLED
    copies = np.where(called, first + last, np.nan).astype(np.float32)
    # A missing haploid call is "." and a diploid one "./.", but some programs write "." for both.
    shows_ploidy = (single & called).any() or (~single & ~called).any()
    return copies, single if shows_ploidy or _may_be_haploid(record) else single & called


def _from_probabilities(given: Array) -> Array | None:
    """Turn probabilities into dosages. Return None for an older VCF's Phred scale."""
    total = np.nansum(given, axis=1)
    if not 1 < given.shape[1] < 4 or (total > 1 + 10 * _ROUNDING).any():
        return None
    third = given[:, 2] if given.shape[1] == 3 else np.full(len(given), np.nan)
    dosages = np.where(np.isnan(third), 2 * given[:, 1], given[:, 1] + 2 * third)
    return np.asarray(dosages / np.where(total > 0, total, np.nan))


def _dosages(record: Any, copies: Array, haploid: Mask) -> tuple[str, Array] | None:
    """The name of the field that has dosages, and those."""
    has_calls = "GT" in record.FORMAT
    # With no call, only the dosage of each haplotype shows how many a sample has.
    haplotypes = None if has_calls else _field(record, "HDS")
    if haplotypes is not None and haplotypes.shape[1] <= 2:
        first, last = haplotypes[:, 0], haplotypes[:, -1]
        return "HDS", first + np.where(np.isnan(last), first, last)
    if (given := _field(record, "DS")) is not None:
        dosages = given[:, 0]
        haploid = haploid & ~(np.isnan(copies) & (dosages > 1 + _ROUNDING))
        name = "DS" if has_calls or not _may_be_haploid(record) else _NO_PLOIDY
        return name, dosages * (1 + haploid)
    if (given := _field(record, "GP")) is None or (found := _from_probabilities(given)) is None:
        return None
    return "GP", found


def alt_copies(record: Any, samples: int, used: Counter[str]) -> Array | None:
    """Count the copies of ALT, with a haploid sample counted twice.

    None if any has more than two copies.

    `used` counts the field that gave them.
    """
    copies, haploid = np.full(samples, np.nan, np.float32), np.zeros(samples, bool)
    if "GT" in record.FORMAT:
        if (calls := _calls(record)) is None:
            return None
        copies, haploid = calls
    if (found := _dosages(record, copies, haploid)) is None:
        only_likelihoods = not {"PL", "GL"}.isdisjoint(record.FORMAT) and np.isnan(copies).all()
        used[_NO_FIELD if "GT" not in record.FORMAT or only_likelihoods else "GT"] += 1
        return copies
    name, dosages = found
    if (wrong := (dosages < 0) | (dosages > 2 + _ROUNDING)).any():
        raise ValueError(f"{name} gives the dosage {dosages[wrong][0]:g}, which is not from 0 to 2")
    used[name] += 1
    return np.where(np.isnan(dosages), copies, np.minimum(dosages, 2))


def report_fields(path: Path, used: Counter[str]) -> None:
    lacking = "no call in GT, and no dosage in DS, HDS or GP"
    advice = "Likelihoods (PL, GL) are not read: call or impute the genotypes first"
    if {*used} == {_NO_FIELD}:
        raise ValueError(f"{path} has {lacking}. {advice}")
    if used[_NO_FIELD]:
        checks.doubt(f"In {path}, {used[_NO_FIELD]} variants have {lacking}. {advice}")
    if used[_NO_PLOIDY]:
        checks.doubt(
            f"In {path}, {used[_NO_PLOIDY]} variants on X, Y or MT have DS with no GT to show who "
            "is haploid, so all are read from 0 to 2. If men are from 0 to 1, add GT or HDS"
        )
    fields = ", ".join(f"{name} for {count}" for name, count in used.items())
    notes.guess(f"{path}: the field that is read is {fields} variants")
