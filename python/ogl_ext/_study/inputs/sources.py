"""The data of a fit or a prediction, and the tables that describe its samples."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._base import Array, Mask, MatrixLike, checks, is_path, notes
from ..._data.genotypes import Genotypes, from_files, placed
from ..._io.genotypes.file_sets import open_beds, open_files
from ..._io.tabular.classes import is_cls, read_cls
from ..._io.tabular.datasets import read_dataset
from ..._io.tabular.ids import People, named_samples
from ..._io.tabular.orientation import Hints
from ..._io.tabular.samples import Join, SampleTable, listed_samples, read_sample_table
from ..._io.tabular.tables import Table
from ..options.data import BedFiles, SampleOptions, SourceOptions
from .cells import Cells

if TYPE_CHECKING:
    from .in_memory import InMemory

# A SampleTable is joined on its IDs. A Table is from a CLS file, and in the samples' order.
Attached: TypeAlias = "SampleTable | Table | InMemory"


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
    index: Any = None  # of a DataFrame or an AnnData
    cells: Cells | None = None  # if its rows are added up

    def __len__(self) -> int:
        return len(self.content)

    @property
    def has_families(self) -> bool:
        """Whether the samples have family IDs that say more than their own IDs."""
        return self.people is not None and self.people.has_family_ids

    @cached_property
    def own(self) -> Join | None:
        return self.read_own() if self.read_own else None

    @cached_property
    def of_content(self) -> Join | None:
        """The columns of a table of features, some of which may be traits."""
        if not isinstance(self.content, Table):
            return None
        in_memory = self.index is not None
        return Join.whole(self.content)._replace(in_memory=in_memory)

    @cached_property
    def _joins(self) -> list[Join]:
        """Join the tables, first those that name the most samples, since others may need them."""
        attached, joins = [*self.pheno, *self.covar], dict[int, Join]()
        only_attached = self.plink or self.has_families
        own = [] if only_attached else [it for it in (self.own, self.of_content) if it]
        order = [*range(len(attached))]
        if len(attached) > 1:
            order.sort(key=lambda k: -self._count_named(attached[k]))
        for k in order:
            joins[k] = self.joined(attached[k], [*own, *joins.values()])
        return [joins[k] for k in range(len(attached))]

    def _count_named(self, attached: Attached) -> int:
        if self.people is None or isinstance(attached, Table):
            return len(self)
        return attached.count_named(self.people)

    @property
    def of_pheno(self) -> list[Join]:
        return self._joins[: len(self.pheno)]

    @property
    def of_covar(self) -> list[Join]:
        return self._joins[len(self.pheno) :]

    def joined(self, attached: Attached, others: Sequence[Join] = ()) -> Join:
        if isinstance(attached, SampleTable):
            return attached.join(self._named(attached.table.path), others)
        if not isinstance(attached, Table):
            return attached.join(len(self), self.people, self.index, others)
        if len(attached) != len(self):
            raise ValueError(
                f"{attached.path} has {len(attached)} samples, but the data has {len(self)}"
            )
        notes.guess(f"{attached.path}: a CLS file, taken to be in the order of the data's samples")
        return Join.whole(attached)

    def features(self, taken: Collection[int]) -> list[int]:
        """The columns of a table that hold numbers, and are neither IDs nor `taken`."""
        table = self.content
        assert isinstance(table, Table)
        left_out = {*self.idle, *taken, *table.declared.labels}
        return [j for j in range(len(table.header)) if j not in left_out and not table.is_text(j)]

    def numbers(self, columns: Sequence[int], kept: Mask, complete: str) -> MatrixLike:
        """Read some columns of a table, for these samples. `complete` is the advice for a gap."""
        table = self.content
        assert isinstance(table, Table)
        if self.cells is None:
            return table.numbers(columns, kept, complete=complete)
        return self.cells.sums(table.numbers(columns, self.cells.used, complete=complete), kept)

    def kept(self, options: SampleOptions) -> Mask:
        """The samples that any list of --keep has."""
        kept = np.full(len(self), not options.keep)
        for each in options.keep or ():
            if is_path(each):
                kept |= listed_samples(each, options.dialect, self._named(each))
            else:
                kept |= named_samples([People([*map(str, each)])], self._named("keep"), "keep")
        return kept

    def ids(self, kept: Mask) -> dict[str, Array]:
        """The columns that name these samples in a table of results."""
        if isinstance(self.content, Genotypes):
            return {"FID": self.content.families[kept], "IID": self.content.samples[kept]}
        if self.cells is not None:
            return {"sample": self.cells.names_of(kept)}
        samples = self.people.samples if self.people else range(1, len(self) + 1)
        if self.index is not None and [*map(str, self.index)] == samples:
            samples = self.index.tolist()  # which need not be text
        return {"sample": np.fromiter(samples, object, len(self))[kept]}

    def names(self, kept: Mask) -> Array:
        """Return the samples' own IDs, without those of their families."""
        return [*self.ids(kept).values()][-1]

    def _named(self, file: object) -> People:
        if self.people is None:
            raise ValueError(f"{file} is joined on sample IDs, but --data has none: give --id")
        return self.people


def in_memory(values: Any, name: str) -> "InMemory":
    from .in_memory import InMemory  # pandas is slow to import, and files do not need it

    return InMemory(values, name)


def _attached(given: Sequence[Any] | None, name: str, options: SampleOptions) -> list[Attached]:
    found: dict[object, Attached] = {}  # a file that is given twice counts once
    for number, each in enumerate(given or (), 1):
        if not is_path(each):
            found[number] = in_memory(each, name if number == 1 else f"{name} {number}")
        elif each not in found and is_cls(each):
            found[each] = read_cls(each, options.encoding)
        elif each not in found:
            found[each] = read_sample_table(each, options.dialect)
    return [*found.values()]


def _attachments(options: SampleOptions) -> tuple[list[Attached], list[Attached]]:
    pheno = _attached(options.pheno, "pheno", options)
    return pheno, _attached(options.covariates, "covariates", options)


def _open_genotypes(options: SourceOptions, every: bool) -> Source:
    if options.log or options.genes_in or options.layer:
        raise ValueError(
            "--layer, --log and --genes-in are for --data: leave them out with genotypes"
        )
    if options.has_counts:
        raise ValueError("--counts and --pseudobulk are for --data: leave them out with genotypes")
    if isinstance(options.data, Genotypes):
        people = People(options.data.samples.tolist(), options.data.families.tolist())
        return Source(options.data, people, *_attachments(options), plink=True)
    files = (open_beds if isinstance(options.data, BedFiles) else open_files)(options.data)
    genotypes, dropped = (from_files(files), "") if every else placed(files)
    if dropped:
        notes.guess(dropped)
    return Source(
        genotypes, files.people, *_attachments(options), read_own=files.traits, plink=True
    )


def _id_lists(attached: Attached) -> list[list[str]]:
    if isinstance(attached, SampleTable):
        return [attached.table.text(key) for key in attached.keys]
    return [] if isinstance(attached, Table) else attached.id_lists()


def _has_column(attached: Attached, name: str) -> bool:
    table = attached if isinstance(attached, Table) else attached.table
    return bool(table.index.find(name))


def open_source(
    options: SourceOptions, hints: Hints, traits: Sequence[str], *, every: bool = False
) -> Source:
    """The `traits` that --pheno lacks are expected in the data, besides the hints' columns.

    With `every`, it also has the variants that PLINK would skip.
    """
    if options.has_genotypes:
        return _open_genotypes(options, every)
    if options.filters_variants:
        raise ValueError("--maf, --max-missing and --min-info are for genotypes: leave them out")
    pheno, covar = _attachments(options)
    own = [name for name in traits if not any(_has_column(table, name) for table in pheno)]
    hints = replace(
        hints,
        genes_in=options.genes_in,
        id=options.id,
        layer=options.layer or hints.layer,
        columns=[*hints.columns, *own],
        samples=[ids for table in pheno + covar for ids in _id_lists(table)],
        count=next((len(table) for table in pheno + covar if isinstance(table, Table)), None),
    )
    if is_path(options.data):
        found = read_dataset(options.data, options.dialect, hints)
    else:
        from ..._io.tabular.frames import dataset_of

        found = dataset_of(options.data, hints)
    if options.layer and not found.has_layers:
        raise ValueError(f"--layer is for AnnData, which {found.table.path} is not: leave it out")
    if (described := found.traits) is not None:
        notes.guess(f"{found.table.path}: its traits are {checks.examples(described.header, 8)}")
    return Source(
        found.table,
        found.people,
        pheno,
        covar,
        idle=found.idle,
        read_own=None if described is None else lambda: Join.whole(described),
        plink=found.plink,
        index=found.index,
    )
