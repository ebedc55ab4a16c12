"""Made-up outcomes in real tumours: is the list right, and short? Docstrings are headings."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import camera
import ogl_ext as ogl
from conclusions import _has, _side_by_side, _tumours
from peers_of_pathways import evidence_of, peers_lists, quietly
from report import Row

TRIALS, SPLITS = 200, 200
PEER_TRIALS, PEER_SPLITS = 6, 20  # GSEA takes many seconds for each
WHO = ("ours", "camera", "GSEA")


class Trial(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    true: list[int]
    pairs: np.ndarray | None = None
    covariates: np.ndarray | None = None


Maker = Callable[[pd.DataFrame, ogl.Groups, np.random.Generator], Trial]


@cache
def _breast(folder: Path, collection: str) -> tuple[pd.DataFrame, ogl.Groups]:
    X = _tumours(folder, "breast")[0].astype(float)
    return X, quietly(ogl.Groups.from_gmt, folder / f"{collection}.gmt.gz", X.columns).with_sizes()


def _responding(count: int, X: pd.DataFrame, sets: ogl.Groups, rng: np.random.Generator) -> Trial:
    """Treat every second sample. Four distinct sets respond, and a tenth of all genes."""
    X, true = X.iloc[rng.choice(len(X), count, replace=False)], list[int]()
    for g in rng.permutation([g for g, own in enumerate(sets) if 20 <= len(own) <= 200]):
        shares = (np.isin(sets[g], sets[h]).sum() / min(len(sets[g]), len(sets[h])) for h in true)
        if len(true) < 4 and max(shares, default=0) < 0.2:
            true.append(int(g))
    effects = rng.normal(size=X.shape[1]) * (rng.random(X.shape[1]) < 0.1)
    for g, share_up in zip(true, (1, 1, 0, 0.5), strict=True):
        responds, is_up = rng.random((2, len(sets[g]))) < [[0.6], [share_up]]
        effects[sets[g]] += responds * (2 * is_up - 1) * np.abs(rng.normal(1, 0.5, len(sets[g])))
    treated = np.arange(count) % 2
    return Trial(X + np.outer(treated, 6.75 / count**0.5 * effects * X.std(ddof=0)), treated, true)


def _planted(kind: str, X: pd.DataFrame, sets: ogl.Groups, rng: np.random.Generator) -> Trial:
    """Add up an outcome from one set's genes, perhaps with a hidden factor; or from all genes."""
    Z = ((X - X.mean()) / X.std()).to_numpy()
    true = [int(rng.choice([g for g, own in enumerate(sets) if 15 <= len(own) <= 200]))]
    causes = [Z] if kind == "diffuse" else [Z[:, sets[true[0]]]]
    if kind == "confounded":
        causes.append(np.linalg.svd(Z, full_matrices=False)[0][:, :5])
    parts = [it @ rng.normal(size=it.shape[1]) for it in causes]
    y = sum(it / it.std() for it in parts) + 0.7 * rng.normal(size=len(Z))
    return Trial(X, y, [] if kind == "diffuse" else true)


def _split(
    count: int, design: str, X: pd.DataFrame, _: ogl.Groups, rng: np.random.Generator
) -> Trial:
    X, rows = X.iloc[rng.choice(len(X), count, replace=False)], np.arange(count)
    covariates = rng.normal(size=(count, 1)) if design == "a covariate" else None
    return Trial(X, rows % 2, [], rows // 2 if design == "pairs" else None, covariates)


def _grade(listed: object, true: list[int], sets: ogl.Groups) -> tuple[float, float, int]:
    """Return the recall, precision and length. A Jaccard index of a half counts as right."""

    def is_like(g: int, h: int) -> bool:
        return 2 * np.isin(sets[g], sets[h]).sum() >= len(np.union1d(sets[g], sets[h]))

    hits = sum(any(is_like(g, h) for g in listed) for h in true)
    return hits / max(len(true), 1), hits / max(len(listed), 1), len(listed)


def _run(folder: Path, collection: str, make: Maker, with_peers: int, seed: int) -> np.ndarray:
    """Grade each program on one trial. The peers take part only in the first few."""
    X, sets = _breast(folder, collection)
    X, y, true, pairs, covariates = make(X, sets, np.random.default_rng(seed))
    X = X.reset_index(drop=True)
    found = evidence_of(X, y, sets, pairs=pairs, covariates=covariates)
    lists = {"ours": found.selected}
    if seed < with_peers:
        design = camera.Design(np.arange(len(y)), y, np.zeros((len(y), 0)))
        peers = peers_lists(X, sets, design, found.genes.z)
        lists |= {peer: order[:count] for peer, (order, count) in peers.items()}
    return np.array([_grade(lists[it], true, sets) if it in lists else [np.nan] * 3 for it in WHO])


def _rows(a: Namespace, work: str, make: Maker) -> Iterator[Row]:
    if not _has(a, "breast.npz", "reactome.gmt.gz"):
        return
    found = _side_by_side(partial(_run, a.data, "reactome", make, PEER_TRIALS), TRIALS)
    for who, grades in zip(WHO, found.transpose(1, 0, 2), strict=True):
        if len(grades := grades[~np.isnan(grades[:, 0])]):
            recall, precision, length = grades.mean(axis=0)
            detail = f"recall {recall:.2f}, precision {precision:.2f}, in {len(grades)} trials"
            yield Row(work, who, detail, length, unit=" sets")


def responding_sets(a: Namespace) -> Iterator[Row]:
    """An experiment in which four sets of Reactome respond: the sets that are listed"""
    for count in 6, 12, 40, 100:
        yield from _rows(a, f"{count} samples", partial(_responding, count))


def planted_sets(a: Namespace) -> Iterator[Row]:
    """A cohort whose outcome comes from one set of Reactome, or from all genes: likewise"""
    for kind in "one", "confounded", "diffuse":
        yield from _rows(a, kind, partial(_planted, kind))


def random_splits(a: Namespace) -> Iterator[Row]:
    """Two classes that are drawn at random: how often a set of Hallmark is listed"""
    if not _has(a, "breast.npz", "hallmark.gmt.gz"):
        return
    for design in "", "pairs", "a covariate":
        for count in 4, 6, 12, 40, 158:
            with_peers = PEER_SPLITS * (not design)
            trial = partial(_run, a.data, "hallmark", partial(_split, count, design), with_peers)
            for who, lengths in zip(WHO, _side_by_side(trial, SPLITS)[:, :, 2].T, strict=True):
                if len(lengths := lengths[~np.isnan(lengths)]):
                    work, detail = f"{count} samples {design}", f"of {len(lengths)}"
                    yield Row(work.strip(), who, detail, 100 * np.mean(lengths > 0), unit="%")


SECTIONS = (responding_sets, planted_sets, random_splits)
