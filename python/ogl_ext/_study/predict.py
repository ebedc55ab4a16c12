"""Applying a study's model to new samples."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._base import Array, Flags, Floats, MatrixLike, checks, notes
from .._base.names import NameIndex
from .._data.covariates import Columns, Term
from .._data.genotypes import Genotypes
from .._data.identity import Identity, covariate_terms
from .._data.transforms import TRANSFORMS
from .._fit.predictor import Predictor
from .._fit.result import SolutionPath, details, predictor_of
from .._io.tabular.orientation import Hints
from .._io.tabular.samples import is_missing
from .._io.tabular.tables import Table
from .._losses import LOSSES
from .._select.clusters import Clusters
from . import traits
from .features import missing_advice
from .leaks import places_in_data
from .namesakes import has_unnamed_in_place, told_apart
from .options import DataOptions
from .pseudobulk import covariates_of_samples, label_columns, pseudobulked
from .sources import Source, open_source


@dataclass(frozen=True)
class _Named:
    """Some columns of a table, of which only those that the model picks need be sound."""

    source: Source
    header: list[str]
    places: list[int]
    rows: Flags
    advice: str

    @property
    def columns(self) -> list[str]:
        return [self.header[j] for j in self.places]

    def __len__(self) -> int:
        return int(self.rows.sum())

    def __getitem__(self, index: tuple[slice, list[int]]) -> MatrixLike:
        picked = [self.places[k] for k in index[1]]
        return self.source.numbers(picked, self.rows, self.advice)


def _features(source: Source, kept: Flags, predictor: Predictor, taken: set[int]) -> MatrixLike:
    names, content = predictor.identity["feature_names"], source.content
    if isinstance(content, Genotypes):
        if names and predictor.identity["variants"] is None:
            raise ValueError("the model was fitted to a table, so it knows no alleles: give --data")
        return content[kept]
    advice, every = (
        missing_advice(predictor.identity["treatment"] or ()),
        range(len(content.header)),
    )
    if not names:
        return source.numbers(source.features(taken), kept, advice)
    if has_unnamed_in_place(names, content):
        return _Named(source, [*names], [*every], kept, advice)
    distinct = {*names}
    same = [j for j in every if content.header[j] in distinct and len(distinct) < len(names)]
    fitting = tuple(content.header[j] for j in same) == names  # repeated names then go by place
    return _Named(source, content.header, [*(same if fitting else every)], kept, advice)


def _filled(columns: Columns, terms: list[Term], kept: Flags) -> tuple[Columns, Flags]:
    """With some valid value where one is missing; and the samples that lack any."""
    values, lacking = [own[kept] for own in columns.values], np.zeros(kept.sum(), bool)
    for j, own in enumerate(values):
        lacking |= (gaps := is_missing(own))
        levels = terms[j].levels if j < len(terms) else None
        own[gaps] = levels[0] if levels else own[np.argmin(gaps)] if not gaps.all() else 0
    return columns._replace(values=values), lacking


def _is_feature(source: Source, identity: Identity, column: traits.Column) -> bool:
    """A gene that has a trait's name, such as CRP, was not that trait in the training data."""
    return column.join is source.of_content and column.name in (identity["feature_names"] or ())


def _may_be_covariate(source: Source, identity: Identity, column: traits.Column) -> bool:
    """PLINK's files always have a sex, which need not be coded as the model's own was."""
    if not traits.is_of_plink(source, column):
        return not _is_feature(source, identity, column)
    if (known := identity["plink_covariates"]) is not None:
        return bool(NameIndex(known).find(column.name))
    if column.name not in (term.name for term in covariate_terms(identity, 0)):
        return False
    checks.doubt(
        f"The covariate {column.name!r} is read from {column.join.table.path}. If the model's came "
        "from a file of covariates, give --covar FILE"
    )
    return True


def _offsets(
    source: Source, identity: Identity, given: list[Any]
) -> tuple[list[traits.Column], Floats]:
    found, values = [], []
    for each in given:
        try:
            found += (columns := traits.find_traits(source, [each], "offset"))
            if isinstance(each, str) and _is_feature(source, identity, columns[0]):
                raise ValueError(f"the data's {columns[0].name!r} is a feature: give --pheno FILE")
            values += [checks.numeric(it.values(source.plink), it.name) for it in columns]
        except ValueError as error:
            if not isinstance(each, str):
                raise
            raise ValueError(
                f"the offset {each!r} is needed, or another by --offset: {error}"
            ) from None
    return found, np.column_stack(values or [np.zeros(len(source))])


def predicted(path: SolutionPath, eta: Floats, unknown: Flags) -> dict[str, Array]:
    """The columns of a table of predictions, from the linear predictor. None where `unknown`."""
    known, eta = details(path), np.where(unknown[:, None], 0, eta)
    columns: dict[str, Array] = {}
    for name, values in LOSSES[known.loss].outcomes(eta, path.classes).items():
        headings = known.headings(name) if values.ndim == 2 else [name]
        cells = values.astype(object)
        cells[unknown] = None
        columns.update(zip(headings, np.atleast_2d(cells.T), strict=True))
    return columns


def _with_second_names(source: Source, predictor: Predictor) -> tuple[Source, Predictor]:
    """Both renamed, where that tells apart the features that share a name."""
    identity, table = predictor.identity.copy(), source.content
    if not (identity["second_names"] and isinstance(table, Table)):
        return source, predictor
    names, seconds = identity["feature_names"] or (), dict(identity["second_names"])
    identity["feature_names"], header = told_apart(names, seconds, table)
    renamed = replace(source, content=replace(table, header=header))
    return renamed, replace(predictor, identity=identity)


def _predictor(path: SolutionPath, step: int, options: DataOptions) -> Predictor:
    """With the transforms that the options ask for, besides its own. Pairs are dealt with here."""
    predictor = predictor_of(path).at(step)
    asked = {*(predictor.identity["treatment"] or ()), *options.transforms}
    identity = predictor.identity.copy()
    identity["treatment"] = tuple(name for name in TRANSFORMS if name in asked)
    identity["pairs_name"] = None
    if identity["depth_profile"]:
        notes.guess("features: they are raw counts, and each sample is normalised as in training")
    elif "log" in asked:
        notes.guess("features: log2(1 + x) is taken, so they must not be logarithms already")
    return replace(predictor, identity=identity)


def _pairs(source: Source, given: Any) -> traits.Column:
    try:
        return traits.find_clusters(source, given, "pairs")[0]
    except ValueError as error:
        if not isinstance(given, str):
            raise
        raise ValueError(
            f"the model compares samples within pairs, so it needs the column {given!r}, or "
            f"another by --pairs: {error}"
        ) from None


def _within_pairs(
    eta: Floats, intercepts: Floats, labels: Array, unknown: Flags
) -> tuple[Floats, Flags]:
    """To subtract a pair's mean from each term of the linear predictor is to subtract its own."""
    usable, alone = ~unknown & ~is_missing(labels), np.ones(len(eta), bool)
    if usable.any():
        pairs = Clusters.of(labels[usable], int(usable.sum()))
        eta[usable] = intercepts + pairs.centred(eta[usable])
        alone[usable] = pairs.sizes[pairs.codes] < 2
    if count := np.sum(alone & ~unknown):
        checks.warn(f"{count} samples have no partner, and their prediction is NA")
    return eta, alone


def _are_arrays(covariates: list[Any] | None) -> bool:
    """Their columns have no names, and so go by position."""
    return bool(covariates) and all(isinstance(it, np.ndarray | list) for it in covariates or ())


def _refuse_unneeded(path: SolutionPath, options: DataOptions) -> None:
    identity = details(path).identity
    if options.covar and not path.covariate_coefs.size:
        raise ValueError("the model has no covariates: leave out --covar")
    if options.pairs is not None and not identity["pairs_name"]:
        raise ValueError("the model was not fitted within pairs: leave out --pairs")
    if options.has_counts and not identity["depth_profile"]:
        raise ValueError(
            "the model was not fitted with --counts, so it cannot normalise them: give features "
            "on the scale of its training data, or fit it again to counts"
        )
    if options.log and identity["depth_profile"]:
        raise ValueError("the model takes raw counts, and their logarithms itself: leave out --log")
    lacks_covariates = identity["covariate_names"] and not options.covar
    needed = options.offset or identity["offset_names"] or identity["pairs_name"]
    of_cells = options.pseudobulk or identity["pseudobulk_names"]
    if options.pheno and not (needed or lacks_covariates or of_cells):
        raise ValueError("the model has no offset to read from --pheno: leave it out")


def _with_cells_added_up(
    source: Source, identity: Identity, options: DataOptions
) -> tuple[Source, list[traits.Column]]:
    """By the columns that the options name, or else by those of training if the data has them."""
    given = options.pseudobulk or identity["pseudobulk_names"] or []
    described = NameIndex(it.name for it in traits.describing_columns(source)) if given else None
    if described is None or not (options.pseudobulk or all(map(described.find, given))):
        return source, []
    labels = label_columns(source, given)
    return pseudobulked(source, labels, source.kept(options)), labels


def predictions(path: SolutionPath, step: int, options: DataOptions) -> dict[str, Array]:
    """The samples' IDs, and what is predicted of them; None where that cannot be done."""
    _refuse_unneeded(path, options)
    predictor, identity = _predictor(path, step, options), details(path).identity
    names = identity["feature_names"]
    named = identity["covariate_names"] and not _are_arrays(options.covar)
    terms = covariate_terms(identity, predictor.covariate_coefs.shape[1])
    wanted = [term.name for term in terms if named]
    offsets = [*(options.offset or identity["offset_names"] or ())]
    pairs = identity["pairs_name"] if options.pairs is None else options.pairs

    used = [names[j] for j in predictor.coefs.indices] if names else []
    expected = [*offsets, pairs, *([] if options.covar else wanted), *(options.pseudobulk or ())]
    hints = Hints(layer=identity["layer"], columns=used, genes=lambda: names or ())
    source = open_source(options, hints, [it for it in expected if isinstance(it, str)], every=True)
    source, of_cells = _with_cells_added_up(source, identity, options)
    kept = source.cells.standing if source.cells else source.kept(options)
    labelled = [term.name for term in terms if term.levels and named]
    of_pairs = [] if pairs is None else [_pairs(source, pairs)]
    allowed = partial(_may_be_covariate, source, identity)
    of_covariates = traits.find_covariates(source, wanted, of_pairs, allowed)
    columns = traits.read_covariates(source, of_covariates, labelled)
    columns = covariates_of_samples(columns, source.cells) if source.cells else columns
    covariates, unknown = _filled(columns, terms, kept)
    of_offset, offset = _offsets(source, identity, offsets)
    taken = places_in_data(source, of_covariates + of_offset + of_pairs + of_cells)
    if (unknown := unknown | np.isnan(offset[kept]).any(axis=1)).any():
        what = "a covariate or the offset" if offsets else "a covariate"
        checks.warn(f"{unknown.sum()} samples lack {what}, and their prediction is NA")

    source, predictor = _with_second_names(source, predictor)
    X, offset = _features(source, kept, predictor, taken), np.nan_to_num(offset[kept])
    eta = predictor(X, covariates._replace(names=covariates.names if named else None), offset)[:, 0]
    if of_pairs:
        labels = traits.in_one_spelling(of_pairs[0].cluster_labels(source.plink)[kept], "pairs")
        eta, unknown = _within_pairs(eta, predictor.intercepts, labels, unknown)
    return source.ids(kept) | predicted(path, eta, unknown)
