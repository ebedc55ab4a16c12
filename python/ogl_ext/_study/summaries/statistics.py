"""Summary statistics that are matched to a panel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import Array, FilePath, Floats, Mask, checks, is_path, notes
from ..._base.pickling import Public
from ..._data.compiled import packed_design
from ..._data.genotypes import Genotypes, placed, storage, with_chunks, with_variants
from ..._data.variant_matching import VariantList
from ..._io.genotypes.file_sets import open_files
from ..._io.rows import Dialect
from ..._io.sumstats.associations import Associations, read_associations
from ..._io.sumstats.columns import Named, by_role
from ..._io.sumstats.table import Wanted
from ..inputs.variant_filters import VariantQuality
from ..options.declaring import as_pairs
from .blocks import blocks_in_file
from .errors import t_beyond_bounds
from .matching import match_to_panel
from .problem import NO_SCATTER

FEWEST_IN_PANEL = 30  # people; a sixth of them must still show some linkage


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SummaryStatistics(Public):
    """What `read_sumstats` returns, for a study. It has the variants that matched the panel.

    Attributes
    ----------
    variants : array
        Their IDs in the panel, in its order.
    correlations : array
        Of the trait with the copies of the panel's counted allele.
    sample_sizes : array
        For cases and controls, the effective ones.
    panel : Genotypes
        Those variants of the panel, with their positions and alleles.
    notes : list of str
        What was matched, dropped and guessed, and every warning.
    """

    correlations: Floats
    sample_sizes: Floats
    panel: Genotypes
    _trait: str
    _blocks: Array | None  # a number for each variant, if they were given
    _quality: tuple[Floats, ...]  # the fields of a VariantQuality, in the study
    _panel_ids: Array  # with those that did not match
    _notes: list[tuple[notes.Kind, str]]

    @property
    def variants(self) -> Array:
        return self.panel.variants

    @property
    def notes(self) -> list[str]:
        return [text for _, text in self._notes]

    def __repr__(self) -> str:
        return (
            f"<SummaryStatistics: {len(self.variants)} variants for {self._trait}, N about "
            f"{np.median(self.sample_sizes):.0f}, with a panel of {len(self.panel)}>"
        )


@dataclass(frozen=True)
class Summaries:
    """The same, as the package works with it."""

    correlations: Floats
    sample_sizes: Floats
    panel: Genotypes
    trait: str
    blocks: Array | None
    quality: VariantQuality
    panel_ids: Array

    @classmethod
    def of(cls, given: SummaryStatistics) -> "Summaries":
        """Take over statistics that were read earlier, and make their notes again."""
        fields = {name.lstrip("_"): value for name, value in vars(given).items()}
        for kind, text in fields.pop("notes"):
            notes.add(kind, text)
        fields["quality"] = VariantQuality(*fields["quality"])
        return cls(**fields)

    def public(self, made: Sequence[notes.Note]) -> SummaryStatistics:
        return SummaryStatistics(
            correlations=self.correlations,
            sample_sizes=self.sample_sizes,
            panel=self.panel,
            _trait=self.trait,
            _blocks=self.blocks,
            _quality=tuple(self.quality),
            _panel_ids=self.panel_ids,
            _notes=[(note.kind, note.text) for note in made],
        )

    @property
    def size(self) -> float:
        """The usual N."""
        return float(np.median(self.sample_sizes))

    @property
    def t(self) -> Floats:
        unexplained = np.maximum(1 - self.correlations**2, np.finfo(float).eps)
        return np.asarray(self.correlations * np.sqrt((self.sample_sizes - 2) / unexplained))

    @property
    def z(self) -> Floats:
        return np.asarray(self.correlations * np.sqrt(self.sample_sizes))

    def take(self, kept: Mask) -> "Summaries":
        return replace(
            self,
            correlations=self.correlations[kept],
            sample_sizes=self.sample_sizes[kept],
            panel=with_variants(self.panel, kept),
            blocks=None if self.blocks is None else self.blocks[kept],
            quality=VariantQuality(*(field[kept] for field in self.quality)),
        )


def _files(given: Any, name: str) -> list[FilePath]:
    files = [*given] if isinstance(given, list | tuple) else [given]
    if not files or not all(map(is_path, files)):
        raise ValueError(f"{name} must be a file or a list of files, not {type(given).__name__}")
    return [*dict.fromkeys(files)]


def open_panel(given: Any) -> Genotypes:
    if isinstance(given, Genotypes):
        return with_chunks(given, None)
    panel, dropped = placed(open_files(_files(given, "--ld-panel")))
    if dropped:
        notes.guess(f"panel {dropped}")
    return panel


def _read_rows(
    files: list[FilePath], dialect: Dialect, named: Named, panel: VariantList
) -> tuple[Associations, int]:
    """Read the rows that may match, and count all that there are."""
    wanted = Wanted(panel.names, panel.positions)
    parts, extracts = zip(
        *(read_associations(file, dialect, named, wanted) for file in files), strict=True
    )
    rows = Associations(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(rows.t):
        raise ValueError(
            f"no variant of {files[0]} is in the panel, by its ID or its position. It has "
            f"{checks.examples(extracts[0].first_names)}; the panel has "
            f"{checks.examples(panel.take(np.arange(len(panel.names))[:3]).described())}. Use the "
            "same kind of ID, or the same genome build"
        )
    return rows, sum(it.n_rows for it in extracts)


def read_summaries(
    given: Any,
    panel: Genotypes,
    n_samples: Any,
    ld_blocks: FilePath | None,
    columns: Any,
    dialect: Dialect,
) -> Summaries:
    files, named = _files(given, "--sumstats"), by_role(as_pairs(columns, "--columns", "n=Neff"))
    if n_samples is not None and checks.positive(n_samples, "--n-samples") <= 2:
        raise ValueError(f"--n-samples is the size of the study, and cannot be {n_samples}")
    if len(panel) < FEWEST_IN_PANEL:
        raise ValueError(
            f"the panel has {len(panel)} people, too few to show the linkage: give one of several "
            f"hundred, and of no fewer than {FEWEST_IN_PANEL}"
        )
    variants = VariantList.of(panel).placed()
    rows, n_rows = _read_rows(files, dialect, named, variants)
    if n_samples is None and np.isnan(rows.sample_sizes).all():
        raise ValueError(
            f"{files[0]} has no column of sample sizes, such as N: give --n-samples. "
            "For cases and controls, give 4 / (1 / cases + 1 / controls)"
        )
    means, scatter = packed_design(storage(panel)[0], 0).moments(np.ones(len(panel)), 0)
    variances = np.where(scatter > NO_SCATTER, scatter / len(panel), 0)
    found = match_to_panel(rows, n_rows, variants, means / 2, variances, len(panel), n_samples)
    rows = found.rows
    t = np.where(found.reversed, -1, 1) * t_beyond_bounds(rows, variances[found.columns])
    frequencies = np.where(np.isnan(rows.frequencies), rows.minor_frequencies, rows.frequencies)
    matched = with_variants(panel, found.columns)
    return Summaries(
        correlations=t / np.hypot(t, np.sqrt(rows.sample_sizes - 2)),
        sample_sizes=rows.sample_sizes,
        panel=matched,
        trait=Path(files[0]).name.partition(".")[0] or "the trait",
        blocks=None if ld_blocks is None else blocks_in_file(ld_blocks, matched),
        quality=VariantQuality(frequencies, rows.missing, rows.info),
        panel_ids=panel.variants,
    )
