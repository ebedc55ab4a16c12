"""Survival data in which the events are not what they seem, or the survivors have no time."""

import re

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._base import Array, Floats, Mask
from ..._base.refusals import refuse
from ..._losses.cox import NO, YES

# A column with one of these words in its name is likely to say yes of those who had no event.
_OF_NO_EVENT = re.compile(r"cens|cnsr|alive|living|survived|survivor|free$|^no_?event")
# The shares of missing times differ by status if they are this far apart, and beyond this chance.
_UNEVEN, _CHANCE = 0.2, 1e-3


def _shown(label: object) -> str:
    return repr(label) if isinstance(label, str) else f"{label:g}"


def check_name_of_event(status: Array, name: str) -> None:
    """Refuse 0 and 1 under a name such as "alive": data sets disagree on which is the event."""
    labels = sorted({*status[pd.notna(status)].tolist()})
    is_bare = all(not isinstance(it, str) or it.lower() in YES + NO for it in labels)
    if len(labels) == 2 and is_bare and _OF_NO_EVENT.search(name.lower()):
        first, second = map(_shown, labels)
        refuse(
            "event",
            f"in a column named {name!r}, either {first} or {second} may mean the event",
            f"Name the label of those who had it: --event {first}, or --event {second}",
        )


def _lacks_more_often(own: Mask, others: Mask) -> bool:
    share = (own.sum() + others.sum()) / (len(own) + len(others))
    error = np.sqrt(share * (1 - share) * (1 / len(own) + 1 / len(others)))
    is_clear = own.mean() - others.mean() > max(_UNEVEN, -ndtri(_CHANCE) * error)
    return bool(is_clear or (own.sum() > 1 and own.mean() > 0.5 > others.mean()))


def check_missing_times(status: Array, times: Floats, name: str, time_name: str) -> None:
    """Refuse times that are missing mostly for one status.

    Registries keep the time of death in one column, and that of the last visit in another.
    """
    known, lacks_time = pd.notna(status), np.isnan(times)
    for label in sorted({*status[known].tolist()}):
        own, others = lacks_time[known & (status == label)], lacks_time[known & (status != label)]
        if len(others) and _lacks_more_often(own, others):
            refuse(
                "missing-times",
                f"{own.sum()} of the {len(own)} samples whose {name} is {_shown(label)} have no "
                "time, and to drop them would bias every hazard",
                f"If their time is in another column, give it to --time beside {time_name!r}",
            )
