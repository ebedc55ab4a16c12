"""The command `pathways`, for tables of results."""

from dataclasses import replace

import numpy as np

from ..._base import notes
from ..._groups.layout import Layout
from ..._groups.matching import merged_by_name
from ..findings.findings import Findings, Source
from ..genes.evidence import evidence_of_scores
from ..genes.multiple_testing import false_discovery_rates
from ..genetics.evidence import evidence_of_genes
from ..inputs.collection import GeneSets
from ..inputs.gene_sets import gene_names, read_collection
from ..options.commands import PathwayOptions
from ..options.declaring import given_flags
from ..result import Pathways
from ..run import Run
from ..tables.comparisons import (
    Table,
    check_is_whole,
    linked_genes,
    merged_by_gene,
    read_tables,
    row_names,
)

_APPLICABLE = {
    *("score_column", "groups", "genes", "groups_format", "min_size", "max_size", "expected_false"),
    *("encoding", "decimal", "out", "overwrite", "resume", "n_threads", "random_state", "accept"),
}


def _collection(options: PathwayOptions, names: tuple[str, ...]) -> GeneSets:
    """Match the sets to the genes, each of which may have several rows."""
    if options.genes:
        return read_collection(options, np.zeros(0), names, options.set_sizes)
    genes = merged_by_name(Layout.singles(np.arange(len(names)), len(names), names=names))
    found = read_collection(options, np.zeros(0), genes.names or (), options.set_sizes)
    return replace(found, genes=genes)


def _findings(table: Table, options: PathwayOptions, wanted: list[str]) -> Findings:
    check_is_whole(table)
    collection = _collection(options, row_names(table, wanted))
    if table.sites:
        linked = linked_genes(table, collection.genes)
        found = evidence_of_genes(linked, collection.sets, options.expected_false)
        return Findings.without_samples(table.name, "MAGMA", collection, found)
    scores, effects = merged_by_gene(table, collection.genes)
    overall = None
    if table.has_scale:  # the table's own adjustment also counts any genes that were dropped
        least = false_discovery_rates(scores.p_values).min()
        overall = float(np.fmax(least, np.fmin.reduce(table.adjusted_p)))
    evidence = evidence_of_scores(scores, effects, collection, overall, options.expected_false)
    if not table.has_scale:
        unknown, none = np.full(len(effects), np.nan), np.zeros(len(effects), bool)
        genes = evidence.genes._replace(p_values=unknown, fdr=unknown, selected=none)
        evidence = replace(evidence, genes=genes)
        notes.caution(
            "A bare ranking has no scale, so nothing shows that any gene differs. The guarantee "
            "that noise seldom gives a list is then lost: a set may stand out by chance, or by a "
            "batch. A table with the p-values keeps it"
        )
    source: Source = "table" if table.has_scale else "ranking"
    return replace(
        Findings.without_samples(table.name, source, collection, evidence),
        meaning_of_up="up means a positive score in the table"
        if table.is_signed
        else "there is none, since the table has neither a signed statistic nor one fold change",
        effect_name=table.effect_name,
    )


def pathways_of_tables(options: PathwayOptions, run: Run) -> Pathways:
    if wrong := [flag for name, flag in given_flags(options).items() if name not in _APPLICABLE]:
        raise ValueError(
            f"a table of results has no samples and no model, so it takes no {', '.join(wrong)}: "
            "leave that out"
        )
    wanted, comparisons, made = gene_names(options), [], {}
    for table in read_tables(options):
        with notes.collected() as made[table.name]:
            for kind, text in table.notes:
                notes.add(kind, text)
            comparisons.append(_findings(table, options, wanted))
    merged = notes.merged(made)
    run.notes += [it for it in merged if not it.text.startswith("features:")]  # which a model has
    return Pathways(
        command=run.command,
        subject=comparisons[0].name if len(made) == 1 else f"{len(made)} comparisons",
        comparisons=comparisons,
        names_comparisons=len(made) > 1,
        notes=run.notes,
    )
