"""Traits and covariates, from whichever file has them, in the order of the samples."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array, Flags, checks, notes
from .._base.names import NameIndex
from .._data.covariates import Columns
from .._io.tabular.samples import Join
from .._io.tabular.tables import Table
from .sources import Attached, Source

_PLINK_MISSING = -9


class Column(NamedTuple):
    join: Join
    place: int

    @property
    def name(self) -> str:
        return self.join.table.header[self.place]

    def values(self, plink: bool, as_labels: bool = False, advice: str = "") -> Array:
        """Floats with NaN where missing, or labels with None."""
        table, rows, absent = self.join.table, self.join.rows, _PLINK_MISSING if plink else np.nan
        if as_labels or table.is_text(self.place, absent):
            labels = table.labels(self.place)[rows]
            labels[(rows < 0) | (plink & (labels == str(_PLINK_MISSING)))] = None
            return labels
        used, values = np.isin(np.arange(len(table)), rows), np.full(len(table), np.nan)
        try:
            values[used] = table.column(self.place, used)
        except ValueError as error:
            raise ValueError(f"{error}{advice}") from None
        return np.where((rows < 0) | (values[rows] == absent), np.nan, values[rows])


def is_missing(values: Array) -> Flags:
    return np.asarray((values != values) | np.equal(values, np.array(None)), bool)


def _columns(join: Join | None) -> list[Column]:
    return [Column(join, j) for j in join.columns] if join else []


def _joined(source: Source, files: Sequence[Attached]) -> list[Column]:
    found = []
    for file in files:
        if not isinstance(file, Table):
            found += _columns(file.join(source.named(file.table.path)))
        elif len(file) == len(source):
            notes.guess(f"{file.path}: a CLS file, taken to be in the order of the data's samples")
            found += _columns(Join.whole(file))
        else:
            raise ValueError(f"{file.path} has {len(file)} samples, but the data has {len(source)}")
    return found


def _named(found: list[Column], names: Sequence[str]) -> list[Column]:
    index = NameIndex(column.name for column in found)
    for name in names:
        if len(index.find(name)) != 1:
            files = " with ".join(dict.fromkeys(str(column.join.table.path) for column in found))
            raise ValueError(
                f"{files} has {len(index.find(name)) or 'no'} columns named {name!r}, and needs "
                f"one. It has {checks.examples((column.name for column in found), 8)}"
            )
    return [found[index.find(name)[0]] for name in names]


def _from_data(source: Source, name: str, flag: str) -> Column:
    own, table = _columns(source.own), source.content
    if NameIndex(column.name for column in own).find(name):
        return _named(own, [name])[0]
    if isinstance(table, Table) and (not own or table.index.find(name)):
        return Column(Join.whole(table), table.find(name))
    listed = checks.examples((column.name for column in own), 8)
    raise ValueError(f"the data has no trait {name!r} (it has {listed}): give {flag} FILE")


def _but_sex(found: list[Column], source: Source) -> list[Column]:
    """PLINK's files have a column of sex before their traits."""
    return [it for it in found if not (source.plink and it.name.upper() == "SEX")]


def find_trait(source: Source, name: str | None) -> Column:
    """It is in --pheno, or else in the data. Without a name it is the only trait there."""
    found = _joined(source, source.pheno)
    if name is not None:
        return _named(found, [name])[0] if found else _from_data(source, name, "--pheno")
    if not found and not source.plink:
        raise ValueError("give --target, the column to predict")
    if found:
        found = _but_sex(found, source) or found
    else:
        own = _but_sex(_columns(source.own), source)
        found = [column for column in own if not is_missing(column.values(True)).all()]
    if not found:
        raise ValueError("the genotypes come with no trait: give --pheno FILE")
    if len(found) > 1:
        where, listed = "--pheno" if source.pheno else "the data", (it.name for it in found)
        raise ValueError(f"{where} has several traits ({checks.examples(listed)}): give --target")
    return found[0]


def _covariate_columns(
    source: Source, names: Sequence[str] | None, traits: Sequence[Column]
) -> list[Column]:
    if not source.covar:
        return [_from_data(source, name, "--covar") for name in names or ()]
    found = _joined(source, source.covar)
    if names:
        return _named(found, names)
    outcome = {(it.join.table.path, it.name) for it in traits}
    others = [it for it in found if (it.join.table.path, it.name) not in outcome]
    if not others:
        raise ValueError("--covar holds nothing but the outcome: leave it out")
    return _named(found, [it.name for it in others]) if len(source.covar) > 1 else others


def read_covariates(
    source: Source,
    names: Sequence[str] | None,
    categorical: Collection[str],
    traits: Sequence[Column] = (),
) -> Columns:
    """From --covar, by default all but the outcome's `traits`; or the named columns of the data."""
    found = _covariate_columns(source, names, traits)
    index = NameIndex(column.name for column in found)
    if absent := [name for name in categorical if not index.find(name)]:
        raise ValueError(f"--categorical names {checks.examples(absent)}, which is no covariate")
    labelled = {j for name in categorical for j in index.find(name)}
    labelled |= {j for j, it in enumerate(found) if it.place in it.join.categories}
    advice = ". If the column holds labels, name it in --categorical"
    values = [it.values(source.plink, j in labelled, advice) for j, it in enumerate(found)]
    for column, own in zip(found, values, strict=True):
        codes = ["0", "1", "2"] if own.dtype == object else [0, 1, 2]
        if source.plink and column.name.upper() == "SEX" and {*own[~is_missing(own)]} == {*codes}:
            own[own == codes[0]] = None
            notes.guess(f"covariates: a {column.name} of 0 is unknown, as in PLINK")
    own_names = tuple(column.name for column in found)
    return Columns(own_names or None, values, np.zeros(len(found)), frozenset(labelled))
