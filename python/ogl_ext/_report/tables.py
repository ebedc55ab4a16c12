"""The tables of a study, each as its columns by their names."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._base.output import OutputTable
from .._data.identity import used_columns
from .._data.variants import Variant
from .._fit.result import details, feature_counts
from .._study.findings.findings import Findings
from .._study.findings.genes import site_columns
from .._study.genes.evidence import SetEvidence
from .._study.models.trained import TrainedModel
from .._study.result import Pathways, Result
from .._study.validation.stages import ExternalValidation


def coefficients(model: TrainedModel, feature_genes: dict[str, str] | None) -> OutputTable:
    known, predictor = details(model.path), model.predictor
    identity, features = known.identity, used_columns(predictor.coefs)
    names, variants = identity["feature_names"] or (), identity["variants"]
    extra = [] if variants is None else [*Variant._fields, "mean"]
    covariates = identity["covariate_names"] or (), predictor.covariate_coefs.T
    rows: list[list[Any]] = [["(intercept)", "intercept", *predictor.intercepts]]
    rows += [[name, "covariate", *values] for name, values in zip(*covariates, strict=True)]
    rows = [[*cells, *[None] * len(extra)] for cells in rows]
    records = np.searchsorted(identity["recorded"], features)
    values = predictor.coefs[:, features].toarray().T
    order = np.argsort(-np.abs(values).max(axis=1), kind="stable")
    for k in order:
        record = [*variants[records[k]], identity["means"][records[k]]] if variants else []
        rows.append([names[features[k]], "feature", *values[k], *record])
    header = ["name", "kind", *known.headings("coefficient"), *extra]
    table: OutputTable = {name: [cells[j] for cells in rows] for j, name in enumerate(header)}
    if model.path.background:  # the part of each coefficient that it gives
        dense = model.path.background_coef(model.step)[features[order]]
        table["background"] = [None] * (len(rows) - len(dense)) + dense.tolist()
    if feature_genes is not None:
        own = [feature_genes.get(names[j]) or None for j in features[order]]
        table["gene"] = [None] * (len(rows) - len(own)) + own
    return table


def score(result: Result) -> str | None:
    """Format the weights for plink2 --score, if the features are genotypes.

    None unless X is genotypes.
    """
    if (table := result.score) is None:
        return None
    lines = [[*table], *zip(*table.values(), strict=True)]
    return "".join("\t".join("_".join(str(it).split()) for it in line) + "\n" for line in lines)


def selected_groups(result: Result) -> OutputTable:
    collection, ranking = result.collection, result.ranking
    groups = ranking.selected
    aliases = [_joined(collection.aliases[g]) if g < collection.count else None for g in groups]
    names, symbols = [collection.name(g) for g in groups], result.feature_genes
    return {
        "name": names,
        "kind": ["group" if g < collection.count else "ungrouped" for g in groups],
        "size": collection.groups.sizes[groups],
        "norm": ranking.norms[groups],
        "entry_lambda": [ranking.entry_lambdas.get(g) for g in groups],
        **({"same_variants": aliases} if result.of_summaries else {}),
        **({} if symbols is None else {"gene": [symbols.get(it) or None for it in names]}),
    }


def path(result: Result) -> OutputTable:
    fits, folds = result.model.path, result.folds
    columns: OutputTable = {
        "lambda": fits.lambdas,
        "features": feature_counts(fits),
        "groups": np.diff(details(fits).group_norms.indptr),
        "objective": fits.objectives,
        "gap": fits.gaps,
        "converged": fits.converged,
        "discarded": fits.n_discarded,
        "chosen": np.arange(len(fits.lambdas)) == result.model.step,
    }
    if folds:
        columns["cv_score"] = folds.mean_scores
        columns["cv_standard_error"] = folds.standard_errors
        columns["cv_converged"] = folds.converged
    return columns


def _joined(names: list[str]) -> str | None:
    return "; ".join(names) or None


def _fields(records: list[Any], names: Sequence[str]) -> OutputTable:
    """A record that is None has empty cells."""
    return {name: [it and getattr(it, name) for it in records] for name in names}


def _sets(found: Findings) -> OutputTable:
    sets = found.profiles
    return {
        "name": [it.name for it in sets],
        "frequency": [it.frequency for it in sets],
        "selected": [it.selected for it in sets],
        "size": [it.size for it in sets],
        "norm": [it.norm for it in sets],
        "entry_lambda": [it.entry_lambda for it in sets],
        "genes": [_joined([gene.name for gene in it.genes]) for it in sets],
        "joint_frequency": [it.joint_frequency for it in sets],
        "near_copies": [_joined(it.near_copies) for it in sets],
        "same_genes": [_joined(it.aliases) for it in sets],
        **_fields([it.evidence for it in sets], SetEvidence._fields),
        "listed": [it.listed for it in sets],
        "explained_by": [
            None if it.explained_by is None else found.collection.name(it.explained_by)
            for it in sets
        ],
        **(site_columns([it.site for it in sets]) if found.source == "genotypes" else {}),
    }


def _stacked(found: Pathways, parts: dict[str, OutputTable]) -> OutputTable:
    """Join the tables of the comparisons, behind a column of their names if there are several."""
    names = [name for name, table in parts.items() for _ in next(iter(table.values()))]
    first = next(iter(parts.values()))
    stacked = {it: [cell for table in parts.values() for cell in table[it]] for it in first}
    return {"comparison": names} | stacked if found.names_comparisons else first


def pathways(found: Pathways) -> OutputTable:
    return _stacked(found, {it.name: _sets(it) for it in found.comparisons})


def genes(found: Pathways) -> OutputTable | None:
    parts = {it.name: it.genes for it in found.comparisons if it.genes}
    return _stacked(found, parts) if parts else None


def scores(found: Pathways) -> OutputTable | None:
    if found.views is None:
        return None
    table = dict(found.views.ids)
    for g, values in found.views.scores.items():
        name = found.comparisons[0].collection.name(g)
        while name in table:  # two sets may have one name
            name += "'"
        table[name] = values
    return table


def performance(result: Result | ExternalValidation) -> OutputTable | None:
    if result.performance is None:
        return None
    return {name: [value] for name, value in asdict(result.performance).items()}


def held_out(result: Result) -> OutputTable | None:
    return result.held_out
