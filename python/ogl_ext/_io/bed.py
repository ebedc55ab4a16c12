"""PLINK 1 binary file sets: .bed, .bim and .fam."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._base import Array, FilePath, Ids
from .text import read_lines

_MAGIC = b"\x6c\x1b\x01"


@dataclass(frozen=True, eq=False)
class PackedBlock:
    """Where to find the variants ``first:end`` of some samples. Cheap to send to a worker."""

    bed: Path
    stored_samples: int
    rows: Ids
    first: int
    end: int
    training: Ids | None = None  # the samples whose means fill missing calls, if not `rows`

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


def read_bed(prefix: FilePath) -> tuple[Array, dict[str, Array], PackedBlock]:
    """The fields of the .fam file, the columns of the .bim file, and where the calls lie."""
    stem = str(prefix)
    if Path(stem).suffix in (".bed", ".bim", ".fam") and not Path(f"{stem}.bed").exists():
        stem = stem[:-4]
    bed, bim, fam = (Path(f"{stem}.{suffix}") for suffix in ("bed", "bim", "fam"))
    people = np.array([fields for _, fields in _records(fam)], object)
    variants = _read_bim(bim)
    count, rows = len(variants["variants"]), np.arange(len(people), dtype=np.int32)
    _check_bed(bed, len(people), count)
    return people, variants, PackedBlock(bed.resolve(), len(people), rows, 0, count)
