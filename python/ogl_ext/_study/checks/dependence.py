"""Signs that the samples are not independent, for a study that was given no clusters.

They are only named. Which samples belong together is for the user to say.
"""

import re
import shlex
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..._base import Array, Flags, MatrixLike, checks, notes
from ..._data.genotypes import Genotypes
from ..._io.tabular import headers
from ..._io.tabular.ids import TCGA_PATIENT
from ..._io.tabular.samples import Disagreement, is_missing
from ..._select.clusters import Clusters
from ..outcome import Outcome
from ..sources import Source
from ..traits import Column, describing_columns
from .similarity import close_pairs

_FEWEST_LABELS = 3  # with two, a column such as "twin" or "donor" says yes or no
# A column of any name has labels such as P01, P02, ...: at least so many, of at most so many
# samples on average. Fewer and larger ones are more likely stages or batches.
_SERIAL = re.compile(r"(\D+)\d+")
_FEWEST_SERIALS, _LARGEST_MEAN_SIZE = 6, 10
_OTHERWISE = "Without that, the held-out figure and the selection are too optimistic"


def _are_serial(labels: Array) -> bool:
    distinct = {*labels}
    stems = {found[1] if (found := _SERIAL.fullmatch(label)) else None for label in distinct}
    many = len(distinct) >= max(_FEWEST_SERIALS, len(labels) / _LARGEST_MEAN_SIZE)
    return many and len(stems) == 1 and None not in stems


def _columns_of_donors(
    source: Source, kept: Flags, in_use: list[Column]
) -> Iterator[tuple[str, Array]]:
    """The name and the labels of each that repeats some; those that are named so come first."""
    found = [(headers.is_of_donors(it.name), it) for it in describing_columns(source)]
    for named, column in sorted(found, key=lambda pair: not pair[0]):
        may_be_serial = column.join.table.is_text(column.place)
        if not named and (not may_be_serial or any(map(column.is_same, in_use))):
            continue
        try:
            labels = column.cluster_labels(source.plink)[kept]
        except Disagreement:  # it is about a treatment or a visit, of which a sample has several
            continue
        present = labels[~is_missing(labels)]
        if _FEWEST_LABELS <= len({*present}) < len(present) and (named or _are_serial(present)):
            yield column.name, labels


def _flags_for(name: str, labels: Array, y: Array) -> str:
    known = ~is_missing(labels)
    donors = Clusters.of(labels[known], int(known.sum()))
    varies = donors.varies(y[known])[donors.sizes > 1]
    together = f"--clusters {shlex.quote(name)}"
    if varies.mean() > 0.5:
        return f"{together}, or --pairs {shlex.quote(name)} to compare the outcome within each"
    return together


def _note_repeated_labels(
    source: Source, outcome: Outcome, kept: Flags, used: list[Column]
) -> bool:
    for name, labels in _columns_of_donors(source, kept, [*outcome.traits, *used]):
        if name not in outcome.names["target"]:
            present = labels[~is_missing(labels)]
            notes.caution(
                f"The samples may not be independent: the column {name!r} has "
                f"{len({*present})} labels for {len(present)} samples. If those with the same "
                "label are from one patient, donor or family, give "
                f"{_flags_for(name, labels, outcome.y(kept))}. {_OTHERWISE}"
            )
            return True
    return False


def _note_repeated_ids(samples: list[str]) -> None:
    barcodes = (TCGA_PATIENT.match(sample) for sample in samples)
    patients = Counter(found[0] for found in barcodes if found)
    if repeated := [patient for patient, count in patients.items() if count > 1]:
        seen = (
            f"{len(repeated)} patients have several TCGA barcodes ({checks.examples(repeated, 3)})"
        )
        column = "a column with the first 12 characters of each barcode"
    elif repeated := [sample for sample, count in Counter(samples).items() if count > 1]:
        seen = f"{len(repeated)} sample IDs are repeated ({checks.examples(repeated, 3)})"
        column = "a column that names each sample's donor"
    else:
        return
    notes.caution(
        f"The samples are not independent: {seen}. Give {column} as --clusters, or as --pairs to "
        f"compare the outcome within each. {_OTHERWISE}"
    )


def _note_close_pairs(X: MatrixLike, samples: list[str]) -> None:
    pairs, compared = close_pairs(X)
    if not pairs:
        return
    kind, column = "duplicates, or from the same donor", "donor"
    if isinstance(X, Genotypes):
        kind, column = "relatives or duplicates", "family"
    first, second = pairs[0]
    among = "" if compared == len(samples) else f" of the {compared} that were compared"
    notes.caution(
        f"The samples may not be independent: {len({*np.ravel(pairs)})} samples{among} are far "
        f"closer to another than to the rest, such as {samples[first]!r} and {samples[second]!r}. "
        f"If they are {kind}, give a column that names each sample's {column} as --clusters. "
        f"{_OTHERWISE}"
    )


def note_dependence(
    source: Source, outcome: Outcome, kept: Flags, covariates: list[Column], X: MatrixLike
) -> None:
    samples = [*map(str, source.names(kept))]
    if not _note_repeated_labels(source, outcome, kept, covariates):
        # People of different families may have the same ID.
        _note_repeated_ids([*dict.fromkeys(samples)] if source.has_families else samples)
    _note_close_pairs(X, samples)
