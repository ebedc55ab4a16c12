"""Tables of samples as they are downloaded: their IDs, their missing values and their labels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from small_study import (
    CLASSES,
    DIED,
    GENES,
    IDS,
    MONTHS,
    SITE,
    SURVIVAL,
    J,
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
PATIENTS = [f"TCGA-AB-{1000 + i}" for i in range(N)]
ENTREZ = [str(7001 + 37 * j) for j in range(J)]
BACKWARDS = slice(None, None, -1)


def cbioportal(file, **columns):
    kinds = ["NUMBER" if name in ("OS_MONTHS", "AGE") else "STRING" for name in columns]
    above = [[*columns], [f"The {name}, in words" for name in columns], kinds, [1] * len(kinds)]
    rows = [*zip(*columns.values(), strict=True)][BACKWARDS]
    return write_rows(file, [*([f"#{it[0]}", *it[1:]] for it in above), [*columns], *rows])


def expression(ids=IDS, symbols=GENES, order=range(J), id_column="Entrez_Gene_Id"):
    rows = ([symbols[j], ENTREZ[j], *X.iloc[:, j]] for j in order)
    return write_rows("data_mrna.txt", [["Hugo_Symbol", id_column, *ids], *rows])


@pytest.mark.parametrize(
    "words",
    [("0:LIVING", "1:DECEASED"), ("LIVING", "DECEASED"), ("0:DiseaseFree", "1:Recurred"), "01"],
)
def test_cbioportals_patients_are_joined_to_their_samples(fitted, words):
    samples, patients = ([f"{kind}-{i}" for i in range(N)] for kind in ("T", "P"))
    status = np.where(np.arange(N) < 4, "[Not Available]", np.array([*words])[DIED])
    of_patients = cbioportal("p.txt", PATIENT_ID=patients, OS_STATUS=status, OS_MONTHS=MONTHS)
    of_samples = cbioportal("s.txt", PATIENT_ID=patients, SAMPLE_ID=samples, STAGE=SITE)
    found = fitted(
        *("--data", expression(samples), "--pheno", of_patients, "--pheno", of_samples),
        *("--target", "OS_STATUS", "--time", "OS_MONTHS", "--covar-names", "STAGE"),
    )
    stages = np.equal.outer(SITE, [2, 3])  # since the file calls them STRING
    assert features(found) == expected(SURVIVAL, slice(4, None), loss="cox", covariates=stages)
    assert "which s.txt gives" in fitted.summary and "'[Not Available]'" in fitted.summary


def test_a_table_of_samples_is_not_spread_over_their_patients(fitted):
    patients = [f"P{i // 2}" for i in range(N)]
    every = write_traits("every.csv", patient_id=patients, y=Y)
    some = write_traits("some.csv", IDS[::2], patient_id=patients[::2], purity=SITE[::2] / 4)
    found = fitted("--data", write_data(), "--pheno", every, "--target", "y", "--covar", some)
    assert features(found) == expected(rows=slice(None, None, 2), covariates=SITE[:, None])


@pytest.mark.parametrize("form", ["{}-01", "{}-01A-11R-A000-07", "{}.01A", "lower"])
def test_barcodes_of_samples_match_those_of_patients(fitted, form):
    ids = [it.lower() + "-01" if form == "lower" else form.format(it) for it in PATIENTS]
    ids = [it.replace("-", ".") for it in ids] if "." in form else ids
    rows = [*zip(range(N), PATIENTS, Y, strict=True)][BACKWARDS]
    header = ["bcr_patient_uuid", "bcr_patient_barcode", "y"]
    write_rows("biotab.txt", [header, header, ["CDE_ID:", "CDE_ID:2003301", "CDE_ID:1"], *rows])
    found = fitted("--data", expression(ids), "--pheno", "biotab.txt", "--target", "y")
    assert features(found) == expected() and "first 12 characters" in fitted.summary


def test_normal_tissue_does_not_get_the_row_of_its_patient(fitted):
    ids = [f"{PATIENTS[i // 2]}-{'11' if i % 2 else '01'}" for i in range(N)]
    pd.DataFrame({"PATIENT_ID": PATIENTS, "y": Y}).to_csv("p.csv", index=False)
    study, by_sample = ("--data", expression(ids), "--pheno", "p.csv"), Y[np.arange(N) // 2]
    assert features(fitted(*study)) == expected(by_sample, slice(None, None, 2))
    assert "30 are of normal tissue" in fitted.summary
    assert features(fitted(*study, "--accept", "normal-tissue")) == expected(by_sample)


@pytest.mark.parametrize("vial", ["", "A"])
def test_a_column_of_samples_comes_before_one_of_their_patients(fitted, vial):
    ids = [f"{PATIENTS[i // 2]}-{'11' if i % 2 else '01'}" for i in range(N)]
    table = pd.DataFrame({"Patient ID": [it[:12] for it in ids], "Sample ID": ids, "y": Y})
    table[::2].to_csv("p.csv", index=False)
    found = fitted("--data", expression([it + vial for it in ids]), "--pheno", "p.csv")
    assert features(found) == expected(rows=slice(None, None, 2))


def gdc():
    """Each patient has a row for each of two treatments, and the time is in one of two columns."""
    rows = [["case_submitter_id", "vital_status", "days_to_death", "days_to_last", "treatment"]]
    for i in range(N):
        status = "Not Reported" if i < 2 else ("Alive", "Dead")[DIED[i]]
        times = (
            (MONTHS[i], MONTHS[i] / 2 if i % 5 == 0 else "'--") if DIED[i] else ("'--", MONTHS[i])
        )
        rows += [[PATIENTS[i], status, *times, kind] for kind in ("drug", "radiation")]
    data = "--data", expression([f"{it}-01A" for it in PATIENTS])
    return *data, "--pheno", write_rows("clinical.tsv", rows), "--target", "vital_status"


def test_the_clinical_table_of_the_genomic_data_commons(fitted, cli):
    found = fitted(*gdc(), "--time", "days_to_death", "days_to_last")
    assert features(found) == expected(SURVIVAL, slice(2, None), loss="cox")
    assert "note:" not in fitted.summary
    for column, status in (("days_to_death", "Alive"), ("days_to_last", "Dead")):
        assert f"vital_status is '{status}' have no time" in cli("fit", *gdc(), "--time", column)[2]
    status, _, error = cli(
        "fit", *gdc(), "--time", "days_to_death", "days_to_last", "--covar-names", "treatment"
    )
    assert status == 2 and "has 'drug', 'radiation'" in error and "column 'treatment'" in error


def test_firehose_has_two_rows_of_headings_and_two_names_in_a_cell(fitted):
    rows = ([f"{GENES[j]}|{ENTREZ[j]}", *X.iloc[:, j]] for j in range(J))
    write_rows("rsem.txt", [["Hybridization REF", *IDS], ["gene_id", *["count"] * N], *rows])
    write_rows("sets.gmt", [[gene, "na", gene] for gene in GENES])
    found = fitted("--data", "rsem.txt", "--pheno", write_traits(y=Y), "--groups", "sets.gmt")
    assert features(found) == expected()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("lung-{}", "lung.{}"),
        ("{} b", "X{}.b"),
        ("00{}", "{}"),
        ("00{}", "X00{}"),
        ("{}", "{}.0"),
        ("{}00000", "{}e+05"),
        ("Lung_{}", "lung-{}"),
    ],
)
def test_respelt_ids(fitted, ours, theirs):
    ours, theirs = ([*(it.format(k) for k in range(1, 10)), *IDS[9:]] for it in (ours, theirs))
    traits = write_traits(ids=ours[BACKWARDS], y=Y[BACKWARDS])
    assert features(fitted("--data", write_data(ids=theirs), "--pheno", traits)) == expected()
    assert "9 IDs are matched" in fitted.summary
    assert f"{ours[0]!r} for the data's {theirs[0]!r}" in fitted.summary
    study = ogl.fit_study(X.set_axis(theirs), pd.Series(Y, ours)[BACKWARDS], lambdas=[1], tol=1e-12)
    assert {g: b for g, b in zip(GENES, study.path.coef(0), strict=True) if b} == expected()


def test_ids_that_could_be_either_are_shown_and_not_matched(fitted):
    ours, theirs = ["a-1", "a_1", "lung1", *IDS[3:]], ["a.1", "b.1", "lung-1", *IDS[3:]]
    found = fitted("--data", write_data(ids=theirs), "--pheno", write_traits(ids=ours, y=Y))
    assert features(found) == expected(rows=slice(3, None))
    assert (
        "lacks 3 of the data's samples, such as 'a.1', and has 3 others, such as 'a"
        in fitted.summary
    )


def test_row_numbers_are_not_taken_for_respelt_ids(fitted):
    ids = [f"X{i}" for i in range(1, N + 1)]
    table = pd.DataFrame({"name": ids, "y": Y})[2:][BACKWARDS].set_axis(range(1, N - 1))
    pd.concat([table, pd.DataFrame({"name": ["u", "v"], "y": 0}, [N - 1, N])]).to_csv("t.csv")
    found = fitted("--data", write_data(ids=ids), "--pheno", "t.csv", "--target", "y")
    assert features(found) == expected(rows=slice(2, None))


@pytest.mark.parametrize("mark", ["[Not Submitted]", "[DISCREPANCY]", "'--", "not reported"])
def test_marks_for_a_missing_value(fitted, mark):
    first, next_ones = np.arange(N) < 3, np.arange(N) // 3 == 1
    y, age = np.where(first, mark, CLASSES), np.where(next_ones, mark, SITE)
    study = "--data", write_data(), "--pheno", write_traits(y=y, age=age), "--target", "y"
    right = expected(CLASSES, slice(6, None), loss="logistic", covariates=SITE[:, None])
    assert features(fitted(*study, "--covar-names", "age")) == right


def test_labels_that_differ_in_case_or_spaces(fitted, cli):
    y, stage = CLASSES.copy(), np.array(["stage I", "stage II"], object)[SITE % 2]
    y[np.flatnonzero(y == "Tumor")[:4]] = "tumor", "TUMOR", "tumor", "Tumor\u00a0"
    stage[:3] = [it.upper().replace(" ", "  ") for it in stage[:3]]
    study = "--data", write_data(y=y, stage=stage), "--target", "y", "--covar-names", "stage"
    right = expected(CLASSES, loss="logistic", covariates=SITE[:, None] % 2)
    assert features(fitted(*study)) == right and "'tumor' is read as 'Tumor'" in fitted.summary
    cli("fit", *study, "--lambdas", 1, "--out", "fit")
    write_data("new.csv", stage=[" ".join(it.lower().split()) for it in stage])
    one, other = (cli("predict", "--model", "fit", "--data", it)[1] for it in ("x.csv", "new.csv"))
    assert one == other and len(one.splitlines()) == N + 1


def test_genotypes_that_differ_only_in_case_stay_apart(fitted):
    data = write_data(y=Y, locus=np.array(["AA", "Aa", "aa"])[SITE - 1])
    found = fitted("--data", data, "--target", "y", "--covar-names", "locus")
    assert features(found) == expected(covariates=np.equal.outer(SITE, [2, 3]))


@pytest.mark.parametrize("wrapped", [1, 80])
def test_wrapped_cells_in_the_header(fitted, wrapped):
    notes = {f"note\n\n{k}": "text" for k in range(wrapped)}
    data = write_data(**notes, **{"tumour\nsize": Y})
    assert features(fitted("--data", data, "--target", "tumour size")) == expected()


def test_genes_with_no_symbol_or_with_the_same(fitted, cli):
    symbols = ["g0", "g1", "g2", "g2", "g4", "", "NA", "g2"]
    study = "--data", expression(symbols=symbols), "--pheno", write_traits(y=Y)
    assert {ENTREZ[5], ENTREZ[6]} <= fitted(*study).keys()
    cli("fit", *study, "--lambdas", 1, "--out", "fit")
    path = ogl.load_path("fit/model.npz")
    shuffled = expression(symbols=symbols, order=[7, 3, 6, 5, 4, 2, 1, 0], id_column="NCBI Gene ID")
    found = printed(cli("predict", "--model", "fit", "--data", shuffled)[1])
    np.testing.assert_allclose(found, X @ path.coef(0) + path.intercepts[0])


def test_annotations_of_gct_and_geo(fitted):
    head = [["#1.3"], [J, N, 1, 1], ["id", "symbol", *IDS], ["y", "na", -666, -666.0, *Y[2:]]]
    write_rows("t.gct", head + [[gene, -666, *X[gene]] for gene in GENES])
    assert features(fitted("--data", "t.gct", "--target", "y")) == expected(rows=slice(2, None))
    rows = [["!Series_title", "Two colours"], ["!Sample_characteristics_ch1", *["y: pool"] * N]]
    rows += [["!Sample_characteristics_ch2", *(f"y: {it}" for it in Y)], ["ID_REF", *IDS]]
    rows += [*([gene, *X[gene]] for gene in GENES), ["!series_matrix_table_end"]]
    assert (
        features(fitted("--data", write_rows("geo.txt", rows), "--target", "y_ch2")) == expected()
    )


def test_the_flags_that_say_how_to_read_a_table(fitted, cli):
    table = X.assign(y=Y + 100, code=range(100, 100 + N))  # a number below 1 would settle it
    table.to_csv("x.csv", sep="\t", decimal=",", float_format="%.3f", index=False)
    study = "--data", "x.csv", "--target", "y", "--id", "code"
    assert "--decimal ','" in cli("fit", *study)[2]
    found = fitted(*study, "--decimal", ",")
    assert features(found) == expected() and "code" not in found

    labels = np.where(CLASSES == "Tumor", "腫瘍", "正常")
    Path("y.csv").write_bytes(pd.DataFrame({"型": labels}, IDS).to_csv().encode("shift_jis"))
    found = fitted("--data", write_data(), "--pheno", "y.csv", "--encoding", "shift_jis")
    assert features(found) == expected(CLASSES, loss="logistic") and "腫瘍" in fitted.summary


def test_no_intercept(fitted):
    found = fitted("--data", write_data(y=Y), "--target", "y", "--no-intercept")
    assert features(found) == expected(fit_intercept=False) and found["(intercept)"] == 0


def test_a_cls_file_whose_labels_are_its_names_in_another_case(fitted):
    names = [*dict.fromkeys(CLASSES)][BACKWARDS]  # not in the order that GSEA would assume
    labels = [it.upper() if i % 2 else it.lower() for i, it in enumerate(CLASSES)]
    classes = write_rows("a.cls", [[N, 2, 1], ["#", *names], labels], " ")
    found = fitted("--data", write_data(), "--pheno", classes)
    assert features(found) == expected(CLASSES, loss="logistic")


@pytest.mark.parametrize(
    "above",
    [
        [["Exported for a colleague"], ["#Who", "What"], ["#STRING", "STRING"], ["#1", 1]],
        [["#Who", "What"], ["#The patient", "Their status"]],
    ],
)
def test_other_comments_above_a_header(fitted, above):
    table = write_rows("p.txt", [*above, ["PATIENT_ID", "y"], *zip(IDS, CLASSES, strict=True)])
    found = fitted("--data", write_data(), "--pheno", table, "--target", "y")
    assert features(found) == expected(CLASSES, loss="logistic")


def test_features_that_are_named_like_respelt_ids(fitted, cli):
    numbered = X.set_axis([f"X{j + 1}" for j in range(J)], axis=1)
    traits = write_traits(ids=range(1, J + 1), y=Y[:J])
    numbered[:3].set_axis(range(1, 4)).to_csv("x.csv")
    fitted("--data", "x.csv", "--pheno", traits)
    assert "samples: 3 used" in fitted.summary
    numbered.to_csv("x.csv", index=False)
    assert "--data has none" in cli("fit", "--data", "x.csv", "--pheno", traits)[2]
    X.set_axis([f"X{i + 1}" for i in range(N)]).T.to_csv("x.csv")
    assert (
        features(fitted("--data", "x.csv", "--pheno", write_traits(ids=range(1, N + 1), y=Y)))
        == expected()
    )


def test_a_model_whose_features_lack_names_still_predicts(cli):
    symbols = ["g0", "g1", "", "g3", "g4", "", "NA", "g7"]
    singles = ogl.Groups.blocks(J, 1)
    cv = ogl.cross_validate(
        X.set_axis(symbols, axis=1), Y, singles, n_lambdas=30, fit_intercept=True
    )
    cv.save("model.npz")
    found = printed(
        cli("predict", "--model", "model.npz", "--data", expression(symbols=symbols))[1]
    )
    np.testing.assert_allclose(found, cv.predict(X.to_numpy()))
