"""scikit-learn's scorers and metadata, against its own loops over the same folds."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.metrics import make_scorer, mean_absolute_error, r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

import ogl_ext as ogl
from small_study import DIED, MONTHS, SITE, SURVIVAL, N, Y
from small_study import X as TABLE

pytestmark = pytest.mark.filterwarnings("ignore:the best penalty")
X, DONORS, ALPHAS, EXACT = TABLE.to_numpy(), np.arange(N) // 4, [0.1, 0.05], {"tol": 1e-12}
RECORDS = np.rec.fromarrays([DIED > 0, MONTHS], names="event,time").view(np.ndarray)


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.mark.parametrize(
    ("y", "scorer"),
    [
        (RECORDS, lambda it, X, y: np.mean(it.predict(X) * y["time"] * y["event"])),
        (pd.DataFrame(SURVIVAL, columns=["t", "e"]), lambda it, X, y: it.predict(X) @ y["t"]),
        (RECORDS, lambda it, X, y: it.predict_survival(X, [20]).mean()),
        (RECORDS, lambda it, X, y: it.score(X, y)),
    ],
)
def test_a_cox_scorer_sees_what_it_would_in_cross_val_score(y, scorer):
    folds = {"cv": KFold(3), "scoring": scorer}
    right = cross_val_score(ogl.OverlappingGroupLassoCox(alpha=0.05, **EXACT), X, y, **folds)
    model = ogl.OverlappingGroupLassoCoxCV(alphas=ALPHAS, **folds, **EXACT).fit(X, y)
    singles = ogl.Groups.blocks(X.shape[1], 1)
    cv = ogl.cross_validate(X, y, singles, loss="cox", lambdas=[0.05 * N], **folds, **EXACT)
    for found in (model.cv_scores_[:, 1], cv.scores[:, 0]):
        np.testing.assert_allclose(found, right, rtol=1e-4)


def test_a_scorer_that_expects_two_columns_and_one_within_strata():
    def scores(y, scoring):
        model = ogl.OverlappingGroupLassoCoxCV(alphas=ALPHAS, cv=KFold(3), scoring=scoring)
        return model.fit(X, y, strata=SITE).cv_scores_

    def by_place(estimator, X, y):
        return estimator.predict(X) @ y[:, 0]

    np.testing.assert_allclose(scores(RECORDS, by_place), scores(SURVIVAL, by_place))
    own = scores(RECORDS, lambda estimator, X, y: estimator.score(X, y))
    np.testing.assert_allclose(own, scores(RECORDS, "concordance"))
    with pytest.raises(ValueError, match="no field of name age"):
        scores(RECORDS, lambda estimator, X, y: y["age"])


@pytest.mark.parametrize(
    ("kind", "y"),
    [
        (ogl.OverlappingGroupLassoCV, Y),
        (ogl.OverlappingGroupLassoClassifierCV, np.median(Y) < Y),
        (ogl.OverlappingGroupLassoCoxCV, RECORDS),
    ],
)
def test_groups_reach_the_splitter(kind, y, routing):
    splits = [*GroupKFold(3).split(X, groups=DONORS)]
    right = kind(alphas=ALPHAS, cv=splits).fit(X, y).cv_scores_
    pipeline = make_pipeline(kind(alphas=ALPHAS, cv=GroupKFold(3))).fit(X, y, groups=DONORS)
    np.testing.assert_allclose(pipeline[-1].cv_scores_, right)
    renamed = kind(alphas=ALPHAS, cv=GroupKFold(3)).set_fit_request(groups="donor")
    np.testing.assert_allclose(make_pipeline(renamed).fit(X, y, donor=DONORS)[-1].cv_scores_, right)
    nested = {"cv": GroupKFold(2), "params": {"groups": DONORS}, "error_score": "raise"}
    assert np.isfinite(cross_val_score(pipeline, X, y, **nested)).all()


def test_an_offset_reaches_the_fit_and_the_score(routing):
    offset, model = 10.0 * SITE, ogl.OverlappingGroupLasso()
    model.set_fit_request(offset=True).set_score_request(offset=True)
    search = GridSearchCV(model, {"alpha": [0.1]}, cv=KFold(2)).fit(X, Y + offset, offset=offset)
    test, train = np.split(np.arange(N), 2)
    shifted = ogl.OverlappingGroupLasso(alpha=0.1).fit(X[train], Y[train]).predict(X[test])
    right = r2_score((Y + offset)[test], shifted + offset[test])
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(right, abs=1e-4)


def test_a_scorer_may_decline_the_weights(routing):
    def scores(scoring):
        model = ogl.OverlappingGroupLassoCV(alphas=ALPHAS, cv=KFold(3), scoring=scoring)
        return model.fit(X, Y, sample_weight=SITE).cv_scores_

    declining = make_scorer(mean_absolute_error).set_score_request(sample_weight=False)
    right = scores(lambda it, X, y, sample_weight: mean_absolute_error(y, it.predict(X)))
    np.testing.assert_allclose(scores(declining), right)
