"""The tables of a fit."""

from typing import Any

import numpy as np

from .._base.chromosomes import chromosome_key, human_numbers
from .._base.output import csv_text
from .._data.identity import used_columns
from .._data.variants import Variant
from .._fit.result import details, feature_counts, predictor_of
from .._select.validation import summarise
from .._study.profiles import profiles
from .results import Results


def coefficients(results: Results) -> str:
    known, model = details(results.path), predictor_of(results.path).at(results.step)
    identity, features = known.identity, used_columns(model.coefs)
    names, variants = identity["feature_names"] or (), identity["variants"]
    extra = [] if variants is None else [*Variant._fields, "mean"]
    covariates = identity["covariate_names"] or (), model.covariate_coefs.T
    rows: list[list[Any]] = [["(intercept)", "intercept", *model.intercepts]]
    rows += [[name, "covariate", *values] for name, values in zip(*covariates, strict=True)]
    rows = [[*cells, *[""] * len(extra)] for cells in rows]
    records = np.searchsorted(identity["recorded"], features)
    values = model.coefs[:, features].toarray().T
    for k in np.argsort(-np.abs(values).max(axis=1), kind="stable"):
        record = [*variants[records[k]], identity["means"][records[k]]] if variants else []
        rows.append([names[features[k]], "feature", *values[k], *record])
    return csv_text(["name", "kind", *known.headings("coefficient"), *extra], rows)


def score(results: Results) -> str | None:
    """For plink2 --score, which counts Y and MT from 0 to 1. None unless X is genotypes."""
    known, model = details(results.path), predictor_of(results.path).at(results.step)
    identity, features = known.identity, used_columns(model.coefs)
    if (variants := identity["variants"]) is None:
        return None
    labels = {*results.model.design.data.chromosomes}
    numbers = human_numbers(map(chromosome_key, labels), ["X"])
    names, lines = identity["feature_names"] or (), [["ID", "A1", *known.headings("BETA")]]
    records = np.searchsorted(identity["recorded"], features)
    for j, k, values in zip(features, records, model.coefs[:, features].toarray().T, strict=True):
        it = Variant(*variants[k])
        site = f"{it.chromosome}:{it.position}:{it.other_allele}:{it.counted_allele}"
        scale = 2 if it.site(numbers)[0] in ("Y", "MT") else 1
        weights = map(repr, (scale * values).tolist())
        lines.append([site if names[j] == "." else names[j], it.counted_allele, *weights])
    return "".join("\t".join("_".join(cell.split()) for cell in line) + "\n" for line in lines)


def selected_groups(results: Results) -> str:
    sizes, count = results.collection.groups.sizes, results.collection.count
    rows = (
        [
            results.name(g),
            "group" if g < count else "ungrouped",
            sizes[g],
            results.norms[g],
            results.entry_lambdas[g],
        ]
        for g in results.in_model
    )
    return csv_text(["name", "kind", "size", "norm", "entry_lambda"], rows)


def path(results: Results) -> str:
    fits, cv = results.path, results.cv
    columns = {
        "lambda": fits.lambdas,
        "features": feature_counts(fits),
        "groups": np.diff(details(fits).group_norms.indptr),
        "objective": fits.objectives,
        "gap": fits.gaps,
        "converged": fits.converged,
        "discarded": fits.n_discarded,
        "chosen": np.arange(len(fits.lambdas)) == results.step,
    }
    if cv:
        columns["cv_score"], columns["cv_standard_error"] = summarise(cv.scores)
        columns["cv_converged"] = (cv.converged | np.isnan(cv.scores)).all(axis=0)
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def pathways(results: Results) -> str:
    sets = results.ranking[results.ranking < results.collection.count].tolist()
    rows = (
        {
            "name": it.name,
            "frequency": it.frequency,
            "selected": it.selected,
            "size": it.size,
            "norm": it.norm,
            "entry_lambda": it.entry_lambda,
            "genes": "; ".join(gene.name for gene in it.genes),
            "joint_frequency": it.joint_frequency,
            "near_copies": "; ".join(it.near_copies),
            "same_genes": "; ".join(it.aliases),
        }
        for it in profiles(results, sets)
    )
    first = next(rows)
    return csv_text([*first], [first.values(), *(each.values() for each in rows)])
