"""BGEN files, through the bgen library, with their Oxford .sample files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, checks
from ..._base.refusals import refuse
from ..tabular.ids import People, best_match
from . import packing
from .libraries import import_reader, plain_name
from .listing import MULTIALLELIC, Listing, Variants, beside

_PLACEHOLDER = re.compile(r"\(?(anonymous_sample_|sample_?)?(\d{1,9})\)?")


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    library = import_reader("bgen")
    with (
        plain_name(path) as name,
        checks.damage(f"{path} is a damaged BGEN file"),
        library.BgenReader(name, delay_parsing=True) as file,
    ):
        yield file


def _are_placeholders(ids: Sequence[str]) -> bool:
    """Such as QCTOOL's (anonymous_sample_1), (anonymous_sample_2), ..."""
    found = [_PLACEHOLDER.fullmatch(name) for name in ids]
    numbers = [int(it[2]) for it in found if it]
    return numbers in ([*range(len(ids))], [*range(1, len(ids) + 1)])


def _rows_of(listed: People, inside: People, sample_file: Path, path: Path) -> Array | None:
    """The .sample file's row for each sample of the BGEN file; None if they go by their order."""
    readings = [listed, *([People(listed.families)] if listed.families else [])]
    if any(list(it.samples) == list(inside.samples) for it in readings):
        return None
    match = max((best_match(it, inside) for it in readings), key=lambda it: it.count)
    rows, places = match.rows, np.arange(len(inside.samples))
    if (rows == places).all():
        return None
    if (np.sort(rows) == places).all():
        checks.inform(
            f"{sample_file} has the samples of {path} in another order, so they are matched by ID"
        )
        return rows
    if _are_placeholders(inside.samples):
        return None
    k = int(np.argmax(rows != places))
    differing = f"its sample {k + 1} is {listed.samples[k]!r}, and in {path} {inside.samples[k]!r}"
    if ((rows >= 0) & (rows != places)).any():
        raise ValueError(
            f"{sample_file} is not of this BGEN file: {differing}, and those that they share are "
            "in other places. Give the right .sample file, or none"
        )
    refuse(
        "sample-file",
        f"{sample_file} may be of another cohort: {differing}",
        "Give the right .sample file, or none. Only if it renames the samples in their order is "
        "it safe to go on",
    )
    return None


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
    from ..tabular.samples import read_samples_of_genotypes

    people, traits = read_samples_of_genotypes(sample_file)
    if len(people.samples) != count:
        raise ValueError(
            f"{sample_file} lists {len(people.samples)} samples, but {path} has {count}"
        )
    if not named or (rows := _rows_of(people, People(named), sample_file, path)) is None:
        return Listing(people, variants, lambda: traits)
    families = people.families and [people.families[row] for row in rows]
    ordered = People([people.samples[row] for row in rows], families)
    return Listing(ordered, variants, lambda: traits.iloc[rows])


def _copies(variant: Any) -> Array:
    """Count the copies of the first allele, with a haploid sample counted twice."""
    chances, ploidy = variant.probabilities, variant.ploidy
    if ploidy.max() > 2:
        raise ValueError(f"{variant.rsid} has more than two copies: leave it out with --extract")
    if variant.is_phased:  # the chances are those of each haplotype's alleles
        both = chances[:, 0] + chances[:, min(2, chances.shape[1] - 1)]
    else:
        both = 2 * chances[:, 0] + chances[:, min(1, chances.shape[1] - 1)]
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
