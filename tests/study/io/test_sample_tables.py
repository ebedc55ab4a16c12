"""Traits and covariates, as the tools of the field write them, and as tables in memory."""

import pickle
from io import StringIO
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ogl_ext as ogl

RNG = np.random.default_rng(0)
N = 60
G = RNG.binomial(2, 0.3, (N, 6)).astype(float)
ALL = pd.DataFrame(
    {
        "FID": [f"f{i}" for i in range(N)],
        "IID": [f"s{i}" for i in range(N)],
        "age": RNG.integers(20, 80, N),
        "site": RNG.choice(["west", "east", "north"], N),
        "smoker": RNG.random(N) < 0.5,
    }
)
CODED = pd.DataFrame(
    {
        "age": ALL["age"],
        "site=north": ALL["site"] == "north",
        "site=west": ALL["site"] == "west",
        "smoker": ALL["smoker"],
    },
    dtype=float,
)
Y = (G[:, 1] + CODED @ [0.05, 1, -2, 1] + RNG.normal(size=N) / 4).round(3)
GROUPS = ogl.Groups.blocks(6, 1)
OPTIONS = {"lambdas": [1], "fit_intercept": True, "standardize": True, "tol": 1e-12}
SHUFFLED = ALL.sample(frac=1, random_state=0)
AGES = SHUFFLED[["FID", "IID", "age"]]


def expected(covariates, rows=slice(None), y=Y):
    path = ogl.fit_path(G[rows], y[rows], GROUPS, covariates=covariates[rows], **OPTIONS)
    found = {f"rs{j}": value for j, value in enumerate(path.coef(0)) if value}
    found |= dict(zip(covariates, path.covariate_coefs[0], strict=True))
    return pytest.approx(found | {"(intercept)": path.intercepts[0]}, abs=1e-5)


@pytest.fixture
def cohort(here, write_plink):
    return "--bfile", write_plink(G, pheno=Y)


def spaced(frame, **options):
    return frame.to_csv(sep=" ", **{"index": False} | options)


def oxford(frame, types):
    return spaced(frame).replace("\n", f"\n{types}\n", 1)


LAYOUTS = {
    "pandas": AGES.to_csv(),
    "pandas, saved twice": pd.read_csv(StringIO(AGES.to_csv())).to_csv(),
    "R": spaced(AGES, index=True, index_label=False, quoting=2),
    "R, read and saved": AGES.to_csv(index_label="X", quoting=2),
    "IDs last": spaced(AGES.iloc[:, ::-1]),
    "age first": spaced(AGES[["age", "IID"]]),
    "psam": spaced(AGES.assign(SID=range(N), PAT=0, MAT=range(N)).rename(columns={"FID": "#FID"})),
    "SAIGE": spaced(AGES[["age", "IID"]].rename(columns={"IID": "IND_ID"})),
    "any name": spaced(AGES[["age", "IID"]].rename(columns={"IID": "who"})),
    "two kinds of ID": spaced(AGES.rename(columns={"FID": "id", "IID": "sample_id"})),
    "family": spaced(AGES.rename(columns={"FID": "family"})),
    "Oxford": oxford(AGES.assign(missing=RNG.random(N)), "0 0 C 0").replace("FID IID", "ID_1 ID_2"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_values_become_covariates(fitted, cohort, layout):
    Path("covar").write_text(LAYOUTS[layout])
    assert fitted(*cohort, "--covar", "covar") == expected(CODED[["age"]])


@pytest.mark.parametrize("ids", [["FID", "IID"], ["IID"]])
def test_no_header(fitted, cohort, ids):
    Path("covar").write_text(spaced(SHUFFLED[[*ids, "age", "site"]], header=False))
    named = CODED.iloc[:, :3].set_axis(["V1", "V2=north", "V2=west"], axis=1)
    assert fitted(*cohort, "--covar", "covar") == expected(named)
    Path("covar").write_text(spaced(SHUFFLED[[*ids, "age"]], header=False))
    assert fitted(*cohort, "--covar", "covar") == expected(named[["V1"]])


def test_labels_become_indicators_that_the_model_remembers(fitted, cli, cohort):
    holed = ALL.assign(site=["NONE", "-9", "NA", *ALL["site"][3:]], y=Y)
    Path("covar").write_text(spaced(holed).replace("True", "TRUE").replace("False", "FALSE"))
    words = *cohort, "--covar", "covar"
    assert fitted(*words, "--pheno", "covar", "--target", "y") == expected(CODED, slice(3, None))
    assert "against 'site=east'" in fitted.summary and "3 for a missing covariate" in fitted.summary

    cli("fit", *words, "--pheno", "covar", "--target", "y", "--lambdas", 1, "--out", "fit")
    Path("covar").write_text(spaced(holed.assign(site=[None, *["west"] * (N - 1)]), na_rep="NA"))
    found = pd.read_csv(StringIO(cli("predict", "--model", "fit", *words)[1]))["prediction"]
    path, west = ogl.load_path("fit/model.npz"), CODED.assign(**{"site=north": 0, "site=west": 1})
    right = G @ path.coef(0) + west @ path.covariate_coefs[0] + path.intercepts
    np.testing.assert_allclose(found, right.mask(right.index == 0))
    Path("covar").write_text(spaced(ALL.replace("west", "south")))
    status, _, err = cli("predict", "--model", "fit", *words)
    assert status == 2 and "has not seen: 'south'" in err


def test_numbers_that_are_labels(fitted, cli, cohort):
    codes = {"east": 1, "north": 2, "west": 3}
    sites = ALL[["IID"]].assign(site=ALL["site"].map(codes))
    right = expected(CODED.iloc[:, 1:3].set_axis(["site=2", "site=3"], axis=1))
    Path("a").write_text(spaced(sites))
    Path("a.sample").write_text(oxford(sites.rename(columns={"IID": "ID"}), "0 D"))
    assert fitted(*cohort, "--covar", "a", "--categorical", "site") == right
    assert fitted(*cohort, "--covar", "a.sample") == right
    Path("a").write_text(spaced(sites.replace(3, "X")))
    assert "name it in --categorical" in cli("fit", *cohort, "--covar", "a")[2]


def test_an_unknown_status(cli, fitted, here, write_plink):
    status = np.where(np.arange(N) < 7, 0, 1 + (Y.median() < Y))
    cohort = "--bfile", write_plink(G, pheno=status)
    Path("y").write_text(spaced(ALL[["IID"]].assign(y=status)))
    Path("status").write_text(spaced(ALL[["IID"]].assign(status=status)))
    known = fitted(*cohort, "--pheno", "y", "--loss", "logistic")
    assert "53 used" in fitted.summary
    for words in ((), ("--pheno", "status")):
        assert fitted(*cohort, *words) == known and "0 is unknown" in fitted.summary
    assert "may be a count" in cli("fit", *cohort, "--pheno", "y")[2]
    assert fitted(*cohort, "--loss", "squared") == expected(CODED[[]], slice(7, None), status)
    assert fitted(*cohort, "--pheno", "y", "--loss", "squared") == expected(CODED[[]], y=status)


@pytest.mark.parametrize(
    "form", [pd.DataFrame, pa.table, lambda it: it.astype({"site": "category"})]
)
def test_labels_in_a_table_in_memory(form, tmp_path):
    covariates = ALL[["age", "site", "smoker"]]
    path = ogl.fit_path(G, Y, GROUPS, covariates=form(covariates), **OPTIONS)
    coded = ogl.fit_path(G, Y, GROUPS, covariates=CODED, **OPTIONS)
    np.testing.assert_allclose(path.covariate_coefs, coded.covariate_coefs)
    assert GROUPS.calibrated(G, form(covariates)) == GROUPS.calibrated(G, CODED)
    path.save(tmp_path / "path.npz")
    west = (ALL["site"] == "west").to_numpy()
    for kept in (path, ogl.load_path(tmp_path / "path.npz"), pickle.loads(pickle.dumps(path))):
        found = kept.predict(G[west], covariates=form(ALL[west].iloc[:, ::-1]))
        np.testing.assert_allclose(found, coded.predict(G, covariates=CODED)[west])
        with pytest.raises(ValueError, match="has not seen: 'south'"):
            kept.predict(G, covariates=form(ALL.replace("west", "south")))


def test_without_an_intercept_no_level_is_left_out():
    options = OPTIONS | {"fit_intercept": False}
    path = ogl.fit_path(G, Y, GROUPS, covariates=ALL["site"], **options)
    coded = ogl.fit_path(G, Y, GROUPS, covariates=pd.get_dummies(ALL["site"]), **options)
    np.testing.assert_allclose(path.covariate_coefs, coded.covariate_coefs)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (ALL["IID"], "60 levels in 60"),
        (ALL["site"].mask(ALL.index == 4), r"\[4, 'site'\] is missing"),
    ],
)
def test_labels_that_cannot_be_coded(values, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_path(G, Y, GROUPS, covariates=values, **OPTIONS)


@pytest.mark.parametrize(
    ("form", "names"), [(pa.table, [*"abcdef"]), (pd.DataFrame, [7157, 4609, 1, 90, 91, 92])]
)
def test_columns_keep_their_names(form, names):
    frame = pd.DataFrame(G, columns=names)
    groups, X, backwards = {"g": names[:3], "h": names[2:]}, form(frame), form(frame.iloc[:, ::-1])
    right = ogl.fit_path(G, Y, [[0, 1, 2], [2, 3, 4, 5]], **OPTIONS).predict(G)
    np.testing.assert_allclose(ogl.fit_path(X, Y, groups, **OPTIONS).predict(backwards), right)
    model = ogl.OverlappingGroupLasso(groups, alpha=1 / N, standardize=True, tol=1e-12).fit(X, Y)
    np.testing.assert_allclose(
        model.predict(X if form is pa.table else backwards), right[:, 0], atol=1e-5
    )


def test_a_dask_array_with_unknown_chunk_sizes():
    whole, kept = da.from_array(G, chunks=(25, 4)), G[:, 0] > 0
    X = whole[whole[:, 0] > 0]
    right = ogl.fit_path(G[kept], Y[kept], GROUPS, **OPTIONS).predict(G[kept])
    np.testing.assert_allclose(ogl.fit_path(X, Y[kept], GROUPS, **OPTIONS).predict(X), right)
    model = ogl.OverlappingGroupLasso(alpha=1 / kept.sum(), standardize=True, tol=1e-12)
    np.testing.assert_allclose(model.fit(X, Y[kept]).predict(X), right[:, 0], atol=1e-5)
    assert np.isnan(X.shape[0])


def test_labels_that_look_alike_are_named(tmp_path):
    X, sites = np.eye(12), ["Zürich", "Zu\u0308rich", "Bern", "bern.", "Chur", "Chur"] * 2
    with pytest.warns(UserWarning, match=r"look alike.*'Bern', 'bern\.'") as caught:
        ogl.fit_path(X, np.arange(12.0), [[0, 1]], l1=1, n_lambdas=2, covariates=sites)
    assert "Chur" not in str(caught[0].message)
    (tmp_path / "pairs.tsv").write_text("Wnt\ta\nWNT\tb\nWnt\tc\n")
    with pytest.warns(UserWarning, match="look alike.*'Wnt', 'WNT'"):
        assert ogl.Groups.from_gmt(tmp_path / "pairs.tsv", [*"abc"]).names == ("Wnt", "WNT")
