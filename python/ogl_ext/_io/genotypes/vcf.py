"""VCF and BCF, through cyvcf2. They have no table of their variants, so they are read whole."""

import gzip
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, checks
from ..streams import require_whole_bgzip
from ..tabular.ids import People
from ..text import read_lines
from . import packing
from .libraries import import_reader, plain_name
from .listing import MULTIALLELIC, POLYPLOID, Listing, Variants, quality_in
from .vcf_fields import alt_copies, report_fields

_CHROMOSOME = re.compile(r"[\w!#$%&+./:;?@^|~-][\w!#$%&*+./:;=?@^|~-]*", re.ASCII)


def _head(path: Path) -> bytes:
    require_whole_bgzip(path)
    with path.open("rb") as file:
        head = file.read(2**12)
    with suppress(OSError, EOFError, zlib.error), gzip.open(path) as expanded:
        head = expanded.read(2**12)
    return head


def _outline(path: Path) -> tuple[set[str], bool]:
    """The chromosomes, and whether a line is empty.

    cyvcf2 crashes on a faulty line of an undeclared chromosome, so this goes first.
    """
    found, tabs, gaps = set(), -1, False
    for number, line in read_lines(path, "latin-1", kept=False):
        if not line:
            gaps = True
        elif tabs < 0:
            if not line.startswith("#"):
                raise ValueError(f"{path}, line {number}: a VCF header must end in #CHROM")
            tabs = line.rstrip().count("\t") if line.startswith("#CHROM") else tabs
        elif (count := line.count("\t") - line.endswith("\t")) != tabs:
            raise ValueError(
                f"{path}, line {number}: {count + 1} fields, but the header has {tabs + 1}. "
                "The file is truncated or damaged"
            )
        elif _CHROMOSOME.fullmatch(chromosome := line.partition("\t")[0]):
            found.add(chromosome)
        else:
            raise ValueError(f"{path}, line {number}: {chromosome[:40]!r} is no chromosome")
    return found, gaps


@contextmanager
def _for_htslib(path: Path) -> Iterator[tuple[Path, set[str]]]:
    """A file that it can read, and the chromosomes that it must be told of."""
    binary = (head := _head(path)).startswith(b"BCF")
    chromosomes, gaps = (set(), False) if binary else _outline(path)
    if binary or (head.startswith(b"##fileformat") and b"\r" not in head and not gaps):
        yield path.resolve(), chromosomes  # resolved, so that no name is taken for a URL
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with (copy := Path(folder) / "plain.vcf").open("wb") as file:
            file.writelines(f"{line}\n".encode() for _, line in read_lines(path) if line)
        yield copy, chromosomes


def _dosages(path: Path, file: Any, variants: Variants, used: Counter[str]) -> Iterator[Array]:
    samples, records = len(file.samples), iter(file)
    while True:
        with checks.damage(f"{path} cannot be read at its variant {variants.seen + 1}"):
            if (record := next(records, None)) is None:
                return
            if len(record.ALT) > 1 or (copies := alt_copies(record, samples, used)) is None:
                variants.dropped[MULTIALLELIC if len(record.ALT) > 1 else POLYPLOID] += 1
                continue
            counted = record.ALT[0] if record.ALT else "."
            site = record.CHROM, record.ID or ".", record.POS
            variants.add(*site, counted, record.REF, quality_in(record.INFO))
        yield copies


def listing(path: Path) -> Listing:
    library, variants, used = import_reader("cyvcf2"), Variants(), Counter[str]()
    with _for_htslib(path) as (ready, chromosomes), plain_name(ready) as plain:
        with checks.damage(f"{path} has no sound VCF header"):
            samples = (file := library.VCF(str(plain))).samples
            for name in sorted(chromosomes):
                file.add_to_header(f"##contig=<ID={name}>")
        try:
            if not samples:
                raise ValueError(f"{path} lists sites, but has no genotypes of any sample")
            packed = packing.pack(_dosages(path, file, variants, used))
        finally:
            file.close()
    report_fields(path, used)
    return Listing(People(samples), variants, packed=packed)


def packed(path: Path, samples: int, records: Array) -> packing.Packed:
    found = listing(path)
    assert found.packed is not None
    return found.packed.take(np.searchsorted(found.variants.records, records))
