"""PLINK 1 binary file sets: .bed, .bim and .fam."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..._base import Array
from ..._base.refusals import refuse
from ..tabular.ids import People
from ..text import read_lines
from . import packing
from .listing import Listing, ReadTraits, Variants, beside, position

_MAGIC = b"\x6c\x1b\x01"
_GLANCE = 100  # variants
# Folds share a mapping, for each would count as memory of the process.
_mapped: WeakValueDictionary[object, Array] = WeakValueDictionary()


def _records(path: Path, *widths: int, or_more: bool = False) -> Iterator[tuple[int, list[str]]]:
    """The first line picks one of the `widths`, `or_more` than the first of them."""
    width = 0
    for number, line in read_lines(path):
        if not (fields := line.split()):
            continue
        if not width:
            # With tabs between just enough fields, any more come from a space in an ID.
            longer = or_more and len(fields) > widths[0] != line.strip().count("\t") + 1
            width = len(fields) if longer or len(fields) in widths else widths[0]
        if len(fields) != width:
            raise ValueError(
                f"{path}, line {number}: expected {width} fields, but found {len(fields)}"
            )
        yield number, fields
    if not width:
        raise ValueError(f"{path} is empty")


def read_bim(path: Path) -> Variants:
    """The centimorgans may be left out."""
    variants = Variants()
    for number, (chromosome, name, *_, place, first, second) in _records(path, 6, 5):
        variants.add(chromosome, name, position(place, path, number), first, second)
    return variants


def read_fam(path: Path) -> tuple[People, ReadTraits]:
    """Read the people; and their sex and their trait, or several traits as GEMMA has them."""
    rows = (fields for _, fields in _records(path, 6, or_more=True))
    families, samples, _, _, *traits = map(list, zip(*rows, strict=True))
    names = ["SEX", "phenotype", *(f"phenotype{k}" for k in range(2, len(traits)))]

    def read_traits() -> Any:
        from ..tabular.columns import frame_of

        return frame_of(dict(zip(names, traits, strict=True)), path)

    return People(samples, families), read_traits


def _check_last_places(bed: Path, n_samples: int, n_variants: int) -> None:
    """A byte holds four people, so the file's size may not show a line more or less in the .fam.

    But the places after the last person are alike in every variant, and a person's are not.
    """
    width, used = packing.width(n_samples), (n_samples - 1) % 4 + 1
    rows = np.memmap(bed, np.uint8, "r", len(_MAGIC), (n_variants, width))
    codes = np.array(rows[:: n_variants // _GLANCE + 1, -1])[:, None] >> np.arange(0, 8, 2) & 3
    varies = (codes != codes[0]).any(axis=0)
    if varies[used:].any():
        sign = "more"
    elif len(codes) >= _GLANCE // 2 and varies[0] and not codes[:, used - 1 :].any():
        sign = "fewer"
    else:
        return
    refuse(
        "sample-file",
        f"{bed} holds {sign} people than the {n_samples} lines of its .fam, so they would get "
        "each other's genotypes",
        "Restore the .fam, and leave people out by --keep",
    )


def _check_bed(bed: Path, n_samples: int, n_variants: int) -> None:
    with bed.open("rb") as file:
        head = file.read(len(_MAGIC))
    if head == b"\x6c\x1b\x00":
        raise ValueError(
            f"{bed} is in the old sample-major order: convert it with plink --make-bed"
        )
    if not _MAGIC.startswith(head):
        raise ValueError(f"{bed} is not a PLINK 1 .bed file: it lacks the magic number")
    width, size = packing.width(n_samples), bed.stat().st_size - len(_MAGIC)
    if size == width * n_variants:
        _check_last_places(bed, n_samples, n_variants)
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


def listing(bed: Path) -> Listing:
    bed.stat()
    people, traits = read_fam(beside(bed, ".fam"))
    variants = read_bim(beside(bed, ".bim"))
    _check_bed(bed, len(people.samples), variants.seen)
    return Listing(people, variants, traits)


def packed(bed: Path, samples: int, records: Array) -> packing.Packed:
    """The file itself, mapped."""
    starts = len(_MAGIC) + records * packing.width(samples)
    found = bed.stat()
    key = bed, found.st_ino, found.st_size, found.st_mtime_ns
    if (data := _mapped.get(key)) is None:
        data = _mapped[key] = np.memmap(bed, np.uint8, "r")
    return packing.Packed(data, starts, np.zeros(len(records), bool))
