"""Apply a saved model to new samples."""

import argparse
from pathlib import Path

import numpy as np

from .._base import Floats, MatrixLike, checks
from .._data.genotypes import Genotypes
from .._fit.result import details, load_model, predictor_of
from .._io.output import csv_text, write_text
from .._losses import LOSSES
from .._report.results import MODEL_FILE
from . import inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", required=True, help="the folder of a fit, or a saved model")
    inputs.add_data_arguments(parser)
    parser.add_argument("--out", metavar="FILE", help="without it, standard output")


def _offset(source: inputs.Source, arguments: argparse.Namespace, name: str | None) -> Floats:
    if name is None:
        return np.zeros(len(source))
    try:
        return checks.numeric(inputs.read_trait(source, arguments, name)[1], name)
    except ValueError as error:
        raise ValueError(
            f"the offset {name!r} is needed, or another by --offset: {error}"
        ) from None


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and (arguments.out.endswith("/") or Path(arguments.out).is_dir()):
        arguments.out = Path(arguments.out) / "predictions.csv"
    if arguments.out and Path(arguments.out).exists() and not arguments.overwrite:
        raise ValueError(f"{arguments.out} exists: give another --out, or --overwrite")
    file = Path(arguments.model)
    path, step = load_model(file / MODEL_FILE if file.is_dir() else file)
    if step is None:
        raise ValueError(f"{file} is a path with no chosen model: save one from cross_validate")
    predictor = predictor_of(path)[[step]]
    names, wanted = predictor.identity["feature_names"], predictor.identity["covariate_names"]
    if arguments.covar and not path.covariate_coefs.size:
        raise ValueError("the model has no covariates: leave out --covar")
    used = [names[j] for j in predictor.coefs.indices] if names else []
    offset_name = arguments.offset or predictor.identity["offset_name"]
    offsets = [offset_name] if offset_name else []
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
    offset = _offset(source, arguments, offset_name)
    if (unknown := np.isnan(covariates).any(axis=1) | np.isnan(offset)).any():
        what = "a covariate" + " or the offset" * len(offsets)
        checks.warn(f"{unknown.sum()} samples lack {what}, and their prediction is NA")
    eta = predictor(X, np.where(unknown[:, None], 0, covariates), np.where(unknown, 0, offset))
    outcomes = LOSSES[details(path).loss].outcomes(eta, path.classes)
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
