"""The intercept and the grid that cross-validation finds by itself."""

import numpy as np
import pytest

import ogl_ext as ogl

RNG = np.random.default_rng(0)
X, GROUPS = RNG.normal(size=(300, 40)), ogl.Groups.blocks(40, 1)
Y = 2 * X[:, 3] - 2 * X[:, 4] + RNG.normal(size=300)


@pytest.mark.parametrize(("x_shift", "y_shift"), [(0, 100), (8, 0), (8, 100)])
def test_an_intercept_is_fitted_where_it_is_needed(x_shift, y_shift):
    given = X + x_shift, Y + y_shift, GROUPS
    with pytest.warns(UserWarning, match="has an intercept"):
        found = ogl.cross_validate(*given)
    np.testing.assert_allclose(found.scores, ogl.cross_validate(*given, fit_intercept=True).scores)
    with pytest.warns(UserWarning, match="has an intercept"):
        assert {*ogl.stability(*given, n_subsamples=10).selected[:2]} == {3, 4}
    assert not ogl.fit_path(*given, n_lambdas=3).intercepts.any()


def test_there_is_none_for_centred_data_or_against_the_callers_word():
    assert not ogl.cross_validate(X - X.mean(axis=0), Y - Y.mean(), GROUPS).path.intercepts.any()
    assert not ogl.cross_validate(X, Y + 100, GROUPS, fit_intercept=False).path.intercepts.any()


def test_the_grid_goes_on_while_the_score_rises():
    y = 200 * X[:, 0] + X[:, 1:20].sum(axis=1) + np.random.default_rng(1).normal(size=300)
    found = ogl.cross_validate(X, y, GROUPS, fit_intercept=True, tol=1e-10)
    assert np.mean((found.predictions - y) ** 2) < 1.5
    with pytest.warns(UserWarning, match="at the end of the grid"):
        short = ogl.cross_validate(X, y, GROUPS, fit_intercept=True, lambda_min_ratio=0.01)
    assert np.mean((short.predictions - y) ** 2) > 10
    np.testing.assert_allclose(found.path.lambdas[: len(short.path.lambdas)], short.path.lambdas)
