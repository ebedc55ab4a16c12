"""The data options that `fit` and `predict` share, and the files behind them."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base import Flags, checks
from .._base import notes as guesses
from .._base.names import NameIndex
from .._data.genotypes import Genotypes, from_files, placed
from .._data.transforms import TRANSFORMS
from .._io.genotypes.file_sets import open_beds, open_files
from .._io.rows import Dialect
from .._io.tabular.classes import is_cls, read_cls
from .._io.tabular.datasets import read_dataset
from .._io.tabular.orientation import Hints
from .._io.tabular.samples import Join, People, SampleTable, listed_samples, read_sample_table
from .._io.tabular.tables import Table

Attached = SampleTable | Table  # joined on its IDs; or, from a CLS file, in the samples' order


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--data", metavar="FILE", help="a table, GCT, GEO series matrix, .h5ad or .npy")
    add("--bfile", action="append", metavar="PREFIX", help="PLINK 1 .bed, .bim and .fam")
    add(
        "--genotypes",
        nargs="+",
        action="extend",
        metavar="FILE",
        help=".bed, .pgen, VCF, BCF or BGEN files of the same samples",
    )
    add = parser.add_argument
    add("--genes-in", choices=("rows", "columns"), help="of --data, if the files do not tell")
    add("--id", metavar="COLUMN", help="the column of --data that names the samples")
    add("--log", action="store_true", help="take log2(1 + x) of the features in --data")
    add("--impute", action="store_true", help="fill their missing values with the training mean")
    add("--keep", action="append", metavar="FILE", help="use only the samples that it lists")
    add("--pheno", action="append", metavar="FILE", help="traits, joined on sample IDs; or CLS")
    add("--offset", nargs="+", metavar="COLUMN", help="added to each output; in --pheno or --data")
    add("--covar", action="append", metavar="FILE", help="covariates, joined on sample IDs")
    add("--encoding", help="of the tables, if neither UTF-8, UTF-16 nor Windows-1252")
    add("--decimal", choices=(".", ","), help="their decimal mark, where it is ambiguous")
    add("--overwrite", action="store_true", help="replace earlier results")


def dialect(arguments: argparse.Namespace) -> Dialect:
    return Dialect(arguments.encoding, arguments.decimal)


def has_genotypes(arguments: argparse.Namespace) -> bool:
    return bool(arguments.bfile or arguments.genotypes)


def transforms(arguments: argparse.Namespace) -> tuple[str, ...]:
    return tuple(step for step in TRANSFORMS if vars(arguments)[step] and arguments.data)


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

    def kept(self, arguments: argparse.Namespace) -> Flags:
        """The samples that any file of --keep lists."""
        if not arguments.keep:
            return np.ones(len(self), bool)
        people = self.named(arguments.keep[0])
        lists = [listed_samples(file, dialect(arguments), people) for file in arguments.keep]
        return np.asarray(np.any(lists, axis=0))

    def named(self, file: object) -> People:
        if self.people is None:
            raise ValueError(f"{file} is joined on sample IDs, but --data has none: give --id")
        return self.people


def _attached(paths: Sequence[str] | None, arguments: argparse.Namespace) -> list[Attached]:
    return [
        read_cls(path, arguments.encoding)
        if is_cls(path)
        else read_sample_table(path, dialect(arguments))
        for path in dict.fromkeys(paths or ())
    ]


def _open_genotypes(arguments: argparse.Namespace, every: bool) -> Source:
    if arguments.log or arguments.genes_in:
        raise ValueError("--log and --genes-in are for --data: leave them out with genotypes")
    files = open_beds(arguments.bfile) if arguments.bfile else open_files(arguments.genotypes)
    genotypes, dropped = (from_files(files), "") if every else placed(files)
    if dropped:
        guesses.say(dropped)
    pheno, covar = _attached(arguments.pheno, arguments), _attached(arguments.covar, arguments)
    return Source(genotypes, files.people, pheno, covar, read_own=files.traits, plink=True)


def open_source(arguments: argparse.Namespace, hints: Hints, *, every: bool = False) -> Source:
    """With `every`, also the variants that PLINK would skip."""
    if has_genotypes(arguments):
        return _open_genotypes(arguments, every)
    pheno, covar = _attached(arguments.pheno, arguments), _attached(arguments.covar, arguments)
    named = [file for file in pheno + covar if isinstance(file, SampleTable)]
    hints = replace(
        hints,
        genes_in=arguments.genes_in,
        id=arguments.id,
        samples=[file.table.text(key) for file in named for key in file.keys],
        count=next((len(file) for file in pheno + covar if isinstance(file, Table)), None),
    )
    found = read_dataset(arguments.data, dialect(arguments), hints)
    if (traits := found.traits) is not None:
        guesses.say(f"{arguments.data}: its traits are {checks.examples(traits.header, 8)}")
    own = None if traits is None else lambda: Join.whole(traits)
    return Source(found.table, found.people, pheno, covar, found.idle, own, found.plink)
