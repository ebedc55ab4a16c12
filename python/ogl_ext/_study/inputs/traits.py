"""Traits and covariates, from whichever file has them, in the order of the samples."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._base import Array, checks, notes
from ..._base.names import NameIndex, look_alikes
from ..._data.covariates import Columns
from ..._io.tabular import columns, headers
from ..checks.missing_codes import without_missing_codes
from .column import Column
from .dataset import Dataset
from .in_memory import DATA, sample_table
from .joins import join

_MOST_TRAITS = 200  # a table with more columns than this is likely one of genes


def in_one_spelling(values: Array, name: str) -> Array:
    """Give labels that differ only in case or spaces the commonest of their spellings.

    If that would leave a single label, the case is what tells them apart, as in AA, Aa and aa.
    """
    if values.dtype != object:
        return values
    labels = values[pd.notna(values)].tolist()
    usual = {other: first for first, *others in look_alikes(labels) for other in others}
    if not usual or len({*labels}) - len(usual) == 1:
        return values
    listed = [f"{other!r} is read as {first!r}" for other, first in usual.items()]
    notes.guess(f"{name}: {', '.join(listed[:4])}{', ...' if len(listed) > 4 else ''}")
    return np.array([usual.get(label, label) for label in values.tolist()], object)


def _traits(found: Sequence[Column]) -> list[Column]:
    return [column for column in found if column.is_trait]


def _has(found: list[Column], name: str) -> bool:
    return bool(NameIndex(column.name for column in found).find(name))


def _named(found: list[Column], names: Sequence[str]) -> list[Column]:
    index = NameIndex(column.name for column in found)
    for name in names:
        if len(index.find(name)) != 1:
            files = " with ".join(dict.fromkeys(str(column.table) for column in found))
            raise ValueError(
                f"{files} has {len(index.find(name)) or 'no'} columns named {name!r}, and needs "
                f"one. It has {checks.examples((column.name for column in found), 8)}"
            )
    return [found[index.find(name)[0]] for name in names]


def _in_data(data: Dataset, name: str) -> Column | None:
    """Find a column among those that describe the data's samples, or else among its features."""
    found = [*data.own_columns, *map(data.feature_column, data.feature_index.find(name))]
    if any(it.name == name for it in data.own_columns):
        found = data.own_columns
    return _named(found, [name])[0] if _has(found, name) else None


def _not_in_data(data: Dataset, name: str, flag: str) -> NoReturn:
    names = [*(it.name for it in _traits(data.own_columns)), *data.feature_names]
    raise ValueError(
        f"{data.name} has no columns named {name!r} (it has {checks.examples(names, 8)}): "
        f"give {flag} FILE"
    )


def _as_asked(data: Dataset, column: Column, name: str, flag: str) -> Column:
    """Refuse a gene that only resembles the name, as PGR does pgr: a file may be forgotten."""
    if column.feature is None or column.name == name:
        return column
    if column.name[:1].isupper() and len(data.features) > _MOST_TRAITS:
        raise ValueError(
            f"the data has no column {name!r}, and its {column.name!r} may be a gene. Give "
            f"{flag} FILE if the trait is in another file, or else spell it as the data does"
        )
    notes.guess(f"the data has no column {name!r}, so {column.name!r} is taken for it")
    return column


def _is_plink_sex(data: Dataset, column: Column) -> bool:
    return data.plink and column.name.upper() == "SEX"


def _but_sex(found: list[Column], data: Dataset) -> list[Column]:
    """Leave out the column of sex, which PLINK's files have before their traits."""
    return [it for it in found if not _is_plink_sex(data, it)]


def find_traits(data: Dataset, given: Sequence[Any], option: str) -> list[Column]:
    """Find columns by name, in --pheno or else in the data, or take the values given."""
    found, of_pheno = [], _traits(data.pheno)
    for each in given:
        if not isinstance(each, str):
            found += _traits(join(sample_table(each, option), data))
        elif not of_pheno:
            column = _in_data(data, each) or _not_in_data(data, each, "--pheno")
            found.append(_as_asked(data, column, each, "--pheno"))
        elif not _has(of_pheno, each) and (own := _in_data(data, each)) and own.name == each:
            # Only by its very name: a trait that is misremembered may resemble a gene, as pgr does.
            notes.guess(f"{option}: --pheno has no column {each!r}, so it is that of the data")
            found.append(own)
        else:
            found += _named(of_pheno, [each])
    return found


def _beside_the_data(data: Dataset) -> list[Column]:
    """Return the named levels of a DataFrame's index, or else the data's family IDs."""
    index, people, found = data.index, data.people, {}
    if index is not None:
        levels = {name: index.get_level_values(k) for k, name in enumerate(index.names) if name}
        found = {str(name): columns.text(labels) for name, labels in levels.items()}
    if not found and people is not None and people.has_family_ids:
        found = {"FID": [*(people.families or ())]}
    return [Column(DATA, cells) for _, cells in columns.frame_of(found, DATA).items()]


def describing_columns(data: Dataset) -> list[Column]:
    """List the columns that may name the samples' donors, those of IDs among them."""
    named = (j for j, name in enumerate(data.feature_names) if headers.is_of_donors(name))
    features = map(data.feature_column, named)
    return [*data.pheno, *data.own_columns, *features, *data.covar, *_beside_the_data(data)]


def find_clusters(data: Dataset, given: Any, option: str) -> list[Column]:
    """Find a column as for a trait, but also among the IDs and the covariates."""
    if isinstance(given, str):
        found = describing_columns(data)
        if places := NameIndex(column.name for column in found).find(given):
            return [found[places[0]]]
    return find_traits(data, [given], option)


def only_trait(data: Dataset, others: Sequence[Column]) -> Column:
    """Find the target, if none is named. It is none of the `others`."""
    found = [it for it in _traits(data.pheno) if not any(map(it.is_same, others))]
    if not found and not data.plink:
        raise ValueError("give --target, the column to predict")
    if found:
        found = _but_sex(found, data) or found
    else:
        own = _but_sex(_traits(data.own_columns), data)
        found = [column for column in own if not pd.isna(column.values(True)).all()]
    if not found:
        raise ValueError("the genotypes come with no trait: give --pheno FILE")
    if len(found) > 1:
        where, listed = "--pheno" if data.pheno else "the data", (it.name for it in found)
        raise ValueError(f"{where} has several traits ({checks.examples(listed)}): give --target")
    return found[0]


def _named_covariate(data: Dataset, name: str, allowed: Callable[[Column], bool]) -> Column:
    """Find a covariate by name. The data comes before --pheno, but only with the very name."""
    of_pheno, own = _traits(data.pheno), _in_data(data, name)
    other = _named(of_pheno, [name])[0] if _has(of_pheno, name) else None
    if own and allowed(own) and (own.name == name or not other):
        if other:
            notes.guess(
                f"covariates: {name!r} is that of the data. For the one in "
                f"{other.table}, give that file as --covar"
            )
        return _as_asked(data, own, name, "--covar")
    if other:
        return other
    if own:
        raise ValueError(
            f"the model's covariate {name!r} did not come from a column such as {own.name!r} of "
            f"{own.table}, which may hold something else: give --covar FILE"
        )
    if of_pheno:
        _named(of_pheno, [name])  # which says what columns there are
    _not_in_data(data, name, "--covar")


def find_covariates(
    data: Dataset,
    names: Sequence[str] | None,
    traits: Sequence[Column] = (),
    allowed: Callable[[Column], bool] = lambda _: True,
) -> list[Column]:
    """Find the covariates in --covar: by default all but the outcome's `traits`.

    Without --covar they are from --pheno, or from the columns of the data that are `allowed`.
    """
    if not data.covar:
        return [_named_covariate(data, name, allowed) for name in names or ()]
    found = _traits(data.covar)
    if names:
        return _named(found, names)
    others = [it for it in found if not any(map(it.is_same, traits))]
    if not others:
        raise ValueError("--covar holds nothing but the outcome: leave it out")
    return (
        _named(found, [it.name for it in others]) if len({it.table for it in found}) > 1 else others
    )


def is_of_plink(data: Dataset, column: Column) -> bool:
    """Tell whether a column came with the genotypes, as the sex in a .fam file does."""
    return data.plink and column.is_of_data and column.feature is None


def read_covariates(data: Dataset, found: list[Column], categorical: Collection[str]) -> Columns:
    index = NameIndex(column.name for column in found)
    if absent := [name for name in categorical if not index.find(name)]:
        raise ValueError(f"--categorical names {checks.examples(absent)}, which is no covariate")
    labelled = {j for name in categorical for j in index.find(name)}
    labelled |= {j for j, it in enumerate(found) if it.is_categorical}
    advice = ". If the column holds labels, name it in --categorical"
    values = [it.values(data.plink, j in labelled, advice) for j, it in enumerate(found)]
    values = [without_missing_codes(own, it.name) for it, own in zip(found, values, strict=True)]
    for column, own in zip(found, values, strict=True):
        if not _is_plink_sex(data, column):
            continue
        codes = ["0", "1", "2"] if own.dtype == object else [0, 1, 2]
        seen = {*own[pd.notna(own)]}
        if seen == {*codes} or (is_of_plink(data, column) and codes[0] in seen):
            own[own == codes[0]] = None
            notes.guess(f"covariates: a {column.name} of 0 is unknown, as in PLINK")
    own_names = tuple(column.name for column in found)
    return Columns(own_names or None, values, np.zeros(len(found)), frozenset(labelled))
