"""Traits and covariates, from whichever file has them, in the order of the samples."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._base import Array, checks, notes
from ..._base.names import NameIndex, look_alikes
from ..._data.covariates import Columns
from ..._io.tabular import headers
from ..._io.tabular.samples import Disagreement, Join, is_missing
from ..._io.tabular.tables import Table
from ..checks.missing_codes import with_null_as_label, without_missing_codes
from .sources import Source, in_memory

_PLINK_MISSING = -9
_MOST_TRAITS = 200  # a table with more columns than this is likely one of genes


class Column(NamedTuple):
    join: Join
    place: int

    @property
    def name(self) -> str:
        return self.join.table.header[self.place]

    @property
    def is_categorical(self) -> bool:
        """Whether its file says so."""
        return self.place in self.join.table.declared.labels

    def where(self, sample: int) -> str:
        """The file and the cell of this sample's value."""
        return (
            f"{self.join.table.path}, {self.join.table.where(self.join.rows[sample], self.place)}"
        )

    def is_same(self, other: "Column") -> bool:
        """Whether both are one column of one table, which may have been given twice."""
        if self.name != other.name:
            return False
        in_memory = self.join.in_memory or other.join.in_memory
        return in_memory or self.join.table.path == other.join.table.path

    def values(self, plink: bool, as_labels: bool = False, advice: str = "") -> Array:
        """Floats with NaN where missing, or labels with None."""
        join, table, absent = self.join, self.join.table, _PLINK_MISSING if plink else np.nan
        if as_labels or self.place in table.declared.truths or table.is_text(self.place, absent):
            labels = table.labels(self.place)
            labels[plink & (labels == str(_PLINK_MISSING))] = None
            labels = with_null_as_label(labels, table.text(self.place), self.name)
            return join.by_sample(self.place, labels)
        used, values = join.used, np.full(len(table), np.nan)
        try:
            values[used] = table.column(self.place, used)
        except ValueError as error:
            raise ValueError(f"{error}{advice}") from None
        return join.by_sample(self.place, np.where(values == absent, np.nan, values))

    def text_labels(self) -> Array | None:
        """Return its labels; None if it holds numbers, or has several labels for one sample."""
        try:
            return self.values(plink=False) if self.join.table.is_text(self.place) else None
        except Disagreement:
            return None

    def cluster_labels(self, plink: bool) -> Array:
        """Return the labels, with None where missing.

        In PLINK's files, a family ID of 0 is a person with no family.
        """
        labels = self.values(plink, as_labels=True)
        if headers.plain(self.name) == "fid":
            alone = np.flatnonzero(labels == "0")
            labels[alone] = [f"0 (sample {row + 1})" for row in alone]
        return labels


def in_one_spelling(values: Array, name: str) -> Array:
    """Labels that differ only in case or spaces take the commonest of their spellings.

    If that would leave a single label, the case is what tells them apart, as in AA, Aa and aa.
    """
    if values.dtype != object:
        return values
    labels = values[~is_missing(values)].tolist()
    usual = {other: first for first, *others in look_alikes(labels) for other in others}
    if not usual or len({*labels}) - len(usual) == 1:
        return values
    listed = [f"{other!r} is read as {first!r}" for other, first in usual.items()]
    notes.guess(f"{name}: {', '.join(listed[:4])}{', ...' if len(listed) > 4 else ''}")
    return np.array([usual.get(label, label) for label in values.tolist()], object)


def _columns(*joins: Join | None) -> list[Column]:
    return [Column(join, j) for join in joins if join for j in join.columns]


def _has(found: list[Column], name: str) -> bool:
    return bool(NameIndex(column.name for column in found).find(name))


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


def _in_data(source: Source, name: str) -> Column | None:
    if _has(own := _columns(source.own), name):
        return _named(own, [name])[0]
    if (content := source.of_content) and content.table.index.find(name):
        return Column(content, content.table.find(name))
    return None


def _not_in_data(source: Source, name: str, flag: str) -> NoReturn:
    own = _columns(source.own)
    if not own and source.of_content:
        source.of_content.table.find(name)  # which says what columns there are
    listed = checks.examples((column.name for column in own), 8)
    raise ValueError(f"the data has no trait {name!r} (it has {listed}): give {flag} FILE")


def _as_asked(source: Source, column: Column, name: str, flag: str) -> Column:
    """A trait whose file was forgotten may resemble a gene, as pgr does."""
    if column.join is not source.of_content or column.name == name:
        return column
    if column.name[:1].isupper() and len(column.join.table.header) > _MOST_TRAITS:
        raise ValueError(
            f"the data has no column {name!r}, and its {column.name!r} may be a gene. Give "
            f"{flag} FILE if the trait is in another file, or else spell it as the data does"
        )
    notes.guess(f"the data has no column {name!r}, so {column.name!r} is taken for it")
    return column


def _is_plink_sex(source: Source, column: Column) -> bool:
    return source.plink and column.name.upper() == "SEX"


def _but_sex(found: list[Column], source: Source) -> list[Column]:
    """PLINK's files have a column of sex before their traits."""
    return [it for it in found if not _is_plink_sex(source, it)]


def find_traits(source: Source, given: Sequence[Any], option: str) -> list[Column]:
    """Find columns by name, in --pheno or else in the data, or take the values given."""
    found, of_pheno = [], _columns(*source.of_pheno)
    for each in given:
        if not isinstance(each, str):
            found += _columns(source.joined(in_memory(each, option)))
        elif not of_pheno:
            column = _in_data(source, each) or _not_in_data(source, each, "--pheno")
            found.append(_as_asked(source, column, each, "--pheno"))
        elif not _has(of_pheno, each) and (own := _in_data(source, each)) and own.name == each:
            # Only by its very name: a trait that is misremembered may resemble a gene, as pgr does.
            notes.guess(f"{option}: --pheno has no column {each!r}, so it is that of the data")
            found.append(own)
        else:
            found += _named(of_pheno, [each])
    return found


def _with_ids(*joins: Join | None) -> list[Column]:
    return [Column(join, j) for join in joins if join for j in range(len(join.table.header))]


def _beside_the_data(source: Source) -> list[Column]:
    """The named levels of a DataFrame's index, or else the family IDs that came with the data."""
    index, people, found = source.index, source.people, {}
    if index is not None:
        levels = {name: index.get_level_values(k) for k, name in enumerate(index.names) if name}
        found = {str(name): [*map(str, labels)] for name, labels in levels.items()}
    if not found and people is not None and people.has_family_ids:
        found = {"FID": [*(people.families or ())]}
    return [Column(Join.whole(Table.of_labels("the data", *it)), 0) for it in found.items()]


def describing_columns(source: Source) -> list[Column]:
    """List the columns that may name the samples' donors, those of IDs among them."""
    joins = *source.of_pheno, source.own, source.of_content, *source.of_covar
    return _with_ids(*joins) + _beside_the_data(source)


def find_clusters(source: Source, given: Any, option: str) -> list[Column]:
    """Find a column as for a trait, but also among the IDs and the covariates."""
    if isinstance(given, str):
        found = describing_columns(source)
        if places := NameIndex(column.name for column in found).find(given):
            return [found[places[0]]]
    return find_traits(source, [given], option)


def only_trait(source: Source, others: Sequence[Column]) -> Column:
    """The target, if none is named. It is none of the `others`."""
    found = [it for it in _columns(*source.of_pheno) if not any(map(it.is_same, others))]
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


def _named_covariate(source: Source, name: str, allowed: Callable[[Column], bool]) -> Column:
    """The data comes before --pheno, but only with the very name."""
    of_pheno, own = _columns(*source.of_pheno), _in_data(source, name)
    other = _named(of_pheno, [name])[0] if _has(of_pheno, name) else None
    if own and allowed(own) and (own.name == name or not other):
        if other:
            notes.guess(
                f"covariates: {name!r} is that of the data. For the one in "
                f"{other.join.table.path}, give that file as --covar"
            )
        return _as_asked(source, own, name, "--covar")
    if other:
        return other
    if own:
        raise ValueError(
            f"the model's covariate {name!r} did not come from a column such as {own.name!r} of "
            f"{own.join.table.path}, which may hold something else: give --covar FILE"
        )
    if of_pheno:
        _named(of_pheno, [name])  # which says what columns there are
    _not_in_data(source, name, "--covar")


def find_covariates(
    source: Source,
    names: Sequence[str] | None,
    traits: Sequence[Column] = (),
    allowed: Callable[[Column], bool] = lambda _: True,
) -> list[Column]:
    """Find the covariates in --covar: by default all but the outcome's `traits`.

    Without --covar they are from --pheno, or from the columns of the data that are `allowed`.
    """
    if not source.covar:
        return [_named_covariate(source, name, allowed) for name in names or ()]
    found = _columns(*source.of_covar)
    if names:
        return _named(found, names)
    others = [it for it in found if not any(map(it.is_same, traits))]
    if not others:
        raise ValueError("--covar holds nothing but the outcome: leave it out")
    return _named(found, [it.name for it in others]) if len(source.covar) > 1 else others


def is_of_plink(source: Source, column: Column) -> bool:
    """Whether it came with the genotypes, as the sex in a .fam file does."""
    return source.plink and column.join is source.own


def read_covariates(source: Source, found: list[Column], categorical: Collection[str]) -> Columns:
    index = NameIndex(column.name for column in found)
    if absent := [name for name in categorical if not index.find(name)]:
        raise ValueError(f"--categorical names {checks.examples(absent)}, which is no covariate")
    labelled = {j for name in categorical for j in index.find(name)}
    labelled |= {j for j, it in enumerate(found) if it.is_categorical}
    advice = ". If the column holds labels, name it in --categorical"
    values = [it.values(source.plink, j in labelled, advice) for j, it in enumerate(found)]
    values = [without_missing_codes(own, it.name) for it, own in zip(found, values, strict=True)]
    for column, own in zip(found, values, strict=True):
        if not _is_plink_sex(source, column):
            continue
        codes = ["0", "1", "2"] if own.dtype == object else [0, 1, 2]
        seen = {*own[~is_missing(own)]}
        if seen == {*codes} or (is_of_plink(source, column) and codes[0] in seen):
            own[own == codes[0]] = None
            notes.guess(f"covariates: a {column.name} of 0 is unknown, as in PLINK")
    own_names = tuple(column.name for column in found)
    return Columns(own_names or None, values, np.zeros(len(found)), frozenset(labelled))
