"""A model gives the same numbers for the same people, however a second cohort is laid out."""

import pickle
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

RNG = np.random.default_rng(0)
CALLS = RNG.binomial(2, 0.35, (70, 6)).astype(float)
Y = CALLS @ [2, -1, 1.5, 1, -2, 0.5] + 0.2 * RNG.normal(size=70)
CALLS[RNG.random(CALLS.shape) < 0.05] = np.nan
FILLED = np.where(np.isnan(CALLS), np.nanmean(CALLS, axis=0), CALLS)
BIM = pd.DataFrame(
    {
        "sid": ["rs0", "rs1", "rs2", "rs3", "rs4", "rs5"],
        "chromosome": ["1", "1", "1", "2", "2", "X"],
        "bp_position": [100, 200, 300, 100, 200, 300],
        "allele_1": ["A", "C", "T", "G", "A", "C"],
        "allele_2": ["G", "A", "C", "T", "C", "T"],
    }
)
GROUPS = ogl.Groups.windows(6, 3, 1)
OPTIONS = {"fit_intercept": True, "lambdas": [2, 1], "tol": 1e-12}
OTHER_STRAND = {"A": "T", "C": "G", "G": "C", "T": "A"}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def cohort(write_plink):
    written = []

    def write(calls=CALLS, bim=BIM, **changes):
        written.append(f"cohort{len(written)}")
        prefix = write_plink(calls, written[-1], **bim.assign(**changes).to_dict("list"))
        return ogl.read_plink(prefix), prefix

    return write


@pytest.fixture(params=["path", "saved", "pickled estimator", "cv", "command"])
def train(request, cohort, cli, tmp_path):
    """Fits to a cohort. Gives a function of a second one, and the right values for the first."""

    def fit(**changes):
        X = cohort(**changes)[0]
        if request.param == "pickled estimator":
            model = pickle.loads(pickle.dumps(ogl.OverlappingGroupLasso(GROUPS).fit(X, Y)))
            return lambda new: model.predict(new[0]), FILLED @ model.coef_ + model.intercept_
        cv = ogl.cross_validate(X, Y, GROUPS, **OPTIONS)
        cv.save(tmp_path / "model.npz")

        def command(new):
            status, out, err = cli("predict", "--model", tmp_path / "model.npz", "--bfile", new[1])
            if status:
                raise ValueError(err)
            return pd.read_csv(StringIO(out))["prediction"]

        assert cv.path.coef(cv.step).all()
        return {
            "path": lambda new: cv.path.predict(new[0])[:, cv.step],
            "saved": lambda new: ogl.load_path(tmp_path / "model.npz").predict(new[0])[:, cv.step],
            "cv": lambda new: cv.predict(new[0]),
            "command": command,
        }[request.param], FILLED @ cv.path.coef(cv.step) + cv.path.intercepts[cv.step]

    return fit


def recoded(swapped, flipped):
    calls, bim, alleles = CALLS.copy(), BIM.copy(), ["allele_1", "allele_2"]
    calls[:, swapped] = 2 - calls[:, swapped]
    bim.loc[swapped, alleles] = bim.loc[swapped, alleles[::-1]].to_numpy()
    bim.loc[flipped, alleles] = bim.loc[flipped, alleles].replace(OTHER_STRAND)
    return calls, bim


def test_order_alleles_strands_builds_and_further_variants(train, cohort):
    predict, expected = train()
    calls, bim = recoded([0, 1, 4], [1, 2])
    bim = pd.concat([bim, BIM.assign(sid=[f"new{j}" for j in range(6)])], ignore_index=True)
    order = RNG.permutation(12)
    new = np.hstack([calls, CALLS[::-1]])[:, order], bim.iloc[order]
    np.testing.assert_allclose(predict(cohort(*new)), expected)
    lifted = {
        "bp_position": new[1]["bp_position"] + 100,
        "chromosome": "chr" + new[1]["chromosome"],
    }
    np.testing.assert_allclose(predict(cohort(*new, **lifted)), expected)


def test_a_score_does_not_depend_on_who_else_is_in_the_file(train, cohort):
    predict, expected = train()
    calls, bim = recoded([0, 1, 2], [])
    for person in np.flatnonzero(np.isnan(CALLS).any(axis=1))[:4]:
        np.testing.assert_allclose(predict(cohort(calls[[person]], bim)), expected[[person]])


def test_variants_without_their_names_are_found_by_position(train, cohort):
    predict, expected = train(sid=[".", ".", "rs2", "rs3", "same", "same"])
    for names in (["a", ".", "b", ".", "c", "d"], [".", ".", "rs2", "rs3", "same", "same"]):
        new = cohort(CALLS[:, ::-1], BIM.assign(sid=names)[::-1])
        np.testing.assert_allclose(predict(new), expected)


def test_the_alleles_tell_apart_the_variants_of_one_site(train, cohort):
    split = {"sid": ["rs0", "rs0", *BIM["sid"][2:]], "bp_position": [7, 7, 8, 9, 10, 11]}
    predict, expected = train(**split)
    bim = BIM.assign(**split).assign(bp_position=[50, 50, 51, 52, 53, 54])
    np.testing.assert_allclose(predict(cohort(CALLS[:, ::-1], bim[::-1])), expected)


def test_what_cannot_be_matched_is_listed(train, cohort):
    names = ["rs0", ".", "rs2", "rs3", "twin", "twin"]
    predict, _ = train(sid=names)
    bim = BIM.assign(sid=names)
    for message, new in [
        (r"\. at 1:200", cohort(CALLS, bim, bp_position=[100, 201, 300, 100, 200, 300])),
        ("rs3 at 2:100, alleles G/T", cohort(CALLS, bim, allele_2=list("GACACT"))),
        ("twin at X:300", cohort(CALLS[:, :5], bim[:5])),
        ("rs0 at", cohort(CALLS[:, [0, *range(6)]], bim.iloc[[0, *range(6)]])),
        # rs2 is gone, and another of the model's variants has its place.
        ("rs2 at", cohort(CALLS, bim, sid=["x", ".", "rs0", "rs3", "twin", "twin"])),
        # In another build, a position says nothing.
        (r"\. at 1:200", cohort(CALLS[:, ::-1], bim[::-1], bp_position=[1, 2, 3, 4, 200, 5])),
    ]:
        with pytest.raises(ValueError, match=message):
            predict(new)


def test_a_strand_that_cannot_be_told_counts_as_absent(cohort):
    palindrome = {"allele_2": ["T", *BIM["allele_2"][1:]]}
    path = ogl.fit_path(cohort(**palindrome)[0], Y, GROUPS, **OPTIONS)
    calls, bim = recoded([], [1])
    new = cohort(calls, bim, allele_2=["T", *bim["allele_2"][1:]])[0]
    with pytest.warns(UserWarning), pytest.raises(ValueError, match=r"do not show theirs \('rs0'"):
        path.predict(new)


def test_an_allele_that_nobody_carries(cohort):
    path, calls = ogl.fit_path(cohort()[0], Y, GROUPS, **OPTIONS), FILLED.round()
    calls[:, 0] = 2  # of A, which PLINK then lists second, after a 0
    new = cohort(calls * [0, 1, 1, 1, 1, 1], allele_1=list("0CTGAC"), allele_2=list("AACTCT"))
    np.testing.assert_allclose(path.predict(new[0]), path.predict(calls))


def test_between_tables_and_genotypes(cohort):
    table, backwards = (
        pd.DataFrame(FILLED, columns=BIM["sid"]),
        cohort(CALLS[:9, ::-1], BIM[::-1])[0],
    )
    for X, new in ((table, backwards), (cohort()[0], table.iloc[:9, ::-1])):
        for model in (ogl.fit_path(X, Y, GROUPS), ogl.OverlappingGroupLasso().fit(X, Y)):
            np.testing.assert_allclose(model.predict(new), model.predict(FILLED[:9]))
    with pytest.warns(UserWarning, match="only frequencies show its alleles"):
        path = ogl.fit_path(FILLED, Y, GROUPS)
        np.testing.assert_allclose(path.predict(cohort(CALLS[:9])[0]), path.predict(FILLED[:9]))


TABLE = pd.DataFrame(FILLED, columns=["a", "b", "Ab", "AB", "e", "f"]).assign(noise=0.0)
PEOPLE = pd.DataFrame({"age": RNG.normal(50, 9, 70), "smoker": RNG.integers(0, 2, 70)})


@pytest.fixture
def path():
    return ogl.fit_path(TABLE, Y, [], l1=1, covariates=PEOPLE, **OPTIONS)


def test_tables_and_covariates_are_matched_by_name(path):
    expected = TABLE.to_numpy() @ path.coefs.T + PEOPLE.to_numpy() @ path.covariate_coefs.T
    everything = (
        TABLE.drop(columns="noise").join(PEOPLE).assign(id="text", gap=np.nan).iloc[:, ::-1]
    )
    for X, covariates in [
        (everything, everything),
        (TABLE.rename(columns={"a": " A"}), PEOPLE.to_numpy()),
        (pd.DataFrame(TABLE.to_numpy()), pd.DataFrame(PEOPLE.to_numpy())),
    ]:
        np.testing.assert_allclose(
            path.predict(X, covariates=covariates), expected + path.intercepts
        )


@pytest.mark.parametrize(
    ("X", "covariates", "message"),
    [
        (TABLE.drop(columns=["b", "e"]), PEOPLE, "lacks 2 of the model's 6 columns: 'b', 'e'"),
        (TABLE.drop(columns="AB"), PEOPLE, "lacks 1 .* 'AB'"),
        (TABLE[["b", *TABLE]], PEOPLE, "'b' name several columns"),
        (TABLE.assign(e=TABLE["e"].shift()), PEOPLE, r"X\[0, 'e'\] is NaN"),
        (TABLE.assign(e=np.nan), PEOPLE, "no value in any sample: 'e'"),
        (FILLED, PEOPLE, "X has 6 columns, but the model has 7"),
        (TABLE, PEOPLE["age"], "covariates lacks 1 .* 'smoker'"),
        (TABLE, None, "covariates has 0 columns"),
    ],
)
def test_what_a_table_lacks_is_listed(path, X, covariates, message):
    with pytest.raises(ValueError, match=message):
        path.predict(X, covariates=covariates)


def test_estimators_keep_the_error_of_scikit_learn():
    with pytest.raises(ValueError, match="same order"):
        ogl.OverlappingGroupLasso().fit(TABLE, Y).predict(TABLE.iloc[:, ::-1])


@pytest.mark.parametrize("named", [True, False])
def test_the_command_line_applies_a_model_from_python(named, cli, tmp_path):
    X, Z = (frame if named else frame.to_numpy() for frame in (TABLE, PEOPLE))
    cv = ogl.cross_validate(
        X, np.where(Y > 1, "ill", "well"), [], l1=1, loss="logistic", covariates=Z
    )
    cv.save(tmp_path / "model.npz")
    for name, frame in {"new.csv": TABLE, "covar.csv": PEOPLE}.items():
        frame.iloc[:, :: -1 if named else 1].to_csv(tmp_path / name, index_label="id")
    files = ["--data", tmp_path / "new.csv", "--covar", tmp_path / "covar.csv"]
    found = pd.read_csv(StringIO(cli("predict", "--model", tmp_path / "model.npz", *files)[1]))
    odds = np.exp(cv.predict(X, covariates=Z))
    np.testing.assert_allclose(found["probability"], odds / (1 + odds))
