"""Genotypes that stay packed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from .._base import Array, FilePath, checks, is_path, migrations
from .._base.pickling import Public
from .._base.refusals import Accept, accepting
from .compiled import packed_design

if TYPE_CHECKING:  # the readers themselves are loaded only when a file is opened
    from .._io.genotypes.file_sets import FileSet
    from .._io.genotypes.parts import PackedBlock


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Genotypes(Public):
    """What `read_genotypes` and `read_plink` return: a packed matrix of samples by variants.

    An entry counts copies of the variant's counted allele; a missing call takes the variant's mean.
    ``genotypes[rows]``, ``genotypes[:, columns]`` and ``genotypes[rows, columns]`` pick samples and
    variants, by slices, masks or lists, and unpack nothing. Two lists give every pair, as
    ``numpy.ix_`` does. ``numpy.asarray(genotypes)`` decodes everything.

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

    def __getitem__(self, index: Any) -> Genotypes:
        rows: Any
        columns: Any
        rows, columns = index if isinstance(index, tuple) and len(index) == 2 else (index, ...)
        if np.ndim(rows) == np.ndim(columns) == 2 and np.shape(rows)[1] == len(columns) == 1:
            rows, columns = np.ravel(rows), np.ravel(columns)  # from numpy.ix_
        picked = _picked(rows, len(self), "samples")
        whole = replace(self._whole, rows=self._whole.rows[picked])
        some = replace(
            self, samples=self.samples[picked], families=self.families[picked], _whole=whole
        )
        if columns is ... or (isinstance(columns, slice) and columns == slice(None)):
            return some
        return with_variants(some, _picked(columns, self.shape[1], "variants"))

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

        state = migrations.genotypes(state, version)
        vars(self).update(state, _whole=PackedBlock.from_recipe(state["_whole"]))


def _picked(index: Any, count: int, unit: str) -> Array:
    if isinstance(index, slice):
        places = np.arange(*index.indices(count))
    else:
        places = np.arange(count)[index if index is ... else np.asarray(index)]
    if isinstance(index, tuple) or places.ndim != 1 or not places.size:
        raise IndexError(
            f"genotypes[rows, columns] takes a slice, a mask or a list of one or more {unit}"
        )
    return places


def storage(genotypes: Genotypes) -> tuple[PackedBlock, int | None]:
    """Return where the calls lie, and the size of Dask's blocks."""
    return genotypes._whole, genotypes._chunks  # noqa: SLF001


def files_of(genotypes: Genotypes) -> list[str]:
    return [part.path for part in storage(genotypes)[0].parts]


def stated_qualities(genotypes: Genotypes) -> Array:
    """Return each variant's imputation quality as its file states it, or else NaN."""
    return genotypes._qualities  # noqa: SLF001


def with_chunks(genotypes: Genotypes, chunks: int | None) -> Genotypes:
    return replace(genotypes, _chunks=chunks)


def with_variants(genotypes: Genotypes, kept: Array) -> Genotypes:
    """Keep the variants of a mask, or at some places."""
    from .._io.genotypes.listing import FIELDS

    places = np.flatnonzero(kept) if kept.dtype == bool else kept
    columns = {name: getattr(genotypes, name)[places] for name in (*FIELDS, "_qualities")}
    return replace(genotypes, **columns, _whole=storage(genotypes)[0].take(places))


def packed_copy(genotypes: Genotypes) -> dict[str, Any]:
    """The arguments of the same `Genotypes`, for a worker that may not see their files."""
    return vars(genotypes) | {"_whole": storage(genotypes)[0].copied()}


def from_files(files: FileSet, chunks: int | None = None) -> Genotypes:
    samples = np.array(files.people.samples, object)
    families = np.array(files.people.families or ["0"] * len(samples), object)
    ids = {"samples": samples, "families": families}
    return Genotypes(
        **ids, **files.variants, _whole=files.whole, _chunks=chunks, _qualities=files.qualities
    )


def placed(files: FileSet, chunks: int | None = None) -> tuple[Genotypes, str]:
    """Open the variants that PLINK would not skip, with a sentence on any that are dropped."""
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


def read_genotypes(
    paths: FilePath | Iterable[FilePath], chunks: int | None = None, *, accept: Accept = None
) -> Genotypes:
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
    accept : str, or list of str
        The names of checks that are not to refuse the files: "sample-file" or "build".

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
    with accepting(accept):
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
