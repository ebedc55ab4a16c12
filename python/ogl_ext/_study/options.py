"""The options of a study, as plain values. They are the flags of the commands.

Where a flag takes a file or the name of a column, a Python caller may give the values instead.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

from .._base import ArrayLike, FilePath, checks
from .._base.refusals import Accept
from .._base.runtime import thread_setting
from .._data.background import checked_share
from .._data.genotypes import Genotypes
from .._data.new_samples import Transfer
from .._fit.solve import MAX_ITER, Settings
from .._groups.groups import Groups
from .._io import gene_sets, regions
from .._io.rows import Dialect
from .._losses import LOSSES
from .._losses.cox import TIES
from .._select.validation import LAMBDA_RULES

_GENOTYPE_RATIO = 0.1  # further down, a path of genotypes is slow and mostly noise
SUBSAMPLES = 100
GROUPS_FORMATS = (*gene_sets.FORMATS, *regions.FORMATS)


def _check_choice(value: object, name: str, allowed: Collection[str]) -> None:
    if value is not None:
        checks.choice(value, name, allowed)


def _check_share(value: Any, name: str, most: float = 1) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise ValueError(f"{name} must be a number from 0 to {most:g}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Where the samples come from, for a fit or a prediction. One of the first three is given."""

    data: Any = None
    bfile: list[FilePath] | None = None
    genotypes: list[FilePath] | None = None
    genes_in: str | None = None
    id: str | None = None
    layer: str | None = None
    log: bool = False
    counts: bool | None = None  # by default a fit tells them by their look
    pseudobulk: list[Any] | None = None
    impute: bool = False
    maf: float = 0.0
    max_missing: float = 1.0
    min_info: float = 0.0
    keep: list[Any] | None = None
    pheno: list[Any] | None = None
    offset: list[Any] | None = None
    covar: list[Any] | None = None
    pairs: Any = None
    encoding: str | None = None
    decimal: str | None = None
    accept: Accept = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is bool or (field.name == "counts" and self.counts is not None):
                checks.flag(getattr(self, field.name), field.name)
        _check_choice(self.genes_in, "genes_in", ("rows", "columns"))
        if not isinstance(self.layer, str | None):
            raise ValueError(f"layer must be the name of one, not {type(self.layer).__name__}")
        _check_choice(self.decimal, "decimal", (".", ","))
        _check_share(self.maf, "--maf", 0.5)
        _check_share(self.max_missing, "--max-missing")
        _check_share(self.min_info, "--min-info")

    @property
    def filters_variants(self) -> bool:
        return (self.maf, self.max_missing, self.min_info) != (0, 1, 0)

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal)

    @property
    def has_genotypes(self) -> bool:
        return bool(self.bfile or self.genotypes) or isinstance(self.data, Genotypes)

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
class CohortOptions(DataOptions):
    """For a new cohort."""

    min_coverage: float = 1.0
    rescale: bool = False
    strata: Any = None

    @property
    def transfer(self) -> Transfer:
        return Transfer(self.min_coverage, self.rescale)


@dataclass(frozen=True, kw_only=True)
class PredictOptions(CohortOptions):
    times: ArrayLike | None = None


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(CohortOptions):
    target: list[Any] | None = None
    time: list[Any] | None = None
    event: Any = None
    entry: Any = None
    clusters: Any = None
    classes: dict[Any, Any] | None = None  # from the new cohort's labels to the model's
    random_state: int = 0
    out: FilePath | None = None
    overwrite: bool = False


@dataclass(frozen=True, kw_only=True)
class FitOptions(DataOptions):
    command: ClassVar[str] = "fit"

    target: list[Any] | None = None
    reference: Any = None
    time: list[Any] | None = None
    event: Any = None
    entry: Any = None
    strata: Any = None
    clusters: Any = None  # by default they are found; False says that there are none
    covar_names: list[str] | None = None
    categorical: list[str] | None = None
    extract: list[Any] | None = None

    sumstats: Any = None  # files; or else `data` is what read_sumstats gave
    ld_panel: Any = None
    ld_blocks: FilePath | None = None
    ld_shrinkage: float = 0.1
    n_samples: float | None = None

    groups: list[Any] | None = None
    genes: list[Any] | None = None
    groups_format: str | None = None
    flank: int | Sequence[int] = 0  # or upstream and downstream
    drop_ungrouped: bool = False

    loss: str | None = None
    ties: str = TIES[0]
    l1: float = 0.0
    l2: float = 0.0
    positive: bool = False
    overlap: str = "sum"
    fit_intercept: bool = True
    standardize: bool = True
    background: float | str | None = None  # by default, only for genotypes that need one

    lambdas: ArrayLike | None = None
    n_lambdas: int = 50
    lambda_min_ratio: float | None = None
    max_groups: int | None = None
    max_features: int | None = None
    cv: int = 5
    rule: str = "best"
    random_state: int = 0
    screening: str = "auto"
    tol: float = 1e-6
    max_iter: int = MAX_ITER

    out: FilePath | None = None
    overwrite: bool = False
    resume: bool = False
    n_threads: int | None = None
    scheduler: FilePath | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice(self.loss, "loss", LOSSES)
        _check_choice(self.groups_format, "groups_format", GROUPS_FORMATS)
        checked_share(0 if self.background is None else self.background, "--background")
        checks.choice(self.rule, "rule", LAMBDA_RULES)
        cross_validates = self.cv != 0 and self.path_settings().count > 1
        if cross_validates:
            checks.integer(self.cv, "--cv", least=2)
        if cross_validates or isinstance(self, PathwayOptions):
            checks.integer(self.random_state, "--seed", least=0)
        thread_setting(self.n_threads)
        _check_share(self.ld_shrinkage, "--ld-shrinkage")
        of_panel = self.ld_panel, self.ld_blocks, self.n_samples
        if not self.has_summaries and (
            self.ld_shrinkage != FitOptions.ld_shrinkage or any(it is not None for it in of_panel)
        ):
            raise ValueError(
                "--ld-panel, --ld-blocks, --ld-shrinkage and --n-samples are for --sumstats: "
                "leave them out"
            )
        if self.clusters is not None and self.clusters is not False and self.pairs is not None:
            raise ValueError("give --clusters or --pairs, not both: pairs are clusters already")

    @property
    def has_summaries(self) -> bool:
        return self.sumstats is not None or isinstance(getattr(self.data, "panel", 0), Genotypes)

    @property
    def has_genotypes(self) -> bool:
        return self.has_summaries or super().has_genotypes

    @property
    def has_weighted_groups(self) -> bool:
        return any(isinstance(each, Groups) for each in self.groups or ())

    def path_settings(self) -> Settings:
        ratio = self.lambda_min_ratio
        return Settings(
            screening=self.screening,
            tol=self.tol,
            max_iter=self.max_iter,
            lambdas=self.lambdas,
            n_lambdas=self.n_lambdas,
            lambda_min_ratio=_GENOTYPE_RATIO if ratio is None and self.has_genotypes else ratio,
            max_groups=self.max_groups,
            max_features=self.max_features,
            open_ended=ratio is None and self.lambdas is None,
        )


@dataclass(frozen=True, kw_only=True)
class PathwayOptions(FitOptions):
    command: ClassVar[str] = "pathways"

    overlap: str = "latent"
    min_size: int = 5
    max_size: int = 500
    expected_false: float = 0.05
    n_subsamples: int | None = None  # if it is given, even a small study is split into halves

    @property
    def halves(self) -> int:
        return SUBSAMPLES if self.n_subsamples is None else self.n_subsamples


@dataclass(frozen=True, kw_only=True)
class ScanOptions(FitOptions):
    command: ClassVar[str] = "scan"

    expression: FilePath = ""
    window: int = 1_000_000

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer(self.window, "--window", least=0, most=2**40)
        checks.integer(self.cv, "--cv", least=2)
        checks.integer(self.random_state, "--seed", least=0)
