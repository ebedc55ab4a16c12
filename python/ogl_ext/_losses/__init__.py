"""One file for each loss."""

from .base import Loss
from .cox import Cox
from .hinge import Hinge
from .logistic import Logistic
from .multinomial import Multinomial
from .poisson import Poisson
from .squared import Squared

LOSSES: dict[str, Loss] = {
    loss.name: loss for loss in (Squared(), Logistic(), Multinomial(), Poisson(), Cox(), Hinge())
}


def losses_for(*, labelled: bool = False, timed: bool = False) -> list[str]:
    """The names of those that suit such a response. The first is the default."""
    return [name for name, it in LOSSES.items() if (it.labelled, it.timed) == (labelled, timed)]


def default_loss(labels: int, timed: bool) -> Loss:
    """Choose the loss for a response with so many distinct labels, which is 0 for numbers."""
    if labels > 2 and not timed:
        return Multinomial()
    return LOSSES[losses_for(labelled=labels > 0 and not timed, timed=timed)[0]]
