"""Apply a saved model to new samples."""

import argparse
from pathlib import Path

import numpy as np

from .._base import Array, Floats, MatrixLike, checks
from .._data.genotypes import Genotypes
from .._fit.result import SolutionPath, details, load_model, predictor_of
from .._io.output import csv_text, write_text
from .._losses import LOSSES
from .._report.folder import MODEL_FILE
from . import inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", required=True, help="the folder of a fit, or a saved model")
    inputs.add_data_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="without it, standard output")


def _offset(source: inputs.Source, arguments: argparse.Namespace, names: list[str]) -> Floats:
    columns = []
    for name in names:
        try:
            columns.append(checks.numeric(inputs.read_trait(source, arguments, name)[1], name))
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


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and (arguments.out.endswith("/") or Path(arguments.out).is_dir()):
        arguments.out = Path(arguments.out) / "predictions.csv"
    if arguments.out and Path(arguments.out).exists() and not arguments.overwrite:
        raise ValueError(f"{arguments.out} exists: give another --out, or --overwrite")
    file = Path(arguments.model)
    path, step = load_model(file / MODEL_FILE if file.is_dir() else file)
    if step is None:
        raise ValueError(f"{file} is a path with no chosen model: save one from cross_validate")
    predictor = predictor_of(path).at(step)
    names, wanted = predictor.identity["feature_names"], predictor.identity["covariate_names"]
    if arguments.covar and not path.covariate_coefs.size:
        raise ValueError("the model has no covariates: leave out --covar")
    used = [names[j] for j in predictor.coefs.indices] if names else []
    offsets = [*(arguments.offset or predictor.identity["offset_names"] or ())]
    if arguments.pheno and not offsets:
        raise ValueError("the model has no offset to read from --pheno: leave it out")
    source = inputs.open_source(arguments, [*used, *(wanted or ()), *offsets])
    X: MatrixLike = source.content
    if isinstance(X, Genotypes):
        if names and predictor.identity["variants"] is None:
            raise ValueError("the model was fitted to a table, so it knows no alleles: give --data")
    else:
        taken = [*((not arguments.covar and wanted) or ()), *([] if arguments.pheno else offsets)]
        X = source if names else source[:, source.features(taken)]
    covariates = inputs.read_covariates(source, arguments, wanted)[1]
    offset = _offset(source, arguments, offsets)
    if (unknown := np.isnan(np.hstack([covariates, offset])).any(axis=1)).any():
        what = "a covariate" + " or the offset" * bool(offsets)
        checks.warn(f"{unknown.sum()} samples lack {what}, and their prediction is NA")
    covariates, offset = (np.where(np.isnan(each), 0, each) for each in (covariates, offset))
    outcomes = _table(path, predictor(X, covariates, offset)[:, 0])
    ids = (
        {"FID": source.families, "IID": source.samples}
        if source.families
        else {"sample": source.samples}
    )
    columns = (np.where(unknown, "NA", values.astype(object)) for values in outcomes.values())
    text = csv_text([*ids, *outcomes], zip(*ids.values(), *columns, strict=True))
    if arguments.out:
        Path(arguments.out).parent.mkdir(parents=True, exist_ok=True)
        write_text(arguments.out, text)
    else:
        print(text, end="")
