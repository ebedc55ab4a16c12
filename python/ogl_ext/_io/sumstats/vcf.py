"""GWAS-VCF, which has a trait's statistics where a VCF file has a sample's genotypes."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..tabular.cells import Cells
from .columns import Roles

KEYS = {
    "beta": "ES",
    "se": "SE",
    "z": "EZ",
    "log_p": "LP",
    "frequency": "AF",
    "n": "SS",
    "info": "SI",
}
_FORMAT = 8  # the place of that column


def vcf_roles(path: object, header: Sequence[str]) -> Roles:
    """Return the roles of the columns, or nothing if this is no VCF file."""
    first = int(header[0] == "")  # after any names of the rows
    if [*header[first + _FORMAT - 1 : first + _FORMAT + 1]] != ["INFO", "FORMAT"]:
        return {}
    if (count := len(header) - first - _FORMAT - 1) != 1:
        raise ValueError(
            f"{path} is a VCF file of {count} samples or traits. Give genotypes to --ld-panel, and "
            "pick one trait of a GWAS-VCF by bcftools view -s"
        )
    places = {"chromosome": 0, "position": 1, "id": 2, "other_allele": 3, "effect_allele": 4}
    places |= {"keys": _FORMAT, "values": _FORMAT + 1}
    return {role: first + place for role, place in places.items()}


def statistics_in(keys: Cells, values: Cells) -> dict[str, Cells]:
    """Split the cells into columns. Rows may differ in their keys, and omit the last values."""
    parts, found = pc.split_pattern(values, ":"), dict[str, Cells]()
    for listed in pc.unique(keys).to_pylist():
        own = listed.split(":")
        for role in (it for it, key in KEYS.items() if key in own):
            place = own.index(KEYS[role])
            cells = pc.binary_join(pc.list_slice(parts, place, place + 1), "")
            # A site with several ALT has a value for each, and matches no variant of a panel.
            is_used = pc.and_not(pc.equal(keys, listed), pc.match_substring(cells, ","))
            found[role] = pc.if_else(is_used, cells, found.get(role, pa.repeat("", len(keys))))
    return found
