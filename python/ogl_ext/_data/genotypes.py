"""Genotypes that stay in their file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._base import Array, FilePath, checks
from .._base.pickling import Public
from .._io.bed import PackedBlock, read_bed
from .compiled import packed_design


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Genotypes(Public):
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
        return np.asarray(packed_design(self._whole, 0).gather(every, 0), dtype)

    def __repr__(self) -> str:
        file = self._whole.bed.name
        return f"<Genotypes: {len(self)} samples x {self.shape[1]} variants in {file}>"

    def _state(self) -> dict[str, Any]:
        return vars(self) | {"_whole": vars(self._whole) | {"bed": str(self._whole.bed)}}

    def _restore(self, state: Any, version: int) -> None:
        whole = vars(state["_whole"]) if version == 1 else state["_whole"]
        vars(self).update(state, _whole=PackedBlock(**whole | {"bed": Path(whole["bed"])}))


def storage(genotypes: Genotypes) -> tuple[PackedBlock, int | None, Array]:
    """Where the calls lie, the size of Dask's blocks, and the trait of the .fam file as text."""
    return genotypes._whole, genotypes._chunks, genotypes._phenotypes  # noqa: SLF001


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
    if chunks is not None:
        checks.integer(chunks, "chunks")
        checks.import_extra("dask", "dask")
    people, variants, whole = read_bed(prefix)
    ids = {"families": people[:, 0], "samples": people[:, 1]}
    return Genotypes(**ids, **variants, _phenotypes=people[:, 5], _whole=whole, _chunks=chunks)
