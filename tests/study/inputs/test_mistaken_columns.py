"""Natural mistakes in a study's columns. Each gives the right result, or is named."""

import datetime
import warnings

import anndata
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import ogl_ext as ogl
from small_study import (
    CLASSES,
    DIED,
    GENES,
    IDS,
    MONTHS,
    SITE,
    SURVIVAL,
    N,
    X,
    Y,
    expected,
    features,
    printed,
    write_data,
    write_rows,
    write_traits,
)

pytestmark = pytest.mark.usefixtures("here")
BY_SITE = Y + 3 * (SITE == 2)  # no straight line in the site's number
SITES = np.equal.outer(SITE, [2, 3])
SINGLES = ogl.Groups.blocks(len(GENES), 1)


def without_intercept(found):
    return {name: value for name, value in found.items() if name != "(intercept)"}


@pytest.mark.parametrize(
    ("y", "loss", "copy"),
    [
        (Y, "squared", {"y": Y}),
        (Y, "squared", {"y": np.exp(Y / 5)}),
        (Y, "squared", {"inches": (Y / 2.54 + 40).round(3)}),
        (CLASSES, "logistic", {"code": 1 + (CLASSES == "Normal")}),
    ],
)
def test_a_copy_of_the_outcome_is_no_feature(fitted, y, loss, copy):
    found = fitted("--data", write_data(**copy), "--pheno", write_traits(y=y))
    assert without_intercept(found) == expected(y, loss=loss)
    assert f"not features: {next(iter(copy))!r}" in fitted.summary


def test_copies_of_a_survival_time_and_event_in_a_sparse_matrix(fitted):
    values = X.assign(days=30 * MONTHS, censored=1 - DIED)
    obs, var = pd.DataFrame({"t": MONTHS, "e": DIED}, IDS), pd.DataFrame(index=values.columns)
    study = ogl.fit_study(
        anndata.AnnData(sp.csr_matrix(values), obs, var), "e", time="t", lambdas=[1], tol=1e-12
    )
    found = {g: b for g, b in zip(GENES, study.path.coef(0), strict=True) if b}
    assert found == expected(SURVIVAL, loss="cox")


def test_a_gene_of_the_sets_may_share_the_name_of_the_outcome(fitted):
    sets = write_rows("sets.gmt", [[gene, "na", gene] for gene in GENES])
    found = fitted("--data", write_data(), "--pheno", write_traits(g2=CLASSES), "--groups", sets)
    assert features(found) == expected(CLASSES, loss="logistic") and "g2" in found


def test_a_marker_in_a_tiny_study_is_no_copy(fitted):
    X[:6].assign(marker=[0, 0, 0, 9, 9, 9], y=[*"aaabbb"]).to_csv("x.csv")
    assert "marker" in fitted("--data", "x.csv", "--target", "y")


@pytest.mark.parametrize("name", ["patient", "Study ID", "MRN", "subject_no"])
def test_numbers_that_are_ids(fitted, name):
    numbers = 4000 + 7 * Y.argsort().argsort()  # given out in order of severity
    X.assign(y=Y).set_axis(numbers).to_csv("x.csv", index_label=name)
    assert without_intercept(fitted("--data", "x.csv", "--target", "y")) == expected()


def test_numbers_that_may_be_ids_are_refused(fitted, cli):
    X.assign(y=Y).set_axis(4000 + 7 * np.arange(N)).to_csv("x.csv", index_label="Kennung")
    status, _, error = cli("fit", "--data", "x.csv", "--target", "y")
    assert status == 2 and "give --id 'Kennung'" in error
    ogl.fit_study(X, Y, out="model")
    assert cli("predict", "--model", "model", "--data", "x.csv")[0] == 0
    assert (
        without_intercept(fitted("--data", "x.csv", "--target", "y", "--id", "Kennung"))
        == expected()
    )


@pytest.mark.parametrize("name", ["sex", "SEX"])
def test_the_sex_of_a_fam_file_stands_only_for_itself(cli, write_plink, dosages, name):
    female = np.arange(len(dosages)) % 2
    cohort = (
        "--bfile",
        write_plink(
            dosages,
            sex=1 + female,
            pheno=dosages[:, 58] + 3.5 * female + np.arange(len(female)) % 7,
        ),
    )
    covar = (
        "--covar",
        write_traits("covar.csv", [f"s{i}" for i in range(len(female))], **{name: female}),
    )
    cli("fit", *cohort, *covar, "--lambdas", 30, "--out", "apart")
    cli("fit", *cohort, "--covar-names", name, "--lambdas", 30, "--out", "own")
    status, _, error = cli("predict", "--model", "apart", *cohort)
    assert status == 2 and "--covar" in error and ".fam" in error
    right = printed(cli("predict", "--model", "apart", *cohort, *covar)[1])
    np.testing.assert_allclose(
        printed(cli("predict", "--model", "own", *cohort)[1]), right, atol=1e-3
    )


def test_a_sex_that_the_fam_file_does_not_know(cli, write_plink, dosages):
    cohort = write_plink(dosages, pheno=np.arange(len(dosages)) / 2)
    status, _, error = cli("fit", "--bfile", cohort, "--covar-names", "sex")
    assert status == 2 and "'SEX' is missing in 203 of 203" in error


def test_a_gene_does_not_stand_for_a_covariate_or_an_offset_of_its_name(cli, fitted):
    data, serum = ("--data", write_data(y=Y)), write_traits("serum.csv", g1=SITE)
    cli("fit", *data, "--target", "y", "--covar", serum, "--lambdas", 1, "--out", "a")
    cli("fit", *data, "--target", "y", "--pheno", serum, "--offset", "g1", "--cv", 0, "--out", "b")
    for model, flag in (("a", "--covar"), ("b", "--pheno")):
        status, _, error = cli("predict", "--model", model, *data)
        assert status == 2 and f"give {flag} FILE" in error
    by_covar, by_pheno = (
        cli("predict", "--model", "a", *data, it, serum) for it in ("--covar", "--pheno")
    )
    assert by_covar[0] == 0 and by_covar[1] == by_pheno[1]
    fitted(*data, "--target", "y", "--covar-names", "G1")
    assert "so 'g1' is taken for it" in fitted.summary


@pytest.mark.parametrize("form", [pd.DataFrame, pa.table, lambda it: it["site"]])
def test_categories_of_numbers_in_memory(form):
    site = form(pd.DataFrame({"site": pd.Categorical(SITE)}))
    options = {"lambdas": [1], "fit_intercept": True, "tol": 1e-12}
    found, right = (
        ogl.fit_path(X, BY_SITE, SINGLES, covariates=it, **options) for it in (site, SITES)
    )
    np.testing.assert_allclose(
        found.predict(X, covariates=site), right.predict(X, covariates=SITES)
    )


@pytest.mark.parametrize("labels", [SITE, SITE.astype(str)])
def test_categories_of_numbers_in_files(fitted, cli, labels):
    table = pd.DataFrame({"y": BY_SITE, "site": pd.Categorical(labels)}, IDS)
    X.join(table).to_parquet("t.parquet")
    anndata.AnnData(X, table).write_h5ad("t.h5ad")
    for file in ("t.parquet", "t.h5ad"):
        found = fitted("--data", file, "--target", "y", "--covar-names", "site")
        assert features(found) == expected(BY_SITE, covariates=SITES)
    assert without_intercept(fitted("--data", "t.parquet", "--target", "y")) == expected(BY_SITE)
    classes = write_rows("t.cls", [[N, 3, 1], ["#", 1, 2, 3], SITE], " ")
    for target in (("--target", "site"), ("--pheno", classes)):
        assert "loss: multinomial" in cli("fit", "--data", "t.parquet", *target, "--lambdas", 5)[2]


def test_the_index_and_the_truths_of_parquet(fitted):
    data = X.assign(g2=X["g2"] > 8)
    traits = write_traits(ids=range(100 + N - 1, 99, -1), y=Y[::-1])
    for index in (pd.RangeIndex(100, 100 + N), pd.Index([*range(100, 100 + N)], name="code")):
        data.set_axis(index).to_parquet("t.parquet")
        assert without_intercept(fitted("--data", "t.parquet", "--pheno", traits)) == expected(
            data=data
        )
    fitted("--data", "t.parquet", "--target", "g2")
    assert "loss: logistic" in fitted.summary
    assert ogl.fit_study(data, Y, lambdas=[1]).path.coef(0)[2] > 0


@pytest.mark.parametrize(
    ("name", "labels", "is_named"),
    [
        ("censored", (0, 1), True),
        ("CNSR", (0, 1), True),
        ("is_alive", ("no", "yes"), True),
        ("alive", ("alive", "dead"), False),
        ("died", (0, 1), False),
    ],
)
def test_an_event_whose_name_says_the_opposite(cli, fitted, name, labels, is_named):
    data = write_data(t=MONTHS, **{name: np.array(labels)[1 - DIED]})
    study = "--data", data, "--time", "t", "--target", name
    assert ("may mean the event" in cli("fit", *study, "--lambdas", 1)[2]) == is_named
    assert features(fitted(*study, "--event", labels[0])) == expected(SURVIVAL, loss="cox")


def test_events_that_pile_up_at_the_end_of_the_study():
    end = np.quantile(MONTHS, 0.7)
    times, died = np.minimum(MONTHS, end), end > MONTHS
    reversed_ = np.column_stack([times, ~died])
    with pytest.raises(ValueError, match=r"other way round: 18 events.*accept='event'"):
        ogl.fit_path(X, reversed_, SINGLES, loss="cox", n_lambdas=2)
    assert ogl.fit_path(X, reversed_, SINGLES, loss="cox", n_lambdas=2, accept="event").gaps.size
    with pytest.raises(ValueError, match="other way round"):
        ogl.fit_study(X, ~died, time=times, lambdas=[1])
    assert ogl.fit_study(X, ~died, time=times, event=False, lambdas=[1]).selected
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ogl.fit_path(X, np.column_stack([times, died]), SINGLES, loss="cox", n_lambdas=2)


@pytest.mark.parametrize("longest", [4, 25, 200])
def test_an_exposure_for_its_logarithm(longest):
    rng, named = np.random.default_rng(0), {"exposure": 0, "logarithm": 0}
    for _ in range(20):
        years = rng.uniform(1.1, longest, N)
        counts = rng.poisson(5 * years * np.exp(0.2 * (X["g2"] - 8)))
        for kind, offset in zip(named, (years, np.log(years)), strict=True):
            try:
                ogl.lambda_max(
                    X, counts, SINGLES, loss="poisson", offset=offset, fit_intercept=True
                )
            except ValueError as error:
                named[kind] += "log(exposure)" in str(error)
    assert named == {"exposure": 20, "logarithm": 0}


@pytest.mark.parametrize(
    ("columns", "words", "message"),
    [
        ({"y": [f"B{i}" for i in range(N)]}, (), "'y' has 60 classes in 60"),
        (
            {"y": DIED, "t": np.where(np.arange(N) == 17, -3, MONTHS)},
            ("--time", "t"),
            "line 19, column 't': -3",
        ),
        ({"y": Y, "copy": Y}, ("--covar", "traits.csv"), "'copy' has the same values as the"),
        ({"y": DIED - 1}, ("--loss", "poisson"), "which a count cannot be"),
        (
            {"y": np.array(["1:LIVING", "0:DECEASED"])[DIED], "t": MONTHS},
            ("--time", "t"),
            "recode it",
        ),
    ],
)
def test_outcomes_that_are_refused(cli, columns, words, message):
    study = "--data", write_data(), "--pheno", write_traits(**columns), "--target", "y"
    status, _, error = cli("fit", *study, *words)
    assert status == 2 and message in error


DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(9 * SITE, "D")


@pytest.mark.parametrize(
    ("columns", "words", "message"),
    [
        ({"y": np.where(SITE == 1, "Unknown", CLASSES)}, (), "have the class 'Unknown'"),
        ({"y": Y / 1000, "z": MONTHS}, ("--target", "y", "z"), "'z' has a standard deviation"),
        ({"y": Y, "seen": DAYS}, ("--target", "y", "--covar-names", "seen"), "'seen' holds dates"),
    ],
)
def test_what_was_done_unasked_is_in_the_summary(cli, columns, words, message):
    study = "--data", write_data(), "--pheno", write_traits(**columns)
    status, _, summary = cli("fit", *study, *words, "--lambdas", 5)
    assert status == 0 and message in summary


@pytest.mark.parametrize("name", [datetime.datetime(2020, 9, 2), "2-Sep", "Mar-01"])
def test_a_gene_that_became_a_date(fitted, name):
    X.rename(columns={"g1": name}).T.to_excel("t.xlsx", index_label="gene")
    fitted("--data", "t.xlsx", "--pheno", write_traits(y=Y))
    assert "1 features have a date for a name" in fitted.summary
