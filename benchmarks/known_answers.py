"""Studies whose answer is known, beside camera and preranked GSEA. Docstrings are headings."""

import itertools
import re
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

import camera
import ogl_ext as ogl
from conclusions import _has
from peers_of_pathways import evidence_of, peers_lists, quietly
from report import Row

RANDOM_SETS = 1000


class Known(NamedTuple):
    file: str
    answer: str  # a pattern for the right Hallmark sets
    counts: bool = True
    pairs: str | None = None
    target: str = "treatment"
    reference: str = "control"
    samples: str = ""  # a pattern for those that are used
    left_out: str | None = None  # a class


KNOWN = {
    "oestradiol": Known("t47d", "ESTROGEN", reference="veh", samples="WT_rep[123]"),
    "androgen deprivation": Known("prostate_adt", "ANDROGEN", True, "replicate", "prepost", "Pre"),
    "dexamethasone": Known("airway", "ADIPOGENESIS|TNFA", True, "celltype", "dex"),
    "receptor status": Known("scanb", "ESTROGEN", False, None, "er_status", "0"),
    "grade 3 against 1": Known("scanb", "E2F|G2M", False, None, "nhg", "G1", left_out="G2"),
}


def _experiments(a: Namespace) -> dict[str, Known]:
    if not _has(a, "experiments/index.csv"):
        return {}
    return {
        it.name: Known(
            f"experiments/{it.name}", it.answer, it.counts, "donor" if it.paired else None
        )
        for it in pd.read_csv(a.data / "experiments/index.csv").itertuples()
    }


def _tables(a: Namespace, known: Known) -> tuple[pd.DataFrame, pd.DataFrame]:
    X = pd.read_csv(a.data / f"{known.file}.csv.gz", index_col=0).T
    samples = pd.read_csv(a.data / f"{known.file}_samples.csv", index_col=0, dtype=str).loc[X.index]
    classes = samples[known.target]
    used = X.index.str.contains(known.samples) & classes.notna() & (classes != known.left_out)
    return X[used], samples[used]


def _design(outcome: pd.Series, pairs: pd.Series | None) -> camera.Design:
    rows = np.arange(len(outcome))
    others = np.zeros((len(rows), 0)) if pairs is None else pd.get_dummies(pairs, drop_first=True)
    return camera.Design(rows, np.asarray(outcome, float), np.asarray(others, float))


def _row_of(pattern: str, names: object) -> int:
    return next(k for k, name in enumerate(names, 1) if re.search(pattern, name))


def known_answers(a: Namespace) -> Iterator[Row]:
    """Studies whose answer is known, with Hallmark: the row of the right set"""
    for name, known in (_experiments(a) | KNOWN).items():
        if not _has(a, f"{known.file}.csv.gz", "hallmark.gmt.gz"):
            continue
        (X, samples), hallmark = _tables(a, known), a.data / "hallmark.gmt.gz"
        options = {"pheno": samples, "reference": known.reference, "pairs": known.pairs}
        study = quietly(ogl.pathways, X, known.target, hallmark, **options)
        work = f"{name}, {len(X)} samples" + ", paired" * bool(known.pairs)
        row = _row_of(known.answer, study.table["name"])
        found = f"{len(study.selected)} listed" + ", but not it" * (row > len(study.selected))
        yield Row(work, "ours", found, row, unit="")
        pairs = samples[known.pairs] if known.pairs else None
        design = _design(samples[known.target] != known.reference, pairs)
        sets = quietly(ogl.Groups.from_gmt, hallmark, X.columns).with_sizes()
        z = study.genes.groupby("gene")["z"].first().reindex(X.columns).to_numpy()
        for peer, (order, count) in peers_lists(X, sets, design, z, known.counts).items():
            row = _row_of(known.answer, np.array(sets.names)[order])
            yield Row(work, peer, f"{count} listed", row, unit="")


def diseases(a: Namespace) -> Iterator[Row]:
    """28 diseases, with KEGG: the median row of the disease's own pathway, as a share of all"""
    if not _has(a, "diseases/index.csv"):
        return
    shares: dict[str, list[float]] = {}
    for it in pd.read_csv(a.data / "diseases/index.csv").itertuples():
        archive = np.load(a.data / f"diseases/{it.name}.npz")
        X, ill = pd.DataFrame(archive["X"].astype(float), columns=archive["genes"]), archive["ill"]
        sets = quietly(ogl.Groups.from_gmt, a.data / "diseases/kegg.gmt.gz", X.columns).with_sizes()
        pairs = archive["pairs"] if len(archive["pairs"]) else None
        study = quietly(ogl.pathways, X, ill, sets, pairs=pairs, n_lambdas=2, cv=0)
        z = study.genes.groupby("gene")["z"].first().reindex(X.columns).to_numpy()
        orders = {"ours": study.table["name"]} | {
            peer: np.array(sets.names)[order]
            for peer, (order, _) in peers_lists(X, sets, _design(ill, pairs), z).items()
        }
        for who, names in orders.items():
            shares.setdefault(who, []).append(_row_of(re.escape(it.answer), names) / len(names))
    for who, found in shares.items():
        yield Row("diseases", who, f"mean {np.mean(found):.0%}", 100 * np.median(found), unit="%")


def random_sets(a: Namespace) -> Iterator[Row]:
    """Real experiments and random sets of 15 to 200 genes: the p-values below 0.05, and the most"""
    for name, known in _experiments(a).items():
        (X, samples), rng, shares = _tables(a, known), np.random.default_rng(0), []
        means = X.mean()[X.mean() >= 10 * known.counts]
        for least in means.quantile([0, 0.7, 0.95]):
            genes, sizes = means.index[means >= least], rng.integers(15, 201, RANDOM_SETS)
            sets = {f"set {k}": rng.choice(genes, n, replace=False) for k, n in enumerate(sizes)}
            found = evidence_of(X, known.target, sets, pheno=samples, pairs=known.pairs)
            shares.append(np.mean(found.sets.p_values < 0.05))
        detail = ", ".join(f"{it:.1%}" for it in shares)
        yield Row(name, "any genes; the top 30%; the top 5%", detail, 100 * max(shares), unit="%")


def _cells(a: Namespace) -> Path:
    """Write an .h5ad, with a column for each way to give two of the five donors a label."""
    import anndata

    archive = np.load(a.data / "donors.npz")
    parts = archive["data"], archive["indices"].astype(np.int32), archive["indptr"]
    obs = pd.DataFrame({"donor": archive["donor"]}).rename(str)
    obs["kind"] = np.where(np.char.endswith(archive["cell_type"], "Monocytes"), "monocyte", "other")
    for k, chosen in enumerate(itertools.combinations(np.unique(obs["donor"]), 2)):
        obs[f"label {k}"] = np.where(obs["donor"].isin(chosen), "a", "b")
    counts = sp.csr_matrix(parts, shape=archive["shape"])
    cells = anndata.AnnData(counts, obs, pd.DataFrame(index=archive["genes"]))
    cells.write_h5ad(a.scratch / "donors.h5ad")
    return a.scratch / "donors.h5ad"


def single_cells(a: Namespace) -> Iterator[Row]:
    """8,684 cells of 5 donors, added up by donor and kind: the sets that are selected"""
    if not _has(a, "donors.npz", "hallmark.gmt.gz"):
        return
    study = partial(quietly, ogl.pathways, _cells(a), pseudobulk=["donor", "kind"])
    sets = a.data / "hallmark.gmt.gz"
    found = study("kind", sets, pairs="donor", reference="other")
    first = "; ".join(f"{it.name} {it.direction}" for it in found.table[:3].itertuples())
    yield Row("monocytes against the rest", "`--pairs`", first, len(found.selected), unit="")
    counts = [len(study(f"label {k}", sets, clusters="donor").selected) for k in range(10)]
    yield Row(
        "a label for two donors", "`--clusters`", "all 10 ways, together", sum(counts), unit=""
    )


SECTIONS = (known_answers, diseases, random_sets, single_cells)
