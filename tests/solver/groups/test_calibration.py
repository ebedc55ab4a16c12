"""Sizes, calibrated weights, and sets of genes that have several features each."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.stats import chi2

import ogl_ext as ogl
from ogl_ext._groups import calibration

RNG = np.random.default_rng(0)
X = (RNG.normal(size=(80, 40)) + RNG.normal(size=(80, 1)) * RNG.uniform(0, 2, 40)) * 3 + 50
GROUPS = ogl.Groups([range(4), range(2, 30), range(25, 33)], 40).with_singletons()
AGE = X[:, :2] + RNG.normal(size=(80, 2))


def by_definition(X, groups, covariates=()):
    known = np.column_stack([np.ones(len(X)), *np.transpose(covariates)])
    left = (X - known @ np.linalg.lstsq(known, X, rcond=None)[0]) / X.std(axis=0)
    singles = sum(len(g) == 1 for g in groups)
    for g in groups:
        values = np.linalg.svd(left[:, g], compute_uv=False) ** 2 / len(X)
        c1, c2, c3 = (np.sum(values**k) for k in (1, 2, 3))
        q = chi2.isf(0.25 / (singles if len(g) == 1 else len(groups) - singles), c2**3 / c3**2)
        yield np.sqrt(c1 + (q - c2**3 / c3**2) * c3 / c2)


@pytest.mark.parametrize("covariates", [None, AGE, np.column_stack([AGE, 2 * AGE, np.ones(80)])])
@pytest.mark.parametrize(
    "kind", [np.asarray, np.asfortranarray, sp.csr_array, pd.DataFrame, da.array]
)
def test_weights_follow_their_definition(kind, covariates):
    found = GROUPS.calibrated(kind(X), covariates)
    expected = by_definition(X, GROUPS, () if covariates is None else AGE)
    np.testing.assert_allclose(found.weights, [*expected], 1e-9)
    assert [g.tolist() for g in found] == [g.tolist() for g in GROUPS]


def test_genotypes_with_missing_calls_and_constant_variants(write_plink, dosages):
    genotypes, groups = ogl.read_plink(write_plink(dosages)), ogl.Groups.blocks(60, 29)
    expected = [*by_definition(np.asarray(genotypes)[:, :58], ogl.Groups.blocks(58, 29)), 2**0.5]
    np.testing.assert_allclose(groups.calibrated(genotypes).weights, expected, 1e-9)


def test_a_group_may_be_too_large_to_unpack_at_once(monkeypatch):
    monkeypatch.setattr(calibration, "_MOST_ENTRIES", len(X) * 6)
    np.testing.assert_allclose(GROUPS.calibrated(X).weights, [*by_definition(X, GROUPS)], 1e-9)


@pytest.mark.parametrize("shared", [0, 0.3, 3])
@pytest.mark.parametrize("held", [200, 1000])
def test_a_sketch_stands_in_for_many_samples(shared, held, monkeypatch):
    rng = np.random.default_rng(1)
    data = rng.normal(size=(4200, 450)) + shared * rng.normal(size=(4200, 3)).repeat(150, axis=1)
    data, age = data + 30, data[:, :1] + rng.normal(size=(4200, 1))
    groups = ogl.Groups([range(450), range(40), range(50, 350), range(380, 450)])
    monkeypatch.setattr(calibration, "_MOST_SKETCHED", held * calibration._BUCKETS)
    expected = [*by_definition(data, groups, age)]
    np.testing.assert_allclose(groups.calibrated(data, age).weights, expected, 0.005)


def test_noise_lets_in_large_and_small_groups_alike():
    rng = np.random.default_rng(2)
    data = rng.normal(size=(300, 330))
    data[:, 30:180] += rng.normal(size=(300, 5)).repeat(30, axis=1)
    data = (data - data.mean(axis=0)) / data.std(axis=0)
    groups = ogl.Groups([*np.split(np.arange(30), 5), *np.split(np.arange(30, 330), 10)])
    correlations = data.T @ rng.normal(size=(300, 4000))
    norms = np.array([np.linalg.norm(correlations[g], axis=0) for g in groups]).T
    for weights, fair in (groups.calibrated(data).weights, True), (groups.weights, False):
        passing = (norms / weights > np.quantile(norms / weights, 1 - 0.25 / 15)).mean(axis=0)
        assert (np.abs(passing.reshape(3, 5).mean(axis=1) * 60 - 1).max() < 0.2) == fair


def test_what_is_free_barred_or_explained_keeps_its_weight():
    groups = ogl.Groups([[0], [1, 2], [3, 4], [5, 6]], 40, weights=[7, 0, np.inf, 1])
    found = groups.calibrated(X, covariates=X[:, 0]).weights
    assert found[:3].tolist() == [7, 0, np.inf] and 1 < found[3] < 2


def test_calibration_follows_names():
    frame = pd.DataFrame(X).add_prefix("g")
    groups = ogl.Groups.from_mapping({"a": ["g1", "g7"], "b": ["g2", "g3", "g9"]}, frame.columns)
    usual, moved = groups.calibrated(frame), groups.calibrated(frame.iloc[:, ::-1])
    np.testing.assert_allclose(moved.weights, usual.weights)
    assert moved[0].tolist() == [32, 38] and pickle.loads(pickle.dumps(moved)) == moved
    assert ogl.lambda_max(frame, X[:, 1], moved, l1=1) == pytest.approx(
        ogl.lambda_max(X, X[:, 1], usual, l1=1)
    )


def test_bad_input():
    with pytest.raises(ValueError, match="groups is for 40 features, but there are 39"):
        GROUPS.calibrated(X[:, 1:])
    with pytest.raises(ValueError, match="one row per sample"):
        GROUPS.calibrated(X, AGE[1:])
    with pytest.raises(ValueError, match=r"X\[\d+, \d+\] is NaN"):
        GROUPS.calibrated(np.where(X > 60, np.nan, X))
    with pytest.raises(ValueError, match="no group has from 50 to 500 members: they have 1 to 28"):
        GROUPS.with_sizes(least=50)
    with pytest.raises(ValueError, match="most must be an integer of at least 5"):
        GROUPS.with_sizes(most=4)


def test_sizes_are_inclusive_and_repeats_are_merged():
    lists = {"tiny": [0], "a": [1, 2], "huge": range(4), "b": [2, 1], "c": [0, 1, 3]}
    found = ogl.Groups(lists, 9, weights=[1, 2, 3, 4, 5]).with_sizes(least=2, most=3)
    assert found == ogl.Groups({"a": [1, 2], "c": [0, 1, 3]}, 9, weights=[2, 5])


def test_a_set_is_the_union_of_its_genes(tmp_path):
    genes = ogl.Groups([[0, 1], [1, 2], [5], [7]], 9, names=["ATM", "TP53", "EGFR", "ATM"])
    (tmp_path / "sets.gmt").write_text("repair\t\tatm\tTP53\ngone\t\tKRAS\ngrowth\t\tEGFR\tKRAS\n")
    with pytest.warns(UserWarning, match="3 of 4 names matched"):
        found = ogl.Groups.from_gmt(tmp_path / "sets.gmt", genes)
    assert found == ogl.Groups({"repair": [0, 1, 2, 7], "growth": [5]}, 9)
    assert found.report.dropped == ("gone",)
    with pytest.raises(ValueError, match="Groups with names"):
        ogl.Groups.from_gmt(tmp_path / "sets.gmt", ogl.Groups.blocks(9, 3))


def test_sets_of_probes_follow_the_probes():
    genes = ogl.Groups.from_mapping({"ATM": ["p1", "p2"], "EGFR": ["p3"]}, ["p1", "p2", "p3"])
    sets = ogl.Groups.from_mapping({"repair": ["ATM"], "growth": ["EGFR"]}, genes)
    frame = pd.DataFrame(np.eye(3), columns=["p3", "p2", "p1"])
    assert ogl.fit_path(frame, [1, 0, 0], sets).active_groups(-1) == ["growth"]
