"""Which of two classes is the control, by its label."""

import re
from collections.abc import Sequence

_CONTROLS = re.compile(
    r"(si|sh|sg)?(controls?|ctrls?|ctl|ctr|con|cont|scrambled?|scr|ntc?|nc)"
    r"|vehicle|veh|dmso|pbs|etoh|ethanol|saline|placebo|mock|sham|ev|empty|media|medium"
    r"|healthy|hc|hd|normal|benign|adjacent|normoxia|normoxic"
    r"|wt|wild|wildtype|parental|naive"
    r"|pre|pretreatment|before|baseline"
    r"|un(treated|trt|stimulated|stim|infected|exposed|affected|induced|irradiated)"
    r"|negative|neg|no|non|not|none|never|without"
)


def _words(label: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)
    return {*re.findall(r"[a-z]+", spaced.lower())}


def _is_control(words: set[str], others: set[str]) -> bool:
    """Tell whether a label names a control.

    Only the words that the other label lacks count, as in WT_vehicle against WT_drug.
    """
    negations = {prefix + word for prefix in ("un", "non", "no") for word in others}
    return any(_CONTROLS.fullmatch(word) or word in negations for word in words - others)


def control_class(labels: Sequence[object]) -> int | None:
    """Return the place of the one label that names a control, or None.

    >>> control_class(["estradiol", "vehicle"]), control_class(["lung", "skin"])
    (1, None)
    """
    first, second = (_words(str(label)) for label in labels)
    found = [_is_control(first, second), _is_control(second, first)]
    return found.index(True) if sum(found) == 1 else None
