"""pathways, from the results of DESeq2 and its like."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind
from sklearn.datasets import load_digits

import ogl_ext as ogl
from made_up_genes import NAMES, SETS, results

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

NOISE = np.random.default_rng(0).normal(size=600)
Z = NOISE + np.repeat([0, 4, -3, 0], [20, 20, 20, 540])  # set 1 rises, and set 2 falls
TABLE = results("DESeq2", Z)


@pytest.fixture
def command(cli):
    Path("sets.gmt").write_text("".join(f"{k}\t\t{chr(9).join(it)}\n" for k, it in SETS.items()))
    return lambda *flags: cli("pathways", "--sets", "sets.gmt", "--out", "out", *flags)


def listed(table):
    return table[table["selected"]][["name", "direction"]].to_numpy().tolist()


@pytest.mark.parametrize("tool", ["DESeq2", "shrunken", "limma", "edgeR", "Seurat", "scanpy"])
@pytest.mark.parametrize("writer", ["write.csv", "write.table", "write.csv2", "Excel"])
def test_each_tool_gives_the_same_genes_and_list(command, tool, writer):
    table, file = results(tool, Z).sample(frac=1, random_state=0), "results.txt"
    if writer == "Excel":
        table.to_excel(file := "results.xlsx")
    elif writer == "write.table":  # whose header lacks a cell for the rows' names
        table.to_csv(file, sep="\t", index_label=False)
    else:
        table.to_csv(file, **{"sep": ";", "decimal": ","} if writer == "write.csv2" else {})
    status, out, error = command("--scores", file)
    assert status == 0, error
    genes = pd.read_csv("out/genes.csv", index_col=0).loc[NAMES]
    np.testing.assert_allclose(genes[["z", "effect"]].T, [Z, Z / 4], rtol=1e-3)
    assert listed(pd.read_csv("out/pathways.csv")) == [["set 1", "up"], ["set 2", "down"]]
    assert ("independent sample" in out) == (tool in ("Seurat", "scanpy"))
    assert not {"model.npz", "scores.csv"} & {it.name for it in Path("out").iterdir()}


def test_rows_without_a_result_and_p_values_of_zero():
    table = TABLE.copy()
    table.iloc[100:110, 1:], table.loc["g21", ["stat", "pvalue"]] = np.nan, (60, 0)
    scores = ogl.read_scores(table)
    assert len(scores.z) == 590 and scores.z.argmax() == 21 and np.isfinite(scores.z).all()
    assert "rows: 10 of 600 have no result, and are left out" in scores.notes


def test_a_bare_ranking_says_what_is_lost(command):
    ranking = pd.Series(1000 * Z, NAMES)
    ranking.to_csv("genes.rnk", sep="\t", header=False)
    assert "The guarantee that noise seldom gives a list" in command("--scores", "genes.rnk")[1]
    study = ogl.pathways(ogl.read_scores(ranking), None, SETS)
    assert study.selected == ["set 1", "set 2"] and study.genes["p_value"].isna().all()
    pd.testing.assert_frame_equal(study.table, pd.read_csv("out/pathways.csv"))


def test_nothing_is_selected_unless_some_gene_differs():
    weak = NOISE * 0.7 + np.repeat([0, 1.3, 0], [20, 20, 560])
    assert ogl.pathways(ogl.read_scores(results("limma", weak)), None, SETS).selected == []
    assert ogl.pathways(ogl.read_scores(pd.Series(weak, NAMES)), None, SETS).selected == ["set 1"]


def test_random_classes_of_real_images_seldom_select():
    rng, digits = np.random.default_rng(0), load_digits().data
    first, second = np.triu_indices(64, 1)
    products = (digits[:, first] * digits[:, second])[:, ::2]
    names = np.array([f"g{j}" for j in range(products.shape[1])])
    sets, count = {f"set {k}": names[30 * k : 30 * k + 40] for k in range(32)}, 0
    for _ in range(40):
        rows = products[rng.choice(len(products), 12, replace=False)]
        found = ttest_ind(*(rows + rng.normal(size=rows.shape)).reshape(2, 6, -1))
        table = pd.DataFrame({"t": found.statistic, "P.Value": found.pvalue}, names)
        count += bool(ogl.pathways(ogl.read_scores(table), None, sets).selected)
    assert count <= 4


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (TABLE.query("pvalue < 0.2"), (), "only significant genes"),
        (TABLE.query("abs(log2FoldChange) > 0.38"), (), "Each set is compared with the other"),
        (TABLE.query("stat > 0"), (), "only genes that go one way"),
        (TABLE[:30], (), "has only 30 genes"),
        (TABLE[["log2FoldChange", "padj"]], (), "give --score-column"),
        (TABLE, ("--score-column", "padj"), "the raw p-values"),
        (TABLE, ("--score-column", "baseMean"), "never negative"),
        (TABLE.assign(pvalue=-np.log10(TABLE["pvalue"])), (), "is no p-value"),
        (TABLE, ("--target", "y"), "takes no --target"),
    ],
)
def test_bad_tables(command, table, flags, message):
    table.to_csv("results.csv")
    status, _, error = command("--scores", "results.csv", *flags)
    assert status == 2 and message in error and not Path("out").exists()


def test_a_table_that_is_given_as_data_is_named(command):
    TABLE.to_csv("results.csv")
    assert "give it to pathways as --scores" in command("--data", "results.csv")[2]


def test_a_column_may_be_chosen():
    scores = ogl.read_scores(TABLE.assign(mine=-Z), "mine")
    assert listed(ogl.pathways(scores, None, SETS).table) == [["set 1", "down"], ["set 2", "up"]]


def test_ids_become_symbols_and_the_most_expressed_row_counts():
    table = pd.concat([TABLE, TABLE[:40].assign(baseMean=1, stat=0.0, pvalue=1.0)])
    ids = [f"ENSG{k:011}" for k in range(640)]
    scores = ogl.read_scores(table.set_axis([f"{it}.3" for it in ids]))
    pd.DataFrame({"id": ids, "symbol": table.index}).to_csv("genes.csv", index=False)
    study = ogl.pathways(scores, None, SETS, genes="genes.csv")
    np.testing.assert_allclose(study.genes.set_index("gene")["z"][NAMES], Z, rtol=1e-3)
    assert {*study.table["genes"][0].split("; ")} < {*SETS["set 1"]}


def test_several_tables_or_a_column_of_clusters(command):
    tables = {"day4": TABLE, "day8": results("DESeq2", -Z)}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv")
    assert command("--scores", "day4.csv", "--scores", "day8.csv")[0] == 0
    found = pd.read_csv("out/pathways.csv")
    assert found.columns[0] == "comparison" == pd.read_csv("out/genes.csv").columns[0]
    assert listed(found.query("comparison == 'day8'")) == [["set 1", "down"], ["set 2", "up"]]
    assert Path("out/figures/comparisons.svg").exists()
    stacked = pd.concat(tables, names=["cluster", "gene"]).reset_index()
    for scores in ogl.read_scores(stacked), {k: ogl.read_scores(it) for k, it in tables.items()}:
        pd.testing.assert_frame_equal(ogl.pathways(scores, None, SETS).table, found)


def test_there_is_no_model(command, cli):
    study = pickle.loads(pickle.dumps(ogl.pathways(ogl.read_scores(TABLE), None, SETS)))
    assert study.path is study.performance is study.coefficients is None
    study.save("out")
    with pytest.raises(ValueError, match="has no model"):
        study.predict(TABLE)
    TABLE.to_csv("new.csv")
    status, _, error = cli("predict", "--model", "out", "--data", "new.csv")
    assert status == 2 and "table of results" in error
