import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.linear_model import Lasso, LassoCV, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 12)) * RNG.uniform(0.5, 3, 12) + 1
Y = X[:, :3].sum(axis=1) + 2 * RNG.normal(size=90)
LABELS = np.where(np.median(Y) < Y, "case", "a control")
GROUPS = ogl.Groups.windows(12, 4, 1)


@parametrize_with_checks(
    [
        ogl.OverlappingGroupLasso(),
        ogl.OverlappingGroupLassoClassifier(),
        ogl.OverlappingGroupLasso(loss="poisson"),
        ogl.OverlappingGroupLassoClassifier(loss="multinomial"),
        ogl.OverlappingGroupLassoClassifier(loss="hinge"),
        ogl.OverlappingGroupLassoClassifierCV(loss="multinomial", alphas=5),
        ogl.OverlappingGroupLassoCV(alphas=10),
        ogl.OverlappingGroupLassoClassifierCV(alphas=10),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("groups", [None, GROUPS])
def test_lasso(groups):
    weights = np.arange(90) % 4
    ours = ogl.OverlappingGroupLasso(groups, alpha=0.3, l1_ratio=1, tol=1e-12).fit(X, Y, weights)
    theirs = Lasso(alpha=0.3, tol=1e-14).fit(X, Y, weights)
    np.testing.assert_allclose(
        [*ours.coef_, ours.intercept_], [*theirs.coef_, theirs.intercept_], atol=1e-7
    )


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning")
def test_l1_logistic_regression():
    ours = ogl.OverlappingGroupLassoClassifier(GROUPS, alpha=0.04, l1_ratio=1, tol=1e-12).fit(
        X, LABELS
    )
    l1 = {"penalty": "elasticnet"} if getattr(LogisticRegression(), "penalty", "") == "l2" else {}
    theirs = LogisticRegression(
        C=1 / (90 * 0.04), l1_ratio=1, solver="saga", tol=1e-12, max_iter=10**5, **l1
    )
    np.testing.assert_allclose(
        ours.predict_proba(X), theirs.fit(X, LABELS).predict_proba(X), atol=1e-6
    )
    assert (ours.predict(X) == theirs.predict(X)).all()


def test_the_scale_of_alpha_and_unpenalised_columns():
    frame = pd.DataFrame(X, columns=list("abcdefghijkl"))
    groups = {"first": list("abcd"), "rest": list("defghijk")}
    model = ogl.OverlappingGroupLasso(
        groups, alpha=0.5, l1_ratio=0.25, unpenalized=["l"], tol=1e-12
    )
    model.fit(frame, Y)
    scaled = ogl.Groups([range(4), range(3, 11)], weights=0.75 * np.sqrt([4, 8]))
    case = Case(X[:, :11], Y, scaled, {"l1": 0.25, "fit_intercept": True, "covariates": X[:, 11:]})
    np.testing.assert_allclose(model.coef_[:11], case.optimum(45)[1], atol=1e-5)
    assert model.coef_[11] != 0 and model.selected_groups_ == ["first"]


def test_more_classes_go_one_against_the_rest():
    y = np.digitize(Y, np.quantile(Y, [0.3, 0.7]))
    model = ogl.OverlappingGroupLassoClassifier(GROUPS).fit(X, y)
    for k in range(3):
        np.testing.assert_allclose(
            model.coef_[k], ogl.OverlappingGroupLassoClassifier(GROUPS).fit(X, y == k).coef_[0]
        )


def test_cross_validation_matches_lasso_cv():
    ours = ogl.OverlappingGroupLassoCV(l1_ratio=1, tol=1e-12).fit(X, Y)
    theirs = LassoCV(tol=1e-14, max_iter=10**5).fit(X, Y)
    np.testing.assert_allclose(-ours.cv_scores_.T, theirs.mse_path_, rtol=1e-6)
    assert ours.alpha_ == pytest.approx(theirs.alpha_)
    mean, error = ours.cv_scores_.mean(axis=0), ours.cv_scores_.std(axis=0, ddof=1) / 5**0.5
    expected = ours.alphas_[mean >= mean.max() - error[mean.argmax()]].max()
    assert ogl.OverlappingGroupLassoCV(l1_ratio=1, rule="1se").fit(X, Y).alpha_ == pytest.approx(
        expected
    )


@pytest.mark.parametrize("scoring", [None, "roc_auc"])
@pytest.mark.parametrize("storage", [np.array, sp.coo_array])
def test_scaling_is_learnt_inside_each_fold(scoring, storage):
    data, sites = X.copy(), np.arange(90) // 30
    data[30:, 5] = 7  # constant whenever the first site is held out
    common = {"cv": GroupKFold(3), "scoring": scoring or "neg_log_loss", "groups": sites}
    plain = make_pipeline(
        StandardScaler(), ogl.OverlappingGroupLassoClassifier(GROUPS, alpha=0.03, tol=1e-10)
    )
    model = ogl.OverlappingGroupLassoClassifierCV(
        GROUPS,
        alphas=[0.03, 0.1],
        standardize=True,
        cv=GroupKFold(3),
        scoring=scoring,
        n_jobs=2,
        tol=1e-10,
    ).fit(storage(data), LABELS, groups=sites)
    np.testing.assert_allclose(
        model.cv_scores_[:, 1], cross_val_score(plain, data, LABELS, **common), atol=1e-6
    )


def test_integer_weights_equal_repeated_rows_in_cross_validation():
    counts = np.arange(90) % 3 + 1
    origin, splits = np.arange(90).repeat(counts), list(KFold(3).split(X))
    expanded = [[np.flatnonzero(np.isin(origin, part)) for part in split] for split in splits]
    options = {"alphas": 8, "standardize": True, "tol": 1e-10}
    weighted = ogl.OverlappingGroupLassoCV(GROUPS, cv=splits, **options).fit(X, Y, counts)
    repeated = ogl.OverlappingGroupLassoCV(GROUPS, cv=expanded, **options).fit(X[origin], Y[origin])
    np.testing.assert_allclose(weighted.alphas_, repeated.alphas_)
    np.testing.assert_allclose(weighted.cv_scores_, repeated.cv_scores_, rtol=1e-6)


@pytest.mark.parametrize("scoring", [None, "neg_log_loss"])
def test_a_class_missing_from_a_fold(scoring):
    y = np.array(["rare"] * 5 + [*LABELS[5:]])
    with pytest.warns(UserWarning) as caught:
        model = ogl.OverlappingGroupLassoClassifierCV(alphas=5, cv=KFold(3), scoring=scoring).fit(
            X, y
        )
    assert "folds [0] lack a class" in " ".join(str(warning.message) for warning in caught)
    assert model.coef_.shape == (3, 12) and np.isfinite(model.cv_scores_[0]).all()


def test_a_fold_that_did_not_converge_is_reported():
    with pytest.warns(ogl.ConvergenceWarning) as caught:
        model = ogl.OverlappingGroupLassoCV(GROUPS, alphas=3, max_iter=1).fit(X, Y)
    assert "folds [0, 1, 2, 3, 4]" in str(caught[0].message) and not model.cv_converged_.all()


def test_grid_search_and_pickle():
    pipeline = make_pipeline(StandardScaler(), ogl.OverlappingGroupLasso(GROUPS))
    search = GridSearchCV(pipeline, {"overlappinggrouplasso__alpha": [0.05, 100]}).fit(X, Y)
    assert search.best_params_ == {"overlappinggrouplasso__alpha": 0.05}
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))


@pytest.mark.parametrize("overlap", ["sum", "latent"])
@pytest.mark.parametrize("screening", ["auto", "ols"])
def test_warm_starts_on_other_data(overlap, screening):
    options = {"alpha": 0.2, "overlap": overlap, "screening": screening, "tol": 1e-10}
    model = ogl.OverlappingGroupLasso(warm_start=True, **options)
    for groups, data, y in [
        (GROUPS, X, Y),
        (GROUPS, X[:40], -Y[:40]),
        (GROUPS, X, 0 * Y),
        (None, X[:, :5], Y),
    ]:
        expected = ogl.OverlappingGroupLasso(groups, **options).fit(data, y).coef_
        np.testing.assert_allclose(
            model.set_params(groups=groups).fit(data, y).coef_, expected, atol=1e-6
        )
