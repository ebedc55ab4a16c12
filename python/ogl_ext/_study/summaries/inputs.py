"""From the options of a study of summary statistics to its variants."""

from typing import Any

from ..._base import checks, notes
from ..._losses.squared import Squared
from ..inputs.dataset import Dataset
from ..inputs.features import extracted
from ..inputs.variant_filters import passing, quality_of
from ..options.commands import FitOptions
from ..options.declaring import given_flags
from .statistics import Summaries, SummaryStatistics, open_panel, read_summaries

_OF_FILES = "ld_panel", "ld_blocks", "n_samples", "columns", "keep", "encoding", "decimal"
_OF_BOTH = {
    *(*_OF_FILES, "extract", "maf", "max_missing", "min_info", "groups", "genes", "groups_format"),
    *("flank", "random_state", "out", "overwrite", "resume", "n_threads", "accept"),
}
_OF_PATHWAYS = {*_OF_BOTH, "min_size", "max_size", "expected_false"}
_OF_FIT = {
    *(*_OF_BOTH, "ld_shrinkage", "drop_ungrouped"),
    *("l1", "l2", "positive", "overlap", "background", "lambdas", "n_lambdas", "lambda_min_ratio"),
    *("max_groups", "max_features", "cv", "rule", "tol", "max_iter"),
}
_IDLE: dict[str, Any] = {"loss": Squared.name, "counts": False, "clusters": False}
_UNITS = (
    "; coefficients are standard deviations of the trait, per copy of the panel's counted allele"
)
_SMALL_PANEL = 150  # people


def _refuse_inapplicable(options: FitOptions) -> None:
    given = given_flags(options, _IDLE)
    is_fit = options.command == "fit"
    if wrong := [name for name in given if name not in (_OF_FIT if is_fit else _OF_PATHWAYS)]:
        flags = ", ".join(given[name] for name in wrong)
        if not is_fit:
            raise ValueError(
                f"summary statistics give pathways no samples or model, so it takes no {flags}: "
                "leave that out, or use ogl-ext fit"
            )
        raise ValueError(
            f"summary statistics cannot be fitted with {flags}: leave that out. They are of one "
            "trait, already adjusted, and are fitted by the squared loss on one machine"
        )
    if isinstance(options.data, SummaryStatistics):
        if wrong := [name for name in given if name in _OF_FILES]:
            raise ValueError(
                f"these summary statistics are matched to their panel already: leave out {wrong[0]}"
            )
    elif options.ld_panel is None:
        raise ValueError(
            "--sumstats needs --ld-panel, the genotypes of people of the same ancestry"
        )


def read_inputs(options: FitOptions) -> Summaries:
    _refuse_inapplicable(options)
    if isinstance(options.data, SummaryStatistics):
        found = Summaries.of(options.data)
    else:
        panel = open_panel(options.ld_panel)
        panel = panel[Dataset.of_genotypes(panel).kept(options)]
        given = options.n_samples, options.ld_blocks, options.columns, options.dialect
        found = read_summaries(options.data, panel, *given)
    if options.extract:
        found = found.take(extracted(options, found.panel.variants.tolist()))
    if options.filters_variants:
        found = found.take(passing(options, found.quality, quality_of(found.panel)))
    notes.fact(f"study: N is about {found.size:,.0f}{_UNITS * (options.command == 'fit')}")
    if len(found.panel) < _SMALL_PANEL:
        checks.doubt(
            f"The panel has only {len(found.panel)} people, so its linkage is rough, and "
            "so is all that rests on it. One of 500 or more would be better"
        )
    return found
