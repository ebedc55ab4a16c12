"""The columns that say what is to be predicted: the target, and its times, strata and offset.

The clusters or pairs are read with them, since a sample that lacks any of these is dropped.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array, Floats, Mask, checks, notes
from ..._base.names import bare_label
from ..._io.numbers import is_number
from ..._losses import LOSSES, default_loss
from ..._losses.base import Loss, Response
from ..._losses.classes import TwoClasses
from ..._select.clusters import Clusters
from ..checks.events import check_missing_times, check_name_of_event
from ..checks.missing_codes import is_zero_unknown, without_missing_codes, without_unknown_class
from ..checks.normal_tissue import normal_tissue
from ..checks.reference import control_class
from ..options.design import OutcomeOptions
from .column import Column
from .dataset import Dataset
from .traits import (
    describing_columns,
    find_clusters,
    find_traits,
    in_one_spelling,
    only_trait,
)

_SEVERAL = ("target", "offset", "time")  # a column for each output; of times, the latest counts
_OF_CLUSTERS = ("clusters", "pairs")
_FEW_VALUES = 6


def _given(options: OutcomeOptions) -> dict[str, list[Any]]:
    """Map each option of the outcome to its columns."""
    return {
        "clusters": []
        if options.clusters is None or options.clusters is False
        else [options.clusters],
        "pairs": [] if options.pairs is None else [options.pairs],
        "target": options.target or [],
        "time": options.time or [],
        "entry": [] if options.entry is None else [options.entry],
        "strata": [] if options.strata is None else [options.strata],
        "offset": options.offset or [],
    }


def named_columns(options: OutcomeOptions) -> list[str]:
    return [it for given in _given(options).values() for it in given if isinstance(it, str)]


@dataclass(frozen=True)
class Outcome:
    loss: Loss
    names: dict[str, tuple[str, ...]]  # by flag, as are...
    columns: dict[str, Array]  # ...matrices of floats with NaN where missing, or labels with None
    note: str  # of a guess
    sources: dict[str, list[Column]]  # where the columns came from
    reference: int | None = None  # its place, if there are several classes to compare with it

    @property
    def traits(self) -> list[Column]:
        return [column for columns in self.sources.values() for column in columns]

    @property
    def missing(self) -> Mask:
        return np.asarray(np.hstack([*map(pd.isna, self.columns.values())]).any(axis=1))

    def column(self, flag: str, kept: Mask) -> Array | None:
        if (values := self.columns.get(flag)) is None:
            return None
        return values[kept].astype(str) if values.dtype == object else values[kept]

    def response(self, kept: Mask) -> Response:
        """Return the outcome as the loss holds it."""
        return self.loss.response(self.y(kept), np.ones(kept.sum()))

    def outputs(self, kept: Mask) -> int:
        targets = self.loss.targets(self.response(kept), np.ones(kept.sum()))
        return sum(len(target.outputs) for target in targets)

    def as_matrix(self, kept: Mask) -> tuple[Floats, Array | None]:
        """Return its first column, or an indicator for each class; and the classes, if any.

        A number with few values, such as a dose, counts as classes here.
        """
        y = self.response(kept).values.reshape(kept.sum(), -1)[:, :1]
        if not self.loss.labelled and len(np.unique(y)) > _FEW_VALUES:
            return y, None
        classes = Clusters.of(y, len(y)).codes
        return np.equal.outer(classes, np.arange(classes.max() + 1)).astype(np.float64), classes

    def classes(self, kept: Mask) -> Array | None:
        """Number each sample's class, if the outcome has classes."""
        return self.as_matrix(kept)[1] if self.loss.labelled else None

    def table(self, kept: Mask) -> dict[str, Array]:
        """The columns that show it in a table of results."""
        y, names = self.y(kept), self.names["target"]
        if self.loss.timed:
            events = self.response(kept).values[:, 1]
            entry = {"entry": self.columns["entry"][kept, 0]} if "entry" in self.columns else {}
            return entry | {"time": y[:, 0], "outcome": events.astype(int)}
        headings = ["outcome"] if len(names) == 1 else [f"outcome_{name}" for name in names]
        return dict(zip(headings, y.T, strict=True))

    def y(self, kept: Mask) -> Array:
        y = np.asarray(self.column("target", kept))
        if self.loss.timed:
            return np.hstack([self.columns["time"][kept], y.astype(object)])
        whole = y.dtype.kind == "f" and (np.abs(y) < 2**53).all() and (y % 1 == 0).all()
        return y.astype(np.int64) if self.loss.labelled and whole else y


def _without_plink_unknown(
    y: Array, target: Column, options: OutcomeOptions, is_given: bool
) -> Array:
    """Read PLINK's code for an unknown trait as missing.

    In PLINK's coding of a trait, 1 is a control, 2 a case, and 0 unknown.

    A trait that came with the genotypes is so coded. One that `is_given` apart may be a count.
    """
    if y.dtype == object or options.time or {*y[~np.isnan(y)].tolist()} != {0, 1, 2}:
        return y
    if options.loss:
        loss = LOSSES[options.loss]
        is_unknown = isinstance(loss, TwoClasses) or (loss.additive_noise and not is_given)
    elif target.is_categorical:
        is_unknown = False
    else:
        is_unknown = not is_given or options.reference is not None
        is_unknown = is_unknown or is_zero_unknown(y, target.name)
    if not is_unknown:
        return y
    notes.guess(
        f"target: {target.name} has only 0, 1 and 2, so 0 is unknown, as in PLINK. If it is a "
        "value, give the trait by --pheno, and give --loss"
    )
    return np.where(y == 0, np.nan, y)


def _with_event(status: Array, name: str, event: object) -> Array:
    """Code the `event` as 1, and every other label as censored."""
    known = pd.notna(status)
    labels = sorted({*status[known].tolist()})
    if (place := class_named(event, labels)) is None:
        raise ValueError(
            f"--event {event!r} is no label of {name!r}, which has {checks.examples(labels, 8)}"
        )
    notes.fact(f"events: they are the samples whose {name} is {event}, and the others are censored")
    return np.where(known, status == labels[place], np.nan)


def _find(data: Dataset, options: OutcomeOptions) -> dict[str, list[Column]]:
    """Find the columns of each option that is given. A column that is named twice counts once."""
    found: dict[str, list[Column]] = {}
    for flag, given in _given(options).items():
        if given and flag in _OF_CLUSTERS:
            found[flag] = find_clusters(data, given[0], flag)
        elif given:
            found[flag] = [*{it.name: it for it in find_traits(data, given, flag)}.values()]
        elif flag == "target":
            found[flag] = [only_trait(data, [it for own in found.values() for it in own])]
        if flag not in _SEVERAL and len(found.get(flag, ())) > 1:
            raise ValueError(f"{flag} takes one column, not {len(found[flag])}")
    return {flag: found[flag] for flag in sorted(found, key=lambda flag: flag in _OF_CLUSTERS)}


def _values(column: Column, flag: str, data: Dataset, options: OutcomeOptions) -> Array:
    if flag in _OF_CLUSTERS:
        return in_one_spelling(column.cluster_labels(data.plink), column.name)
    values = in_one_spelling(column.values(data.plink), column.name)
    if flag == "strata":
        return values
    values = without_missing_codes(values, column.name)
    if flag != "target":
        return values
    if values.dtype == object:
        values = without_unknown_class(values, column.name)
    if data.plink:
        is_given = bool(data.pheno or column.in_memory)
        values = _without_plink_unknown(values, column, options, is_given)
    return values


def _classes(target: Column, y: Array, options: OutcomeOptions) -> tuple[int, str]:
    """How many classes a single target has, which is 0 for numbers; and a note if that is a guess.

    Numbers with just two values are taken for two classes.
    """
    values = {*y[pd.notna(y)].tolist()}
    if y.dtype == object or target.is_categorical:
        return len(values), ""
    if options.loss or options.time is not None:
        return 0, ""
    if options.reference is not None:
        return len(values), ""
    if len(values) == 2:
        return 2, f"target: {target.name} is read as two classes; or give --loss"
    return 0, ""


def _check_fit_for(loss: Loss, values: dict[str, dict[str, Array]]) -> None:
    """Refuse columns that do not suit the loss. `values` has those of each option."""
    texts = {
        flag: [name for name, column in columns.items() if column.dtype == object]
        for flag, columns in values.items()
    }
    several = len(values["target"]) > 1
    if loss.timed != ("time" in values):
        advice = "needs --time, beside the event in --target" if loss.timed else "takes no --time"
        raise ValueError(f"--loss {loss.name} {advice}")
    if "entry" in values and not loss.timed:
        raise ValueError("--entry is for survival: give --time too, or leave it out")
    if several and not loss.several:
        raise ValueError(f"the {loss.name} loss takes one --target: fit each of them alone")
    if texts["target"] and not (loss.labelled or loss.timed):
        advice = "fit it alone" if several else "leave out --loss"
        raise ValueError(f"the target {texts['target'][0]!r} holds text, not numbers: {advice}")
    for flag in ("time", "entry", "offset"):
        if texts.get(flag):
            message = f"--{flag} {texts[flag][0]!r} holds text, not numbers"
            if flag == "time" and not texts["target"]:
                message += ": --time and --target seem to be swapped"
            raise ValueError(message)


def _survival_columns(
    columns: dict[str, Array], names: dict[str, tuple[str, ...]], listed: Mask, event: object
) -> dict[str, Array]:
    """Return the time and the event, as the Cox loss reads them."""
    name, status = names["target"][0], columns["target"][:, 0]
    times = np.fmax.reduce(columns["time"], axis=1)
    if len(names["time"]) > 1:
        notes.fact(f"time: the latest of {checks.examples(names['time'])}")
    check_missing_times(status[listed], times[listed], name, names["time"][0])
    if event is None:
        check_name_of_event(status[listed], name)
    else:
        status = _with_event(status, name, event)
    return {"target": status[:, None], "time": times[:, None]}


def read_outcome(data: Dataset, options: OutcomeOptions, listed: Mask) -> Outcome:
    """Read it for all samples, and judge it by those that are `listed`."""
    found = _find(data, options)
    values = {
        flag: {it.name: _values(it, flag, data, options) for it in found[flag]} for flag in found
    }
    names = {flag: tuple(own) for flag, own in values.items()}
    columns = {flag: np.column_stack([*own.values()]) for flag, own in values.items()}
    (target, *others), y = found["target"], columns["target"]
    classes, note = (0, "") if others else _classes(target, y[listed], options)
    loss = LOSSES[options.loss] if options.loss else default_loss(classes, "time" in found)
    _check_fit_for(loss, values)
    if loss.timed:
        columns |= _survival_columns(columns, names, listed, options.event)
    elif options.event is not None:
        raise ValueError("--event is for survival: give --time too. For classes, give --reference")
    return Outcome(loss, names, columns, note, found)


def without_normal_tissue(
    data: Dataset, outcome: Outcome, usable: Mask, used: list[Column]
) -> Mask:
    """Leave healthy tissue out of the `usable` samples, unless the study has `used` the tissue."""
    if data.people is None or data.cells or "pairs" in outcome.names or not usable.any():
        return usable
    match, used = outcome.sources["target"][0].match, [*outcome.traits, *used]
    by_patient = match is not None and match.by_patient
    labels = (
        labels[usable]
        for column in (describing_columns(data) if by_patient else ())
        if not any(map(column.is_same, used))
        and column.is_text
        and (labels := column.labels_unless_several(False)) is not None
    )
    samples, kept = np.array(data.people.samples, object)[usable], usable.copy()
    kept[usable] = ~normal_tissue(samples, outcome.columns["target"][usable], by_patient, labels)
    return kept


def class_named(name: object, classes: list[Any]) -> int | None:
    """Find the place of the class with this name.

    A flag gives text, though the classes may be numbers.
    """
    texts = [*map(str, classes)]
    if str(name) in texts:
        return texts.index(str(name))

    def plain(label: object) -> object:
        text = bare_label(str(label))
        return float(text) if is_number(text) else {"false": 0.0, "true": 1.0}.get(text, text)

    places = [k for k, label in enumerate(classes) if plain(label) == plain(name)]
    return places[0] if len(places) == 1 else None


def with_reference(outcome: Outcome, kept: Mask, options: OutcomeOptions) -> Outcome:
    """The odds, and the directions, are then those of the other class against it."""
    loss, name, reference = outcome.loss, outcome.names["target"][0], options.reference
    if reference is None:
        labels = np.unique(outcome.y(kept)).tolist() if isinstance(loss, TwoClasses) else []
        if len(labels) != 2 or (control := control_class(labels)) is None:
            return outcome
        reference = labels[control]
        notes.guess(f"reference: {reference!r}, which names a control; or give --reference")
    if not loss.labelled:
        raise ValueError(
            f"--reference names a class, but the {loss.name} loss has none: leave it out"
        )
    classes = np.asarray(outcome.response(kept).classes).tolist()
    if (place := class_named(reference, classes)) is None:
        raise ValueError(
            f"--reference {reference!r} is no class of {name!r}, whose samples in use have "
            f"{checks.examples(classes, 8)}"
        )
    if isinstance(loss, TwoClasses):
        return replace(outcome, loss=replace(loss, reversed=place == 1))
    if options.compares_classes:
        return replace(outcome, reference=place)
    checks.warn(
        f"--reference has no effect on the {loss.name} loss, which treats its {len(classes)} "
        "classes alike. For a direction, use ogl-ext pathways"
    )
    return outcome
