"""The data of a fit or a prediction: a matrix, and what is known of its rows and its columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import Array, FilePath, Floats, Mask, MatrixLike, checks, is_path
from ..._base.names import NameIndex
from ..._data.genotypes import Genotypes
from ..._io.tabular import columns, headers
from ..._io.tabular.ids import People, named_samples
from ..._io.tabular.samples import listed_samples
from ..options.data import SampleOptions
from .cells import Cells
from .column import Column

_PARTS = 16  # of the genes, whose cells are added up in turn, since that copies their counts


@dataclass(frozen=True, eq=False)
class Dataset:
    """Samples by features. A missing value is NaN, and a cell that is no number is infinite.

    Such a cell is refused only if its sample and its feature are used.
    """

    name: FilePath
    matrix: MatrixLike  # an array, a sparse matrix, or Genotypes
    features: pd.DataFrame  # their `name`, and any other names; empty for genotypes
    samples: pd.DataFrame  # the IDs, labels and traits that came with the matrix
    people: People | None = None  # the samples' IDs
    index: pd.Index | None = None  # of the DataFrame or AnnData that it was given as
    plink: bool = False  # whether traits are coded as PLINK codes them
    as_written: dict[int, pd.Series] = field(default_factory=dict)  # features that were text
    pheno: Sequence[Column] = ()  # the columns of --pheno
    covar: Sequence[Column] = ()  # and of --covar
    cells: Cells | None = None  # if its rows are added up
    within: Mask | bool = True  # the rows of one level of --by

    @classmethod
    def of_genotypes(cls, genotypes: Genotypes, traits: pd.DataFrame | None = None) -> "Dataset":
        people = People(genotypes.samples.tolist(), genotypes.families.tolist())
        samples = pd.DataFrame() if traits is None else traits
        name = (samples.index.name or "the genotypes").rsplit(",", 1)[0]
        return cls(name, genotypes, pd.DataFrame({"name": []}), samples, people, plink=True)

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def has_genotypes(self) -> bool:
        return isinstance(self.matrix, Genotypes)

    @property
    def has_families(self) -> bool:
        """Whether the samples have family IDs that say more than their own IDs."""
        return self.people is not None and self.people.has_family_ids

    @cached_property
    def feature_names(self) -> list[str]:
        return [*self.features["name"].tolist()]

    @cached_property
    def feature_index(self) -> NameIndex:
        return NameIndex(self.feature_names)

    @cached_property
    def own_columns(self) -> list[Column]:
        """The columns of `samples`."""
        ids, in_memory = headers.bookkeeping(self.samples), self.index is not None
        return [
            Column(self.name, cells, None, in_memory, is_trait=j not in ids, is_of_data=True)
            for j, (_, cells) in enumerate(self.samples.items())
        ]

    def feature_column(self, j: int) -> Column:
        """Return a feature as a column, since it may be a trait."""
        if (cells := self.as_written.get(j)) is None:
            cells = pd.Series(
                self.feature_values(j), self.samples.index, name=self.feature_names[j]
            )
        return Column(self.name, cells, None, self.index is not None, is_of_data=True, feature=j)

    def feature_values(self, j: int) -> Floats:
        values = self.matrix[:, [j]]
        return np.asarray(values.toarray() if sp.issparse(values) else values, np.float64)[:, 0]

    def features_but(self, taken: Collection[int]) -> list[int]:
        """List the features that are not `taken` as traits."""
        return [j for j in range(len(self.features)) if j not in taken]

    def block(self, rows: Array, features: Array) -> MatrixLike:
        """Return a part of the matrix, unchecked. It may be a view."""
        X = self.matrix
        if sp.issparse(X):
            is_fewer_rows = len(rows) / X.shape[0] < len(features) / X.shape[1]
            return X[rows][:, features] if is_fewer_rows else X[:, features][rows]
        in_a_row = len(features) and (np.diff(features) == 1).all()
        if in_a_row and np.array_equal(rows, np.arange(len(X))):
            return X[:, features[0] : features[-1] + 1]
        checks.require_memory(X.itemsize * 1.0 * len(rows) * len(features), str(self.name))
        return X.T[np.ix_(features, rows)].T if X.flags.f_contiguous else X[np.ix_(rows, features)]

    def _fault(self, i: int, j: int, complaint: str) -> ValueError:
        cells = self.feature_column(j).cells
        if self.features.index.name is None:
            return columns.fault(cells, i, complaint)
        # The file has its genes in rows, so the line is the feature's.
        cell = pd.Series([cells.iloc[i]], self.features.index[[j]], name=cells.index[i])
        return columns.fault(cell, 0, complaint)

    def numbers(self, features: Sequence[int], kept: Mask, if_missing: str) -> MatrixLike:
        """Read some features of these samples. A gap is refused if there is advice `if_missing`."""
        wanted = np.array(features, np.int64)
        if self.cells is None:
            return self._checked(np.flatnonzero(kept), wanted, if_missing)
        checks.require_memory(16.0 * kept.sum() * len(wanted), "the sums of the cells")
        rows, parts = np.flatnonzero(self.cells.used), np.array_split(wanted, _PARTS)
        return np.hstack(
            [self.cells.sums(self._checked(rows, it, if_missing), kept) for it in parts]
        )

    def _checked(self, rows: Array, features: Array, if_missing: str) -> MatrixLike:
        X = self.block(rows, features)
        if X.dtype.kind == "f" and not np.isfinite(X.sum()):
            for i, k in zip(*(abs(X) == np.inf).nonzero(), strict=True):
                raise self._fault(rows[i], features[k], columns.NOT_A_NUMBER)
            for i, k in zip(*(X != X).nonzero(), strict=True) if if_missing else ():
                raise self._fault(rows[i], features[k], f"is missing. {if_missing}")
        return X

    def people_for(self, table: object) -> People:
        """Return the samples' IDs, which this table needs."""
        if self.people is None:
            raise ValueError(f"{table} is joined on sample IDs, but --data has none: give --id")
        return self.people

    def kept(self, options: SampleOptions) -> Mask:
        """Mark the samples that any list of --keep has, within any level of --by."""
        kept = np.full(len(self), not options.keep)
        for each in options.keep or ():
            if is_path(each):
                kept |= listed_samples(each, options.dialect, self.people_for(each))
            else:
                kept |= named_samples([People([*map(str, each)])], self.people_for("keep"), "keep")
        return np.asarray(kept & self.within)

    def ids(self, kept: Mask) -> dict[str, Array]:
        """Return the columns that name these samples in a table of results."""
        if self.has_genotypes:
            return {"FID": self.matrix.families[kept], "IID": self.matrix.samples[kept]}
        if self.cells is not None:
            return {"sample": self.cells.names_of(kept)}
        samples = self.people.samples if self.people else range(1, len(self) + 1)
        if self.index is not None and columns.text(self.index.to_flat_index()) == samples:
            samples = self.index.tolist()  # which need not be text
        return {"sample": np.fromiter(samples, object, len(self))[kept]}

    def names(self, kept: Mask) -> Array:
        """Return the samples' own IDs, without those of their families."""
        return [*self.ids(kept).values()][-1]
