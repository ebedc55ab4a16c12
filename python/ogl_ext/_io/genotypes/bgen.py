"""BGEN files, through the bgen library, with their Oxford .sample files."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, checks
from ..rows import Dialect
from ..tabular.ids import People
from ..tabular.samples import read_sample_table
from . import packing
from .libraries import import_reader, plain_name
from .listing import MULTIALLELIC, Listing, Variants, beside


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    library = import_reader("bgen")
    with (
        plain_name(path) as name,
        checks.damage(f"{path} is a damaged BGEN file"),
        library.BgenReader(name, delay_parsing=True) as file,
    ):
        yield file


def listing(path: Path, sample_file: Path | None = None) -> Listing:
    variants = Variants()
    with _reader(path) as file:
        count, named = file.header.nsamples, file.header.has_sample_ids and file.samples
        for it in file:
            if len(alleles := it.alleles) != 2:
                variants.dropped[MULTIALLELIC] += 1
            else:
                name = next((name for name in (it.rsid, it.varid) if name not in ("", ".")), ".")
                variants.add(it.chrom, name, it.pos, *alleles)
        if variants.seen != file.header.nvariants:
            raise ValueError(f"it has {variants.seen} of its {file.header.nvariants} variants")
    with suppress(FileNotFoundError):
        sample_file = sample_file or beside(path, ".sample")
    if sample_file is None:
        if not named:
            raise ValueError(f"{path} does not name its samples: give its .sample file with it")
        return Listing(People(named), variants)
    people, traits = read_sample_table(sample_file, Dialect(decimal=".")).in_order()
    if len(people.samples) != count:
        raise ValueError(
            f"{sample_file} lists {len(people.samples)} samples, but {path} has {count}"
        )
    return Listing(people, variants, traits)


def _copies(variant: Any) -> Array:
    """Of the first allele, with a haploid sample counted twice."""
    chances, ploidy = variant.probabilities, variant.ploidy
    if ploidy.max() > 2:
        raise ValueError(f"{variant.rsid} has more than two copies: leave it out with --extract")
    second = 2 if variant.is_phased else 1  # the other haplotype's first allele; or one of each
    both = (1 if variant.is_phased else 2) * chances[:, 0] + chances[:, :3][
        :, min(second, chances.shape[1] - 1)
    ]
    copies = np.where(ploidy == 2, both, np.where(ploidy == 1, 2 * chances[:, 0], np.nan))
    if variant.layout == 1:  # its three chances are stored, and may leave a remainder
        copies /= np.where((total := chances.sum(axis=1)) > 0, total, np.nan)
    if (copies > 2.01).any():
        raise ValueError(f"the probabilities of {variant.rsid} add up to more than 1")
    return np.minimum(copies, 2)


def _dosages(path: Path, records: Array) -> Iterator[Array]:
    wanted = {*records.tolist()}
    with _reader(path) as file:
        for record, variant in zip(range(records[-1] + 1), file, strict=False):
            if record in wanted:
                yield _copies(variant)


def packed(path: Path, samples: int, records: Array) -> packing.Packed:
    return packing.pack(_dosages(path, records))
