"""From the text of summary statistics to each variant's alleles, t statistic and sample size."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._base import Array, FilePath, Floats, Mask, notes
from ..rows import Dialect
from .columns import Named
from .t_statistics import t_statistics
from .table import Columns, Extract, Wanted, read_extract
from .values import Numbers, texts

_NO_ALLELE = ("", "NA", "#NA", "NAN", "0", ".")
_ALLELES_IN_ID = r"(?i)\d[:_-](?P<other>[ACGT]+)[:_/-](?P<effect>[ACGT]+)(?:_b\d+)?$"


class Associations(NamedTuple):
    """For each row that was kept. A number that the file lacks is NaN."""

    names: Array
    chromosomes: Array
    positions: Array  # 0 if it has none
    effect_alleles: Array
    other_alleles: Array  # "." if it has none
    t: Floats
    is_bound: Mask  # whether the true t lies beyond that, since the p-value was too small to print
    effects: Floats
    sample_sizes: Floats
    frequencies: Floats  # of the effect allele
    minor_frequencies: Floats
    missing: Floats
    info: Floats

    def take(self, places: Array) -> "Associations":
        return Associations._make(field[places] for field in self)


def _sample_sizes(numbers: Numbers) -> Floats:
    """Return each row's N: for cases and controls, that of an equally powerful balanced study."""
    effective = 4 / (1 / numbers("n_cases", 0) + 1 / numbers("n_controls", 0))
    return np.where(effective > 0, effective, numbers("n", 0))


def _alleles_in(columns: Columns, role: str) -> Array:
    alleles = texts(pc.ascii_upper(columns[role]))
    return np.where(np.isin(alleles, _NO_ALLELE), ".", alleles)


def _alleles(columns: Columns) -> tuple[Array, Array]:
    """Return the effect alleles and the others. The column of the first may hold IDs with both."""
    in_ids = pc.extract_regex(columns["effect_allele"], _ALLELES_IN_ID)
    if 2 * in_ids.null_count < len(in_ids):
        columns = {
            f"{it}_allele": pc.struct_field(in_ids, it).fill_null("") for it in ("effect", "other")
        }
    effect = _alleles_in(columns, "effect_allele")
    if "other_allele" in columns:
        return effect, _alleles_in(columns, "other_allele")
    if {"ref", "alt"} <= columns.keys():
        ref, alt = _alleles_in(columns, "ref"), _alleles_in(columns, "alt")
        return effect, np.where(effect == ref, alt, ref)
    return effect, np.full(len(effect), ".", object)


def read_associations(
    path: FilePath, dialect: Dialect, named: Named, wanted: Wanted
) -> tuple[Associations, Extract]:
    extract = read_extract(path, dialect, named, wanted)
    columns, numbers = extract.columns, Numbers(path, extract)
    effect, other = _alleles(columns)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sample_sizes = _sample_sizes(numbers)
        statistics = t_statistics(numbers, sample_sizes)
    frequencies = numbers("frequency", 0, 1)
    if "frequency_allele" in columns:
        is_own = _alleles_in(columns, "frequency_allele") == effect
        frequencies = np.where(is_own, frequencies, 1 - frequencies)
    found = Associations(
        names=columns["name"].to_numpy(zero_copy_only=False),
        chromosomes=texts(columns["chromosome"]),
        positions=np.clip(np.nan_to_num(numbers("position")), 0, 2**53).astype(np.int64),
        effect_alleles=effect,
        other_alleles=other,
        t=np.where(effect == ".", np.nan, statistics.t),
        is_bound=statistics.is_bound,
        effects=statistics.effects,
        sample_sizes=sample_sizes,
        frequencies=frequencies,
        minor_frequencies=numbers("maf", 0, 1),
        missing=numbers("missing", 0, 1),
        info=numbers.info(),
    )
    if len(effect):
        allele = extract.headings["effect_allele"]
        if allele in (extract.headings.get("id"), extract.headings.get("rsid")):
            allele = f"the last allele in {allele}"
        notes.guess(f"effects: they are those of {allele}, and t comes from {statistics.source}")
    return found, extract
