"""PLINK 1 binary file sets: .bed, .bim and .fam."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .. import _core
from .._base import checks
from .._base.types import Array, FilePath, Floats, Ids
from .text import read_lines

_MAGIC = b"\x6c\x1b\x01"
_DOSAGES = np.array([2.0, np.nan, 1.0, 0.0])  # by two-bit code


@dataclass(frozen=True, eq=False)
class PackedBlock:
    """Where to find the variants ``first:end`` of some samples. Cheap to send to a worker."""

    bed: Path
    stored_samples: int
    rows: Ids
    first: int
    end: int

    @property
    def nbytes(self) -> int:
        return (self.end - self.first) * self._width

    @property
    def _width(self) -> int:
        return (self.stored_samples + 3) // 4

    def codes(self) -> Array:
        offset = len(_MAGIC) + self.first * self._width
        if self.bed.stat().st_size < offset + self.nbytes:
            raise ValueError(f"{self.bed} has been truncated since it was opened")
        return np.memmap(self.bed, np.uint8, "r", offset, (self.end - self.first, self._width))

    def compile(self, threads: int) -> _core.Design:
        return _core.packed_design(self.codes(), self.stored_samples, self.rows, threads)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Genotypes:
    """What `read_plink` returns: a matrix of samples by variants that stays in its file.

    An entry counts copies of the variant's counted allele; a missing call takes the variant's mean.
    ``genotypes[rows]`` picks samples, and ``numpy.asarray(genotypes)`` decodes everything.

    Attributes
    ----------
    samples, families : the individual and family IDs, one per row
    variants, chromosomes, positions : one per column
    counted_alleles, other_alleles : the fifth and sixth fields of the .bim file
    """

    samples: Array
    families: Array
    variants: Array
    chromosomes: Array
    positions: Array
    counted_alleles: Array
    other_alleles: Array
    _phenotypes: Array  # the last field of the .fam file, as text
    _whole: PackedBlock
    _chunks: int | None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.samples), len(self.variants)

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: Any) -> Genotypes:
        if isinstance(rows, tuple) and len(rows) == 2 and rows[1] in (Ellipsis, slice(None)):
            rows = rows[0]
        if (
            isinstance(rows, tuple)
            or (picked := self._whole.rows[rows]).ndim != 1
            or not picked.size
        ):
            raise IndexError("genotypes[rows] takes a slice, mask or list of one or more samples")
        return replace(
            self,
            samples=self.samples[rows],
            families=self.families[rows],
            _phenotypes=self._phenotypes[rows],
            _whole=replace(self._whole, rows=np.ascontiguousarray(picked)),
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        checks.require_memory(8.0 * self.shape[0] * self.shape[1], "decoding the genotypes")
        every = np.arange(self.shape[1], dtype=np.int32)
        return np.asarray(self._compile(0).gather(every, 0), dtype)

    def __repr__(self) -> str:
        return (
            f"<Genotypes: {len(self)} samples x {self.shape[1]} variants in {self._whole.bed.name}>"
        )

    def _compile(self, threads: int) -> _core.Design:
        return self._whole.compile(threads)

    def _blocks(self) -> list[PackedBlock]:
        count = self.shape[1]
        step = self._chunks or count
        return [
            replace(self._whole, first=j, end=min(j + step, count)) for j in range(0, count, step)
        ]

    def _calls(self, variants: Array) -> Floats:
        """A few columns, with NaN where a call is missing."""
        rows = self._whole.rows
        codes = np.asarray(self._whole.codes()[variants])[:, rows // 4] >> (2 * (rows % 4)) & 3
        return np.asarray(_DOSAGES[codes].T)


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    empty = True
    for number, line in read_lines(path):
        if not (fields := line.split()):
            continue
        if len(fields) != 6:
            raise ValueError(f"{path}, line {number}: expected 6 fields, but found {len(fields)}")
        empty = False
        yield number, fields
    if empty:
        raise ValueError(f"{path} is empty")


def _read_bim(path: Path) -> dict[str, Array]:
    chromosomes, variants, positions, counted, other = [], [], [], [], []
    for number, (chromosome, name, _, position, first, second) in _records(path):
        digits = position.removeprefix("-")
        if not (digits.isascii() and digits.isdigit() and len(digits) <= 15):
            raise ValueError(
                f"{path}, line {number}: the position {position!r} is not a whole number"
            )
        chromosomes.append(sys.intern(chromosome))
        variants.append(name)
        positions.append(int(position))
        counted.append(sys.intern(first))
        other.append(sys.intern(second))
    return {
        "chromosomes": np.array(chromosomes, object),
        "variants": np.array(variants, object),
        "positions": np.array(positions, np.int64),
        "counted_alleles": np.array(counted, object),
        "other_alleles": np.array(other, object),
    }


def _check_bed(bed: Path, n_samples: int, n_variants: int) -> None:
    with bed.open("rb") as file:
        head = file.read(len(_MAGIC))
    if head == b"\x6c\x1b\x00":
        raise ValueError(
            f"{bed} is in the old sample-major order: convert it with plink --make-bed"
        )
    if not _MAGIC.startswith(head):
        raise ValueError(f"{bed} is not a PLINK 1 .bed file: it lacks the magic number")
    width, size = (n_samples + 3) // 4, bed.stat().st_size - len(_MAGIC)
    if size == width * n_variants:
        return
    short = size < width * n_variants
    if size > 0 and size % width == 0:
        cause = (
            f"disagrees with its .bim, which lists {n_variants} variants: it holds {size // width}"
        )
        cause += ", and may be truncated" if short else ""
    else:
        cause = ("is truncated, or " if short else "") + "disagrees with its .fam or .bim"
    raise ValueError(
        f"{bed} {cause}. {n_samples} samples and {n_variants} variants need "
        f"{width * n_variants + 3} bytes, and it has {size + 3}: copy the three files again"
    )


def read_plink(prefix: FilePath, *, chunks: int | None = None) -> Genotypes:
    """Open ``prefix.bed``, ``.bim`` and ``.fam``. The genotypes are mapped, at two bits each.

    Parameters
    ----------
    prefix : path
        With or without ``.bed``.
    chunks : int, optional
        Leave the genotypes to Dask, in blocks of this many variants. Each worker reads its own
        blocks, so all must see the file under the same path.

    Returns
    -------
    Genotypes
        Accepted as `X` by `fit_path` and the estimators.
    """
    stem = str(prefix)
    if Path(stem).suffix in (".bed", ".bim", ".fam") and not Path(f"{stem}.bed").exists():
        stem = stem[:-4]
    bed, bim, fam = (Path(f"{stem}.{suffix}") for suffix in ("bed", "bim", "fam"))
    if chunks is not None:
        checks.integer(chunks, "chunks")
        checks.import_extra("dask", "dask")
    people = np.array([fields for _, fields in _records(fam)], object)
    variants = _read_bim(bim)
    count, rows = len(variants["variants"]), np.arange(len(people), dtype=np.int32)
    _check_bed(bed, len(people), count)
    return Genotypes(
        samples=people[:, 1],
        families=people[:, 0],
        _phenotypes=people[:, 5],
        _whole=PackedBlock(bed.resolve(), len(people), rows, 0, count),
        _chunks=chunks,
        **variants,
    )
