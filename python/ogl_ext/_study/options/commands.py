"""The options of each command, as a union of groups. The help lists them in this order."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..._base import ArrayLike, FilePath, checks
from .data import FeatureOptions, GroupOptions, SourceOptions, SummaryOptions, TransferOptions
from .declaring import Options, as_pairs, one_of, option
from .design import ClusterOptions, CovariateOptions, DesignOptions, ObservedOptions, OutcomeOptions
from .fitting import (
    OVERLAPS,
    CheckOptions,
    OutputOptions,
    PathOptions,
    PenaltyOptions,
    RunOptions,
    SeedOptions,
    SelectionOptions,
)


@dataclass(frozen=True, kw_only=True)
class InputOptions(OutcomeOptions, CovariateOptions, SourceOptions, FeatureOptions, GroupOptions):
    """All that is needed to read a study."""


@dataclass(frozen=True, kw_only=True)
class JobOptions(PenaltyOptions, PathOptions, RunOptions):
    """Those of a command that fits paths, and saves its progress."""

    command: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class FitOptions(InputOptions, SummaryOptions, JobOptions):
    command = "fit"


@dataclass(frozen=True, kw_only=True)
class ComparisonOptions(Options):
    title = "tables of results, and several comparisons"

    score_column: str | None = option(
        None, "NAME", "the statistic in --scores, where the header does not settle it"
    )
    by: Any = option(
        None, "COLUMN", "run the study in each level of this column, such as cell type"
    )


@dataclass(frozen=True, kw_only=True)
class PathwayOptions(FitOptions, SelectionOptions, ComparisonOptions):
    command = "pathways"
    compares_classes = True

    overlap: str = one_of("latent", OVERLAPS, "latent selects whole groups")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.groups or self.genes):
            raise ValueError("give --sets, a GMT file of gene sets")
        if self.score_column is not None and not self.has_scores:
            raise ValueError("--score-column is for a table of results: leave it out")
        checks.positive(self.expected_false, "expected_false")
        self.stability_settings()

    @property
    def set_sizes(self) -> range:
        """Without sets, each gene of a genetic study is one."""
        is_genetic = self.has_genotypes or self.has_summaries
        return range(1, 2) if is_genetic and not self.groups else super().set_sizes


@dataclass(frozen=True, kw_only=True)
class ScanOptions(
    ClusterOptions, CovariateOptions, SourceOptions, FeatureOptions, GroupOptions, JobOptions
):
    command = "scan"
    title = "the genes"

    expression: FilePath = option("", "FILE", "a BED file with a row for each gene, as GTEx's")
    window: int = option(1_000_000, "BP", "base pairs on either side of a gene")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer(self.window, "--window", least=0, most=2**40)
        checks.integer(self.cv, "--cv", least=2)
        checks.integer(self.random_state, "--seed", least=0)

    @property
    def usual_grid(self) -> tuple[int, int]:
        """No path is shown, and finer steps predict no better."""
        return 25, 4


@dataclass(frozen=True, kw_only=True)
class CohortOptions(DesignOptions, SourceOptions, TransferOptions, CheckOptions):
    """All that is needed to read a new cohort."""


@dataclass(frozen=True, kw_only=True)
class PredictOptions(CohortOptions):
    title = "survival"

    times: ArrayLike | None = option(
        None, "TIME", "for survival: the chance of no event by then", several="values", parse=float
    )


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(ObservedOptions, CovariateOptions, CohortOptions, OutputOptions, SeedOptions):
    title = ObservedOptions.title

    classes: Any = option(
        None, "LABEL=CLASS", "which class of the model each label is", several="values"
    )

    @property
    def class_of_label(self) -> dict[Any, Any]:
        """The model's class for each label of the new cohort."""
        return as_pairs(self.classes, "--classes", "Positive=1")
