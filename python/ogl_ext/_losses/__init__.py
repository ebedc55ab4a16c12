"""One file for each loss."""

from .base import Loss
from .logistic import Logistic
from .squared import Squared

LOSSES: dict[str, Loss] = {loss.name: loss for loss in (Squared(), Logistic())}


def default_loss(labelled: bool) -> Loss:
    return next(loss for loss in LOSSES.values() if loss.labelled == labelled)
