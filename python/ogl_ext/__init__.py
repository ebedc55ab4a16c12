"""The overlapping group lasso: fast paths, safe screening, and a duality gap for every answer."""

import importlib as _importlib
import typing as _typing

from ._base import __version__ as __version__
from ._base import migrations as _migrations
from ._data.genotypes import Genotypes, read_genotypes, read_plink
from ._fit.functions import Screening, lambda_max, lambda_prime, prox, screen
from ._fit.path import fit_path
from ._fit.result import SolutionPath, load_path
from ._groups.groups import Groups
from ._groups.layout import MatchReport
from ._select.cross_validation import CrossValidation, cross_validate
from ._select.performance import Performance
from ._select.stability import Stability, stability

_migrations.answer_for_old_modules()

if _typing.TYPE_CHECKING:
    from sklearn.exceptions import ConvergenceWarning

    from . import experiments
    from ._api.functions import fit_study, pathways, read_scores, read_sumstats
    from ._api.study import Study
    from ._estimators import (
        OverlappingGroupLasso,
        OverlappingGroupLassoClassifier,
        OverlappingGroupLassoClassifierCV,
        OverlappingGroupLassoCox,
        OverlappingGroupLassoCoxCV,
        OverlappingGroupLassoCV,
    )
    from ._study.summaries.statistics import SummaryStatistics
    from ._study.tables.reading import Scores

__all__ = [
    "ConvergenceWarning",
    "CrossValidation",
    "Genotypes",
    "Groups",
    "MatchReport",
    "OverlappingGroupLasso",
    "OverlappingGroupLassoCV",
    "OverlappingGroupLassoClassifier",
    "OverlappingGroupLassoClassifierCV",
    "OverlappingGroupLassoCox",
    "OverlappingGroupLassoCoxCV",
    "Performance",
    "Scores",
    "Screening",
    "SolutionPath",
    "Stability",
    "Study",
    "SummaryStatistics",
    "cross_validate",
    "experiments",
    "fit_path",
    "fit_study",
    "lambda_max",
    "lambda_prime",
    "load_path",
    "pathways",
    "prox",
    "read_genotypes",
    "read_plink",
    "read_scores",
    "read_sumstats",
    "screen",
    "stability",
]

# These are imported when they are first used, so that the solver loads no study, and not
# scikit-learn, which takes a second. The other such names are the estimators.
_HOMES = {
    "ConvergenceWarning": "sklearn.exceptions",
    "Scores": "._study.tables.reading",
    "Study": "._api.study",
    "SummaryStatistics": "._study.summaries.statistics",
    "fit_study": "._api.functions",
    "pathways": "._api.functions",
    "read_scores": "._api.functions",
    "read_sumstats": "._api.functions",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "experiments":
        return _importlib.import_module(".experiments", __name__)
    return getattr(_importlib.import_module(_HOMES.get(name, "._estimators"), __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
