"""Genotypes that stay packed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from .._base import Array, FilePath, Flags, checks, is_path
from .._base.pickling import Public
from .compiled import packed_design

if TYPE_CHECKING:  # the readers themselves are loaded only when a file is opened
    from .._io.genotypes.file_sets import FileSet
    from .._io.genotypes.parts import PackedBlock


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Genotypes(Public):
    """What `read_genotypes` and `read_plink` return: a packed matrix of samples by variants.

    An entry counts copies of the variant's counted allele; a missing call takes the variant's mean.
    ``genotypes[rows]`` picks samples, and ``numpy.asarray(genotypes)`` decodes everything.

    Attributes
    ----------
    samples, families : array
        The individual and family IDs, one per row. With no family, it is "0".
    variants, chromosomes, positions : array
        One per column.
    counted_alleles, other_alleles : array
        The fifth and sixth fields of a .bim file; ALT and REF; or a BGEN file's first and second.
    """

    samples: Array
    families: Array
    variants: Array
    chromosomes: Array
    positions: Array
    counted_alleles: Array
    other_alleles: Array
    _whole: PackedBlock
    _chunks: int | None
    _qualities: Array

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
            _whole=replace(self._whole, rows=np.ascontiguousarray(picked)),
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        checks.require_memory(8.0 * self.shape[0] * self.shape[1], "decoding the genotypes")
        every = np.arange(self.shape[1], dtype=np.int32)
        return np.asarray(packed_design(self._whole, 0).gather(every, 0), dtype)

    def __repr__(self) -> str:
        first, *others = (Path(part.path).name for part in self._whole.parts)
        files = f"{first} and {len(others)} more" if others else first
        return f"<Genotypes: {len(self)} samples x {self.shape[1]} variants in {files}>"

    def _state(self) -> dict[str, Any]:
        return vars(self) | {"_whole": self._whole.recipe()}

    def _restore(self, state: Any, version: int) -> None:
        from .._io.genotypes.parts import PackedBlock

        recipe = vars(state["_whole"]) if version == 1 else state["_whole"]
        state = {"_qualities": np.full(len(state["variants"]), np.nan)} | state
        vars(self).update(state, _whole=PackedBlock.from_recipe(recipe))


def storage(genotypes: Genotypes) -> tuple[PackedBlock, int | None]:
    """Where the calls lie, and the size of Dask's blocks."""
    return genotypes._whole, genotypes._chunks  # noqa: SLF001


def stated_qualities(genotypes: Genotypes) -> Array:
    """Of each variant's imputation, as its file gives it; or else NaN."""
    return genotypes._qualities  # noqa: SLF001


def with_chunks(genotypes: Genotypes, chunks: int | None) -> Genotypes:
    return replace(genotypes, _chunks=chunks)


def with_variants(genotypes: Genotypes, kept: Flags) -> Genotypes:
    from .._io.genotypes.listing import FIELDS

    columns = {name: getattr(genotypes, name)[kept] for name in (*FIELDS, "_qualities")}
    return replace(genotypes, **columns, _whole=storage(genotypes)[0].take(np.flatnonzero(kept)))


def from_files(files: FileSet, chunks: int | None = None) -> Genotypes:
    samples = np.array(files.people.samples, object)
    families = np.array(files.people.families or ["0"] * len(samples), object)
    ids = {"samples": samples, "families": families}
    return Genotypes(
        **ids, **files.variants, _whole=files.whole, _chunks=chunks, _qualities=files.qualities
    )


def placed(files: FileSet, chunks: int | None = None) -> tuple[Genotypes, str]:
    """Without the variants that PLINK would skip; and the count of all that were dropped, or ""."""
    genotypes = from_files(files, chunks)
    if not (kept := genotypes.positions >= 0).any():
        raise ValueError(f"every variant of {genotypes!r} has a negative position, so is excluded")
    counts = files.dropped | Counter({"with a negative position": int(np.sum(~kept))})
    text = ", ".join(f"{count} {reason}" for reason, count in counts.items())
    return with_variants(genotypes, kept), text and f"variants: dropped {text}"


def _check_chunks(chunks: int | None) -> None:
    if chunks is not None:
        checks.integer(chunks, "chunks")
        checks.import_extra("dask", "dask")


def read_genotypes(paths: FilePath | Iterable[FilePath], chunks: int | None = None) -> Genotypes:
    """Open .bed, .pgen, VCF, BCF or BGEN files. All but the first need the ``genotypes`` extra.

    Hard calls take two bits, and dosages two bytes. Variants with more than two alleles or a
    negative position are dropped, with a warning. A haploid call counts twice, as in PLINK 2.

    Parameters
    ----------
    paths : path, or list of paths
        Files of the same samples, such as one for each chromosome. The .sample file of BGEN files
        may be among them.
    chunks : int, optional
        Leave the genotypes to Dask, in blocks of this many variants. Each worker reads its own
        blocks, so all must see the files under the same paths.

    Returns
    -------
    Genotypes
        Accepted as `X` by `fit_path` and the estimators.
    """
    from .._io.genotypes.file_sets import open_files

    _check_chunks(chunks)
    several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    names: list[Any] = [*paths] if several else [paths]  # type: ignore[misc]
    if not all(map(is_path, names)):
        raise ValueError(f"paths must be a path or a list of paths, not {checks.examples(names)}")
    genotypes, dropped = placed(open_files(names), chunks)
    if dropped:
        checks.warn(dropped)
    return genotypes


def read_plink(prefix: FilePath, *, chunks: int | None = None) -> Genotypes:
    """Open ``prefix.bed``, ``.bim`` and ``.fam``, with a column for every line of the ``.bim``.

    The genotypes are mapped, at two bits each. `prefix` may end in ``.bed``, and `chunks` is as for
    `read_genotypes`.
    """
    from .._io.genotypes.file_sets import open_beds

    _check_chunks(chunks)
    genotypes = from_files(open_beds([prefix]), chunks)
    if count := np.sum(genotypes.positions < 0):
        checks.warn(
            f"{count} variants have a negative position, which tells PLINK to skip them. They are "
            "kept here, and read_genotypes drops them"
        )
    return genotypes
