"""Whether a study's conclusion can be trusted. Docstrings are headings."""

import subprocess
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold, StratifiedKFold

import ogl_ext as ogl
import sources
from ogl_ext._losses.concordance import concordance
from report import Row
from scale import median_seconds

NOISE_OUTCOMES, SEEDS, DONOR_OUTCOMES, FAMILY_OUTCOMES = 200, 30, 30, 10
DONORS, SAMPLES_EACH = 20, 6
# With calibrated groups, this is the model of `pathways`, without its tests.
MODEL = {"overlap": "latent", "n_threads": 1}


def _has(a: Namespace, *files: str) -> bool:
    return a.data is not None and all((a.data / file).exists() for file in files)


def _side_by_side(work: Callable[[int], object], count: int) -> np.ndarray:
    """``work(seed)`` for so many seeds, as the rows of an array."""
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=("ignore",)) as pool:
        return np.array([*pool.map(work, range(count))], float)


@cache
def _tumours(folder: Path | None, name: str) -> tuple[pd.DataFrame, ogl.Groups, str]:
    """The genes, the Hallmark sets as `pathways` keeps them, and the name for a row."""
    file = "scanb.csv.gz" if name == "scanb" else "breast.npz"
    if not _has(Namespace(data=folder), file, "hallmark.gmt.gz"):
        X = pd.DataFrame(sources.correlated(160, 8000)[0]).add_prefix("G")
        sets = ogl.Groups(sources.random_sets("hallmark", 8000), 8000)
        return X, sets.with_sizes(), f"{name}/hallmark (generated)"
    if name == "scanb":
        X = pd.read_csv(folder / file, index_col=0).T
    else:
        data = sources.data_set("breast", folder)
        X = pd.DataFrame(data.X, columns=data.genes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sets = ogl.Groups.from_gmt(folder / "hallmark.gmt.gz", X.columns)
    return X, sets.with_sizes(), f"{name}/hallmark"


def _fit(X: pd.DataFrame, y: np.ndarray, sets: ogl.Groups, **options: object) -> ogl.Study:
    return ogl.fit_study(X, y, sets.with_singletons().calibrated(X), **MODEL, **options)


def _count(work: str, how: str, found: np.ndarray) -> Row:
    return Row(work, how, f"{found.sum():.0f} of {len(found)}", 100 * found.mean(), unit="%")


def _fit_selects(folder: Path | None, loss: str, seed: int) -> bool:
    (X, sets, _), rng = _tumours(folder, "scanb"), np.random.default_rng(seed)
    count = rng.integers(40, 161)
    y, options = rng.normal(size=count), {}
    if loss == "cox":
        y, options = rng.random(count) < 0.6, {"time": rng.exponential(size=count)}
    X, y = X.iloc[rng.choice(len(X), count, replace=False)], y > 0 if loss == "logistic" else y
    return bool(_fit(X, y, sets, loss=loss, random_state=seed, **options).selected)


def noise(a: Namespace) -> Iterator[Row]:
    """Noise, in 40 to 160 samples: how often `fit` selects anything"""
    for loss in ("squared", "logistic", "cox"):
        found = _side_by_side(partial(_fit_selects, a.data, loss), NOISE_OUTCOMES)
        yield _count(_tumours(a.data, "scanb")[2], loss, found)


def _beside_nested(folder: Path, survival: bool, seed: int) -> list[float]:
    """The figure, that of nested cross-validation, and that of the folds at their chosen λ."""
    (X, sets, _), archive = _tumours(folder, "breast"), np.load(folder / "breast.npz")
    times, y = archive["time"], archive["event" if survival else "er"].astype(float)

    def fit(rows: np.ndarray) -> ogl.Study:
        time = times[rows] if survival else None
        return _fit(X.iloc[rows], y[rows], sets, time=time, random_state=seed)

    def score(rows: np.ndarray, found: pd.DataFrame) -> float:
        eta = found["prediction"].to_numpy()
        if not survival:
            return 1 - np.mean((y[rows] - eta) ** 2) / y.var()
        return concordance(np.column_stack([times, y, 0 * y])[rows], eta, np.ones(len(rows)))

    study = fit(np.arange(len(y)))
    folds = study.held_out.groupby("fold").indices.values()
    outer = (StratifiedKFold if survival else KFold)(5, shuffle=True, random_state=seed).split(X, y)
    nested = [score(test, fit(train).predict(X.iloc[test])) for train, test in outer]
    uncorrected = [score(rows, study.held_out.iloc[rows]) for rows in folds]
    return [study.performance.value, np.mean(nested), np.mean(uncorrected)]


def nested(a: Namespace) -> Iterator[Row]:
    """The held-out figure less that of nested cross-validation"""
    if not _has(a, "breast.npz", "hallmark.gmt.gz"):
        return
    for survival, work in enumerate(["the receptor's level, R²", "survival, concordance"]):
        found = _side_by_side(partial(_beside_nested, a.data, bool(survival)), SEEDS)
        (ours, theirs, uncorrected), gaps = found.mean(axis=0), found[:, 0] - found[:, 1]
        detail = f"{ours:.3f}, {theirs:.3f}; uncorrected {uncorrected:.3f}"
        how = f"{SEEDS} seeds; standard error {gaps.std(ddof=1) / np.sqrt(SEEDS):.3f}"
        yield Row(f"breast/hallmark, {work}", how, detail, round(gaps.mean(), 3), unit="")


def _verdict(study: ogl.Study) -> list[float]:
    """Whether it is better, its figure, and its selected sets and genes."""
    count = len(study.selected) + study.genes["selected"].sum()
    return [study.performance.better, study.performance.value, count]


def _verdicts(work: str, how: str, found: np.ndarray) -> Row:
    (better, _, _), (_, value, selected) = found.sum(axis=0), found.mean(axis=0)
    error = found[:, 2].std(ddof=1) / np.sqrt(len(found))
    detail = f"R² {value:.2f}; better in {better:.0f} of {len(found)}"
    return Row(work, how, detail, selected, unit=f" ± {error:.2g}")


def _of_donors(folder: Path | None, within: float, design: dict, seed: int) -> list[float]:
    """A donor is one tumour. Each of its samples adds half of another's deviation from the mean."""
    (X, sets, _), rng = _tumours(folder, "scanb"), np.random.default_rng(seed)
    donor = np.repeat(np.arange(DONORS), SAMPLES_EACH)
    order, deviations = rng.permutation(len(X)), (X - X.mean()).to_numpy()
    values = deviations[order[donor]] + deviations[order[DONORS:][: len(donor)]] / 2
    y = rng.normal(size=DONORS)[donor] + within * rng.normal(size=len(donor))
    options = {"pheno": pd.DataFrame({"y": y, "donor": donor}), "n_threads": 1}
    options |= design
    data = pd.DataFrame(values, columns=X.columns)
    return _verdict(ogl.pathways(data, "y", sets, random_state=seed, **options))


def _of_families(folder: Path, design: dict, seed: int) -> list[float]:
    table = pd.read_csv(folder / "mice_families.tsv", sep="\t")
    codes, families = pd.factorize(table["family"])
    table["y"] = np.random.default_rng(seed).normal(size=len(families))[codes]
    options = {"pheno": table, "n_lambdas": 20, "n_threads": 1}
    options |= design
    return _verdict(
        ogl.pathways(folder / "mice.bed", "y", "blocks:20", random_state=seed, **options)
    )


def _donor_rows(a: Namespace, designs: list[tuple[float, dict]]) -> Iterator[Row]:
    for within, design in designs:
        work = f"{DONORS} donors × {SAMPLES_EACH}, noise per donor"
        work += " and per sample" if within else ""
        found = _side_by_side(partial(_of_donors, a.data, within, design), DONOR_OUTCOMES)
        yield _verdicts(work, str(design or "the defaults"), found)


def donors(a: Namespace) -> Iterator[Row]:
    """Noise in samples that are not independent: groups selected, where 0.05 are expected"""
    return _donor_rows(a, [(0, {}), (0, {"clusters": False})])


def dependent(a: Namespace) -> Iterator[Row]:
    """The same for outcomes that vary within donors, and for families"""
    yield from _donor_rows(a, [(0.5, {}), (0.5, {"pairs": "donor"})])
    for design in ({}, {"clusters": False}) if _has(a, "mice.bed", "mice_families.tsv") else ():
        found = _side_by_side(partial(_of_families, a.data, design), FAMILY_OUTCOMES)
        yield _verdicts("mice, noise per family", str(design or "the defaults"), found)


def _run(python: str, folder: str, words: Iterable[object]) -> None:
    command = [python, "-m", "ogl_ext", *map(str, words), "--out", folder, "--overwrite"]
    subprocess.run(command, check=True, capture_output=True)


def _scanb_flags(a: Namespace) -> list[object]:
    files = "--data", a.data / "scanb.csv.gz", "--pheno", a.data / "scanb_samples.csv"
    return [*files, "--groups", a.data / "hallmark.gmt.gz"]


def from_python(a: Namespace) -> Iterator[Row]:
    """`ogl.pathways` on DataFrames: the rank of the first oestrogen set"""
    if not _has(a, "scanb.csv.gz", "scanb_samples.csv", "hallmark.gmt.gz"):
        return
    samples = pd.read_csv(a.data / "scanb_samples.csv", index_col=0)
    genes = _tumours(a.data, "scanb")[0]
    table = ogl.pathways(genes, samples["er_status"], a.data / "hallmark.gmt.gz").table
    with tempfile.TemporaryDirectory() as folder:
        _run(sys.executable, folder, ["pathways", *_scanb_flags(a), "--target", "er_status"])
        pd.testing.assert_frame_equal(table, pd.read_csv(Path(folder, "pathways.csv")))
    place = int(np.argmax(table["name"].str.contains("ESTROGEN")))
    detail = f"{table['name'][place]}: FDR {table['fdr'][place]}"
    yield Row(
        "scanb/hallmark, receptor status",
        "the same table as the command",
        detail,
        place + 1,
        unit="",
    )


def commands(a: Namespace) -> Iterator[Row]:
    """The commands: their time over that of the baseline"""
    if not (a.baseline_python and _has(a, "scanb.csv.gz", "hallmark.gmt.gz", "1000genomes.bed")):
        return
    scanb, latent = _scanb_flags(a), ("--overlap", "latent")
    survival = "--target", "overall_survival_event", "--time", "overall_survival_days"
    genomes = "--bfile", a.data / "1000genomes", "--pheno", a.data / "1000genomes_trait.tsv"
    genes = "--covar", a.data / "1000genomes_pcs.tsv", "--groups", a.data / "glist-hg19"
    runs = {
        "scanb, `pathways`": ["pathways", *scanb, "--target", "er_status"],
        "scanb, `fit`": ["fit", *scanb, *latent, "--target", "er_status", "--loss", "logistic"],
        "scanb, `fit` of survival": ["fit", *scanb, *latent, *survival],
        "1000 Genomes, `fit`": ["fit", *genomes, *genes],
    }
    with tempfile.TemporaryDirectory() as folder:
        for work, words in runs.items():
            pythons = sys.executable, a.baseline_python
            rounds = [
                [
                    median_seconds(partial(_run, python, f"{folder}/{k}", words), 1)
                    for k, python in enumerate(pythons)
                ]
                for _ in range(5)
            ]
            ours, theirs = np.median(rounds, axis=0)
            yield Row(work, "baseline", f"{ours:.3g} s, {theirs:.3g} s", ours / theirs)


SECTIONS = (noise, nested, donors, dependent, from_python, commands)
