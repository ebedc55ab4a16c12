"""What a genotype file of any format says of its samples and its variants."""

import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._base import Array, FilePath
from ..tabular.ids import People
from .packing import Packed

if TYPE_CHECKING:
    import pandas as pd

# Only a study asks for the traits, so that reading genotypes alone does not load pandas.
ReadTraits: TypeAlias = Callable[[], "pd.DataFrame"]
FIELDS = ("chromosomes", "variants", "positions", "counted_alleles", "other_alleles")
# The keys of INFO that give the quality of an imputation, as minimac, Beagle and IMPUTE write it.
QUALITY_KEYS = ("R2", "DR2", "INFO", "IMPINFO")
MULTIALLELIC, POLYPLOID = "with more than two alleles", "with more than two copies"


@dataclass
class Variants:
    records: list[int] = field(default_factory=list)  # where each is among all those of the file
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
    qualities: list[float] = field(default_factory=list)  # NaN where the file gives none
    _rows: list[tuple[str, str, int, str, str]] = field(default_factory=list)

    @property
    def seen(self) -> int:
        return len(self.records) + self.dropped.total()

    @property
    def names(self) -> list[str]:
        return [row[1] for row in self._rows]

    def add(
        self,
        chromosome: str,
        name: str,
        position: int,
        counted: str,
        other: str,
        quality: float = np.nan,
    ) -> None:
        self.records.append(self.seen)
        self.qualities.append(quality)
        chromosome, counted, other = map(sys.intern, (chromosome, counted, other))
        self._rows.append((chromosome, name, position, counted, other))

    def columns(self) -> dict[str, Array]:
        table = np.array(self._rows, object).reshape(-1, len(FIELDS))
        found = dict(zip(FIELDS, table.T.copy(), strict=True))
        return found | {"positions": found["positions"].astype(np.int64)}


@dataclass(frozen=True)
class Listing:
    people: People
    variants: Variants
    traits: ReadTraits | None = None
    packed: Packed | None = None  # if the file had to be read whole anyway


def position(text: str, path: FilePath, number: int) -> int:
    digits = text.removeprefix("-")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 15):
        raise ValueError(f"{path}, line {number}: the position {text!r} is not a whole number")
    return int(text)


def quality_in(info: Any) -> float:
    """Find the imputation quality in a variant's INFO, or else return NaN."""
    for key in QUALITY_KEYS:
        if (value := info.get(key)) is not None and not isinstance(value, bool):
            with suppress(ValueError, TypeError):
                return float(value)
    return np.nan


def beside(path: Path, *suffixes: str) -> Path:
    """The first of these files with the same stem, compressed or not."""
    endings = ("", ".gz", ".zst", ".bgz", ".bz2", ".xz")
    for suffix, ending in ((suffix, ending) for suffix in suffixes for ending in endings):
        if (found := path.with_name(path.stem + suffix + ending)).exists():
            return found
    raise FileNotFoundError(f"{path} needs the file {path.with_suffix(suffixes[0])} beside it")
