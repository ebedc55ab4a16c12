"""A made-up population with real linkage, in which the true R² of any score is known."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy.signal import lfilter

import ogl_ext as ogl

PANEL, PEOPLE = "1000G_eur_chr22.bed", 500
STAYS = np.exp(-1 / 200)  # the chance of copying the next variant from the same founder
COHORTS = 10  # of a meta-analysis


def write_panel(prefix: Path, parts: Iterator[np.ndarray]) -> pd.DataFrame:
    """A chromosome from each part, with a variant every 2,500 base pairs. Returns the variants."""
    counts = []
    with prefix.with_suffix(".bed").open("wb") as file:
        file.write(b"\x6c\x1b\x01")
        for calls in parts:
            codes = np.array([3, 2, 0], np.uint8)[calls.T].reshape(calls.shape[1], -1, 4)
            file.write((codes << np.arange(0, 8, 2, dtype=np.uint8)).sum(2, np.uint8).tobytes())
            counts.append(calls.shape[1])
    table = pd.DataFrame({"CHR": np.repeat(np.arange(len(counts)) + 1, counts)})
    table["SNP"], table["CM"] = "rs" + table.index.astype(str), 0
    table["POS"] = np.concatenate([2500 * np.arange(1, count + 1) for count in counts])
    table["A1"], table["A2"] = "A", "G"
    table.to_csv(prefix.with_suffix(".bim"), sep="\t", header=False, index=False)
    prefix.with_suffix(".fam").write_text("".join(f"0 p{i} 0 0 0 -9\n" for i in range(len(calls))))
    return table.drop(columns="CM")


def standardised(X: np.ndarray) -> np.ndarray:
    X = X - X.mean(axis=0)
    return X / np.maximum(X.std(axis=0), 1e-9)


def write_statistics(
    file: Path, variants: pd.DataFrame, z: np.ndarray, sizes: np.ndarray | int
) -> Path:
    pyarrow.csv.write_csv(pa.Table.from_pandas(variants.assign(Z=z, N=sizes)), file)
    return file


def _faded_sums(rows: np.ndarray) -> np.ndarray:
    """Each row, plus STAYS times the sum before it."""
    return lfilter([1], [1, -STAYS], rows, axis=0)


class Population:
    """Its people are mosaics of founders, whose correlations therefore fade with the distance."""

    def __init__(self, data: Path, variants: slice = slice(None)) -> None:
        self.founders = np.asarray(ogl.read_plink(data / PANEL))[:, variants].round().astype("i1")
        self.spread = self.founders.std(axis=0)
        self._unit = standardised(self.founders).T / np.sqrt(len(self.founders))

    def people(self, count: int, rng: np.random.Generator) -> np.ndarray:
        calls, copied = [], rng.integers(len(self.founders), size=count)
        for column in self.founders.T:
            moves = rng.random(count) > STAYS
            copied[moves] = rng.integers(len(column), size=moves.sum())
            calls.append(column[copied])
        return np.transpose(calls)

    def times(self, beta: np.ndarray) -> np.ndarray:
        """The variants' correlation matrix times a vector."""
        own = self._unit * beta[:, None]
        return (self._unit * (_faded_sums(own) + _faded_sums(own[::-1])[::-1] - own)).sum(axis=1)

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        steps = rng.normal(size=self._unit.shape)
        steps[1:] *= np.sqrt(1 - STAYS**2)
        return (self._unit * _faded_sums(steps)).sum(axis=1)

    def effects(
        self,
        causal: int,
        heritability: float,
        rng: np.random.Generator,
        among: np.ndarray | None = None,
    ) -> np.ndarray:
        beta = np.zeros(len(self.spread))
        places = rng.choice(len(beta) if among is None else among, causal, replace=False)
        beta[places] = rng.normal(size=causal)
        return beta * np.sqrt(heritability / (beta @ self.times(beta))) if causal else beta

    def study(
        self, beta: np.ndarray, size: int, rng: np.random.Generator, kind: str = "clean"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each variant's z and N. A "flipped" study has 1% of its signs wrong.

        Each cohort of a "meta-analysis" lacks a tenth of the variants.
        """
        count = COHORTS if kind == "meta-analysis" else 1
        has = rng.random((count, len(beta))) > (0.1 if count > 1 else 0)
        has |= has.mean(axis=0) < 0.7
        signal = np.sqrt(size / count) * self.times(beta)
        z = sum(it * (signal + self.noise(rng)) for it in has) / np.sqrt(has.sum(axis=0))
        is_wrong = rng.random(len(z)) < (0.01 if kind == "flipped" else 0)
        return np.where(is_wrong, -z, z), (size * has.mean(axis=0)).round()

    def r2(self, coef: np.ndarray, beta: np.ndarray) -> float:
        """In new people, of a model's coefficients per allele."""
        own = coef * self.spread
        return (own @ self.times(beta)) ** 2 / (own @ self.times(own)) if own.any() else 0.0
