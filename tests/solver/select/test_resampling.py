"""Folds, halves and permutations of samples that are not independent."""

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut

import ogl_ext as ogl
from ogl_ext._losses import LOSSES
from ogl_ext._select.clusters import Clusters
from ogl_ext._select.resampling import Resampling

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
DONOR = RNG.permutation(np.repeat(np.arange(20), 5))
X = RNG.normal(size=(20, 80))[DONOR] + RNG.normal(size=(100, 80)) / 2
NOISE, BLOCKS = RNG.normal(size=20)[DONOR], ogl.Groups.blocks(80, 4)
MODEL = {"fit_intercept": True, "n_lambdas": 12, "lambda_min_ratio": 0.05}


def resampling(loss, values, labels, paired=False):
    clusters = Clusters.of(labels, len(labels), paired)
    return Resampling(LOSSES[loss], np.asarray(values, float), np.ones(len(labels)), clusters)


def outcome(loss, score):
    """The values that each loss holds, as a function of one number for each sample."""
    if loss == "cox":
        return np.column_stack([np.exp(-score), np.sin(9 * score) > -0.5, 0 * score])
    counts, classes = np.exp(score).round(), np.digitize(score, [-0.5, 0.5])
    return {"squared": score, "poisson": counts, "multinomial": classes}.get(loss, score > 0) * 1.0


@pytest.mark.parametrize("count", [7, 40, 700])
@pytest.mark.parametrize("folds", [2, 5])
def test_folds_take_whole_clusters_and_even_shares_of_the_classes(count, folds):
    rng = np.random.default_rng(count)
    labels = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 9, count)))
    cases = (np.arange(count) % 3 == 0)[labels]
    of_samples, seen = resampling("logistic", cases, labels), set()
    for seed in range(10):
        splits = of_samples.folds(folds, seed)
        assert sorted(np.concatenate([test for _, test in splits])) == [*range(len(labels))]
        for train, test in splits:
            assert len(test) and not {*labels[train]} & {*labels[test]}
            assert len(train) + len(test) == len(labels)
        for kind in cases, ~cases:  # no fold is ahead by more than a cluster, or two if many
            assert np.ptp([kind[test].sum() for _, test in splits]) <= (8 if count < 99 else 16)
        seen.add(frozenset(frozenset(test) for _, test in splits))
    assert len(seen) > (1 if count < 10 else 8)


def test_a_large_cluster_is_made_up_for():
    labels = np.append(np.zeros(20), np.arange(1, 81))
    sizes = [len(test) for _, test in resampling("squared", labels, labels).folds(5, 0)]
    assert sizes == [20] * 5


@pytest.mark.parametrize("loss", LOSSES)
def test_an_outcome_of_whole_clusters_is_permuted_between_them(loss):
    values = outcome(loss, NOISE)
    mixed = resampling(loss, values, DONOR).permuted(np.zeros((100, 1)), np.random.default_rng(0))
    first = np.unique(DONOR, return_index=True)[1]
    np.testing.assert_array_equal(mixed, mixed[first][DONOR])
    np.testing.assert_array_equal(np.sort(mixed, axis=0), np.sort(values, axis=0))
    assert (mixed != values).any()


@pytest.mark.parametrize("loss", LOSSES)
def test_pairs_are_permuted_within(loss):
    pair, rng = np.arange(2000) // 2, np.random.default_rng(0)
    values = outcome(loss, np.tile([-1, 1], 1000) * rng.uniform(1, 2, 2000))
    mixed = resampling(loss, values, pair, paired=True).permuted(np.zeros((2000, 1)), rng)
    kept, swapped = ((mixed[::2] == values[k::2]).reshape(1000, -1).all(axis=1) for k in (0, 1))
    assert (kept | swapped).all() and abs(swapped.mean() - 0.5) < 0.06


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("loss", ["squared", "poisson"])
def test_a_permutation_keeps_the_covariates_and_the_likeness_within_clusters(loss, paired):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(3000), rng.integers(1 + paired, 5, 3000))
    shared = rng.normal(size=(2, 3000))[:, labels] * (not paired)
    eta, own = shared + rng.normal(size=(2, len(labels)))
    values = eta + own
    mixed = resampling(loss, values, labels, paired).permuted(eta[:, None], rng)
    together = np.flatnonzero(np.diff(labels) == 0)
    assert np.cov(mixed, eta)[0, 1] == pytest.approx(np.var(eta), rel=0.12)
    if not paired:
        assert np.cov(mixed, own)[0, 1] == pytest.approx(0, abs=0.1)
        assert np.cov(mixed[together], mixed[together + 1])[0, 1] == pytest.approx(2, abs=0.25)
    assert np.cov(np.diff(mixed)[together], np.diff(own)[together])[0, 1] == pytest.approx(
        0, abs=0.2
    )


def test_samples_keep_their_strata():
    values = np.column_stack([np.exp(X[:, 0]), np.ones(100), np.arange(100) % 3])
    mixed = resampling("cox", values, DONOR).permuted(np.zeros((100, 1)), np.random.default_rng(0))
    assert (mixed[:, 2] == values[:, 2]).all() and sorted(mixed[:, 0]) == sorted(values[:, 0])


@pytest.mark.parametrize("loss", LOSSES)
def test_clusters_stop_cross_validation_from_recognising_the_donors(loss):
    y = outcome(loss, NOISE)[..., :2] if loss == "cox" else outcome(loss, NOISE)
    leaky, honest = (
        ogl.cross_validate(X, y, BLOCKS, loss=loss, clusters=labels, **MODEL).scores.mean(axis=0)
        for labels in (None, [f"donor {k}" for k in DONOR])
    )
    assert leaky[-1] > leaky[0] and honest[-1] < honest[0]


def test_a_fold_is_the_fit_to_the_other_clusters():
    y = X[:, 0] + NOISE / 2
    cv = ogl.cross_validate(X, y, BLOCKS, clusters=DONOR, cv=20, tol=1e-12, **MODEL)
    out, lam = DONOR == 3, 0.95 * cv.path.lambdas[cv.step]
    fit = ogl.fit_path(X[~out], y[~out], BLOCKS, lambdas=[lam], fit_intercept=True, tol=1e-12)
    np.testing.assert_allclose(cv.predictions[out], fit.predict(X[out])[:, 0], atol=1e-5)
    by_splitter = ogl.cross_validate(X, y, BLOCKS, clusters=DONOR, cv=LeaveOneGroupOut(), **MODEL)
    np.testing.assert_allclose(by_splitter.predictions, cv.predictions, atol=1e-2)


def test_clusters_of_one_sample_change_nothing():
    one, other = (
        ogl.cross_validate(X, NOISE, BLOCKS, clusters=c, **MODEL) for c in (None, X[:, 0])
    )
    np.testing.assert_array_equal(one.scores, other.scores)
    grouped = ogl.cross_validate(X, NOISE, BLOCKS, clusters=X[:, 0], cv=GroupKFold(4), **MODEL)
    assert len(grouped.scores) == 4


@pytest.mark.parametrize(("loss", "within"), [("squared", 0), ("squared", 0.5), ("logistic", 0.5)])
@pytest.mark.slow
def test_stability_selects_no_more_from_noise_than_it_says(loss, within):
    counts, options = {False: [], True: []}, MODEL | {"n_subsamples": 8, "max_groups": 3}
    for seed in range(14):
        rng = np.random.default_rng(seed)
        y = outcome(loss, rng.normal(size=20)[DONOR] + within * rng.normal(size=100))
        for clustered in counts:
            clusters = DONOR if clustered else None
            found = ogl.stability(X, y, BLOCKS, loss=loss, clusters=clusters, **options)
            counts[clustered].append(len(found.selected))
    honest = counts[True]
    assert np.mean(honest) <= 1 + 2 * np.std(honest) / np.sqrt(14) < np.mean(counts[False])


def test_a_few_relatives_do_not_hide_a_signal():
    rng = np.random.default_rng(0)
    data, family = rng.normal(size=(100, 80)), np.minimum(np.arange(100), np.arange(100) // 2 + 45)
    y = data[:, :4].sum(axis=1) + rng.normal(size=100)
    found = ogl.stability(data, y, BLOCKS, clusters=family, n_subsamples=10, max_groups=2, **MODEL)
    assert found.selected[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": DONOR % 3}, "only 3 clusters, which is too few for 5 folds"),
        ({"clusters": np.ones(100)}, "all samples are in one cluster"),
        ({"clusters": DONOR[1:]}, "needs one value per sample"),
        ({"clusters": ["a", "b"] * 49 + ["a", np.nan]}, r"clusters\[99\] is nan"),
        ({"clusters": DONOR, "cv": KFold()}, "trains on some samples of a cluster"),
        ({"cv": GroupKFold()}, "give their labels as clusters"),
    ],
)
def test_bad_clusters(options, message):
    with pytest.raises(ValueError, match=message):
        ogl.cross_validate(X, NOISE, BLOCKS, **options)
