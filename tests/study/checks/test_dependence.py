"""Finding the samples that belong together, in a study that is given no clusters."""

import anndata
import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
IDS = pd.Index([f"s{i}" for i in range(120)], name="sample")
DONOR, PAIR, AFTER = np.arange(120) % 20, np.arange(120) // 2, np.arange(120) % 2
INDEPENDENT = pd.DataFrame(RNG.normal(size=(120, 100)), IDS).add_prefix("G")
LEVEL, OF_DONOR = RNG.normal(size=120), RNG.normal(size=20)[DONOR]


def clusters(data, target=LEVEL, **options):
    """A number for each sample, as the clusters first appear; or None."""
    held_out = ogl.fit_study(data, target, **options, n_lambdas=2, lambda_min_ratio=0.9).held_out
    if "cluster" not in held_out:
        return None
    assert (held_out.groupby("cluster")["fold"].nunique() == 1).all()
    return pd.factorize(held_out["cluster"])[0].tolist()


def joined(*pairs, count=120):
    labels = np.arange(count)
    for first, second in pairs:
        labels[second] = first
    return pd.factorize(labels)[0].tolist()


@pytest.mark.parametrize(
    "name", ["Patient ID", "donor", "subjectID", "bcr_patient_barcode", "family", "mouse_no", "PID"]
)
def test_a_column_that_is_named_for_donors(name):
    table = pd.DataFrame({name: DONOR, "y": OF_DONOR}, IDS)
    assert clusters(INDEPENDENT, "y", pheno=table) == DONOR.tolist()
    assert clusters(INDEPENDENT.join(table), "y") == DONOR.tolist()
    assert clusters(INDEPENDENT, "y", pheno=table, clusters=False) is None


def test_a_sample_without_a_donor_is_kept_by_itself():
    table = pd.DataFrame({"donor": np.where(PAIR < 2, np.nan, PAIR)}, IDS)
    assert clusters(INDEPENDENT, pheno=table) == [0, 1, 2, 3, *(PAIR[4:] + 2)]


def test_serial_labels_count_only_if_they_share_their_outcome():
    obs = pd.DataFrame({"code": [f"R{k}" for k in DONOR]}, IDS)
    cells = anndata.AnnData(INDEPENDENT.to_numpy(), obs)
    assert clusters(cells, OF_DONOR + LEVEL / 2) == DONOR.tolist()
    assert clusters(cells, LEVEL) is None


def test_donors_who_have_both_outcomes_may_be_pairs():
    table = pd.DataFrame({"patient": PAIR, "after": AFTER}, IDS)
    assert (
        "give pairs='patient'" in ogl.fit_study(INDEPENDENT, "after", pheno=table, cv=0).summary()
    )


def test_patients_within_families_and_a_column_that_crosses_them():
    table = pd.DataFrame({"patient": PAIR, "family": PAIR // 3, "litter": DONOR % 7}, IDS)
    assert clusters(INDEPENDENT, pheno=table) == (PAIR // 3).tolist()


def test_ordinary_columns_and_independent_samples_give_no_clusters():
    table = pd.DataFrame(
        {
            "patient_age": DONOR + 40,
            "patient": IDS,
            "family_history": DONOR % 4,
            "twin": AFTER,
            "stage": [f"T{k % 5}" for k in DONOR],
            "plate": [f"plate{k}" for k in DONOR],
            "donor": [f"D{k}" for k in DONOR],
        },
        IDS,
    )
    assert clusters(INDEPENDENT, pheno=table, covariates="donor") is None
    rng = np.random.default_rng(1)
    subtypes = INDEPENDENT + 2 * rng.normal(size=(4, 100))[DONOR % 4]
    common, rare = rng.binomial(2, 0.3, (120, 8)), rng.binomial(2, 0.01, (120, 300))
    for data in subtypes, INDEPENDENT.iloc[:, :6], common, rare:
        assert clusters(data) is None


def test_the_replicates_of_a_condition_are_no_donor():
    rng, condition = np.random.default_rng(0), np.arange(18) // 3
    data = rng.normal(size=(6, 500))[condition] + rng.normal(size=(18, 500)) / 5
    assert clusters(data, np.array([*"abcdef"])[condition]) is None
    assert clusters(data, np.array([0, 1, 3, 10, 30, 100])[condition]) is None
    assert clusters(data, condition % 2) == condition.tolist()


@pytest.mark.parametrize("mark", "-.")
def test_tcga_barcodes_of_one_patient(mark):
    barcodes = [f"TCGA-AB-{1000 + max(i, 1)}-{1 + 5 * (i == 0):02}A" for i in range(120)]
    data = INDEPENDENT.set_axis([it.replace("-", mark) for it in barcodes])
    assert clusters(data) == joined((0, 1))


def test_repeated_ids():
    assert clusters(INDEPENDENT.set_axis([f"x {k}a" for k in PAIR])) == PAIR.tolist()


@pytest.mark.parametrize("features", [8, 100])
def test_a_duplicated_sample(features):
    data = INDEPENDENT.iloc[:, :features].copy()
    data.loc["s90"] = data.loc["s7"] + np.random.default_rng(1).normal(size=features) / 100
    assert clusters(data) == joined((7, 90))


def test_donors_that_nothing_names_do_not_make_noise_predictable():
    data = 0.6 * INDEPENDENT + np.random.default_rng(1).normal(size=(20, 100))[DONOR]
    assert clusters(data) == DONOR.tolist()
    assert ogl.fit_study(data, OF_DONOR, n_lambdas=10, clusters=False).performance.value > 0.7
    assert ogl.fit_study(data, OF_DONOR, n_lambdas=10).performance.value < 0.1


def test_duplicates_beyond_the_first_comparison_and_beyond_the_limit(monkeypatch):
    monkeypatch.setattr("ogl_ext._study.checks.similarity._AT_ONCE", 80)
    twice = INDEPENDENT.to_numpy()[PAIR]
    assert clusters(twice) == PAIR.tolist()
    monkeypatch.setattr("ogl_ext._study.checks.similarity._MOST_SAMPLES", 100)
    with pytest.raises(ValueError, match=r"too many to find them all.*accept='relatives'"):
        clusters(twice)


def test_siblings_among_people_of_two_populations(write_plink):
    rng = np.random.default_rng(0)
    frequencies = np.clip(0.4 + 0.15 * rng.normal(size=(2, 1500)), 0.05, 0.95)[AFTER]
    strands = rng.random((2, 120, 1500)) < frequencies
    assert clusters(ogl.read_plink(write_plink(strands.sum(axis=0) * 1.0, "strangers"))) is None
    strands[:, 2] = np.where(rng.random((2, 1500)) < 0.5, strands[:, 0], strands[:, 2])
    assert clusters(ogl.read_plink(write_plink(strands.sum(axis=0) * 1.0))) == joined((0, 2))


def test_large_families_are_found_whole(write_plink):
    rng, family = np.random.default_rng(0), np.arange(300) // 15
    parents = rng.random((2, 2, 20, 1500)) < 0.4
    handed_on = np.where(rng.random((2, 300, 1500)) < 0.5, *parents[:, :, family])
    prefix = write_plink(handed_on.sum(axis=0) * 1.0, chromosome=np.arange(1500) // 300 + 1)
    assert clusters(ogl.read_plink(prefix), rng.normal(size=300)) == family.tolist()


def test_a_family_id_that_names_populations(write_plink, dosages):
    prefix = write_plink(dosages, fid=np.resize(["AFR", "EAS", "EUR"], 203))
    assert clusters(ogl.read_plink(prefix), np.arange(203.0)) is None


def test_a_validation_draws_whole_donors():
    study = ogl.fit_study(INDEPENDENT, INDEPENDENT["G0"].to_numpy() + LEVEL, lambdas=[20])
    new = pd.DataFrame(np.random.default_rng(1).normal(size=(20, 100))[DONOR]).add_prefix("G")
    new["y"], new["donor"] = new["G0"] + OF_DONOR, DONOR
    assert study.validate(new, "y") == study.validate(new, "y", clusters="donor")
    assert study.validate(new, "y").low < study.validate(new, "y", clusters=False).low
