import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

import ogl_ext as ogl


def lists(groups):
    return [group.tolist() for group in groups]


def test_patterns():
    assert lists(ogl.Groups.blocks(5, size=2)) == [[0, 1], [2, 3], [4]]
    assert [(g[0], g[-1]) for g in ogl.Groups.windows(50)] == [(0, 19), (15, 34), (30, 49)]
    assert [(g[0], g[-1]) for g in ogl.Groups.windows(51)][-1] == (45, 50)
    assert lists(ogl.Groups.windows(3)) == [[0, 1, 2]]
    assert [len(g) for g in ogl.Groups.tree(30)] == [20, 15, 10, 5, 10, 5]


def test_a_group_is_a_set():
    groups = ogl.Groups([[3, 1, 3], {2}, range(2), np.array([2.0, 0.0])], 5)
    assert lists(groups) == [[1, 3], [2], [0, 1], [0, 2]]
    np.testing.assert_allclose(groups.weights**2, [2, 1, 2, 2])
    assert lists(groups.with_singletons())[4:] == [[4]]


def test_labels_in_any_order():
    groups = ogl.Groups.from_labels(pd.Series(["b", "a", "b", "c", "a"]))
    assert dict(zip(groups.names, lists(groups), strict=True)) == {
        "a": [1, 4],
        "b": [0, 2],
        "c": [3],
    }


def test_immutable_and_picklable():
    weights = np.array([1.0, 2.0])
    groups = ogl.Groups([[0], [0, 1]], weights=weights, names=["a", "b"])
    weights[0] = 9
    ogl.prox([1, 2], groups, 1)
    copy = pickle.loads(pickle.dumps(groups))
    assert copy == groups and copy.weights.tolist() == [1, 2] and copy.names == ("a", "b")
    with pytest.raises(ValueError, match="read-only"):
        copy[0][0] = 1
    with pytest.raises(AttributeError):
        copy.weights = weights


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ogl.Groups([[0], []], 3), r"groups\[1\] is empty"),
        (lambda: ogl.Groups([[0], [1, 7]], 3), r"groups\[1\] holds the index 7"),
        (lambda: ogl.Groups([[-1]], 3), "index -1"),
        (lambda: ogl.Groups([[1, 2], [3]], 3), "start at 1"),
        (lambda: ogl.prox([1, 2, 3], ogl.Groups([[1, 2], [3]]), 1), "start at 1"),
        (lambda: ogl.Groups([[0.5]], 3), "integers"),
        (lambda: ogl.Groups([[True, False]], 3), "flatnonzero"),
        (lambda: ogl.Groups([0, 0, 1], 3), "from_labels"),
        (lambda: ogl.Groups([[0]], 3, weights=[-1]), r"weights\[0\]"),
        (lambda: ogl.Groups([[0]], 3, names=["a", "b"]), "one name per group"),
        (lambda: ogl.Groups.windows(9, 3, 3), "overlap"),
        (lambda: ogl.Groups.tree(9, (2, 3)), "decreasing"),
        (lambda: ogl.Groups.from_labels([1, np.nan]), r"labels\[1\]"),
        (lambda: ogl.Groups.from_labels([1, "a"]), "mixes"),
        (lambda: ogl.Groups.from_mapping({"s": ["P1"]}, ["ENSG1"]), "'P1'.*'ENSG1'"),
    ],
)
def test_errors_name_the_place(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_names_match_loosely_only_when_that_is_unambiguous():
    sets = {"loose": [" tp 53"], "exact": ["Ab"], "ambiguous": ["ab"]}
    with pytest.warns(UserWarning, match="2 of 3 names matched"):
        groups = ogl.Groups.from_mapping(sets, ["TP53", "Ab", "AB"])
    assert lists(groups) == [[0], [1]] and groups.report.dropped == ("ambiguous",)


GENES = list("abcde")
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 5)), columns=GENES)
Y = FRAME["a"] - FRAME["b"] + FRAME["e"]
SETS = {"s": ["a", "b"], "t": ["b", "c", "d"]}
NAMED = ogl.Groups.from_mapping(SETS, GENES).with_singletons()


def coefficients(X, groups, **options):
    path = ogl.fit_path(X, Y, groups, lambdas=[5], tol=1e-12, **options)
    return dict(zip(X.columns, path.coef(0), strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prefix", ["", "scale__", "outer__inner__"])
def test_groups_follow_their_names(prefix):
    expected = coefficients(FRAME, [[0, 1], [1, 2, 3], [4]])
    found = coefficients(FRAME[list("cebad")].add_prefix(prefix), NAMED)
    assert found == pytest.approx({prefix + name: expected[name] for name in GENES}, abs=1e-7)


@pytest.mark.parametrize("groups", [SETS, ogl.Groups.from_mapping(SETS, GENES)])
def test_groups_and_covariates_pass_through_a_column_transformer(groups):
    steps = ColumnTransformer([("plain", "passthrough", ["d", "e"])], remainder="passthrough")
    model = ogl.OverlappingGroupLasso(groups, alpha=0.1, unpenalized=["e"], tol=1e-12)
    pipeline = make_pipeline(steps.set_output(transform="pandas"), model).fit(FRAME, Y)
    plain = ogl.OverlappingGroupLasso([[0, 1], [1, 2, 3]], alpha=0.1, unpenalized=[4], tol=1e-12)
    np.testing.assert_allclose(pipeline.predict(FRAME), plain.fit(FRAME, Y).predict(FRAME), 1e-6)


def test_columns_that_are_gone_leave_their_groups():
    with pytest.warns(UserWarning, match=r"2 columns that X lacks: 'c', 'e'.*left out"):
        found = coefficients(FRAME[list("dba")], NAMED)
    assert found == pytest.approx(coefficients(FRAME[list("dba")], [[1, 2], [0, 1]]), abs=1e-7)


@pytest.mark.parametrize("names", ["vwxyz", "abcdz"])
def test_columns_with_other_names_get_the_groups_by_position_and_a_warning(names):
    X = FRAME.set_axis(list(names), axis=1)
    with pytest.warns(UserWarning, match="by position"):
        found = coefficients(X, NAMED)
    assert found == coefficients(X, [[0, 1], [1, 2, 3], [4]])


def test_columns_that_share_a_name_keep_their_order():
    groups = ogl.Groups.from_mapping({"s": ["a", "b"]}, list("axxb")).with_singletons()
    X = FRAME[list("ebac")].set_axis(list("xbax"), axis=1)
    found, expected = (ogl.fit_path(X, Y, g, lambdas=[5]) for g in (groups, [[1, 2], [0], [3]]))
    np.testing.assert_allclose(found.coef(0), expected.coef(0))


def test_new_weights_keep_the_names_of_the_groups_and_of_their_features():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=[*"abcd"])
    named = ogl.Groups.from_mapping({"one": [*"abc"], "two": [*"cd"]}, table.columns)
    plain = ogl.Groups([[0, 1, 2], [2, 3]], weights=[5, 1])
    expected = ogl.fit_path(table.to_numpy(), table["a"] + table["d"], plain, n_lambdas=4)
    for groups in named.with_weights([5, 1]), ogl.Groups(named, weights=[5, 1], names=named.names):
        path = ogl.fit_path(table[[*"dcba"]], table["a"] + table["d"], groups, n_lambdas=4)
        np.testing.assert_allclose(path.predict(table), expected.predict(table), atol=1e-4)
        assert groups.names == ("one", "two") and named.weights[1] == np.sqrt(2)
    for weights in [1], [1, -1], [1, np.nan]:
        with pytest.raises(ValueError, match="weights"):
            named.with_weights(weights)


def test_the_size_of_a_set_of_genes_is_its_number_of_genes():
    probes = [f"p{k}" for k in range(12)]
    genes = ogl.Groups.from_mapping(
        {"A": probes[:6], "B": ["p6"], "C": ["p7"], "D": ["p8"]}, probes
    )
    sets = {"many probes": ["A"], "three": [*"BCD"], "two": [*"AB"], "again": [*"DCB"]}
    groups = ogl.Groups.from_mapping(sets, genes)
    for each in groups, groups.with_singletons(), pickle.loads(pickle.dumps(groups)):
        assert each.with_sizes(2, 3).names == ("three", "two")
        assert each.with_sizes(2, 3).with_sizes(1, 2).names == ("two",)
    assert groups.with_singletons().with_sizes(1, 1).names == ("many probes", "p9", "p10", "p11")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 12)), columns=probes[::-1])
    with pytest.warns(UserWarning, match="X lacks"):
        moved = groups.calibrated(table.drop(columns="p6"))
    assert moved.with_sizes(2, 3).names == ("three",)
    assert b"ogl_ext._" not in pickle.dumps(groups)
