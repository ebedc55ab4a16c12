"""The outcomes of a new cohort, coded as the model's own were."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base import Array, Floats, Mask, checks, notes
from ..._base.refusals import refuse
from ..._fit.model import Model, Options
from ..._fit.result import SolutionPath, details
from ..._groups.layout import Layout
from ..._losses.base import Loss, Response
from ..checks.reference import control_class
from ..inputs.dataset import Dataset
from ..inputs.outcome import Outcome, class_named, read_outcome
from ..inputs.traits import find_traits
from ..models.trained import TrainedModel
from ..options.commands import ValidateOptions
from ..options.design import OutcomeOptions


@dataclass(frozen=True)
class Observed:
    loss: Loss
    y: Response
    options: Options  # with the strata and the entry

    def model(self, covariates: Floats, offset: Floats, weights: Floats | None = None) -> Model:
        """Make a model of these outcomes, with no feature. It has one output."""
        values = self.y.values[:, :2] if self.loss.timed else self.y.values
        given = replace(self.options, covariates=covariates, offset=offset, sample_weight=weights)
        return Model(np.zeros((len(values), 1)), values, Layout.singles(np.arange(1), 1), given)


def _entry(model: TrainedModel, data: Dataset, options: ValidateOptions) -> Any:
    """Return the column of late entry: the one that is given, or else the one of training."""
    if options.entry is not None or not (name := model.record.entry_name):
        return options.entry
    try:
        find_traits(data, [name], "entry")
    except ValueError:
        refuse(
            "entry",
            f"the model was fitted with the times of entry {name!r}, which the new cohort lacks. "
            "Without them, all of its samples count as at risk from time 0",
            "Give --entry",
        )
        return None
    notes.guess(f"entry: {name!r}, as in training; or give --entry")
    return name


def outcome_columns(model: TrainedModel, data: Dataset, options: ValidateOptions) -> Outcome:
    path, known = model.path, details(model.path)
    if model.loss.timed != bool(options.time):
        advice = "leave out --time" if options.time else "give --time, and the event as --target"
        raise ValueError(f"the model's loss is {known.loss}: {advice}")
    if options.classes and path.classes is None:
        raise ValueError(f"the model's loss is {known.loss}, with no classes: leave out --classes")
    wanted = OutcomeOptions(
        loss=known.loss,
        target=options.target,
        time=options.time,
        event=options.event,
        entry=_entry(model, data, options),
        strata=options.strata,
        clusters=options.clusters,
    )
    outcome = read_outcome(data, wanted, data.kept(options))
    if path.classes is None and len(outcome.names["target"]) != known.outputs:
        raise ValueError(f"the model predicts {known.outputs} targets: give as many, in its order")
    return outcome


def _example_of_pairs(labels: list[Any], classes: list[Any]) -> str:
    """Pair the controls and the cases, if the names show them. A guess might be copied."""
    if len(labels) == len(classes) == 2:
        theirs = control_class(labels)
        ours = control_class(classes) if isinstance(classes[0], str) else 0
        if theirs is not None and ours is not None:
            return f"{labels[1 - theirs]}={classes[1 - ours]} {labels[theirs]}={classes[ours]}"
    return "LABEL=CLASS"


def _places_of_labels(labels: list[Any], classes: list[Any], given: dict[Any, Any]) -> list[int]:
    """Find each label's place among the model's classes.

    With a mapping, a label that it leaves out has -1.
    """
    found = [class_named(label, classes) for label in labels]
    for theirs, ours in given.items():
        label, place = class_named(theirs, labels), class_named(ours, classes)
        if label is None or place is None:
            raise ValueError(
                f"--classes {theirs}={ours} needs a label of the new cohort, which has "
                f"{checks.examples(labels, 8)}, and one of the model's: "
                f"{checks.examples(classes, 8)}"
            )
        found[label] = place
    strange = [label for label, place in zip(labels, found, strict=True) if place is None]
    if strange and not given:
        raise ValueError(
            f"the new cohort has the labels {checks.examples(labels, 8)}, and the model's "
            f"classes are {checks.examples(classes, 8)}: say which is which, as by --classes "
            f"{_example_of_pairs(labels, classes)}"
        )
    if strange:
        checks.warn(
            f"the samples labelled {checks.examples(strange)} are left out, as --classes does"
        )
    return [-1 if place is None else place for place in found]


def observed_outcomes(
    path: SolutionPath, outcome: Outcome, usable: Mask, options: ValidateOptions
) -> tuple[Observed, Mask]:
    """Code the `usable` samples' outcomes, and mark those that have a class of the model."""
    if not usable.any():
        raise ValueError(f"no sample has both a prediction and {outcome.names['target'][0]!r}")
    y: Array = outcome.y(usable)
    if path.classes is not None:
        labels, places = checks.distinct(y[:, 0], "the target")
        codes = np.array(
            _places_of_labels(labels.tolist(), path.classes.tolist(), options.class_of_label)
        )[places]
        usable = usable.copy()
        usable[usable], y = codes >= 0, codes[codes >= 0]
        if len({*y.tolist()}) < 2:
            raise ValueError("the new cohort has only one of the classes, so nothing can be graded")
    strata, entry = outcome.column("strata", usable), outcome.column("entry", usable)
    given = Options(
        loss=details(path).loss,
        fit_intercept=True,
        strata=strata,
        entry=entry,
        n_threads=1,
        is_checked=True,
    )
    loss = outcome.loss.configured(given.ties, strata, entry)
    if path.classes is not None:
        return Observed(loss, Response(y.astype(np.float64), path.classes), given), usable
    response = loss.response(y, np.ones(len(y)))
    loss.targets(response, np.ones(len(y)))  # which refuses a cohort without any event
    if response.note and options.event is None:
        notes.guess(response.note)
    return Observed(loss, response, given), usable
