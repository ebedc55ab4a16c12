"""The data of a fit or a prediction, and the tables that describe its samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import Array, Flags, checks, notes
from .._base.names import NameIndex
from .._data.genotypes import Genotypes, from_files, placed
from .._io.genotypes.file_sets import open_beds, open_files
from .._io.tabular.classes import is_cls, read_cls
from .._io.tabular.datasets import read_dataset
from .._io.tabular.orientation import Hints
from .._io.tabular.samples import Join, People, SampleTable, listed_samples, read_sample_table
from .._io.tabular.tables import Table
from .options import DataOptions

Attached = SampleTable | Table  # joined on its IDs; or, from a CLS file, in the samples' order


@dataclass(frozen=True)
class Source:
    """The features, and all that is known of their samples."""

    content: Table | Genotypes
    people: People | None  # None if the samples have no IDs
    pheno: list[Attached]
    covar: list[Attached]
    idle: frozenset[int] = frozenset()  # the columns that are not data
    read_own: Callable[[], Join] | None = None  # the traits that came with the features
    plink: bool = False  # whether traits are coded as PLINK codes them

    def __len__(self) -> int:
        return len(self.content)

    @cached_property
    def own(self) -> Join | None:
        return self.read_own() if self.read_own else None

    def features(self, taken: Sequence[str] = ()) -> list[int]:
        """The columns of a table that hold numbers, and are neither IDs nor `taken`."""
        table = self.content
        assert isinstance(table, Table)
        elsewhere = self.own.table.index if self.own else NameIndex(())
        used = (table.find(name) for name in taken if not elsewhere.find(name))
        left_out = {*self.idle, *used}
        return [j for j in range(len(table.header)) if j not in left_out and not table.is_text(j)]

    def kept(self, options: DataOptions) -> Flags:
        """The samples that any file of --keep lists."""
        if not options.keep:
            return np.ones(len(self), bool)
        people = self.named(options.keep[0])
        lists = [listed_samples(file, options.dialect, people) for file in options.keep]
        return np.asarray(np.any(lists, axis=0))

    def ids(self, kept: Flags) -> dict[str, Array]:
        """The columns that name these samples in a table of results."""
        if isinstance(self.content, Genotypes):
            return {"FID": self.content.families[kept], "IID": self.content.samples[kept]}
        samples = self.people.samples if self.people else range(1, len(self) + 1)
        return {"sample": np.array(samples, object)[kept]}

    def named(self, file: object) -> People:
        if self.people is None:
            raise ValueError(f"{file} is joined on sample IDs, but --data has none: give --id")
        return self.people


def _attached(paths: Sequence[str] | None, options: DataOptions) -> list[Attached]:
    return [
        read_cls(path, options.encoding)
        if is_cls(path)
        else read_sample_table(path, options.dialect)
        for path in dict.fromkeys(paths or ())
    ]


def _open_genotypes(options: DataOptions, every: bool) -> Source:
    if options.log or options.genes_in:
        raise ValueError("--log and --genes-in are for --data: leave them out with genotypes")
    files = open_beds(options.bfile) if options.bfile else open_files(options.genotypes or ())
    genotypes, dropped = (from_files(files), "") if every else placed(files)
    if dropped:
        notes.guess(dropped)
    pheno, covar = _attached(options.pheno, options), _attached(options.covar, options)
    return Source(genotypes, files.people, pheno, covar, read_own=files.traits, plink=True)


def open_source(options: DataOptions, hints: Hints, *, every: bool = False) -> Source:
    """With `every`, also the variants that PLINK would skip."""
    if options.has_genotypes:
        return _open_genotypes(options, every)
    pheno, covar = _attached(options.pheno, options), _attached(options.covar, options)
    named = [file for file in pheno + covar if isinstance(file, SampleTable)]
    hints = replace(
        hints,
        genes_in=options.genes_in,
        id=options.id,
        samples=[file.table.text(key) for file in named for key in file.keys],
        count=next((len(file) for file in pheno + covar if isinstance(file, Table)), None),
    )
    found = read_dataset(options.data, options.dialect, hints)
    if (traits := found.traits) is not None:
        notes.guess(f"{options.data}: its traits are {checks.examples(traits.header, 8)}")
    own = None if traits is None else lambda: Join.whole(traits)
    return Source(found.table, found.people, pheno, covar, found.idle, own, found.plink)
