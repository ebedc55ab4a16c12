"""What the report shows along the genome: the study's p-values, and the selected genes."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..._base import Array, Floats
from ..._base.chromosomes import chromosome_key
from ..._data.genotypes import Genotypes
from ..._groups.layout import Layout

_BINS = 900
_MOST_MARKS = 1000  # of each kind
_GAP = 0.004  # between chromosomes, as a share of the genome


class Mark(NamedTuple):
    name: str
    place: float  # from 0 to 1
    norm: float  # of its standardised coefficients


class Chromosome(NamedTuple):
    name: str
    first: int  # the positions of its first and last variants, which lie at...
    last: int
    start: float  # ...these places
    end: float


class GenomeView(NamedTuple):
    chromosomes: list[Chromosome]
    peaks: Floats  # in each of many equal bins, the largest -log10 p, or 0
    genes: list[Mark]  # the largest first, as are...
    others: list[Mark]  # ...the selected variants that are in none


def places_along(labels: Array, positions: Array) -> tuple[Floats, list[Chromosome]]:
    distinct, codes = np.unique(labels.astype(str), return_inverse=True)
    keys = np.array([*map(chromosome_key, distinct)])[codes]
    names = sorted({*keys.tolist()}, key=lambda key: (not key.isdecimal(), len(key), key))
    members = [np.flatnonzero(keys == name) for name in names]
    spans = np.array([np.ptp(positions[own]) + 1 for own in members], float)
    lengths = spans / spans.sum() + _GAP
    starts = (np.cumsum(lengths) - lengths + _GAP / 2) / lengths.sum()
    places, chromosomes = np.zeros(len(positions)), []
    for name, own, start in zip(names, members, starts.tolist(), strict=True):
        first, last = int(positions[own].min()), int(positions[own].max())
        places[own] = start + (positions[own] - first) / spans.sum() / lengths.sum()
        chromosomes.append(Chromosome(name, first, last, start, float(places[own].max())))
    return places, chromosomes


def _largest(norms: Floats) -> list[int]:
    return [k for k in np.argsort(-norms, kind="stable")[:_MOST_MARKS].tolist() if norms[k] > 0]


def genome_view(panel: Genotypes, t: Floats, beta: Floats, genes: Layout) -> GenomeView:
    """Place the study's statistics and the selected genes along the genome.

    `beta` is standardised. A gene stands at the variant with its largest coefficient.
    """
    places, chromosomes = places_along(panel.chromosomes, panel.positions)
    sizes, peaks = np.abs(beta), np.zeros(_BINS)
    heights = -(log_ndtr(-np.abs(t)) + np.log(2)) / np.log(10)
    np.maximum.at(peaks, (places * _BINS).astype(int), heights)
    norms, marks = np.sqrt(genes.table @ beta**2), []
    for g in _largest(norms):
        own = genes.members(g)
        marks.append(Mark(str((genes.names or ())[g]), places[own[sizes[own].argmax()]], norms[g]))
    alone = _largest(np.where(genes.covered(), 0, sizes))
    others = [Mark(panel.variants[j], places[j], sizes[j]) for j in alone]
    return GenomeView(chromosomes, peaks, marks, others)
