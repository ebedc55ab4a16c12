"""A model that predicts no better than one without features, and so has fitted noise."""

from dataclasses import replace

from ..._base.refusals import should_correct
from ..._select.performance import Performance


def is_kept_empty(null_name: str) -> bool:
    """Whether such a model gives way to the empty one, as it does unless noise is accepted."""
    sign = f"selection: no model predicts clearly better than one with {null_name}"
    return should_correct("noise", sign, "nothing is selected")


def as_null(graded: Performance) -> Performance:
    """Return the figure of the empty model, which is the null's own."""
    return replace(graded, value=graded.null, low=graded.null, high=graded.null, better=False)
