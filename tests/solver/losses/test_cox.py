"""Cox's model, against lifelines and its definition."""

from io import StringIO
from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from lifelines import CoxPHFitter
from lifelines.utils import concordance_index
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import ogl_ext as ogl
from oracle import Case

RNG = np.random.default_rng(0)
X = RNG.normal(size=(100, 6)) + 3
TIME = (10 * RNG.exponential(np.exp(X[:, 1] / 2 - X[:, 0]))).round()
EVENT = RNG.random(100) < 0.7
Y = np.column_stack([TIME, EVENT])
SITE = RNG.choice(["north", "south"], 100)
GROUPS = ogl.Groups.windows(6, 3, 1)
TABLE = pd.DataFrame(X).add_prefix("x").assign(months=TIME, died=EVENT)

pytestmark = pytest.mark.filterwarnings("ignore:the best penalty")


def fit(y=Y, data=X, **options):
    return ogl.fit_path(data, y, GROUPS, **{"loss": "cox", "n_lambdas": 6} | options)


def unpenalised(**options):
    return ogl.OverlappingGroupLassoCox(GROUPS, alpha=1e-8, tol=1e-9, **options)


@pytest.mark.parametrize("strata", [None, SITE], ids=["plain", "strata"])
def test_lifelines_agrees_on_efron(strata):
    table = TABLE if strata is None else TABLE.assign(site=strata)
    theirs = CoxPHFitter(strata=None if strata is None else "site")
    theirs.fit(table, "months", "died", fit_options={"precision": 1e-12, "r_precision": 1e-14})
    path = fit(lambdas=[1e-6], strata=strata, tol=1e-9)
    np.testing.assert_allclose(path.coef(0), theirs.params_, atol=1e-6)
    assert path.objectives[0] == pytest.approx(-theirs.log_likelihood_, abs=1e-4)
    assert TIME.min() == 0 == path.intercepts[0]


def test_lifelines_agrees_on_survival_curves():
    times, table = [0, 0.1, 1, 2.5, 1e9], TABLE.assign(months=TIME + RNG.random(100), site=SITE)
    ours = unpenalised().fit(X, table[["months", "died"]], strata=SITE)
    theirs = CoxPHFitter(strata="site").fit(table, "months", "died")
    found = ours.predict_survival(X, times, strata=SITE)
    for i in range(4):
        steps = theirs.predict_survival_function(table[i : i + 1]).iloc[:, 0]
        own = table["months"][SITE[i] == SITE].to_numpy()
        expected = [steps[own[own <= t].max()] if (own <= t).any() else 1 for t in times]
        np.testing.assert_allclose(found[i], expected, atol=1e-4)
    with pytest.raises(ValueError, match="fitted with strata"):
        ours.predict_survival(X, times)
    with pytest.raises(ValueError, match="'east' is none of 'north', 'south'"):
        ours.predict_survival(X[:1], times, strata=["east"])


@pytest.mark.parametrize(
    ("ties", "hazard"), [("breslow", 2 / 4), ("efron", 1 / 4 + 1 / 3)], ids=["breslow", "efron"]
)
def test_the_baseline_hazard_at_a_tie(ties, hazard):
    model = ogl.OverlappingGroupLassoCox(alpha=9, ties=ties)
    model.fit(np.eye(4), [[1, 1], [1, 1], [1, 0], [2, 0]])
    assert model.predict_survival(np.eye(4), [0.9, 1])[0] == pytest.approx([1, np.exp(-hazard)])


def test_concordance():
    model = unpenalised().fit(X, Y)
    data = X[RNG.integers(40, size=100)]  # with equal predictions
    eta, weights = model.predict(data), RNG.choice([0, 1, 2.5], 100)
    assert model.score(data, Y) == pytest.approx(concordance_index(TIME, -eta, EVENT))
    pairs = np.array(
        [
            (weights[i] * weights[j], (1 + np.sign(eta[i] - eta[j])) / 2)
            for i, j in product(np.flatnonzero(EVENT), range(100))
            if SITE[i] == SITE[j] and (TIME[j], not EVENT[j]) > (TIME[i], False)
        ]
    )
    expected = np.average(pairs[:, 1], weights=pairs[:, 0])
    assert model.score(data, Y, weights, strata=SITE) == pytest.approx(expected)


@pytest.mark.parametrize(
    "y",
    [
        np.column_stack([TIME, EVENT + 1]),
        TABLE[["months", "died"]],
        TABLE.assign(died=np.where(EVENT, "TRUE", "FALSE"))[["months", "died"]],
        np.rec.fromarrays([EVENT, TIME], names="status,days"),
        np.rec.fromarrays([TIME, EVENT * 1], names="days,status"),
    ],
    ids=["1 and 2", "booleans", "text", "scikit-survival", "fields"],
)
def test_ways_to_write_the_outcome(y):
    assert (fit(y).coefs != fit().coefs).nnz == 0


def test_every_kind_of_x(write_plink):
    import dask.array as da

    dosages = RNG.binomial(2, 0.4, X.shape).astype(float)
    expected = fit(data=dosages, tol=1e-10).coefs.toarray()
    packed = ogl.read_plink(write_plink(dosages))
    for data in (
        sp.csr_array(dosages),
        np.float32(dosages),
        packed,
        da.from_array(dosages, (-1, 4)),
    ):
        np.testing.assert_allclose(fit(data=data, tol=1e-10).coefs.toarray(), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (np.column_stack([0 * TIME, EVENT]), {}),
        (np.column_stack([TIME, EVENT & (SITE == "north")]), {"strata": SITE}),
        (np.column_stack([TIME, np.arange(100) == 5]), {}),
        (Y, {"strata": SITE, "covariates": np.column_stack([SITE == "north", X[:, 0] ** 2])}),
        (Y, {"sample_weight": np.full(100, 1e-4)}),
    ],
    ids=["all tied", "a quiet stratum", "one event", "a stratum as covariate", "tiny weights"],
)
def test_ordinary_oddities(y, options):
    case = Case(X, y, GROUPS, {"loss": "cox", **options})
    path = case.fit(n_lambdas=4, lambda_min_ratio=0.1)
    assert path.converged.all() and path.coef(3).any() and not path.coef(0).any()
    assert case.objective(path, 3) == pytest.approx(path.objectives[3], rel=1e-10)
    assert path.objectives[3] <= case.optimum(path.lambdas[3])[0] + path.gaps[3] + 1e-8


def test_times_that_tell_nothing_give_the_null_model():
    assert fit(np.ones((100, 2))).coefs.nnz == 0


def test_breslow_weights_are_repeated_rows():
    counts = RNG.integers(3, size=100)
    weighted = fit(sample_weight=counts, ties="breslow", tol=1e-10)
    repeated = fit(Y.repeat(counts, 0), X.repeat(counts, 0), ties="breslow", tol=1e-10)
    np.testing.assert_allclose(weighted.objectives, repeated.objectives, 1e-9)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_folds_score_what_their_samples_add(ties):
    options = {"loss": "cox", "ties": ties, "strata": SITE, "offset": X[:, 5] ** 2 / 20}
    options["sample_weight"] = weights = RNG.choice([0.5, 1, 2], 100)
    test = np.flatnonzero(~EVENT)[:9]  # a fold without events
    folds = [(np.setdiff1d(np.arange(100), rows), rows) for rows in (test, np.arange(30))]
    cv = ogl.cross_validate(X, Y, GROUPS, cv=folds, n_lambdas=4, tol=1e-10, **options)
    for (train, test), scores in zip(folds, cv.scores, strict=True):
        own = {k: v[train] if isinstance(v, np.ndarray) else v for k, v in options.items()}
        part, share = Case(X[train], Y[train], GROUPS, own), weights[train].sum() / weights.sum()
        eta = X @ part.fit(lambdas=share * cv.path.lambdas[2:3], tol=1e-10).coef(0)
        eta += options["offset"]
        added = Case(X, Y, GROUPS, options).loss.value(eta) - part.loss.value(eta[train])
        assert scores[2] == pytest.approx(-added / weights[test].sum(), 1e-6)


def test_events_are_spread_over_the_folds():
    y = np.column_stack([TIME, np.isin(np.arange(100), np.argsort(TIME, kind="stable")[:5])])
    cv = ogl.cross_validate(X, y, GROUPS, loss="cox", n_lambdas=3, scoring="concordance")
    model = ogl.OverlappingGroupLassoCoxCV(GROUPS, alphas=3, scoring="concordance").fit(X, y)
    assert np.isfinite(cv.scores).all() and np.isfinite(model.cv_scores_).all()
    assert (cv.scores[:, 1:] != 0.5).any()


def test_a_fold_that_trains_without_events_is_left_out():
    folds = [(np.flatnonzero(~EVENT), np.flatnonzero(EVENT)), (np.arange(70), np.arange(70, 100))]
    with pytest.warns(UserWarning, match=r"folds \[0\] could not be fitted.*no event"):
        assert np.isnan(ogl.cross_validate(X, Y, GROUPS, loss="cox", cv=folds).scores[0]).all()


def test_a_grid_search_maximises_the_concordance():
    search = GridSearchCV(ogl.OverlappingGroupLassoCox(GROUPS), {"alpha": [9, 0.05]}).fit(X, Y)
    assert search.cv_results_["mean_test_score"][0] == 0.5 and search.best_score_ > 0.65


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y * [1, 0], {}, "there is no event"),
        (Y - [1, 0], {}, r"time\[\d+\] is -1.0, but must be finite and not negative"),
        (
            Y * np.column_stack([np.ones(100), 1 + (TIME > 2)]),
            {},
            "two values.*0.0, 1.0, 2.0: recode",
        ),
        (Y[:, ::-1], {}, "the time and the event seem to be swapped"),
        (np.where([False, True], np.nan, Y), {}, "event column of y.* is nan"),
        (TIME, {}, "a time and an event for each row"),
        (Y, {"strata": SITE[1:]}, "strata has shape"),
        (Y, {"ties": "exact"}, "ties must be one of 'efron', 'breslow'"),
        (Y, {"screening": "sols"}, "safe only if the curvature"),
        (np.column_stack([np.arange(100), EVENT]), {"covariates": np.arange(100)}, "perfect order"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        fit(y, **options)


def test_the_command_line(cli, tmp_path):
    table = TABLE.assign(died=EVENT + 1, site=SITE)
    table.loc[0, "months"] = np.nan
    table.to_csv(data := tmp_path / "cohort.csv", index=False)
    flags = "--time", "months", "--target", "died", "--strata", "site", "--ties", "breslow"
    status, out, _ = cli("fit", "--data", data, *flags, "--out", tmp_path / "fit")
    assert status == 0 and "written as 2" in out and "99 used" in out and "features: 6;" in out
    options = {"strata": SITE[1:], "ties": "breslow", "n_lambdas": 50, "standardize": True}
    cv = ogl.cross_validate(X[1:], Y[1:], ogl.Groups.blocks(6, 1), loss="cox", **options)
    found = pd.read_csv(StringIO(cli("predict", "--model", tmp_path / "fit", "--data", data)[1]))
    np.testing.assert_allclose(found["prediction"], cv.predict(X), atol=1e-6)
    assert "--loss cox needs --time" in cli("fit", "--data", data, *flags[2:4], "--loss", "cox")[2]
    assert "swapped" in cli("fit", "--data", data, "--time", "died", "--target", "months")[2]


class Uncensored:
    """scikit-learn's checks give one column of y. It is read as times, each with an event."""

    @staticmethod
    def _paired(y):
        y = y if y is None else np.asarray(y)
        return (
            y
            if y is None
            else np.column_stack(
                [y.ravel(), np.ones(y.size, y.dtype if y.dtype.kind in "iuf" else int)]
            )
        )

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, self._paired(y), sample_weight)

    def score(self, X, y):
        return super().score(X, self._paired(y))


class CheckedCox(Uncensored, ogl.OverlappingGroupLassoCox):
    pass


class CheckedCoxCV(Uncensored, ogl.OverlappingGroupLassoCoxCV):
    pass


@parametrize_with_checks([CheckedCox(ties="breslow"), CheckedCoxCV(ties="breslow", alphas=10)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)
