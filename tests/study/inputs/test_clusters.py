"""Studies of samples that are not independent: --clusters, --pairs, and finding the clusters."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
IDS = pd.Index([f"s{i}" for i in range(120)], name="sample")
DONOR, PAIR, AFTER = np.arange(120) % 20, np.arange(120) // 2, np.arange(120) % 2
INDEPENDENT = pd.DataFrame(RNG.normal(size=(120, 100)), IDS).add_prefix("G")
OF_DONORS = INDEPENDENT / 2 + RNG.normal(size=(20, 100))[DONOR]
NOISE = RNG.normal(size=20)[DONOR]
# The pairs differ far more than their samples do. Only the first block follows the outcome.
CHANGE = INDEPENDENT.iloc[:, :4].sum(axis=1).to_numpy() + RNG.normal(size=120) / 2
OF_PAIRS = INDEPENDENT + 8 * RNG.normal(size=(60, 100))[PAIR]
LEVEL = CHANGE + 5 * RNG.normal(size=60)[PAIR]
QUICK = {"n_lambdas": 10, "lambda_min_ratio": 0.05}
FLAGS = "--n-lambdas", 10, "--lambda-min-ratio", 0.05
ONE_FIT = {"cv": 0, "n_lambdas": 1}


def within(values):
    return values - pd.DataFrame(values).groupby(PAIR).transform("mean").to_numpy().reshape(
        np.shape(values)
    )


def test_noise_per_donor_passes_for_a_signal_only_if_the_clusters_are_denied(cli):
    OF_DONORS.to_csv("genes.csv")
    pd.DataFrame({"y": NOISE, "donor": DONOR + 1}, IDS)[::-1].to_csv("samples.csv")
    files = "--data", "genes.csv", "--pheno", "samples.csv", "--sets", "blocks:5", *FLAGS
    command = "pathways", *files, "--n-subsamples", 10
    assert "clusters" not in cli(*command, "--target", "y", "--no-clusters", "--out", "leaky")[1]
    assert pd.read_csv("leaky/performance.csv")["better"][0]
    assert "--no-clusters" in cli(*command, "--target", "y", "--out", "found")[1]
    out = cli(*command, "--clusters", "donor", "--out", "honest")[1]
    assert "clusters: 20 by donor, of 6 samples" in out and "independent" not in out
    assert not pd.read_csv("honest/performance.csv")["better"][0]
    for name in "performance.csv", "pathways.csv", "held_out.csv":
        assert Path("found", name).read_bytes() == Path("honest", name).read_bytes()
    held_out = pd.read_csv("honest/held_out.csv")
    assert (held_out["cluster"] == DONOR + 1).all()
    assert (held_out.groupby("cluster")["fold"].nunique() == 1).all()
    labels = pd.Series([f"{k}b" if k % 2 else k for k in DONOR], IDS)[::-1]
    study = ogl.pathways(OF_DONORS, NOISE, "blocks:5", clusters=labels, n_subsamples=10, **QUICK)
    pd.testing.assert_frame_equal(study.table, pd.read_csv("honest/pathways.csv"), atol=1e-3)


@pytest.mark.parametrize("place", ["data", "first in data", "ID of pheno", "covar", "own file"])
def test_the_clusters_may_be_in_any_table_and_are_no_feature(place):
    name = "patient_id" if place == "ID of pheno" else "unit"
    labels, data = pd.DataFrame({name: DONOR}, IDS), OF_DONORS
    options = {"pheno": pd.DataFrame({"y": NOISE}, IDS)}
    if place in ("data", "first in data"):
        data = data.join(labels) if place == "data" else labels.join(data)
    elif place == "ID of pheno":
        options["pheno"] = options["pheno"].join(labels).reset_index()
    elif place == "covar":
        options["covariates"] = labels.assign(age=CHANGE)
    else:
        options["pheno"] = [options["pheno"], labels]
    study = ogl.fit_study(data, None, clusters=name, **options, **QUICK)
    assert (study.held_out.groupby(DONOR)["fold"].nunique() == 1).all()
    assert study.path.coefs.shape[1] == 100
    assert study.path.covariate_coefs.shape[1] == (place == "covar")


def test_a_level_of_the_index_names_the_donors():
    data = OF_DONORS.assign(donor=DONOR).set_index("donor", append=True).swaplevel()
    assert "clusters: 20 by donor" in signs(data)
    assert (
        "clusters: 20 by donor" in ogl.fit_study(data, NOISE, clusters="donor", **ONE_FIT).summary()
    )


def test_the_families_of_a_fam_file(cli, write_plink):
    families = np.where(np.arange(120) < 60, [f"f{k}" for k in DONOR], "0")
    calls = np.random.default_rng(1).binomial(2, 0.3, (120, 9)) * 1.0
    prefix = write_plink(calls, fid=families, pheno=NOISE)
    assert "clusters: 80 by FID" in cli("fit", "--bfile", prefix, "--cv", 0)[2]
    summary = cli("fit", "--bfile", prefix, "--clusters", "FID", *FLAGS)[2]
    assert "clusters: 80 by FID, of 1 to 3 samples" in summary


def test_few_clusters_get_fewer_folds_and_no_figure():
    with pytest.warns(UserWarning, match="only 4 clusters, which is too few for 5 folds"):
        study = ogl.pathways(
            OF_DONORS, NOISE, "blocks:5", clusters=DONOR % 4, n_subsamples=2, **QUICK
        )
    assert study.performance is None and study.held_out["fold"].max() == 4
    assert "note: There are too few independent samples" in study.summary()


def test_labels_that_join_no_samples_are_no_clusters():
    with pytest.warns(UserWarning, match="gives each sample a label of its own"):
        assert "kept together" not in signs(OF_DONORS, clusters=IDS)


def test_a_sample_without_a_cluster_is_dropped():
    labels = pd.Series(DONOR, IDS, name="donor").mask(np.arange(120) < 7)
    study = ogl.fit_study(OF_DONORS, NOISE, clusters=labels, **ONE_FIT)
    assert "113 used; 7 dropped for a missing target or donor" in study.notes[0]


def test_progress_is_not_resumed_with_other_clusters(cli):
    OF_DONORS.assign(y=NOISE, donor=[f"d{k}" for k in DONOR]).to_csv("genes.csv")
    Path("out/summary.txt").mkdir(parents=True)  # so the results cannot be written
    command = "fit", "--data", "genes.csv", "--target", "y", *FLAGS, "--out", "out"
    assert "progress is kept" in cli(*command, "--overwrite", "--no-clusters")[2]
    assert "the clusters changed" in cli(*command, "--resume", "--clusters", "donor")[2]


# Pairs


def test_a_paired_fit_is_the_one_with_an_indicator_for_each_pair():
    rng = np.random.default_rng(1)
    age, offset = rng.normal(size=(2, 120)) + rng.normal(size=(2, 60))[:, PAIR]
    options = {"lambdas": [20], "tol": 1e-12, "offset": offset}
    covariates = pd.DataFrame({"age": age, "sex": np.array(["f", "m"])[PAIR % 2]}, IDS)
    study = ogl.fit_study(
        OF_PAIRS, LEVEL, "blocks:4", pairs=PAIR, covariates=covariates, standardize=False, **options
    )
    indicators = np.column_stack([age, np.eye(60)[PAIR]])
    path = ogl.fit_path(
        OF_PAIRS, LEVEL, ogl.Groups.blocks(100, 4), covariates=indicators, **options
    )
    np.testing.assert_allclose(study.path.coef(0), path.coef(0), atol=1e-6)
    np.testing.assert_allclose(
        study.path.covariate_coefs[0], [path.covariate_coefs[0, 0], 0], atol=1e-6
    )
    found = study.predict(OF_PAIRS, pairs=PAIR, covariates=covariates, offset=offset)
    expected = within(path.predict(OF_PAIRS, covariates=indicators, offset=offset)[:, 0])
    np.testing.assert_allclose(found["prediction"], expected, atol=1e-5)


PAIRED = {
    "squared": {"target": LEVEL},
    "logistic": {"target": within(CHANGE) > 0},
    "hinge": {"target": within(CHANGE) > 0},
    "multinomial": {"target": np.digitize(within(CHANGE), [-0.7, 0.7])},
    "poisson": {"target": np.random.default_rng(1).poisson(np.exp(2 + CHANGE / 4 + LEVEL / 10))},
    "cox": {"target": np.arange(120) % 7 > 0, "time": np.exp(-LEVEL)},
}


@pytest.mark.parametrize("loss", PAIRED)
def test_pairs_find_what_the_differences_between_them_hide(loss):
    options = PAIRED[loss] | QUICK | {"loss": loss, "groups": "blocks:4", "overlap": "latent"}
    assert not ogl.fit_study(OF_PAIRS, clusters=PAIR, **options).performance.better
    options["sets"] = options.pop("groups")
    study = ogl.pathways(OF_PAIRS, pairs=PAIR, min_size=4, n_subsamples=4, **options)
    assert study.performance.better and study.table["name"][0] == "G0..G3"
    assert study.performance.null == pytest.approx(0.5 * (loss not in ("squared", "poisson")))
    assert (study.held_out.groupby("cluster")["fold"].nunique() == 1).all()


@pytest.mark.parametrize("loss", ["squared", "logistic"])
@pytest.mark.slow
def test_pairs_select_no_more_from_noise_than_is_allowed(loss):
    counts, better = [], []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=120)
        y = (
            within(noise) > 0
            if loss == "logistic"
            else noise + OF_PAIRS["G0"] - within(OF_PAIRS["G0"])
        )
        study = ogl.pathways(OF_PAIRS, y, "blocks:10", pairs=PAIR, n_subsamples=8, **QUICK)
        counts.append(len(study.selected))
        better.append(study.performance.better)
    assert np.mean(counts) <= 1 + 2 * np.std(counts) / np.sqrt(12) and sum(better) <= 1


def test_samples_that_say_nothing_are_dropped():
    status = np.where((PAIR < 3) | (within(CHANGE) > 0), "tumour", "normal")
    study = ogl.fit_study(OF_PAIRS[:-1], status[:-1], pairs=PAIR[:-1], **ONE_FIT)
    assert "112 used" in study.notes[0]
    assert "1 for having no partner, 6 for having the outcome of all" in study.notes[0]


def test_a_stored_model_subtracts_the_means_of_new_pairs(cli):
    table = OF_PAIRS.assign(y=LEVEL, patient=[f"P{k}" for k in PAIR])
    table.to_csv("genes.csv")
    flags = "--target", "y", "--pairs", "patient", "--groups", "blocks:4", *FLAGS
    assert cli("fit", "--data", "genes.csv", *flags, "--out", "out")[0] == 0
    held_out = pd.read_csv("out/held_out.csv")
    np.testing.assert_allclose(held_out["outcome"], LEVEL)
    assert np.corrcoef(held_out["prediction"], within(LEVEL))[0, 1] > 0.9
    (OF_PAIRS + 3 * PAIR[:, None]).assign(patient=PAIR)[1:].to_csv("new.csv")
    warnings.simplefilter("always")
    status, _, error = cli("predict", "--model", "out", "--data", "new.csv", "--out", "found.csv")
    assert status == 0, error
    found = pd.read_csv("found.csv")["prediction"]
    assert "1 samples have no partner" in error and np.isnan(found[0])
    assert np.corrcoef(found[1:], within(LEVEL)[2:])[0, 1] > 0.9
    (100 * OF_PAIRS).assign(patient=PAIR).to_csv("new.csv")
    assert "--accept scale" in cli("predict", "--model", "out", "--data", "new.csv")[2]
    OF_PAIRS.to_csv("new.csv")
    assert "needs the column 'patient'" in cli("predict", "--model", "out", "--data", "new.csv")[2]
    with pytest.warns(UserWarning, match="fitted within pairs"):
        ogl.load_path("out/model.npz").predict(OF_PAIRS)


def test_pairs_of_sparse_data_and_of_genotypes(write_plink):
    calls = np.random.default_rng(0).binomial(2, 0.4, (120, 20)) * 1.0
    y, options = calls[:, 3] + LEVEL - CHANGE, {"pairs": PAIR, "lambdas": [5], "tol": 1e-12}
    expected = ogl.fit_study(calls, y, **options).predict(calls, pairs=PAIR)["prediction"]
    for data in sp.csr_array(calls), ogl.read_plink(write_plink(calls)):
        study = ogl.fit_study(data, y, **options)
        np.testing.assert_allclose(
            study.predict(data, pairs=PAIR)["prediction"], expected, atol=1e-6
        )
    study.save("out")
    assert pd.read_csv("out/coefficients.csv")["mean"][1] == pytest.approx(calls[:, 3].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pairs": DONOR}, "the outcome is the same within every pair.*clusters="),
        ({"pairs": IDS}, "no two samples have the same label"),
        ({"pairs": PAIR, "clusters": DONOR}, "not both"),
        ({"clusters": np.ones(120)}, "all samples are in one cluster"),
        ({"clusters": "donor"}, "no columns named 'donor'"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_study(OF_DONORS, NOISE, **options, **QUICK)


def signs(data, **options):
    return " ".join(ogl.fit_study(data, CHANGE, **options, **ONE_FIT).notes)
