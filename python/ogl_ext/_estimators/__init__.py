"""The scikit-learn estimators."""

from .cross_validated import OverlappingGroupLassoClassifierCV, OverlappingGroupLassoCV
from .single import OverlappingGroupLasso, OverlappingGroupLassoClassifier
from .survival import OverlappingGroupLassoCox, OverlappingGroupLassoCoxCV

__all__ = [
    "OverlappingGroupLasso",
    "OverlappingGroupLassoCV",
    "OverlappingGroupLassoClassifier",
    "OverlappingGroupLassoClassifierCV",
    "OverlappingGroupLassoCox",
    "OverlappingGroupLassoCoxCV",
]
