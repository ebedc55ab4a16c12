"""One file for each loss."""

from .base import Loss
from .cox import Cox
from .hinge import Hinge
from .logistic import Logistic
from .poisson import Poisson
from .squared import Squared

LOSSES: dict[str, Loss] = {
    loss.name: loss for loss in (Squared(), Logistic(), Poisson(), Cox(), Hinge())
}


def losses_for(*, labelled: bool = False, timed: bool = False) -> list[str]:
    """The names of those that suit such a response. The first is the default."""
    return [name for name, it in LOSSES.items() if (it.labelled, it.timed) == (labelled, timed)]
