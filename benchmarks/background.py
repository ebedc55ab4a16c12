"""The same studies without a background and with "auto". Docstrings are headings."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

import ogl_ext as ogl
import sources
from conclusions import _has, _side_by_side, _tumours
from pathways import MODEL, _first_five, _study, _trait
from peers_of_pathways import quietly
from report import Row

BACKGROUNDS = 0.0, "auto"
PLANTINGS, DIFFUSE_OUTCOMES, KINSHIP_OUTCOMES = 200, 30, 12


@cache
def _breast(
    folder: Path | None, collection: str, share: float
) -> tuple[str, np.ndarray, ogl.Groups]:
    work, data, groups = _study(Namespace(data=folder), collection)
    return work, data.X, groups.calibrated(data.X, background=share)


def _share_for(X: np.ndarray, y: np.ndarray, groups: ogl.Groups, background: object) -> float:
    """As in `pathways`, the weights are calibrated for the share that the outcome gives."""
    options = {"n_lambdas": 1, "background": background, "n_threads": 1}
    return ogl.fit_path(X, y, groups, **options, **MODEL).background


def _found(folder: Path | None, kind: str, background: object, seed: int) -> float:
    """The share of the planted sets that are among the first five, or have a near-copy there."""
    (_, X, groups), rng = _breast(folder, "reactome", 0.0), np.random.default_rng(seed)
    usual = [g for g, members in enumerate(groups) if 15 <= len(members) <= 200]
    true = [groups[g] for g in rng.choice(usual, 3 if kind == "three" else 1, replace=False)]
    y = sum(_trait(X[:, members], 0, rng) for members in true) + 0.7 * rng.normal(size=len(X))
    with threadpool_limits(1):
        if kind == "confounded":
            genes = sources.unit(np.asarray(X, float))
            y += _trait(np.linalg.eigh(genes @ genes.T)[1][:, -5:], 0, rng)
        groups = _breast(folder, "reactome", _share_for(X, y, groups, background))[2]
    names = _first_five(X, y, groups, background=background, n_threads=1)
    first = [groups[groups.names.index(name)] for name in names]

    def is_found(members: np.ndarray) -> bool:
        shared = (len(np.intersect1d(members, it)) / len(np.union1d(members, it)) for it in first)
        return max(shared, default=0) >= 0.5

    return np.mean([*map(is_found, true)])


def planted_under_background(a: Namespace) -> Iterator[Row]:
    """The background: planted Reactome sets among the first five"""
    work = _breast(a.data, "reactome", 0.0)[0]
    for kind in "one", "confounded", "three":
        without, found = (
            _side_by_side(partial(_found, a.data, kind, it), PLANTINGS).mean() for it in BACKGROUNDS
        )
        yield Row(
            f"{work}, {kind}", "no background", f"{found:.0%}, {without:.0%}", 100 * found, unit="%"
        )


def _false_of_diffuse(folder: Path | None, collection: str, background: object, seed: int) -> int:
    _, X, groups = _breast(folder, collection, 0.0)
    y = _trait(X, 0.7, np.random.default_rng(seed))
    with threadpool_limits(1):
        groups = _breast(folder, collection, _share_for(X, y, groups, background))[2]
        options = {"background": background, "random_state": seed, "n_threads": 1}
        return len(ogl.stability(X, y, groups, n_subsamples=40, **options, **MODEL).selected)


def _false_of_kinship(folder: Path, background: object, seed: int) -> int:
    mice = ogl.read_plink(folder / "mice")
    y = _trait(np.asarray(mice), 1, np.random.default_rng(seed))
    options = {"background": background, "random_state": seed, "n_threads": 1}
    return len(ogl.pathways(mice, y, "blocks:20", n_lambdas=1, **options).selected)


def _counts(work: str, trial: Callable[..., int], count: int) -> Row:
    without, found = (_side_by_side(partial(trial, it), count) for it in BACKGROUNDS)
    detail = ", ".join(
        f"{it.mean():.2f} ± {it.std(ddof=1) / count**0.5:.2f}" for it in (found, without)
    )
    return Row(work, "no background", detail, found.mean(), unit=" on average")


def false_under_background(a: Namespace) -> Iterator[Row]:
    """The background: groups selected where every feature has a small effect, and 1 is allowed"""
    for collection in "hallmark", "reactome":
        trial = partial(_false_of_diffuse, a.data, collection)
        yield _counts(_breast(a.data, collection, 0.0)[0], trial, DIFFUSE_OUTCOMES)
    if _has(a, "mice.bed"):
        yield _counts("mice/blocks", partial(_false_of_kinship, a.data), KINSHIP_OUTCOMES)


def _real_outcomes(a: Namespace) -> Iterator[tuple[str, pd.DataFrame, pd.Series, ogl.Groups]]:
    """Those of the mice are taken within each sex."""
    if _has(a, "breast.npz", "hallmark.gmt.gz"):
        X, sets, name = _tumours(a.data, "breast")
        yield f"{name}, receptor level", X, pd.Series(np.load(a.data / "breast.npz")["er"]), sets
    if _has(a, "scanb.csv.gz", "scanb_samples.csv", "hallmark.gmt.gz"):
        X, sets, name = _tumours(a.data, "scanb")
        samples = pd.read_csv(a.data / "scanb_samples.csv", index_col=0).loc[X.index]
        yield f"{name}, age", X, samples["age_at_diagnosis"], sets
        yield f"{name}, grade", X, samples["nhg"].map({"G1": 1, "G2": 2, "G3": 3}), sets
    if _has(a, "mice.bed", "mice_traits.tsv"):
        X = pd.DataFrame(np.asarray(ogl.read_plink(a.data / "mice")))
        traits = pd.read_csv(a.data / "mice_traits.tsv", sep="\t")
        for name in "weight", "hdl":
            y = traits[name] - traits.groupby("sex")[name].transform("mean")
            yield f"mice/blocks, {name}", X, y, ogl.Groups.blocks(X.shape[1], 20)


def _predictions(X: np.ndarray, y: np.ndarray, sets: ogl.Groups, new: np.ndarray) -> np.ndarray:
    """By ridge regression, and by the model of `pathways` without and with the background."""
    mean, spread = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    ridge = RidgeCV(np.geomspace(1e1, 1e7, 50)).fit((X - mean) / spread, y)
    found, groups = [ridge.predict((new - mean) / spread)], sets.with_singletons()
    for background in BACKGROUNDS:
        weighted = groups.calibrated(X, background=_share_for(X, y, groups, background))
        options = {"n_lambdas": 50, "lambda_min_ratio": 0.01 if len(X) < 1000 else 0.1, **MODEL}
        cv = quietly(ogl.cross_validate, X, y, weighted, background=background, **options)
        found.append(cv.predict(new))
    return np.array(found)


def predicted_under_background(a: Namespace) -> Iterator[Row]:
    """The background: R² in nested cross-validation, less that of ridge regression"""
    for work, X, y, sets in _real_outcomes(a):
        X, y = X.to_numpy(float)[y.notna()], y.dropna().to_numpy(float)
        errors, repeats = np.zeros(3), 3 if len(X) < 1000 else 1
        for seed in range(repeats):
            for train, test in KFold(5, shuffle=True, random_state=seed).split(X):
                errors += np.sum(
                    (_predictions(X[train], y[train], sets, X[test]) - y[test]) ** 2, axis=1
                )
        ridge, without, found = 1 - errors / (repeats * len(y) * y.var())
        detail = f"{found:.3f}; ridge {ridge:.3f}; no background {without:.3f}"
        yield Row(work, "`RidgeCV`", detail, round(found - ridge, 3), unit="")


def _times(work: str, fit: Callable[..., object], repeats: int) -> Row:
    """The two take turns."""
    seconds = np.zeros((repeats, len(BACKGROUNDS)))
    for k, own in np.ndindex(seconds.shape):
        start = time.perf_counter()
        quietly(fit, background=BACKGROUNDS[own])
        seconds[k, own] = time.perf_counter() - start
    without, found = np.median(seconds, axis=0)
    return Row(work, "no background", f"{found:.3g} s, {without:.3g} s", found / without)


def time_of_background(a: Namespace) -> Iterator[Row]:
    """The background: the time with it over that without"""
    for collection in "hallmark", "reactome", "go":
        work, (X, y, _), groups = _study(a, collection)
        for loss, outcome in ("squared", y), ("logistic", y > np.median(y)):
            fit = partial(ogl.fit_path, X, outcome, groups, loss=loss, n_threads=1, **MODEL)
            yield _times(f"{work}, a latent path, {loss}", fit, 15)
    if _has(a, "scanb.csv.gz", "scanb_samples.csv", "hallmark.gmt.gz"):
        files = a.data / "scanb.csv.gz", "er_status", a.data / "hallmark.gmt.gz"
        study = partial(ogl.pathways, *files, pheno=a.data / "scanb_samples.csv")
        yield _times("scanb/hallmark, `pathways` of receptor status", study, 3)
        names = quietly(study, background="auto").table["name"]
        place = int(np.argmax(names.str.contains("ESTROGEN")))
        yield Row("the same, the rank of oestrogen", "50 sets", names[place], place + 1, unit="")


SECTIONS = (
    planted_under_background,
    false_under_background,
    predicted_under_background,
    time_of_background,
)
