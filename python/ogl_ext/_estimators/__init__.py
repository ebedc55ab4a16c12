"""The scikit-learn estimators."""

from .cross_validated import OverlappingGroupLassoClassifierCV, OverlappingGroupLassoCV
from .single import OverlappingGroupLasso, OverlappingGroupLassoClassifier

__all__ = [
    "OverlappingGroupLasso",
    "OverlappingGroupLassoCV",
    "OverlappingGroupLassoClassifier",
    "OverlappingGroupLassoClassifierCV",
]
