"""The options that describe the outcome, and how the samples belong together.

Where a flag takes the name of a column, a Python caller may give its values instead.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..._losses import LOSSES
from ..._losses.cox import TIES
from .declaring import Options, one_of, option


@dataclass(frozen=True, kw_only=True)
class DesignOptions(Options):
    """The columns that a prediction may need too."""

    title = "the design"

    pairs: Any = option(
        None, "COLUMN", "the donor of each sample, for a study such as before and after"
    )
    offset: Any = option(
        None, "COLUMN", "added to the linear predictor, such as a log exposure", several="columns"
    )
    strata: Any = option(None, "COLUMN", "labels that each have a baseline hazard of their own")


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(Options):
    title = DesignOptions.title

    clusters: Any = option(
        None,
        "COLUMN",
        "the donor or family of each sample; by default it is found",
        negation="the samples are independent, whatever they look like",
    )


@dataclass(frozen=True, kw_only=True)
class CovariateOptions(Options):
    title = DesignOptions.title

    covar_names: Any = option(
        None, "COLUMN", "covariates, in --covar, the data or --pheno", several="names"
    )
    categorical: Any = option(
        None, "COLUMN", "covariates whose numbers are labels", several="names"
    )


@dataclass(frozen=True, kw_only=True)
class ObservedOptions(ClusterOptions, DesignOptions):
    """The columns of the outcome, which a validation needs too."""

    title = "the outcome"

    target: Any = option(
        None, "COLUMN", "the outcome, in --pheno or else in the data", several="columns"
    )
    time: Any = option(
        None, "COLUMN", "the time of follow-up; --target is then the event", several="columns"
    )
    event: Any = option(None, "LABEL", "the label in --target that means the event happened")
    entry: Any = option(None, "COLUMN", "the time from which a sample was at risk")


@dataclass(frozen=True, kw_only=True)
class OutcomeOptions(ObservedOptions):
    """How the outcome is to be modelled."""

    title = ObservedOptions.title
    compares_classes: ClassVar[bool] = False  # of three or more, each with the reference

    reference: Any = option(
        None, "LABEL", "the class that the others are compared with, such as control"
    )
    loss: str | None = one_of(
        None, LOSSES, "by default it is told from --time and the kind of target"
    )
    ties: str = one_of(TIES[0], TIES, "the rule for events at the same time")
    fit_intercept: bool = option(True, None, "fit no intercept", flag="--no-intercept")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.clusters is not None and self.clusters is not False and self.pairs is not None:
            raise ValueError("give --clusters or --pairs, not both: pairs are clusters already")
