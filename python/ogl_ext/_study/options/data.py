"""The options that say where the features and the samples come from."""

from dataclasses import dataclass
from typing import Any

from ..._base import FilePath
from ..._data.genotypes import Genotypes
from ..._data.new_samples import Transfer
from ..._groups.groups import Groups
from ..._io import gene_sets, regions
from ..._io.rows import Dialect
from .declaring import Options, check_share, one_of, option, switch

GROUPS_FORMATS = (*gene_sets.FORMATS, *regions.FORMATS)


class BedFiles(list[FilePath]):
    """The prefixes of PLINK's file sets."""


class GenotypeFiles(list[FilePath]):
    """Files of genotypes, in any format."""


class SummaryFiles(list[FilePath]):
    """Files of summary statistics."""


class ScoreTables(list[Any]):
    """Tables of results: their files, or what `read_scores` returns."""


class NamedScoreTables(dict[str, Any]):
    """The same, by the names of their comparisons."""


@dataclass(frozen=True, kw_only=True)
class DataOptions(Options):
    title = "reading any table"

    data: Any = (
        None  # a table or its file, genotypes, summary statistics, or one of the lists above
    )
    encoding: str | None = option(
        None, "NAME", "of the tables, if it is not UTF-8, UTF-16 or Windows-1252"
    )
    decimal: str | None = option(
        None, "MARK", "a point or a comma, where the tables leave it open", choices=(".", ",")
    )

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal)

    @property
    def has_summaries(self) -> bool:
        is_read = isinstance(getattr(self.data, "panel", None), Genotypes)
        return is_read or isinstance(self.data, SummaryFiles)

    @property
    def has_scores(self) -> bool:
        return isinstance(self.data, ScoreTables | NamedScoreTables)

    @property
    def has_genotypes(self) -> bool:
        return self.has_summaries or isinstance(self.data, BedFiles | GenotypeFiles | Genotypes)


@dataclass(frozen=True, kw_only=True)
class TableOptions(DataOptions):
    title = "reading --data"

    counts: bool | None = option(
        None,
        None,
        "the data are raw counts: filter them, allow for depth and take logarithms",
        negation="the data are no counts of reads, whatever they look like",
    )
    pseudobulk: Any = option(
        None, "COLUMN", "add up the cells that share these labels", several="labels"
    )
    log: bool = switch("take log2(1 + x) of the features")
    impute: bool = switch("fill a gap with its feature's mean, or a low value if it is one")
    genes_in: str | None = one_of(
        None, ("rows", "columns"), "where the genes are, if the files do not tell"
    )
    id: str | None = option(None, "COLUMN", "the column of --data that names the samples")
    layer: str | None = option(None, "NAME", "which matrix of an .h5ad to read: X, raw, or a layer")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.layer, str | None):
            raise ValueError(f"layer must be the name of one, not {type(self.layer).__name__}")

    @property
    def has_counts(self) -> bool:
        return bool(self.counts or self.pseudobulk)

    @property
    def transforms(self) -> tuple[str, ...]:
        """What is done to the features of a table."""
        log = self.log and not self.has_counts  # of which the logarithm is taken anyway
        asked = {"counts": self.has_counts, "log": log, "impute": self.impute}
        return () if self.has_genotypes else tuple(name for name in asked if asked[name])


@dataclass(frozen=True, kw_only=True)
class SampleOptions(DataOptions):
    title = "the samples"

    pheno: Any = option(
        None, "FILE", "a table of the samples, if the outcome is not in the data", several="tables"
    )
    covariates: Any = option(
        None,
        "FILE",
        "a table of covariates, such as age, batch or ancestry",
        flag="--covar",
        several="tables",
    )
    keep: Any = option(None, "FILE", "use only the samples that this file lists", several="lists")


@dataclass(frozen=True, kw_only=True)
class VariantFilters(Options):
    title = "which features to use"

    maf: float = option(0.0, "SHARE", "keep variants with at least this minor allele frequency")
    max_missing: float = option(1.0, "SHARE", "keep variants that lack at most this share of calls")
    min_info: float = option(0.0, "R2", "keep variants with at least this imputation quality")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share(self.maf, "--maf", 0.5)
        check_share(self.max_missing, "--max-missing")
        check_share(self.min_info, "--min-info")

    @property
    def filters_variants(self) -> bool:
        return (self.maf, self.max_missing, self.min_info) != (0, 1, 0)


@dataclass(frozen=True, kw_only=True)
class SourceOptions(SampleOptions, TableOptions, VariantFilters):
    """All that is needed to open the data and the tables of its samples."""


@dataclass(frozen=True, kw_only=True)
class FeatureOptions(TableOptions, VariantFilters):
    title = VariantFilters.title

    extract: Any = option(
        None, "FILE", "use only the features or variants that this file lists", several="lists"
    )


@dataclass(frozen=True, kw_only=True)
class SummaryOptions(DataOptions):
    title = "summary statistics"

    ld_panel: Any = option(
        None, "FILE", "genotypes of people of the study's ancestry", several="values"
    )
    ld_blocks: FilePath | None = option(
        None, "FILE", "a BED file of blocks of linkage; by default they are found"
    )
    ld_shrinkage: float = option(0.1, "SHARE", "of the panel's correlations")
    n_samples: float | None = option(
        None, "N", "the size of the study; any N in the file is rescaled to it", parse=float
    )
    columns: Any = option(
        None,
        "ROLE=NAME",
        "the columns that the header does not make plain, as in effect_allele=A2 n=Neff",
        several="values",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share(self.ld_shrinkage, "--ld-shrinkage")
        own = self.ld_panel, self.ld_blocks, self.n_samples, self.columns
        is_given = any(it is not None for it in own)
        if not self.has_summaries and (
            is_given or self.ld_shrinkage != SummaryOptions.ld_shrinkage
        ):
            raise ValueError(
                "--ld-panel, --ld-blocks, --ld-shrinkage, --n-samples and --columns are for "
                "--sumstats: leave them out"
            )


@dataclass(frozen=True, kw_only=True)
class GroupOptions(DataOptions):
    title = "the groups"

    groups: Any = option(
        None,
        "FILE",
        "gene sets or regions; or a pattern: blocks:20, windows:20:5 or tree:8,4",
        several="sets",
    )
    genes: Any = option(
        None, "FILE", "the gene of each probe or variant: regions, or a table", several="sets"
    )
    flank: Any = option(
        0,
        "BP",
        "base pairs added to both ends of each region; or two numbers, upstream and downstream",
    )
    groups_format: str | None = one_of(None, GROUPS_FORMATS, "if the file's name does not tell")
    drop_ungrouped: bool = switch("drop the features that are in no group")

    @property
    def has_weighted_groups(self) -> bool:
        return any(isinstance(each, Groups) for each in self.groups or ())


@dataclass(frozen=True, kw_only=True)
class TransferOptions(Options):
    title = "a cohort from another platform"

    min_coverage: float = option(1.0, "SHARE", "run if this share of the model's features is there")
    rescale: bool = switch("for another platform: give each feature the scale that it had")

    @property
    def transfer(self) -> Transfer:
        return Transfer(self.min_coverage, self.rescale)
