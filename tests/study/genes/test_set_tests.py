"""Each set's direction, p-value and FDR."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_digits

import ogl_ext as ogl
from made_up_genes import NAMES, QUICK, SETS, evidence, genes, planted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_three_against_three(tmp_path):
    treated = np.arange(6) % 2
    X = planted(treated, np.random.default_rng(0), size=6)
    study = ogl.pathways(
        X, np.where(treated, "drug", "vehicle"), SETS, reference="vehicle", **QUICK
    )
    table = study.table.set_index("name")
    assert {*table.index[:3]} == {"set 1", "set 2", "set 3"}
    assert table["direction"][["set 1", "set 2", "set 3"]].tolist() == ["up", "down", "mixed"]
    assert (table["p_value"][:3] < 0.001).all()
    assert table[["frequency", "joint_frequency"]].isna().all(axis=None)
    assert study.selected == table.index[table["fdr"] <= 0.05].tolist()
    adjusted = stats.false_discovery_control(table["p_value"])
    np.testing.assert_allclose(table["fdr"][3:], adjusted[3:], 1e-3)
    assert study.performance is None and study.held_out is None
    assert "up means higher where target is drug than where it is vehicle" in study.summary()
    study.save(tmp_path)
    scores = pd.read_csv(tmp_path / "scores.csv", index_col=0)
    np.testing.assert_allclose(
        scores["set 2"], stats.zscore(X[SETS["set 2"]].to_numpy()).mean(axis=1), atol=1e-4
    )


def test_halves_give_frequencies_and_leave_the_list_as_it_is():
    y = np.arange(24) % 2
    X = planted(y, np.random.default_rng(1))
    plain, halved = (ogl.pathways(X, y, SETS, n_subsamples=it, **QUICK) for it in (None, 10))
    assert plain.table["frequency"].isna().all() and halved.table["frequency"][:3].min() > 0.5
    assert halved.selected == plain.selected


@pytest.mark.parametrize(
    ("labels", "reference"),
    [(("b", "a"), "B"), ((1, 0), "1"), ((20, 10), "20.0"), ((True, False), True)],
)
def test_the_reference_turns_directions_and_probabilities(labels, reference):
    rng, second = np.random.default_rng(2), np.arange(14) % 2
    X, y = planted(second, rng), np.array(labels)[second]
    plain, turned = (ogl.pathways(X, y, SETS, reference=it, **QUICK) for it in (None, reference))
    ours, theirs = (it.table.set_index("name").loc["set 1"] for it in (turned, plain))
    assert (ours["direction"], theirs["direction"]) == ("up", "down")
    assert ours["enrichment"] == theirs["enrichment"]
    np.testing.assert_allclose(
        turned.predict(X)["probability"], 1 - plain.predict(X)["probability"], atol=1e-3
    )
    assert (turned.predict(X)["prediction"] == plain.predict(X)["prediction"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "c"}, "no class of 'target', whose samples in use have 0, 1"),
        ({"reference": 0, "loss": "squared"}, "the squared loss has none"),
    ],
)
def test_a_reference_that_is_no_class_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ogl.pathways(genes(8, np.random.default_rng(0)), np.arange(8) % 2, SETS, **options)


def outcomes(eta, rng):
    noisy = eta + rng.normal(size=len(eta)) / 2
    return {
        "squared": (noisy, {}),
        "logistic": (noisy > 0, {}),
        "hinge": (noisy > 0, {"loss": "hinge"}),
        "poisson": (rng.poisson(np.exp(1 + eta / 2)), {"loss": "poisson"}),
        "cox": (rng.random(len(eta)) < 0.8, {"time": rng.exponential(np.exp(-2 * eta))}),
        "classes": (np.array([*"abc"])[np.digitize(noisy, [-0.5, 0.5])], {}),
        "responses": (np.column_stack([noisy, rng.normal(size=len(eta))]), {}),
    }


@pytest.mark.parametrize("kind", outcomes(np.zeros(1), np.random.default_rng(0)))
def test_every_loss(kind):
    rng = np.random.default_rng(3)
    X = planted(eta := rng.normal(size=80), rng, size=1)
    y, options = outcomes(eta, rng)[kind]
    found = evidence(X, y, **{"loss": "logistic"} if kind == "logistic" else options)
    assert {*np.argsort(-found.sets.enrichment)[:3]} == {1, 2, 3} >= {*found.selected}
    assert found.selected
    assert found.sets.p_values[1:4].max() < 0.05 and found.sets.significant[3]
    several = kind in ("classes", "responses")
    assert (
        found.sets.directions is None
        if several
        else found.sets.directions[1:4] == ["up", "down", "mixed"]
    )


def test_the_enrichment_is_a_standardised_mean_of_z_squared():
    rng = np.random.default_rng(4)
    found = evidence(genes(9, rng), rng.normal(size=9))
    z = found.genes.z
    error = np.std(z**2) * np.sqrt((1 + 0.01 * 19) / 20)
    expected = ((z**2).reshape(30, 20).mean(axis=1) - np.mean(z**2)) / error
    np.testing.assert_allclose(found.sets.enrichment, expected, rtol=1e-3)


def null_study(design, X, rng):
    """An outcome that every gene touches a little, or else noise."""
    rows, options = len(X), {}
    diffuse = X.to_numpy() @ rng.normal(size=X.shape[1])
    y = 0.7 * rng.normal(size=rows) + (design != "noise") * diffuse / diffuse.std()
    if design == "covariate":  # which drives a set too
        options["covariates"] = age = X.iloc[:, :20].mean(axis=1).to_numpy()
        y += 3 * age / age.std()
    elif design in ("donors", "donors and visits"):
        options["clusters"] = donor = np.arange(rows) // 3
        X = X / 3 + X.to_numpy()[3 * donor]
        y = y[3 * donor] + (design != "donors") * rng.normal(size=rows) / 3
    elif design == "pairs":
        options["pairs"] = np.arange(rows) // 2
    elif design == "survival":
        options |= {"time": rng.exponential(np.exp(-y)), "strata": np.arange(rows) % 2}
        y = np.arange(rows) % 3 > 0
    elif design == "classes":
        y = np.array([*"abc"])[3 * stats.rankdata(y).astype(int) // (rows + 1)]
    return X, y, options


def assert_calibrated(p_values):
    assert np.mean(np.array(p_values) < 0.05) < 0.08


@pytest.mark.parametrize(
    ("design", "rows"),
    [
        ("noise", 6),
        ("diffuse", 6),
        ("diffuse", 40),
        ("covariate", 12),
        ("pairs", 12),
        ("donors", 24),
        ("donors and visits", 24),
        ("survival", 30),
        ("classes", 12),
    ],
)
@pytest.mark.slow
def test_p_values_hold_their_level(design, rows):
    rng, found = np.random.default_rng(7), []
    for _ in range(30):
        X, y, options = null_study(design, genes(rows, rng), rng)
        found.append(evidence(X, y, **options).sets.p_values)
    assert_calibrated(found)


@pytest.mark.parametrize("rows", [8, 60])
def test_p_values_hold_their_level_on_real_images(rows):
    """Products of pixels are skewed and strongly correlated. A set has those of one pixel."""
    rng, images, found = np.random.default_rng(8), load_digits().data[:, 18:46], []
    for _ in range(30):
        pixels = images[rng.choice(len(images), rows, replace=False)]
        X = np.sqrt(pixels[:, :, None] * pixels[:, None, :] + 0.5).reshape(rows, -1)
        found.append(evidence(X, rng.normal(size=rows), "blocks:28").sets.p_values)
    assert_calibrated(found)


def test_an_odd_sample_in_a_rare_class_is_no_strong_evidence():
    rng, rare = np.random.default_rng(9), np.arange(100) < 2
    X = genes(100, rng)
    X.iloc[0, :20] += 30
    assert evidence(X, rare, loss="logistic").sets.p_values[0] > 0.005  # 1 in 50 labellings has it


def test_a_set_does_not_stand_out_for_being_highly_expressed():
    rng, treated = np.random.default_rng(10), np.arange(12) % 2
    means = np.sort(rng.lognormal(4, 1.5, 6000))
    counts = rng.poisson(means * np.exp(np.outer(treated, rng.normal(0, 0.1, 6000))))
    sets = ogl.Groups([rng.choice(np.arange(5000, 6000), 80, False) for _ in range(200)], 6000)
    found = evidence(np.log2(counts + 2), treated, sets)
    assert found.sets.enrichment.mean() > 3 and np.mean(found.sets.p_values < 0.05) < 0.1
    assert not found.sets.significant.any()


def test_many_people_with_linked_variants(write_plink, monkeypatch):
    monkeypatch.setattr("ogl_ext._study.genes.mixed_model._MOST_ROWS", 1000)
    rng = np.random.default_rng(11)
    calls = np.repeat(rng.binomial(1, 0.3, (1500, 120)), 5, axis=1) + rng.binomial(
        1, 0.3, (1500, 600)
    )
    X = ogl.read_plink(write_plink(calls * 1.0))
    assert_calibrated(
        [evidence(X, rng.normal(size=1500), "blocks:10").sets.p_values for _ in range(12)]
    )
    y = calls[:, 30:60:5].sum(axis=1) / 3 + calls[:, 45] / 5 + rng.normal(size=1500)
    genes = ogl.Groups({f"gene {k}": range(5 * k, 5 * k + 5) for k in range(120)}, 600)
    sets = {f"set {k}": genes.names[6 * k : 6 * k + 6] for k in range(20)}
    study = ogl.pathways(X, y, sets, genes=genes, **QUICK)
    first = study.table.set_index("name").loc["set 1"]
    assert [*study.table["name"][study.table["fdr"] < 0.01]] == ["set 1"]
    assert study.table["direction"].isna().all()
    assert first[["chromosome", "start", "end"]].tolist() == [1, 4600, 5000]
    site = study.genes.set_index("gene").loc["gene 9"]
    assert site[["chromosome", "start", "end", "n_variants"]].tolist() == [1, 4600, 5000, 5]


def test_a_set_does_not_stand_out_for_holding_one_of_many_causal_genes(write_plink):
    rng = np.random.default_rng(12)
    calls = rng.binomial(2, 0.3, (1000, 900)) * 1.0
    y = calls[:, ::60].sum(axis=1) + rng.normal(size=1000)
    genes = ogl.Groups({f"gene {k}": range(3 * k, 3 * k + 3) for k in range(300)}, 900)
    sets = {f"set {k}": rng.choice(genes.names, 15, False) for k in range(300)}
    sets["causal"] = genes.names[::20]
    found = evidence(ogl.read_plink(write_plink(calls)), y, sets, genes=genes)
    assert_calibrated(found.sets.p_values[:-1])
    assert np.flatnonzero(found.sets.significant).tolist() == [300]


def test_the_features_are_read_some_at_a_time(monkeypatch):
    X = genes(20, rng := np.random.default_rng(12))
    whole = evidence(X, y := rng.normal(size=20))
    monkeypatch.setattr("ogl_ext._study.genes.comparison._SLAB", 20 * 77)
    np.testing.assert_allclose(evidence(X, y).sets.p_values, whole.sets.p_values, rtol=1e-3)


def test_constant_genes_and_a_set_of_all_genes():
    X = planted(y := np.arange(8) % 2, np.random.default_rng(13))
    X.iloc[:, :20] = 7.1
    found = evidence(X, y, SETS | {"all": NAMES}, max_size=600)
    assert found.sets.p_values[[0, 30]].tolist() == [1, 1] and found.sets.directions[0] == "mixed"
    assert np.abs(found.sets.enrichment[[0, 30]]).max() < 1e-9 < found.sets.enrichment[1]


def test_two_against_two_runs_and_no_replicate_is_said():
    rng = np.random.default_rng(14)
    study = ogl.pathways(genes(4, rng), [0, 0, 1, 1], SETS, **QUICK)
    assert study.table["p_value"].min() >= 0.01 and not study.selected
    study = ogl.pathways(
        genes(6, rng), np.arange(6) // 3, SETS, clusters=np.arange(6) // 3, **QUICK
    )
    assert study.table["p_value"].isna().all() and "There are no p-values" in study.summary()
    assert "too small to test" in study._repr_html_()


def test_a_covariate_that_separates_a_few_samples_by_chance():
    treated, age = np.arange(8) % 2, np.array([30, 52, 41, 50, 49, 77, 22, 61.0])
    X = planted(treated, np.random.default_rng(15), size=9)
    study = ogl.pathways(X, treated, SETS, covariates=age, **QUICK)
    assert "had to be fitted without them" in study.summary() and len(study.predict(X)) == 8
    p_values = study.table.set_index("name")["p_value"][[*SETS]]
    linear = evidence(X, treated, covariates=age, loss="squared")
    np.testing.assert_allclose(p_values, linear.sets.p_values, rtol=1e-3)
    with pytest.raises(ValueError, match="separate the classes"):
        ogl.pathways(X, treated, SETS, covariates=5.0 + treated, **QUICK)


def test_a_set_says_how_many_of_its_genes_were_measured():
    sets = SETS | {"set 0": [*SETS["set 0"], "g0", "absent", "gone"]}
    table = ogl.pathways(genes(6, np.random.default_rng(0)), np.arange(6) % 2, sets, **QUICK).table
    assert table.set_index("name").loc["set 0", ["size", "listed"]].tolist() == [20, 22]


def test_a_set_does_not_stand_out_for_having_many_reads():
    """Genes that are switched on have a high mean count, though not a high mean logarithm."""
    rng, treated = np.random.default_rng(16), np.arange(8) % 2
    changes = rng.normal(0, 0.3, 6000) + rng.exponential(3, 6000) * (rng.random(6000) < 0.15)
    counts = rng.poisson(rng.lognormal(4, 1.5, 6000) * np.exp(np.outer(treated, changes)))
    most = np.argsort(counts.mean(axis=0))[-1200:]
    sets = {f"set {k}": [f"g{j}" for j in rng.choice(most, 80, False)] for k in range(200)}
    assert_calibrated(
        evidence(pd.DataFrame(counts).add_prefix("g"), treated, sets, counts=True).sets.p_values
    )


def test_log_ratios_are_not_matched_by_their_own_response():
    y, X = np.arange(12) % 2, np.random.default_rng(0).normal(size=(12, 3000))
    X[:, :260] += 4 * y[:, None]
    X = pd.DataFrame(X).add_prefix("g")
    found = evidence(X, y, {k: X.columns[20 * k : 20 * k + 20] for k in range(150)})
    assert sorted(found.selected) == [*range(13)]
