"""The public data sets, read from a folder. Generated data of the same shape stands in for each
that is not there. README.md says where they come from, and what each file holds."""

import csv
import gzip
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.signal import lfilter

import ogl_ext as ogl
from ogl_ext._io.gene_sets import read_sets


class Data(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    genes: list[str]


def unit(a: np.ndarray) -> np.ndarray:
    a = a - a.mean(axis=0)
    norms = np.linalg.norm(a, axis=0)
    return np.asfortranarray(a / np.where(norms > 0, norms, 1))


def correlated(rows: int, cols: int) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring columns correlate at 0.9, and the same three runs of them carry the signal."""
    rng = np.random.default_rng(0)
    X = unit(lfilter([1], [1, -0.9], rng.standard_normal((rows, cols)), axis=1))
    signal = unit(X[:, np.r_[100:110, 420:440, 800:805]].sum(axis=1))
    return X, unit(signal + 0.3 * unit(rng.standard_normal(rows)))


def survival(eta: np.ndarray) -> np.ndarray:
    """Times with ties and events, of which about half are censored."""
    death, censoring = np.random.default_rng(0).exponential(size=(2, len(eta)))
    death *= np.exp(-eta)
    return np.column_stack([np.minimum(death, censoring).round(3), death < censoring])


def _faces(pixel: int) -> Callable[[Path], Data]:
    def read(file: Path) -> Data:
        images = np.load(file)["images"]
        flat = images.reshape(len(images), -1).astype(float)
        return Data(flat[:, np.arange(flat.shape[1]) != pixel], flat[:, pixel], [])

    return read


def _digits(file: Path) -> Data:
    """Evenly spaced pairs of the pixels that are inked in over a fifth of the images."""
    archive = np.load(file)
    inked = archive["images"][:, (archive["images"] > 0).mean(axis=0) > 0.2].astype(float)
    pairs = np.array(np.triu_indices(inked.shape[1]))
    left, right = pairs[:, np.linspace(0, pairs.shape[1] - 1, 5000).astype(int)]
    return Data(inked[:, left] * inked[:, right], archive["labels"] >= 5, [])


def _cells(file: Path, delimiter: str, skip: int = 0) -> np.ndarray:
    with (gzip.open if file.suffix == ".gz" else open)(file, "rt") as text:
        return np.array(list(csv.reader(text, delimiter=delimiter))[skip:])


def _p53(file: Path) -> Data:
    table = _cells(file, ",")
    return Data(np.log2(table[1:, 2:].astype(float)), table[1:, 1] == "mutant", [*table[0, 2:]])


def _breast(file: Path) -> Data:
    archive = np.load(file)
    return Data(archive["X"], archive["er"], [*archive["genes"]])


def _leukemia(file: Path) -> Data:
    table = _cells(file, "\t", skip=2).T
    return Data(
        table[2:, 1:].astype(float), np.char.startswith(table[2:, 0], "AML"), [*table[0, 1:]]
    )


def _survival(file: Path) -> Data:
    archive = np.load(file)
    y = np.column_stack([archive["time"], archive["event"]])
    return Data(archive["X"], y, [*archive.get("genes", ())])


def _pbmc(file: Path, gene: str | None = None) -> Data:
    """CD8 cells against the rest, or else the counts of one gene from the others."""
    archive = np.load(file)
    parts = [archive[name].astype(int) for name in ("data", "indices", "indptr")]
    counts = sp.csc_array((*parts,), shape=(*archive["shape"],)).toarray()
    X = np.log1p(counts * (10_000 / counts.sum(axis=1))[:, None])
    others = archive["genes"] != gene
    y = counts[:, ~others].sum(axis=1) if gene else np.char.startswith(archive["cell_type"], "CD8")
    return Data(X[:, others], y, [*archive["genes"][others]])


def _lineages(file: Path) -> Data:
    lineage = np.load(file)["lineage"]
    return _pbmc(file)._replace(y=np.equal.outer(lineage, np.unique(lineage)))


def _mice(file: Path, traits: tuple[str, ...] = ("weight",)) -> Data:
    """Several traits each get a variance of 1."""
    table = _cells(file.with_name("mice_traits.tsv"), "\t")
    y = table[1:, [[*table[0]].index(trait) for trait in traits]].astype(float)
    y = y / y.std(axis=0) if len(traits) > 1 else y[:, 0]
    return Data(np.asarray(ogl.read_plink(file.with_suffix(""))), y, [])


def eqtl(row: int, folder: Path | None) -> Data:
    """The expression of one gene, and the SNPs within 500 kb of it, with a variance of 1."""
    if folder is None:
        X, y = correlated(358, 1000 + 5 * row)
        return Data(X * np.sqrt(len(y)), y, [])
    gene = pd.read_csv(folder / "geuvadis_chr22_expression.bed.gz", sep="\t").iloc[row]
    genotypes = ogl.read_plink(folder / "geuvadis_chr22")
    X = np.asarray(genotypes)[:, np.abs(genotypes.positions - gene["end"]) < 500_000]
    y = gene[[*genotypes.samples]].to_numpy(float)
    return Data(unit(X[:, X.std(axis=0) > 0].astype(float)) * np.sqrt(len(y)), y, [])


# The file, its reader, and the samples, features and outputs of what stands in for it.
DATA_SETS = {
    "pie": ("pie.npz", _faces(400), (2500, 1024)),
    "orl": ("orl.npz", _faces(5200), (250, 10_000)),
    "digits": ("mnist5000.npz", _digits, (2000, 2000)),
    "p53": ("p53_expression.csv", _p53, (50, 4000)),
    "breast": ("breast.npz", _breast, (158, 8000)),
    "breast-survival": ("breast.npz", _survival, (158, 8000)),
    "lymphoma": ("lymphoma.npz", _survival, (414, 4000)),
    "leukemia": ("leukemia.gct.gz", _leukemia, (48, 8000)),
    "pbmc": ("pbmc.npz", _pbmc, (3774, 8000)),
    "pbmc-gene": ("pbmc.npz", partial(_pbmc, gene="CCL5"), (3774, 8000)),
    "pbmc-lineages": ("pbmc.npz", _lineages, (3774, 8000, 5)),
    "mice": ("mice.bed", _mice, (1814, 10_000)),
    "mice-traits": (
        "mice.bed",
        partial(_mice, traits=("bmi", "length", "weight")),
        (1814, 10_000, 3),
    ),
}
# The file, and for what stands in: the number of sets and their typical size.
COLLECTIONS = {
    "pathways": ("p53_pathways.gmt", 300, 30),
    "hallmark": ("hallmark.gmt.gz", 50, 80),
    "reactome": ("reactome.gmt.gz", 1600, 20),
    "go": ("go.gmt.gz", 4500, 15),
}


def is_real(folder: Path | None, name: str, structure: str) -> bool:
    files = [DATA_SETS[name][0], *COLLECTIONS.get(structure, ())[:1]]
    return folder is not None and all((folder / file).exists() for file in files)


def data_set(name: str, folder: Path | None) -> Data:
    file, read, shape = DATA_SETS[name]
    if folder is not None:
        return read(folder / file)
    X, y = correlated(*shape[:2])
    if outputs := shape[2:]:
        noise = np.random.default_rng(1).standard_normal((len(y), *outputs))
        y = np.outer(y / y.std(), np.linspace(-2, 2, *outputs)) + noise
    return Data(X, y, [f"G{j}" for j in range(shape[1])])


def random_sets(name: str, features: int) -> list[np.ndarray]:
    rng, (_, count, size) = np.random.default_rng(0), COLLECTIONS[name]
    sizes = 2 + (size * rng.lognormal(0, 0.7, count)).astype(int)
    return [np.sort(rng.choice(features, each, replace=False)) for each in sizes]


def gene_sets(name: str, genes: list[str], folder: Path | None) -> list[np.ndarray]:
    """Names must match exactly. Of the columns that share a name, the last is used."""
    if folder is None:
        return random_sets(name, len(genes))
    last = {gene: j for j, gene in enumerate(genes)}
    sets = read_sets(folder / COLLECTIONS[name][0], last.__contains__)
    return [
        np.unique([last[g] for g in set_ if g in last]) for _, set_ in sets if last.keys() & set_
    ]
