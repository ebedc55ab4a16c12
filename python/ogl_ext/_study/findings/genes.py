"""The table of a study's genes."""

import math
from collections.abc import Sequence

import numpy as np

from ..._base import Floats
from ..._base.output import OutputTable
from ..genes.evidence import Evidence, rounded
from ..inputs.collection import GeneSets
from .profiles import Site

_DIGITS = 6  # more could depend on the number of threads


def gene_table(collection: GeneSets, evidence: Evidence) -> OutputTable:
    """Tabulate every gene: the selected ones first, and then the most significant."""
    genes, found = collection.genes, evidence.genes
    z = np.round(found.z, _DIGITS)
    order = np.lexsort((-(z if evidence.sites else np.abs(z)), ~found.selected)).tolist()
    holding: dict[int, list[str]] = {}
    for g in evidence.selected:
        for gene in collection.sets.members(g).tolist():
            holding.setdefault(gene, []).append(collection.name(g))

    def cells(values: Floats) -> list[float | None]:
        return [None if math.isnan(it) else it for it in rounded(values[order], _DIGITS).tolist()]

    table: OutputTable = {
        "gene": [str((genes.names or ())[k]) for k in order],
        "effect": cells(found.effects),
        "z": cells(found.z),
        "p_value": cells(found.p_values),
        "fdr": cells(found.fdr),
        "sets": ["; ".join(holding.get(k, ())) or None for k in order],
        "selected": found.selected[order],
    }
    if sites := evidence.sites and evidence.sites.take(np.array(order)):
        places = map(Site, sites.chromosomes.tolist(), sites.starts.tolist(), sites.ends.tolist())
        table |= site_columns([*places]) | {"n_variants": sites.n_variants}
    return table


def site_columns(sites: Sequence[Site | None]) -> OutputTable:
    """Tabulate some sites. Chromosomes that are all numbered are numbers, as a reader finds."""
    columns = {name: [it and getattr(it, name) for it in sites] for name in Site._fields}
    if all(it is None or (it.isdecimal() and it == str(int(it))) for it in columns["chromosome"]):
        columns["chromosome"] = [it and int(it) for it in columns["chromosome"]]
    return columns
