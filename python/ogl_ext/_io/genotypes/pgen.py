"""PLINK 2 file sets: .pgen, through Pgenlib, with .pvar and .psam."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, checks
from ..tabular.ids import People
from ..text import read_lines
from . import bed, packing
from .libraries import import_reader, plain_name
from .listing import MULTIALLELIC, Listing, ReadTraits, Variants, beside, position, quality_in

_NEEDED = ("#CHROM", "ID", "POS", "ALT", "REF")


def _read_pvar(path: Path) -> tuple[Variants, Array | None]:
    """Read the variants, and where each one's alleles begin if some have more than two."""
    lines = ((number, line) for number, line in read_lines(path) if line.strip())
    header = next((line.split() for _, line in lines if not line.startswith("##")), [""])
    if not header[0].startswith("#"):
        return bed.read_bim(path), None
    if absent := [name for name in _NEEDED if name not in header]:
        raise ValueError(f"{path} lacks the columns {checks.examples(absent)}")
    places, variants, alleles = [*map(header.index, _NEEDED)], Variants(), [0]
    info = header.index("INFO") if "INFO" in header else 0
    for number, line in lines:
        if len(fields := line.split(None, max(*places, info) + 1)) <= max(places):
            raise ValueError(f"{path}, line {number}: too few fields ({len(fields)})")
        chromosome, name, place, counted, other = (fields[k] for k in places)
        alleles.append(alleles[-1] + 2 + counted.count(","))
        if "," in counted:
            variants.dropped[MULTIALLELIC] += 1
        else:
            items = fields[info].split(";") if 0 < info < len(fields) else ()
            quality = quality_in(dict(item.partition("=")[::2] for item in items))
            variants.add(chromosome, name, position(place, path, number), counted, other, quality)
    return variants, np.array(alleles, np.uintp) if variants.dropped else None


def _read_psam(path: Path) -> tuple[People, ReadTraits]:
    if not next((line for _, line in read_lines(path) if line.strip()), "").startswith("#"):
        return bed.read_fam(path)
    from ..tabular.samples import read_samples_of_genotypes

    people, traits = read_samples_of_genotypes(path)
    return people, lambda: traits


@contextmanager
def _reader(path: Path, samples: int, count: int, alleles: Array | None) -> Iterator[Any]:
    library = import_reader("pgenlib")
    verdict = f"{path} is damaged, or disagrees with its .pvar or .psam"
    with plain_name(path) as name, checks.damage(verdict):
        yield (reader := library.PgenReader(os.fsencode(name), samples, count, None, alleles))
        reader.close()


def listing(path: Path) -> Listing:
    people, traits = _read_psam(beside(path, ".psam", ".fam"))
    variants, alleles = _read_pvar(beside(path, ".pvar", ".bim"))
    with _reader(path, len(people.samples), variants.seen, alleles):
        return Listing(people, variants, traits)


def _dosages(path: Path, samples: int, records: Array) -> Iterator[Array]:
    variants, alleles = _read_pvar(beside(path, ".pvar", ".bim"))
    with _reader(path, samples, variants.seen, alleles) as reader:
        for batch in packing.batches(records.astype(np.uint32), samples):
            reader.read_dosages_list(batch, out := np.empty((len(batch), samples), np.float32))
            if out.max() > 2:
                raise ValueError(f"it holds a dosage of {out.max():g}")
            yield out


def packed(path: Path, samples: int, records: Array) -> packing.Packed:
    return packing.pack(_dosages(path, samples, records))
