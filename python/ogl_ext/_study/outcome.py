"""The columns that say what is to be predicted: the target, and its time, strata and offset."""

from dataclasses import dataclass

import numpy as np

from .._base import Array, Flags, notes
from .._losses import LOSSES, default_loss
from .._losses.base import Loss
from .._losses.classes import TwoClasses
from .options import FitOptions, PathwayOptions
from .sources import Source
from .traits import Column, find_trait, is_missing


def named_columns(options: FitOptions) -> dict[str, list[str]]:
    """By flag. The target and the offset take a column for each output."""
    return {
        "target": [*dict.fromkeys(options.target or ())],
        "time": [options.time] if options.time else [],
        "strata": [options.strata] if options.strata else [],
        "offset": [*dict.fromkeys(options.offset or ())],
    }


@dataclass(frozen=True)
class Outcome:
    loss: Loss
    names: dict[str, tuple[str, ...]]  # by flag, as are...
    columns: dict[str, Array]  # ...matrices of floats with NaN where missing, or labels with None
    note: str  # of a guess
    traits: list[Column]  # where the columns came from

    @property
    def missing(self) -> Flags:
        return np.asarray(np.hstack([*map(is_missing, self.columns.values())]).any(axis=1))

    def column(self, flag: str, kept: Flags) -> Array | None:
        if (values := self.columns.get(flag)) is None:
            return None
        return values[kept].astype(str) if values.dtype == object else values[kept]

    def outputs(self, kept: Flags) -> int:
        weights = np.ones(kept.sum())
        targets = self.loss.targets(self.loss.response(self.y(kept), weights), weights)
        return sum(len(target.outputs) for target in targets)

    def y(self, kept: Flags) -> Array:
        y = np.asarray(self.column("target", kept))
        if self.loss.timed:
            return np.hstack([self.columns["time"][kept], y.astype(object)])
        whole = y.dtype.kind == "f" and (np.abs(y) < 2**53).all() and (y % 1 == 0).all()
        return y.astype(np.int64) if self.loss.labelled and whole else y


def _without_unknown(y: Array, names: tuple[str, ...]) -> Array:
    """In PLINK's coding of a trait, 1 is a control, 2 a case, and 0 unknown."""
    y = y.copy()
    for name, values in zip(names, y.T, strict=True):
        if {*values[~np.isnan(values)].tolist()} == {0, 1, 2}:
            notes.guess(
                f"target: {name} has only 0, 1 and 2, so 0 is unknown, as in PLINK. If it is a "
                "value, give the trait by --pheno, and give --loss"
            )
            values[values == 0] = np.nan
    return y


def read_outcome(source: Source, options: FitOptions) -> Outcome:
    """For pathways, a target of numbers with just two values is taken for two classes."""
    names, columns, texts, traits = {}, {}, {}, []
    for flag, wanted in named_columns(options).items():
        if wanted or flag == "target":
            own = [find_trait(source, name) for name in wanted] or [find_trait(source, None)]
            traits += own
            found = {column.name: column.values(source.plink) for column in own}
            names[flag], columns[flag] = tuple(found), np.column_stack([*found.values()])
            texts[flag] = next((name for name in found if found[name].dtype == object), None)
    y, timed, text = columns["target"], "time" in names, texts["target"] is not None
    labels = len({*y.flat} - {None}) if text and y.shape[1] == 1 else 0
    note, guess_classes = "", isinstance(options, PathwayOptions)
    if guess_classes and not (options.loss or text or timed) and y.shape[1] == 1:
        values = {*y[~np.isnan(y)].tolist()}
        if len(values - {0} if source.plink and values == {0, 1, 2} else values) == 2:
            labels, note = 2, f"target: {names['target'][0]} is read as two classes; or give --loss"
    loss = LOSSES[options.loss] if options.loss else default_loss(labels, timed)
    if loss.timed != timed:
        advice = "needs --time, beside the event in --target" if loss.timed else "takes no --time"
        raise ValueError(f"--loss {loss.name} {advice}")
    if y.shape[1] > 1 and not loss.several:
        raise ValueError(f"the {loss.name} loss takes one --target: fit each of them alone")
    if text and not (loss.labelled or timed):
        advice = "fit it alone" if y.shape[1] > 1 else "leave out --loss"
        raise ValueError(f"the target {texts['target']!r} holds text, not numbers: {advice}")
    for flag in ("time", "offset"):
        if texts.get(flag) is not None:
            message = f"--{flag} {texts[flag]} holds text, not numbers"
            if flag == "time" and not text:
                message += ": --time and --target seem to be swapped"
            raise ValueError(message)
    by_default = loss is default_loss(0, False) and not (options.loss and source.pheno)
    if source.plink and not text and (by_default or isinstance(loss, TwoClasses)):
        columns["target"] = _without_unknown(y, names["target"])
    return Outcome(loss, names, columns, note, traits)
