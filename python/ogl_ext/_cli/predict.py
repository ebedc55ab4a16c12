"""Apply a saved model to new samples."""

import argparse
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._base import Array, Flags, Floats, MatrixLike, checks
from .._base import notes as guesses
from .._base.output import csv_text, write_text
from .._data.covariates import Columns, Term
from .._data.genotypes import Genotypes
from .._data.identity import covariate_terms
from .._data.transforms import TRANSFORMS
from .._fit.predictor import Predictor
from .._fit.result import SolutionPath, details, load_model, predictor_of
from .._io.tabular.orientation import Hints
from .._io.tabular.tables import Table
from .._losses import LOSSES
from .._report.folder import MODEL_FILE
from .._study import sources as inputs
from .._study import traits
from .._study.inputs import missing_advice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", required=True, help="the folder of a fit, or a saved model")
    inputs.add_data_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="without it, standard output")


@dataclass(frozen=True)
class _Named:
    """Some columns of a table, of which only those that the model picks need be sound."""

    table: Table
    places: list[int]
    rows: Flags
    advice: str

    @property
    def columns(self) -> list[str]:
        return [self.table.header[j] for j in self.places]

    def __len__(self) -> int:
        return int(self.rows.sum())

    def __getitem__(self, index: tuple[slice, list[int]]) -> MatrixLike:
        picked = [self.places[k] for k in index[1]]
        return self.table.numbers(picked, self.rows, complete=self.advice)


def _features(source: inputs.Source, kept: Flags, model: Predictor, taken: list[str]) -> MatrixLike:
    names, content = model.identity["feature_names"], source.content
    if isinstance(content, Genotypes):
        if names and model.identity["variants"] is None:
            raise ValueError("the model was fitted to a table, so it knows no alleles: give --data")
        return content[kept]
    advice, every = missing_advice(model.identity["treatment"] or ()), range(len(content.header))
    if not names:
        return content.numbers(source.features(taken), kept, complete=advice)
    distinct = {*names}
    same = [j for j in every if content.header[j] in distinct and len(distinct) < len(names)]
    fitting = tuple(content.header[j] for j in same) == names  # repeated names then go by place
    return _Named(content, [*(same if fitting else every)], kept, advice)


def _filled(columns: Columns, terms: list[Term], kept: Flags) -> tuple[Columns, Flags]:
    """With some valid value where one is missing; and the samples that lack any."""
    values, lacking = [own[kept] for own in columns.values], np.zeros(kept.sum(), bool)
    for j, own in enumerate(values):
        lacking |= (gaps := traits.is_missing(own))
        levels = terms[j].levels if j < len(terms) else None
        own[gaps] = levels[0] if levels else own[np.argmin(gaps)] if not gaps.all() else 0
    return columns._replace(values=values), lacking


def _offset(source: inputs.Source, names: list[str]) -> Floats:
    columns = []
    for name in names:
        try:
            columns.append(
                checks.numeric(traits.find_trait(source, name).values(source.plink), name)
            )
        except ValueError as error:
            raise ValueError(
                f"the offset {name!r} is needed, or another by --offset: {error}"
            ) from None
    return np.column_stack(columns or [np.zeros(len(source))])


def _table(path: SolutionPath, eta: Floats) -> dict[str, Array]:
    known = details(path)
    columns: dict[str, Array] = {}
    for name, values in LOSSES[known.loss].outcomes(eta, path.classes).items():
        headings = known.headings(name) if values.ndim == 2 else [name]
        columns.update(zip(headings, np.atleast_2d(values.T), strict=True))
    return columns


def _load(arguments: argparse.Namespace) -> tuple[SolutionPath, Predictor]:
    file = Path(arguments.model)
    path, step = load_model(file / MODEL_FILE if file.is_dir() else file)
    if step is None:
        raise ValueError(f"{file} is a path with no chosen model: save one from cross_validate")
    if arguments.covar and not path.covariate_coefs.size:
        raise ValueError("the model has no covariates: leave out --covar")
    model = predictor_of(path).at(step)
    asked = {*(model.identity["treatment"] or ()), *inputs.transforms(arguments)}
    identity = model.identity.copy()
    identity["treatment"] = tuple(step for step in TRANSFORMS if step in asked)
    if "log" in asked:
        guesses.say("features: log2(1 + x) is taken, so they must not be logarithms already")
    return path, replace(model, identity=identity)


def _predictions(arguments: argparse.Namespace) -> dict[str, Array]:
    path, model = _load(arguments)
    names, named = model.identity["feature_names"], model.identity["covariate_names"]
    terms = covariate_terms(model.identity, model.covariate_coefs.shape[1])
    wanted = [term.name for term in terms if named]
    offsets = [*(arguments.offset or model.identity["offset_names"] or ())]
    if arguments.pheno and not offsets:
        raise ValueError("the model has no offset to read from --pheno: leave it out")
    taken = wanted * (not arguments.covar) + offsets * (not arguments.pheno)
    used = [names[j] for j in model.coefs.indices] if names else []
    hints = Hints(columns=[*used, *taken], genes=lambda: names or ())
    source = inputs.open_source(arguments, hints, every=True)
    kept, labelled = source.kept(arguments), [term.name for term in terms if term.levels]
    covariates, unknown = _filled(traits.read_covariates(source, wanted, labelled), terms, kept)
    offset = _offset(source, offsets)[kept]
    if (unknown := unknown | np.isnan(offset).any(axis=1)).any():
        what = "a covariate" + " or the offset" * bool(offsets)
        checks.warn(f"{unknown.sum()} samples lack {what}, and their prediction is NA")
    X, offset = _features(source, kept, model, taken), np.where(np.isnan(offset), 0, offset)
    outcomes = _table(
        path, model(X, covariates._replace(names=covariates.names if named else None), offset)[:, 0]
    )
    samples = source.people.samples if source.people else range(1, len(source) + 1)
    ids = (
        {"FID": X.families, "IID": X.samples}
        if isinstance(X, Genotypes)
        else {"sample": np.array(samples, object)[kept]}
    )
    return ids | {name: np.where(unknown, "NA", it.astype(object)) for name, it in outcomes.items()}


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and (arguments.out.endswith(("/", os.sep)) or Path(arguments.out).is_dir()):
        arguments.out = Path(arguments.out) / "predictions.csv"
    if arguments.out and Path(arguments.out).exists() and not arguments.overwrite:
        raise ValueError(f"{arguments.out} exists: give another --out, or --overwrite")
    with guesses.collected() as made:
        columns = _predictions(arguments)
    print("".join(f"{note}\n" for note in made), end="", file=sys.stderr)
    text = csv_text([*columns], zip(*columns.values(), strict=True))
    if arguments.out:
        Path(arguments.out).parent.mkdir(parents=True, exist_ok=True)
        write_text(arguments.out, text)
    else:
        print(text, end="")
