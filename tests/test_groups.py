import pickle

import numpy as np
import pandas as pd
import pytest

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


def test_groups_built_for_another_column_order_are_refused():
    groups = ogl.Groups.from_mapping({"s": ["a"], "t": ["b"]}, ["a", "b"])
    with pytest.raises(ValueError, match="another order"):
        ogl.fit_path(pd.DataFrame(np.eye(2), columns=["b", "a"]), [1, 2], groups)
