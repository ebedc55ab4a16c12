"""Apply a model that `fit` saved to new samples."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.types import Floats
from .._fit.result import SolutionPath
from .._groups.matching import NameIndex
from .._io import archive
from .._io.bed import Genotypes
from .._io.output import csv_text, write_text
from .._io.regions import chromosome_key
from .._select import folds
from . import inputs
from .results import MODEL_FILE


class Variant(NamedTuple):
    chromosome: str
    position: int
    counted_allele: str
    other_allele: str
    mean: float


class Saved(NamedTuple):
    path: SolutionPath
    step: int
    names: list[str]  # of the features with a coefficient, and...
    values: Floats  # ...those coefficients
    covariates: list[str]
    variants: list[Variant] | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", required=True, help=f"the folder of a fit, or its {MODEL_FILE}")
    inputs.add_data_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="without it, standard output")


def _load(file: Path) -> Saved:
    contents = archive.read(file)
    path, model = SolutionPath._from_contents(contents), contents["model"]
    if model is None:
        raise ValueError(
            f"{file} is a path with no chosen model: use load_path(...).predict in Python"
        )
    try:
        features, values = path._row(path.coefs, model["step"])
        names = [contents["feature_names"][j] for j in features]
        columns: Any = model["variants"] and [model["variants"][key] for key in Variant._fields]
        variants = columns and [Variant(*row[1:]) for row in zip(names, *columns, strict=True)]
        return Saved(path, model["step"], names, values, list(model["covariates"]), variants)
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise ValueError(f"{file} is damaged: {error!r}") from None


def _locate(saved: Saved, names: list[str]) -> list[list[int]]:
    index = NameIndex(names)
    found = [index.find(name) for name in saved.names]
    if absent := [name for name, places in zip(saved.names, found, strict=True) if not places]:
        raise ValueError(
            f"the data lacks {len(absent)} of the model's {len(found)} features: "
            f"{checks.examples(absent)}. It has {checks.examples(names)}"
        )
    return found


def _is_swapped(variant: Variant, X: Genotypes, j: int) -> bool | None:
    """None if the alleles are others. PLINK writes 0 for an allele that no sample carries."""
    theirs = X.counted_alleles[j].upper(), X.other_alleles[j].upper()
    ours = variant.counted_allele.upper(), variant.other_allele.upper()
    for swapped in (False, True):
        if all(
            a in (b, "0", ".") for a, b in zip(theirs, ours[:: -1 if swapped else 1], strict=True)
        ):
            return swapped
    return None


def _genetic_scores(saved: Saved, variants: list[Variant], X: Genotypes) -> Floats:
    scores, swaps = np.zeros(len(X)), 0
    found = _locate(saved, X.variants.tolist())
    for name, value, variant, places in zip(
        saved.names, saved.values, variants, found, strict=True
    ):
        fitting = [j for j in places if _is_swapped(variant, X, j) is not None]
        if len(places) > 1:  # a name such as "." is shared, and the position must decide
            site = chromosome_key(variant.chromosome), variant.position
            fitting = [
                j for j in fitting if (chromosome_key(X.chromosomes[j]), X.positions[j]) == site
            ]
        if len(fitting) != 1:
            raise ValueError(
                f"the model's variant {name} has the alleles {variant.counted_allele}/"
                f"{variant.other_allele}, and {len(fitting) or 'no'} variants of that name in the "
                f"data agree ({X.counted_alleles[places[0]]}/{X.other_alleles[places[0]]}): "
                "align the strands, and remove duplicates"
            )
        calls = X._calls(np.array(fitting))[:, 0]
        if _is_swapped(variant, X, fitting[0]):
            calls, swaps = 2 - calls, swaps + 1
        scores += value * np.where(np.isnan(calls), variant.mean, calls)
    if swaps:
        checks.warn(f"{swaps} of {len(variants)} variants had swapped alleles, and were recoded")
    return scores


def _scores(saved: Saved, source: inputs.Source) -> Floats:
    if not isinstance(source.content, Genotypes):
        columns = [places[0] for places in _locate(saved, source.names)]
        return checks.finite(source.numbers(columns, complete=True), "the data") @ saved.values
    if saved.variants is None:
        raise ValueError("the model was fitted to a table, so it knows no alleles: give --data")
    return _genetic_scores(saved, saved.variants, source.content)


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and (arguments.out.endswith("/") or Path(arguments.out).is_dir()):
        arguments.out = Path(arguments.out) / "predictions.csv"
    if arguments.out and Path(arguments.out).exists() and not arguments.overwrite:
        raise ValueError(f"{arguments.out} exists: give another --out, or --overwrite")
    file = Path(arguments.model)
    saved = _load(file / MODEL_FILE if file.is_dir() else file)
    if arguments.covar and not saved.covariates:
        raise ValueError("the model has no covariates: leave out --covar")
    source, path = inputs.open_source(arguments, saved.names + saved.covariates), saved.path
    covariates = inputs.read_covariates(source, arguments, saved.covariates)[1]
    predictions = _scores(saved, source) + path.intercepts[saved.step]
    predictions += covariates @ path.covariate_coefs[saved.step]
    if (unknown := np.isnan(predictions)).any():
        checks.warn(f"{unknown.sum()} samples lack a covariate, and their prediction is NA")
    columns: dict[str, Any] = {"prediction": predictions}
    if path.classes is not None:
        odds = np.nan_to_num(predictions)
        columns["prediction"] = path.classes[(odds > 0).astype(int)]
        columns["probability"] = np.exp(folds.log_probabilities(odds[:, None])[:, 1])
    columns = {
        name: np.where(unknown, "NA", values.astype(object)) for name, values in columns.items()
    }
    ids = (
        {"FID": source.families, "IID": source.samples}
        if source.families
        else {"sample": source.samples}
    )
    text = csv_text([*ids, *columns], zip(*ids.values(), *columns.values(), strict=True))
    if arguments.out:
        Path(arguments.out).parent.mkdir(parents=True, exist_ok=True)
        write_text(arguments.out, text)
    else:
        print(text, end="")
