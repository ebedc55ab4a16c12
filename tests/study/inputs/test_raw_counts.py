"""--counts and --pseudobulk, from the fit to new samples."""

import pickle
from io import StringIO

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
GENES, IDS = [f"g{j}" for j in range(200)], [f"s{i}" for i in range(40)]
TREATED, MEANS = np.arange(40) % 2, RNG.lognormal(4, 2, 200)
LEVEL = RNG.normal(size=40)
RATES = np.outer(1 + 2 * TREATED, MEANS) * np.exp(np.outer(LEVEL, np.arange(200) < 10))
COUNTS = pd.DataFrame(RNG.poisson(RATES), IDS, GENES)
FIT = {"lambdas": [2], "tol": 1e-12}


def normalised(counts, training=COUNTS):
    """By the definition."""
    kept = training.columns[(training >= 10).sum() >= max(len(training) / 4, 2)]
    deep = training.columns[(training >= 10).mean() >= 0.5].intersection(counts.columns)
    typical = np.exp(np.log(training[deep].clip(lower=0.5)).mean())
    factors = (counts[deep] / typical).median(axis=1)
    return np.log2(counts[kept.intersection(counts.columns)].div(factors, axis=0) + 2)


def predictions(study, data, **options):
    return study.predict(data, **options)["prediction"].to_numpy()


@pytest.fixture(scope="module")
def study():
    return ogl.fit_study(COUNTS, LEVEL, counts=True, **FIT)


def test_the_fit_is_that_of_the_normalised_counts(study):
    plain = ogl.fit_study(normalised(COUNTS), LEVEL, **FIT)
    assert study.path.coef(0).any() and len(study.path.coef(0)) < 200
    np.testing.assert_allclose(study.path.coef(0), plain.path.coef(0), atol=1e-5)
    np.testing.assert_allclose(
        predictions(study, COUNTS), predictions(plain, normalised(COUNTS)), atol=1e-5
    )


def test_a_new_sample_is_normalised_by_itself_whatever_its_depth(study, cli):
    right = predictions(study, COUNTS)
    np.testing.assert_allclose(predictions(study, 7 * COUNTS.iloc[[3], ::-1]), right[[3]])
    np.testing.assert_allclose(study.path.predict(COUNTS)[:, 0], right)
    kept = COUNTS[normalised(COUNTS).columns]
    for X in kept.to_numpy(), sp.csr_array(kept.to_numpy()):
        np.testing.assert_allclose(study.path.predict(X)[:, 0], right)
    np.testing.assert_allclose(predictions(pickle.loads(pickle.dumps(study)), COUNTS), right)
    study.save("model")
    COUNTS.T.to_csv("new.csv")
    status, out, error = cli("predict", "--model", "model", "--data", "new.csv", "--counts")
    assert status == 0 and "normalised as in training" in error
    np.testing.assert_allclose(pd.read_csv(StringIO(out))["prediction"], right)


def test_new_data_may_lack_genes_that_only_measure_the_depth(study):
    names = normalised(COUNTS).columns
    fewer = COUNTS.drop(columns=names[study.path.coef(0) == 0][::4])
    right = normalised(fewer).reindex(columns=names, fill_value=0) @ study.path.coef(0)
    np.testing.assert_allclose(predictions(study, fewer), right + study.path.intercepts, atol=1e-6)
    with pytest.raises(ValueError, match="give the counts of all genes"):
        study.predict(COUNTS[names[study.path.coef(0) != 0]])


def test_extracted_genes_keep_the_depth_of_all():
    few = ogl.fit_study(COUNTS, LEVEL, counts=True, extract=GENES[:10], **FIT)
    logs = normalised(COUNTS).filter(GENES[:10])
    expected = predictions(ogl.fit_study(logs, LEVEL, **FIT), logs)
    np.testing.assert_allclose(predictions(few, COUNTS), expected, atol=1e-5)


def test_missing_counts_are_imputed():
    holed = COUNTS.mask(np.random.default_rng(1).random(COUNTS.shape) < 0.02)
    found = ogl.fit_study(holed, LEVEL, counts=True, impute=True, **FIT)
    assert np.corrcoef(predictions(found, holed), LEVEL)[0, 1] > 0.95


def test_depth_is_not_taken_for_biology():
    counts, options = COUNTS.iloc[:, 10:], {"loss": "logistic", "n_lambdas": 10}
    assert ogl.fit_study(counts, TREATED, log=True, counts=False, **options).performance.better
    right = ogl.fit_study(counts, TREATED, counts=True, **options)
    assert not right.performance.better and "counts=False" not in right.summary()
    for unasked in {}, {"log": True}:
        found = ogl.fit_study(counts, TREATED, **unasked, **options)
        assert found.performance == right.performance and "counts=False" in found.summary()


def test_which_values_are_taken_for_reads(cli):
    def are_normalised(X, **options):
        return "size factor" in ogl.fit_study(X, LEVEL, lambdas=[9], **options).summary()

    rng = np.random.default_rng(2)
    counts = rng.poisson(rng.lognormal(3, 2, 1200), (40, 1200))
    assert are_normalised(counts + rng.random(counts.shape) * (np.arange(1200) % 4 == 0))
    assert are_normalised(sp.csr_array(counts)) and are_normalised(counts, extract=["0", "1"])
    pixels, intensities = rng.integers(256, size=counts.shape), counts * 12_345
    assert not any(map(are_normalised, [pixels, intensities, counts[:, :20], np.log1p(counts)]))
    COUNTS.assign(y=LEVEL).to_csv("counts.csv")
    command = "fit", "--data", "counts.csv", "--target", "y", "--lambdas", 9
    assert (
        "size factor" in cli(*command)[2] and "size factor" not in cli(*command, "--no-counts")[2]
    )
    assert "not both" in cli(*command, "--counts", "--no-counts")[2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (COUNTS - 1, "raw counts, but the features go down to -1"),
        (normalised(COUNTS), "as logarithms do"),
        (COUNTS.mul(np.arange(40) != 5, axis=0), r"1 samples have no counts"),
    ],
)
def test_what_are_no_counts_is_refused_in_a_fit_and_a_prediction(study, data, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_study(data, LEVEL, counts=True, **FIT)
    with pytest.raises(ValueError, match=message):
        study.predict(data)


def test_flags_that_do_not_fit_the_model_are_refused(study, write_plink, dosages):
    with pytest.raises(ValueError, match="leave out log=True"):
        study.predict(COUNTS, log=True)
    with pytest.raises(ValueError, match="leave them out with genotypes"):
        ogl.fit_study(write_plink(dosages), np.arange(203), counts=True)


def cells():
    """Of 6 donors, in two conditions. The first ten genes respond."""
    rng, number = np.random.default_rng(3), np.arange(900)
    obs = pd.DataFrame({"donor": number % 6, "kind": np.where(number // 6 % 2, "on", "off")})
    obs = obs.assign(age=30.0 + obs["donor"] ** 2, quality=rng.random(900)).rename("c{}".format)
    rates = rng.lognormal(-1, 0.5, 200) * rng.lognormal(0, 0.2, (6, 200))[obs["donor"]]
    rates[obs["kind"] == "on", :10] *= 4
    counts = sp.csr_matrix(rng.poisson(rates).astype(np.int8))
    return anndata.AnnData(counts, obs, pd.DataFrame(index=GENES))


def summed(data):
    names = data.obs["donor"].astype(str) + "_" + data.obs["kind"].astype(str)
    return data.to_df().astype(int).groupby(names, sort=False).sum()


def test_cells_are_added_up_from_a_matrix_that_stays_sparse(cli, monkeypatch):
    (data := cells()).write_h5ad("cells.h5ad")
    sums, dense = summed(data), sp.csc_array.toarray

    def small(matrix, *more, **named):
        assert min(matrix.shape) <= 12
        return dense(matrix, *more, **named)

    for kind in sp.csc_array, sp.csr_array:
        monkeypatch.setattr(kind, "toarray", small)
    flags = "--target", "kind", "--pairs", "donor", "--sets", "blocks:10", "--n-lambdas", 5
    status, out, error = cli(
        "pathways", "--data", "cells.h5ad", "--pseudobulk", "donor", "kind", *flags, "--out", "o"
    )
    assert status == 0, error
    assert "900 cells were added up by donor and kind into 12 samples" in out
    donor, kind = np.array([name.split("_") for name in sums.index]).T
    right = ogl.pathways(sums, kind, "blocks:10", counts=True, pairs=donor, n_lambdas=5)
    pd.testing.assert_frame_equal(pd.read_csv("o/pathways.csv"), right.table, atol=1e-6)
    assert right.selected == ["g0..g9"] and right.table["direction"][0] == "up"
    found = pd.read_csv(StringIO(cli("predict", "--model", "o", "--data", "cells.h5ad")[1]))
    pd.testing.assert_frame_equal(found, right.predict(sums, pairs=donor), atol=1e-6)


def test_the_traits_of_a_sample_are_those_of_its_cells():
    data = cells()
    with pytest.raises(ValueError, match=r"kind differs among the cells of '0'.*`pseudobulk` too"):
        ogl.fit_study(data, "kind", pseudobulk="donor")
    labels = [data.obs["donor"], data.obs["kind"]]
    study = ogl.fit_study(data, "age", pseudobulk=labels, covariates=["quality"], **FIT)
    means = data.obs.groupby(["donor", "kind"], sort=False).mean()
    right = ogl.fit_study(
        summed(data),
        means["age"].to_numpy(),
        counts=True,
        covariates=means[["quality"]].values,
        **FIT,
    )
    np.testing.assert_allclose(study.path.covariate_coefs, right.path.covariate_coefs, atol=1e-6)
    assert "takes its mean" in study.summary() and "clusters: 6 by donor" in study.summary()


def test_unlabelled_cells_and_tiny_samples_are_dropped():
    data = cells()
    data.obs["donor"] = data.obs["donor"].mask(np.arange(900) < 5).mask(np.arange(900) > 896, 9)
    summary = ogl.fit_study(data, "kind", pseudobulk=["donor", "kind"], **FIT).summary()
    assert "5 cells were dropped for a missing label, and 1 samples for having under 10" in summary


def test_single_cells_are_normalised_by_their_totals_and_stay_sparse():
    data = cells()
    study, counts = ogl.fit_study(data, "kind", counts=True, **FIT), data.to_df().astype(float)
    totals = counts.sum(axis=1)
    logs = np.log2(1 + counts.div(totals / totals.mean(), axis=0))
    right = ogl.fit_study(logs, data.obs["kind"], **FIT)
    assert "from its total" in study.summary()
    np.testing.assert_allclose(
        study.predict(data[:7])["probability"], right.predict(logs[:7])["probability"], atol=1e-5
    )
