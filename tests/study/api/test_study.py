"""ogl.pathways and ogl.fit_study give what the commands give, from whatever holds the data."""

import html
import pickle
import re
import warnings
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ogl_ext as ogl

pytestmark = [pytest.mark.usefixtures("files"), pytest.mark.filterwarnings("ignore::UserWarning")]

RNG = np.random.default_rng(0)
IDS = pd.Index([f"s{i}" for i in range(70)], name="sample")
GENES = pd.DataFrame(RNG.normal(size=(70, 60)).round(3), IDS).add_prefix("G")
SIGNAL = GENES.iloc[:, 12:18].sum(axis=1)
SAMPLES = pd.DataFrame(
    {
        "age": RNG.integers(20, 80, 70),
        "site": RNG.choice(["north", "south"], 70),
        "level": (SIGNAL + RNG.normal(size=70)).round(3),
        "status": np.where(SIGNAL + RNG.normal(size=70) > 0, "ill", "well"),
        "months": RNG.exponential(np.exp(-SIGNAL / 2)).round(4),
        "died": RNG.binomial(1, 0.8, 70),
    }
)
SHUFFLED = SAMPLES.sample(frac=1, random_state=0)
SETS = {f"set {k}": [*GENES][6 * k : 6 * k + 8] for k in range(9)}
QUICK = {"n_lambdas": 8, "lambda_min_ratio": 0.05, "tol": 1e-10}
FLAGS = "--n-lambdas", 8, "--lambda-min-ratio", 0.05, "--tol", 1e-10
FILES = "--data", "genes.csv", "--pheno", "samples.csv", "--groups", "sets.gmt"


@pytest.fixture
def files(here):
    GENES.to_csv("genes.csv")
    SHUFFLED.to_csv("samples.csv")
    Path("sets.gmt").write_text("".join("\t".join([k, "", *v]) + "\n" for k, v in SETS.items()))


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(ours, theirs, atol=1e-4)


def test_from_files_it_is_the_command(cli):
    flags = "--target", "status", "--covar", "samples.csv", "--covar-names", "age", "site"
    status, out, _ = cli("pathways", *FILES, *flags, *FLAGS, "--n-subsamples", 4, "--out", "theirs")
    options = {"pheno": "samples.csv", "covariates": "samples.csv", "covar_names": ["age", "site"]}
    study = ogl.pathways("genes.csv", "status", Path("sets.gmt"), n_subsamples=4, **options | QUICK)
    table = pd.read_csv("theirs/pathways.csv")
    assert_same(study.table, table)
    assert status == 0 and out.startswith(study.summary())
    assert study.selected == table["name"][table["selected"]].tolist()
    assert {*out.splitlines()[:8]} <= {*study.notes}
    study.save("ours")
    assert {it.name for it in Path("ours").iterdir()} == {
        it.name for it in Path("theirs").iterdir()
    }
    for file in [*Path("theirs").glob("*.csv"), Path("theirs/summary.txt")]:
        assert file.read_bytes() == Path("ours", file.name).read_bytes()
    with pytest.raises(ValueError, match="already holds"):
        study.save("ours")
    study.save("ours", overwrite=True)
    cli("predict", "--model", "ours", "--data", "genes.csv", "--covar", "samples.csv", "--out", "p")
    assert_same(study.predict(GENES, covariates=SHUFFLED), pd.read_csv("p"))
    assert_same(study.predict(GENES.join(SAMPLES)), pd.read_csv("p"))
    assert_same(
        study.predict(GENES, covariates=SAMPLES[["age", "site"]].to_numpy()), pd.read_csv("p")
    )
    with pytest.raises(ValueError, match="knows its covariates' names"):
        study.predict(GENES.join(SAMPLES), covariates="months")


def annotated():
    return anndata.AnnData(sp.csr_matrix(GENES), SAMPLES, pd.DataFrame(index=GENES.columns))


COVARIATES = ["age", "site"]
BESIDE = SAMPLES[["level", *COVARIATES]]
NUMBERED = GENES.join(BESIDE).reset_index(drop=True)
WAYS = {
    "one frame": lambda: (GENES.join(BESIDE), "level", {"covariates": COVARIATES}),
    "pheno": lambda: (GENES, "level", {"pheno": SHUFFLED, "covariates": COVARIATES}),
    "columns of IDs": lambda: (
        GENES.reset_index(),
        "level",
        {"pheno": SHUFFLED.reset_index(), "covariates": SHUFFLED[COVARIATES].reset_index()},
    ),
    "Series": lambda: (GENES, SHUFFLED["level"], {"covariates": SHUFFLED[COVARIATES]}),
    "Series of the data": lambda: (
        NUMBERED,
        NUMBERED["level"][::-1],
        {"covariates": NUMBERED[COVARIATES]},
    ),
    "arrays of the data": lambda: (
        NUMBERED,
        NUMBERED["level"].to_numpy(),
        {"covariates": NUMBERED[COVARIATES].to_numpy()},
    ),
    "arrays": lambda: (
        GENES,
        SAMPLES["level"].tolist(),
        {"covariates": SAMPLES[COVARIATES].to_numpy()},
    ),
    "file and Series": lambda: ("genes.csv", SHUFFLED["level"], {"covariates": BESIDE}),
    "genes in rows": lambda: (
        GENES.T,
        "level",
        {"pheno": BESIDE, "covariates": BESIDE.columns[1:], "genes_in": "rows"},
    ),
    "turned by its samples": lambda: (GENES.T, SAMPLES["level"], {"covariates": BESIDE}),
    "turned by its genes": lambda: (
        GENES.T,
        SAMPLES["level"].to_numpy(),
        {"covariates": [SAMPLES["age"].to_numpy(), SAMPLES["site"].to_numpy()]},
    ),
    "other types": lambda: (
        GENES.astype("Float64").join(BESIDE.astype({"site": "category", "age": object})),
        "level",
        {"covariates": COVARIATES},
    ),
    "AnnData": lambda: (annotated(), "level", {"covariates": COVARIATES}),
}


@pytest.mark.parametrize("way", WAYS)
def test_data_in_memory_gives_the_table_of_the_files(cli, way):
    flags = "--target", "level", "--covar-names", *COVARIATES, "--out", "out"
    assert cli("fit", *FILES, *FLAGS, *flags)[0] == 0
    data, target, options = WAYS[way]()
    study = ogl.fit_study(data, target, SETS, **options, **QUICK)
    assert_same(study.table, pd.read_csv("out/selected_groups.csv"))
    assert study.selected[0] == "set 2" and "features: 60;" in study.summary()


def test_the_input_is_not_changed():
    data, table = annotated(), GENES.abs()
    data.X, before = abs(data.X).tocsc(), table.copy()
    for each in data, table:
        ogl.fit_study(each, SAMPLES["level"], log=True, impute=True, cv=0, accept="logarithms")
    assert table.equals(before) and (data.X.toarray() == before.to_numpy()).all()


def test_survival_with_values_for_every_column(cli):
    flags = "--target", "died", "--time", "months", "--strata", "site", "--offset", "level"
    flags += "--accept", "noise"
    assert cli("fit", *FILES, *FLAGS, *flags, "--out", "out")[0] == 0
    columns = {"time": SHUFFLED["months"], "strata": [*SAMPLES["site"]], "offset": SAMPLES["level"]}
    study = ogl.fit_study(
        GENES, SAMPLES["died"] == 1, "sets.gmt", accept="noise", **columns, **QUICK
    )
    assert_same(study.table, pd.read_csv("out/selected_groups.csv"))
    shift = study.predict(GENES, offset=np.ones(70))["prediction"].to_numpy()
    named = study.predict(GENES, pheno=SHUFFLED)["prediction"].to_numpy()
    np.testing.assert_allclose(named - shift, SAMPLES["level"] - 1, atol=1e-9)


def test_samples_that_a_series_lacks_are_dropped_and_counted():
    target = SAMPLES["status"].mask(np.arange(70) < 3).iloc[:-5]
    study = ogl.fit_study(GENES, target, keep=IDS[1:], extract=SETS["set 2"], **QUICK)
    assert "62 used; 7 dropped for a missing status" in study.notes[0]
    assert "extracted: 8 of 60 features" in study.notes


def test_a_gene_may_be_the_target_beside_a_table_of_samples():
    study = ogl.fit_study(
        GENES, "G1", pheno=SAMPLES, covariates=[*SAMPLES["site"]], cv=0, n_lambdas=1
    )
    assert study.path.coefs.shape[1] == 59 and "so it is that of the data" in study.summary()


def test_a_single_fit_ignores_the_folds_and_the_seed(cli):
    assert cli("fit", *FILES, "--target", "level", "--lambdas", 9, "--cv", 1, "--seed", -1)[0] == 0


def test_a_categorical_of_numbers_holds_classes():
    grade = pd.Series(np.digitize(SIGNAL, [-1, 1]), IDS, "category")
    assert ogl.fit_study(GENES, grade, cv=0, n_lambdas=2).path.classes.tolist() == [0, 1, 2]


def test_genotypes_and_sets_of_their_genes(cli, write_plink):
    calls = np.random.default_rng(0).binomial(2, 0.4, (70, 180)) * 1.0
    prefix, trait = write_plink(calls), SAMPLES["level"] / 9 + calls[:, 36:54].sum(axis=1)
    trait.to_csv("trait.csv")
    Path("genes.bed").write_text(
        "".join(f"1\t{300 * k}\t{300 * k + 300}\tG{k}\n" for k in range(60))
    )
    flags = "--pheno", "trait.csv", "--genes", "genes.bed", "--sets", "sets.gmt", "--max-size", 10
    assert (
        cli("pathways", "--bfile", prefix, *flags, *FLAGS, "--n-subsamples", 2, "--out", "o")[0]
        == 0
    )
    cohort = ogl.read_plink(prefix)
    genes = ogl.Groups.from_intervals("genes.bed", cohort.chromosomes, cohort.positions)
    for data, sets, more in [
        (prefix, "sets.gmt", {"genes": "genes.bed"}),
        (f"{prefix}.bed", SETS, {"genes": genes}),
        (cohort, ogl.Groups.from_mapping(SETS, genes), {}),
    ]:
        study = ogl.pathways(data, trait[::-1], sets, max_size=10, n_subsamples=2, **more, **QUICK)
        assert_same(study.table, pd.read_csv("o/pathways.csv"))
    assert [*study.predict(cohort)] == ["FID", "IID", "prediction"]


def test_groups_keep_their_weights_and_follow_their_features():
    groups = ogl.Groups.from_mapping(SETS, GENES.columns[::-1]).with_singletons()
    groups = groups.with_weights(np.where(np.arange(len(groups)) == 2, np.inf, 1))
    study = ogl.fit_study(GENES, SAMPLES["level"], groups, overlap="latent", **QUICK)
    model = {"overlap": "latent", "fit_intercept": True, "standardize": True}
    cv = ogl.cross_validate(GENES, SAMPLES["level"], groups, **model, **QUICK)
    assert study.step == cv.step and {*study.selected} == {*cv.path.active_groups(cv.step)}
    assert "set 2" not in study.selected and "set 1" in study.selected


def test_warnings_are_given_and_kept_even_if_they_are_ignored():
    noise = np.random.default_rng(1).normal(size=70)
    with pytest.warns(UserWarning, match="no better than one with no feature"):
        ogl.fit_study(GENES, noise, SETS, lambdas=[2, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = ogl.fit_study(GENES, SAMPLES["level"], SETS, n_lambdas=3, lambda_min_ratio=0.8)
    assert any("at the end of the grid" in note for note in study.notes)


def test_a_notebook_shows_the_report_and_a_pickle_keeps_it():
    sets = {'"><script>x()</script>': SETS["set 2"]}
    study = ogl.fit_study(GENES, SAMPLES["level"], sets, out="out", **QUICK)
    stored = pickle.dumps(study)
    assert b"ogl_ext._" not in stored and b"pandas" not in stored
    again = pickle.loads(stored)
    page = re.fullmatch(r'<iframe [^>]*srcdoc="([^"]*)"[^>]*></iframe>', again._repr_html_())[1]
    assert html.unescape(page) == Path("out/report.html").read_text(encoding="utf-8")
    assert "<script>x()" not in html.unescape(page) and "ogl_ext.fit_study(data, target" in page
    assert_same(again.table, study.table)
    assert_same(again.predict(GENES), study.predict(GENES))
    assert (again.notes, again.summary()) == (study.notes, study.summary())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": {"G1": [1, 2]}}, "data must be the name of a file, a DataFrame"),
        ({"data": GENES.iloc[:0]}, "the data is empty"),
        ({"data": GENES.T}, "no sample of target is in the data"),
        ({"target": "g1", "pheno": SAMPLES}, "pheno has no columns named 'g1'"),
        ({"data": GENES.mask(GENES > 2.9)}, "is missing. Correct it"),
        ({"target": "level"}, "no columns named 'level'"),
        ({"target": np.zeros(9)}, "target has 9 samples, but the data has 70"),
        ({"target": SAMPLES["level"].reset_index(drop=True)}, r"give target.to_numpy\(\)"),
        (
            {"data": GENES.set_axis(range(1, 71)), "target": pd.Series(SIGNAL.to_numpy())},
            "which is only 0, 1, 2",
        ),
        ({"target": pd.concat([SIGNAL, -SIGNAL])}, "repeats the sample IDs"),
        ({"target": 3}, "target must be the name of a column"),
        ({"groups": [[0, 1]]}, "must be the name of a file, a dict"),
        ({"groups": {"a": ["TP53"]}}, "no name in the groups matches a feature"),
        ({"covariates": ["age", SAMPLES]}, "there is no file 'age'"),
        ({"strata": SAMPLES[["months", "age"]]}, "strata takes one column"),
        ({"loss": "gaussian"}, "loss must be one of"),
        ({"standardize": "no"}, "standardize must be True or False"),
        ({"cv": 1}, "`cv` must be an integer of at least 2"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        ogl.fit_study(**{"data": GENES, "target": SAMPLES["level"]} | change)


@pytest.mark.parametrize(("name", "meant"), [("seed", "random_state"), ("n_lambda", "n_lambdas")])
def test_an_unknown_option_is_met_with_the_right_one(name, meant):
    with pytest.raises(TypeError, match=f"did you mean '{meant}'"):
        ogl.pathways(GENES, SIGNAL, SETS, **{name: 1})
