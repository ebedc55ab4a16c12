"""Each set's direction and p-value, beside limma's camera. Docstrings are headings."""

import itertools
import re
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import camera
import ogl_ext as ogl
from conclusions import _has, _side_by_side, _tumours
from ogl_ext._api.options import study_options
from ogl_ext._report import page
from ogl_ext._study.commands import pathways as run
from ogl_ext._study.options.commands import FitOptions
from report import Row

SIZES, TRIALS, RANDOM_SETS = (6, 12, 30, 158), 40, 1000


class Known(NamedTuple):
    file: str
    target: str
    reference: str
    answer: str  # a pattern for the right Hallmark sets
    counts: bool = True
    pairs: str | None = None
    samples: str = ""  # a pattern for those that are used


KNOWN = {
    "receptor status": Known("scanb", "er_status", "0", "ESTROGEN", counts=False),
    "oestradiol": Known("t47d", "treatment", "veh", "ESTROGEN", samples="WT_rep[123]"),
    "androgen deprivation": Known("prostate_adt", "prepost", "Pre", "ANDROGEN", pairs="replicate"),
    "dexamethasone": Known("airway", "dex", "control", "ADIPOGENESIS|TNFA", pairs="celltype"),
}


def _present(a: Namespace) -> dict[str, Known]:
    return {
        name: it for name, it in KNOWN.items() if _has(a, f"{it.file}.csv.gz", "hallmark.gmt.gz")
    }


def _tables(a: Namespace, known: Known) -> tuple[pd.DataFrame, pd.DataFrame]:
    X = pd.read_csv(a.data / f"{known.file}.csv.gz", index_col=0).T
    X = X[X.index.str.contains(known.samples)]
    samples = pd.read_csv(a.data / f"{known.file}_samples.csv", index_col=0, dtype=str)
    return X, samples.loc[X.index]


def _design(known: Known, samples: pd.DataFrame) -> camera.Design:
    pairs = pd.get_dummies(samples[known.pairs], drop_first=True) if known.pairs else samples[[]]
    outcome = samples[known.target] != known.reference
    return camera.Design(np.arange(len(samples)), outcome.to_numpy(float), pairs.to_numpy(float))


def _quietly(work: Callable[..., object], *given: object, **options: object) -> object:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return work(*given, **options)


def _p_values(X: pd.DataFrame, y: object, sets: object, **options: object) -> np.ndarray:
    """Those of `pathways`, without its fits."""
    given = study_options(FitOptions, X, y, sets, options | {"n_threads": 1})
    with threadpool_limits(1):
        study = run.build_model(_quietly(run.read_inputs, given), given, None)
        return run.weigh_evidence(study, 0).p_values


def _first_right(names: object, known: Known) -> int:
    return next(k for k, name in enumerate(names) if re.search(known.answer, name))


def known_answers(a: Namespace) -> Iterator[Row]:
    """Studies whose answer is known, with Hallmark: the row of the right set"""
    for name, known in _present(a).items():
        (X, samples), hallmark = _tables(a, known), a.data / "hallmark.gmt.gz"
        files = a.data / f"{known.file}.csv.gz", known.target, hallmark
        options = {"reference": known.reference, "counts": known.counts, "pairs": known.pairs}
        options |= {"pheno": a.data / f"{known.file}_samples.csv", "keep": [*X.index]}
        table = _quietly(ogl.pathways, *files, **options).table
        row = table.iloc[place := _first_right(table["name"], known)]
        work = f"{name}, {len(X)} samples" + ", paired" * bool(known.pairs)
        found = f"{row['direction']}; p {row['p_value']:.2g}; FDR {row['fdr']:.2g}"
        yield Row(work, "ours", found, place + 1, unit="")
        if camera.is_installed():
            sets = _quietly(ogl.Groups.from_gmt, hallmark, X.columns)
            (signed,) = camera.signed_p_values(X, sets, [_design(known, samples)], known.counts)
            order = np.argsort(np.abs(signed))
            p = signed[order[place := _first_right(np.array(sets.names)[order], known)]]
            yield Row(
                work, "camera", f"{'up' if p > 0 else 'down'}; p {abs(p):.2g}", place + 1, unit=""
            )


def _null_study(
    folder: Path | None, kind: str, design: str, size: int, seed: int
) -> tuple[camera.Design, np.ndarray, dict[str, object]]:
    """A diffuse outcome owes a little to every gene. camera gets survival as log times."""
    X, rng = _tumours(folder, "breast")[0], np.random.default_rng([size, seed])
    rows, options, others = rng.choice(len(X), size, replace=False), {}, np.zeros((size, 0))
    genes = X.to_numpy(float)[rows]
    genes = (genes - genes.mean(axis=0)) / np.maximum(genes.std(axis=0), 1e-12)
    y = 0.7 * rng.normal(size=size)
    if kind == "diffuse":
        y += (effects := genes @ rng.normal(size=genes.shape[1])) / effects.std()
    linear = y
    if design == "a covariate":  # which follows a gene, and adds as much to the outcome
        others = genes[:, [rng.integers(genes.shape[1])]] + rng.normal(size=(size, 1)) / 2
        linear = y = y + others[:, 0]
        options["covariates"] = others
    elif design == "pairs":  # the case is the one with the higher value
        options |= {"pairs": np.arange(size) // 2, "loss": "logistic"}
        linear = y = 1.0 * (y > y[np.arange(size) ^ 1])
        others = np.eye(size // 2)[options["pairs"], 1:]
    elif design == "survival":
        death, censoring = rng.exponential(np.exp(-y)), rng.exponential(3, size)
        censoring[np.argmin(death)] = np.inf
        options["time"] = np.minimum(death, censoring)
        y, linear = death < censoring, -np.log(options["time"])
    return camera.Design(rows, linear, others), y, options


def _false_share(folder: Path | None, kind: str, design: str, size: int, seed: int) -> float:
    X, sets, _ = _tumours(folder, "breast")
    drawn, y, options = _null_study(folder, kind, design, size, seed)
    return np.mean(_p_values(X.iloc[drawn.rows], y, sets, **options) < 0.05)


def _shares(work: str, who: str, shares: list[float]) -> Row:
    return Row(work, who, ", ".join(f"{it:.1%}" for it in shares), 100 * max(shares), unit="%")


def null_outcomes(a: Namespace) -> Iterator[Row]:
    """No set stands out: the p-values below 0.05 with 6, 12, 30 and 158 samples, and the most"""
    X, sets, name = _tumours(a.data, "breast")
    for design, kind in itertools.product(
        ("", "a covariate", "pairs", "survival"), ("noise", "diffuse")
    ):
        work = ", ".join(filter(None, [name, kind, design]))
        trials = (partial(_false_share, a.data, kind, design, size) for size in SIZES)
        yield _shares(work, "ours", [_side_by_side(trial, TRIALS).mean() for trial in trials])
        if camera.is_installed() and design != "survival":
            cases = itertools.product(SIZES, range(TRIALS))
            designs = [_null_study(a.data, kind, design, *case)[0] for case in cases]
            found = np.abs(camera.signed_p_values(X, sets, designs)) < 0.05
            yield _shares(work, "camera", [*found.reshape(len(SIZES), -1).mean(axis=1)])


def random_sets(a: Namespace) -> Iterator[Row]:
    """Real outcomes and random sets of 40 genes: the p-values below 0.05"""
    for name, known in _present(a).items():
        (X, samples), rng, shares = _tables(a, known), np.random.default_rng(0), []
        means = X.mean()[X.mean() >= 10 * known.counts]
        for genes in means.index, means.index[means > means.quantile(0.7)]:
            sets = {f"set {k}": rng.choice(genes, 40, replace=False) for k in range(RANDOM_SETS)}
            options = {"pheno": samples, "counts": known.counts, "pairs": known.pairs}
            shares.append(
                np.mean(_p_values(X, known.target, sets, loss="logistic", **options) < 0.05)
            )
        yield _shares(name, "any genes; the 30% that are most expressed", shares)


def _cells(a: Namespace) -> Path:
    """An .h5ad, with a column for each way to give two of the five donors a label."""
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
    study = partial(_quietly, ogl.pathways, _cells(a), pseudobulk=["donor", "kind"])
    sets = a.data / "hallmark.gmt.gz"
    found = study("kind", sets, pairs="donor", reference="other")
    first = "; ".join(f"{it.name} {it.direction}" for it in found.table[:3].itertuples())
    yield Row("monocytes against the rest", "`--pairs`", first, len(found.selected), unit="")
    counts = [len(study(f"label {k}", sets, clusters="donor").selected) for k in range(10)]
    yield Row(
        "a label for two donors", "`--clusters`", "all 10 ways, together", sum(counts), unit=""
    )


def evidence_time(a: Namespace) -> Iterator[Row]:
    """The time of the evidence and its figures, over the rest of `pathways`"""
    if not _has(a, "scanb.csv.gz", "reactome.gmt.gz"):
        return
    spent = []

    def timed(work: Callable[..., object], *given: object) -> object:
        start = time.perf_counter()
        result = work(*given)
        spent.append(time.perf_counter() - start)
        return result

    with ExitStack() as stack:
        for module, name in (run, "weigh_evidence"), (run, "views"), (page, "page"):
            stack.enter_context(
                mock.patch.object(module, name, partial(timed, getattr(module, name)))
            )
        files = a.data / "scanb.csv.gz", "er_status", a.data / "reactome.gmt.gz"
        options = {"pheno": a.data / "scanb_samples.csv", "out": a.scratch / "timed"}
        timed(partial(_quietly, ogl.pathways, *files, overwrite=True, **options))
    added, rest = sum(spent[:-1]), spent[-1] - sum(spent[:-1])
    yield Row(
        "scanb/reactome", "the rest", f"{added:.3g} s, {rest:.3g} s", 100 * added / rest, unit="%"
    )


SECTIONS = (known_answers, null_outcomes, random_sets, single_cells, evidence_time)
