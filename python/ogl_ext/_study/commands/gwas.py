"""The command `pathways`, for summary statistics."""

import numpy as np

from ..._base.runtime import thread_setting
from ..._data.design import as_design
from ..._groups.layout import Layout
from ..findings.findings import Findings
from ..genetics.evidence import evidence_of_variants
from ..genetics.gene_tests import Variants
from ..genetics.variants import Panel
from ..inputs.gene_sets import read_collection
from ..options.commands import PathwayOptions
from ..result import Pathways
from ..run import Run
from ..summaries.disagreement import estimate_spread
from ..summaries.inputs import read_inputs
from ..summaries.problem import Linkage
from ..summaries.statistics import Summaries

_NOTABLE = 0.01  # the share of a meta-analysis that a usual variant lacks


def _unlinked_noise(summaries: Summaries, threads: int) -> float:
    """In a meta-analysis, two variants have partly other people, so their z are less correlated.

    Both the N and the z must show that, since wrong signs would pass for it too.
    """
    sizes, panel = summaries.sample_sizes, summaries.panel
    if (lacking := 1 - sizes.mean() / np.quantile(sizes, 0.99)) < _NOTABLE:
        return 0.0
    order = np.lexsort((panel.positions, panel.chromosomes.astype(str)))
    genome = Layout.of(np.array([len(order)]), order, len(order))
    linkage = Linkage(as_design(panel, threads).core, genome, threads)
    return float(min(lacking, estimate_spread(summaries, linkage).unlinked_noise))


def pathways_of_summaries(options: PathwayOptions, run: Run) -> Pathways:
    """Score the genes by their variants, test the sets and select a few."""
    summaries, threads = read_inputs(options), thread_setting(options.n_threads)
    X = summaries.panel
    collection = read_collection(options, X, tuple(X.variants), options.set_sizes)
    panel, unlinked = Panel(X, np.zeros((len(X), 0)), threads), _unlinked_noise(summaries, threads)
    variants = Variants(X, summaries.t**2, panel.columns, panel.freedom, threads, unlinked=unlinked)
    evidence = evidence_of_variants(variants, collection, options.expected_false)
    return Pathways(
        command=run.command,
        subject=summaries.trait,
        comparisons=[Findings.without_samples("", "summaries", collection, evidence)],
        notes=[it for it in run.notes if not it.text.startswith("features:")],  # which a model has
    )
