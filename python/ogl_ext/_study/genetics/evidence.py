"""From linked genes to a test of each set, and the short list."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.special import chdtri, ndtr

from ..._base import Floats, Mask, SparseMatrix, notes
from ..._groups.layout import Layout
from ..genes.evidence import Evidence, GeneEvidence, SetTests, rounded
from ..genes.multiple_testing import false_discovery_rates, threshold
from ..genes.scores import GeneScores
from ..genes.short_list import explaining_sets, outstanding_genes
from ..genes.sites import MHC, Sites
from ..genes.tails import TINY
from ..inputs.collection import GeneSets
from .gene_tests import LinkedGenes, Variants, score_genes, z_of_squares
from .neighbours import correlations
from .set_tests import SAME_LOCUS, LinkedScores, adjusted_scores

_FEWEST_GENES = 3
# A polygenic trait has hundreds of significant genes. One stands out if its z is so many times
# that of the top percentile, or in a small study of the gene of this rank.
_BEYOND_PERCENTILE, _PERCENTILE_GENES = 1.75, 20


def _tests(statistics: Floats) -> SetTests:
    p_values = rounded(np.maximum(ndtr(-statistics), TINY))
    return SetTests(rounded(statistics), None, p_values, rounded(false_discovery_rates(p_values)))


def _of_genes(
    genes: LinkedGenes, compared: Mask, selected: SparseMatrix, expected_false: float
) -> GeneEvidence:
    """A gene matters by itself if it stands out, and leads its locus."""
    tested, z = np.isfinite(genes.z), np.nan_to_num(genes.z).clip(0)
    p_values, fdr = np.maximum(ndtr(-genes.z), TINY), np.full(len(z), np.nan)
    fdr[tested] = false_discovery_rates(p_values[tested])
    outstanding, pairs = outstanding_genes(z, selected, expected_false), genes.linkage.tocoo()
    rank = min(max(len(z) // 100, _PERCENTILE_GENES), len(z) // 2)
    outstanding &= z > _BEYOND_PERCENTILE * np.sort(z)[::-1][rank]
    outstanding[pairs.row[(pairs.data > SAME_LOCUS) & (z[pairs.row] < z[pairs.col])]] = False
    return GeneEvidence(
        np.nan * z, genes.z, p_values, fdr, outstanding, genes.strongest, z * compared
    )


def _compared_genes(genes: LinkedGenes) -> Mask:
    """Mark those that count in the tests of the sets."""
    if count := genes.sites.in_mhc.sum():
        notes.fact(
            f"MHC: its {count} genes, at {MHC[1] / 1e6:.0f} to {MHC[2] / 1e6:.0f} Mb of chromosome "
            f"{MHC[0]}, are left out of the sets' tests, since their linkage reaches so far"
        )
    return np.asarray(np.isfinite(genes.z) & ~genes.sites.in_mhc)


def _select(
    scores: LinkedScores, weights: SparseMatrix, tests: SetTests, expected_false: float
) -> list[int]:
    if not len(
        candidates := np.flatnonzero(tests.passing(expected_false) & (tests.fdr <= expected_false))
    ):
        return []
    chosen = scores.short_list(weights[candidates], threshold(expected_false, weights.shape[0]))
    selected = candidates[chosen or [int(tests.enrichment[candidates].argmax())]].tolist()
    return sorted(selected, key=lambda g: -tests.enrichment[g])


def evidence_of_genes(genes: LinkedGenes, sets: Layout, expected_false: float) -> Evidence | None:
    """Test each set against the other genes, and select a few."""
    if len(kept := np.flatnonzero(compared := _compared_genes(genes))) < _FEWEST_GENES:
        notes.caution("There are no p-values: there are too few genes to compare a set with")
        return None
    z, table = np.full(len(compared), np.nan), sets.table[:, kept]
    z[kept] = adjusted_scores(genes, kept)
    genes = replace(genes, linkage=correlations(z, genes.sites, genes.linkage))
    scores = LinkedScores(z[kept], genes.linkage[kept][:, kept])
    tests = _tests(scores.statistics(weights := scores.weights(table)))
    selected = _select(scores, weights, tests, expected_false)
    positive = GeneScores.without_noise(scores.z.clip(0), False, scores.z[:, None], kept)
    return Evidence(
        genes=_of_genes(genes, compared, sets.table[selected], expected_false),
        sets=tests,
        selected=selected,
        explained_by=explaining_sets(positive, table, tests.significant, selected),
        expected_false=expected_false,
        sites=genes.sites,
    )


def _evidence_of_regions(
    variants: Variants, regions: Layout, genes: LinkedGenes, expected_false: float
) -> Evidence:
    """Test each region as a gene, with genomic control. Select the strongest of each locus."""
    usual = np.nanmedian(variants.squares) / chdtri(variants.outputs, 0.5)
    found = score_genes(replace(variants, squares=variants.squares / max(usual, 1)), regions)
    tests, linked = _tests(np.nan_to_num(found.z)), sp.lil_array(found.linkage > SAME_LOCUS).rows
    selected, leaders = list[int](), dict[int, int]()
    for g in np.argsort(-tests.enrichment, kind="stable").tolist():
        if g not in leaders and tests.p_values[g] <= expected_false / len(linked):
            selected.append(g)
            leaders = dict.fromkeys(linked[g], g) | leaders
    every, none = np.ones(len(genes.z), bool), sp.csr_array((1, len(genes.z)))
    return Evidence(
        genes=_of_genes(genes, every, none, expected_false),
        sets=tests,
        selected=selected,
        explained_by={g: it for g, it in leaders.items() if tests.significant[g]},
        expected_false=expected_false,
        sites=genes.sites,
        of_regions=True,
    )


def _are_runs(sets: Layout, sites: Sites) -> bool:
    """Tell whether most sets are runs of neighbouring variants, as genes and windows are."""
    ranks, firsts = np.argsort(sites.order)[sets.indices], sets.starts[:-1]
    spans = np.maximum.reduceat(ranks, firsts) - np.minimum.reduceat(ranks, firsts)
    return bool(np.median(spans / sets.sizes) < 2)


def evidence_of_variants(
    variants: Variants, collection: GeneSets, expected_false: float
) -> Evidence | None:
    """Sets that are single genes or regions lie at one locus, and so have a test of their own."""
    genes, regions = collection.genes, collection.groups.take(np.arange(collection.count))
    if not np.isfinite(variants.squares).any():
        notes.caution("There are no p-values, since no variant can be tested")
        return None
    if (genes.sizes == 1).all():
        sites, count = Sites.of(variants.X, genes, genes.indices), len(genes.sizes)
        if _are_runs(collection.sets, sites):
            z = z_of_squares(variants.squares[genes.indices], variants.outputs)
            singles = LinkedGenes(
                z, sites, np.ones(count), genes.indices, sp.csr_array((count, count))
            )
            return _evidence_of_regions(variants, regions, singles, expected_false)
    scored = score_genes(variants, genes)
    if (collection.sets.sizes == 1).all():
        return _evidence_of_regions(variants, regions, scored, expected_false)
    return evidence_of_genes(scored, collection.sets, expected_false)
