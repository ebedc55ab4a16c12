"""Signs that an outcome is not what it is taken for. Those that leave no doubt are refused."""

import re
from itertools import compress, product

import numpy as np

from ..._base import Flags, checks, notes
from ..._data.covariates import Columns, has_too_many_levels
from ..._io.tabular.ids import TCGA_PATIENT
from ..._io.tabular.samples import is_missing
from ..._losses.cox import YES
from ..outcome import Outcome

# A column with one of these words in its name is likely to say yes of those who had no event.
_OF_NO_EVENT = re.compile(r"cens|cnsr|alive|living|survived|survivor|free$|^no_?event")
_NORMAL_TISSUE = re.compile(TCGA_PATIENT.pattern + r"[-._]1\d", re.IGNORECASE)
_MAY_BE_MISSING = "unknown", "missing", "?", "--"  # but they may be classes too
_WIDEST_SPREADS = 10  # a target that varies so many times less than another has 1% of the say


def _refuse_negative(outcome: Outcome, kept: Flags) -> None:
    flag, what = ("time", "time") if outcome.loss.timed else ("target", "count")
    if not outcome.loss.never_negative:
        return
    if len(wrong := np.flatnonzero(kept & (outcome.columns[flag][:, 0] < 0))):
        sample = wrong[0]
        column = next(it for it in outcome.sources[flag] if it.values(plink=False)[sample] < 0)
        raise ValueError(
            f"{column.where(sample)}: {outcome.columns[flag][sample, 0]:g} is negative, which a "
            f"{what} cannot be ({len(wrong)} such in all). Correct it, or write NA to drop "
            "the sample"
        )


def _check_classes(outcome: Outcome, kept: Flags) -> None:
    name, labels = outcome.names["target"][0], sorted({*outcome.y(kept)[:, 0].tolist()})
    if has_too_many_levels(len(labels), kept.sum()) or 2 < len(labels) == kept.sum():
        raise ValueError(
            f"the target {name!r} has {len(labels)} classes in {kept.sum()} samples "
            f"({checks.examples(labels)}). It seems to hold IDs or measurements: give another "
            "--target, or for numbers --loss squared"
        )
    for label in labels:
        if str(label).lower() in _MAY_BE_MISSING:
            notes.caution(
                f"The target {name!r} has a class {label!r}, which is fitted like the others. If "
                "it means that the class is missing, write NA, or list the other samples in --keep"
            )


def _note_name_of_event(outcome: Outcome, kept: Flags) -> None:
    """Data sets disagree on what 1 means in a column of such a name, so nothing is recoded."""
    name, events = outcome.names["target"][0], outcome.response(kept).values[:, 1] > 0
    if not (events.any() and _OF_NO_EVENT.search(name.lower())):
        return
    written = outcome.columns["target"][kept][events][0, 0]
    label = written if isinstance(written, str) else f"{written:g}"
    if label.isdigit() or label.lower() in YES:
        notes.caution(
            f"The event may be coded the other way round: {label} is read as the event, in a "
            f"column named {name!r}. If it means censored, the results are wrong: give a column "
            "in which 1 marks the event"
        )


def _note_missing_times(outcome: Outcome, listed: Flags) -> None:
    """Registries keep the time of death in one column, and that of the last visit in another."""
    status, lacks_time = outcome.columns["target"][:, 0], is_missing(outcome.columns["time"][:, 0])
    known = listed & ~is_missing(status)
    for label in sorted({*status[known].tolist()}):
        own = known & (status == label)
        others = known & ~own
        if others.any() and lacks_time[own].mean() > 0.5 > lacks_time[others].mean():
            shown = repr(label) if isinstance(label, str) else f"{label:g}"
            notes.caution(
                f"The hazard ratios are biased: {lacks_time[own].sum()} of the {own.sum()} samples "
                f"whose {outcome.names['target'][0]} is {shown} have no time, and were dropped. If "
                f"theirs is in another column, give both: --time {outcome.names['time'][0]} OTHER"
            )


def _note_units(outcome: Outcome, kept: Flags) -> None:
    names, spreads = outcome.names["target"], outcome.y(kept).std(axis=0)
    if spreads.max() > _WIDEST_SPREADS * spreads.min():
        notes.caution(
            f"The targets are on different scales: {names[spreads.argmax()]!r} has a standard "
            f"deviation of {spreads.max():.3g}, and {names[spreads.argmin()]!r} of "
            f"{spreads.min():.3g}, so the first decides what is selected. Divide each by its "
            "standard deviation, or fit each alone"
        )


def _note_normal_tissue(outcome: Outcome, samples: list[str], kept: Flags) -> None:
    """A table of patients gives the outcome of a tumour to the healthy tissue beside it too."""
    if not outcome.sources["target"][0].join.by_patient:
        return
    normal = [name for name in compress(samples, kept) if _NORMAL_TISSUE.match(name)]
    if 0 < len(normal) < kept.sum():
        notes.caution(
            f"{len(normal)} samples are of normal tissue by their barcodes, such as {normal[0]!r}, "
            "and get their patient's outcome. To fit the tumours alone, list those in --keep"
        )


def refuse_outcome_as_covariate(outcome: Outcome, kept: Flags, covariates: Columns) -> None:
    """It would leave nothing for the features to explain."""
    flags = [flag for flag in ("target", "time") if flag in outcome.columns]
    traits = [(flag, trait) for flag in flags for trait in outcome.columns[flag][kept].T]
    for (flag, trait), (j, values) in product(traits, enumerate(covariates.values)):
        if values.dtype == trait.dtype and (values == trait).all() and (trait != trait[0]).any():
            raise ValueError(
                f"the covariate {covariates.name(j)!r} has the same values as the {flag}: "
                "name only the other covariates in --covar-names"
            )


def check_outcome(outcome: Outcome, samples: list[str], listed: Flags, kept: Flags) -> None:
    """`samples` are the IDs, if any. Of the `listed`, the `kept` have all that is needed."""
    _refuse_negative(outcome, kept)
    _note_normal_tissue(outcome, samples, kept)
    if outcome.loss.labelled:
        _check_classes(outcome, kept)
    elif outcome.loss.timed:
        _note_name_of_event(outcome, kept)
        _note_missing_times(outcome, listed)
    elif len(outcome.names["target"]) > 1:
        _note_units(outcome, kept)
