"""The columns that say what is to be predicted: the target, and its time, strata and offset."""

import argparse
from dataclasses import dataclass

import numpy as np

from .._base import Array, Flags
from .._losses import LOSSES, losses_for
from .._losses.base import Loss
from . import inputs

COLUMNS = ("target", "time", "strata", "offset")  # also the flags that name them


@dataclass(frozen=True)
class Outcome:
    loss: Loss
    names: dict[str, str]  # by flag, as are...
    columns: dict[str, Array]  # ...floats with NaN where missing, or labels with None

    @property
    def missing(self) -> Flags:
        flags = [[v is None or v != v for v in each] for each in self.columns.values()]
        return np.asarray(np.any(flags, axis=0))

    def column(self, flag: str, kept: Flags) -> Array | None:
        if (values := self.columns.get(flag)) is None:
            return None
        return values[kept].astype(str) if values.dtype == object else values[kept]

    def y(self, kept: Flags) -> Array:
        y = np.asarray(self.column("target", kept))
        if self.loss.timed:
            return np.column_stack([self.columns["time"][kept], y.astype(object)])
        whole = y.dtype.kind == "f" and (np.abs(y) < 2**53).all() and (y % 1 == 0).all()
        return y.astype(np.int64) if self.loss.labelled and whole else y


def read_outcome(source: inputs.Source, arguments: argparse.Namespace) -> Outcome:
    names, columns = {}, {}
    for flag in COLUMNS:
        if (name := vars(arguments)[flag]) or flag == "target":
            names[flag], columns[flag] = inputs.read_trait(source, arguments, name)
    timed, text = "time" in names, columns["target"].dtype == object
    loss = LOSSES[arguments.loss or losses_for(labelled=text and not timed, timed=timed)[0]]
    if loss.timed != timed:
        advice = "needs --time, beside the event in --target" if loss.timed else "takes no --time"
        raise ValueError(f"--loss {loss.name} {advice}")
    if text and not (loss.labelled or timed):
        raise ValueError(
            f"the target {names['target']!r} holds text, not numbers: leave out --loss"
        )
    for flag in ("time", "offset"):
        if flag in names and columns[flag].dtype == object:
            swapped = ": --time and --target seem to be swapped" * (flag == "time" and not text)
            raise ValueError(f"--{flag} {names[flag]} holds text, not numbers{swapped}")
    if arguments.bfile and loss.labelled and not text and {1, 2} <= set(y := columns["target"]):
        columns["target"] = np.where(y == 0, np.nan, y)  # 1 is a control, 2 a case, 0 unknown
    return Outcome(loss, names, columns)
