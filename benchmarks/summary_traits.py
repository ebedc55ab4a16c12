"""How well models of summary statistics predict simulated traits. Docstrings are headings."""

import subprocess
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ogl_ext as ogl
from conclusions import _has
from peers_of_pathways import quietly
from population import PANEL, PEOPLE, Population, standardised, write_panel, write_statistics
from report import Row

VARIANTS, HERITABILITY, SIZE = slice(4000, 9500), 0.0025, 450_000
TRAITS = 20  # in each row; three times as many where there is no effect
GENES = np.arange(0, 5500, 50)[:, None] + np.arange(25)  # the variants of each


class Trial:
    """One study's statistics and a new panel, as files."""

    def __init__(
        self, a: Namespace, population: Population, study: tuple[Any, Any], rng: np.random.Generator
    ) -> None:
        self.panel, self.calls = a.scratch / "panel", population.people(PEOPLE, rng)
        self.variants = write_panel(self.panel, iter([self.calls]))
        self.file = write_statistics(a.scratch / "trait.csv", self.variants, *study)
        self.correlations = study[0] / np.sqrt(study[1])

    def _in_order(self, weights: pd.Series) -> np.ndarray:
        return weights.reindex(self.variants["SNP"], fill_value=0).to_numpy()

    def fit(self, groups: object = None, **options: Any) -> tuple[ogl.Study, np.ndarray]:
        """Also return the model's coefficients."""
        study = quietly(ogl.fit_study, self.file, None, groups, ld_panel=self.panel, **options)
        return study, self._in_order(study.coefficients.set_index("name")["coefficient"])

    def ridge(self, size: int) -> np.ndarray:
        """The infinitesimal model, told the true heritability, in blocks of 250 variants."""
        parts, ridge = [], len(self.correlations) / (size * HERITABILITY)
        for block in np.split(np.arange(len(self.correlations)), 22):
            X = standardised(self.calls[:, block])
            shifted = X.T @ X / len(X) + ridge * np.eye(len(block))
            parts.append(np.linalg.solve(shifted, self.correlations[block]))
        return np.concatenate(parts) / np.maximum(self.calls.std(axis=0), 1e-9)

    def viprs(self, python: str) -> np.ndarray:
        script, out = Path(__file__).with_name("summaries_viprs.py"), self.file.with_suffix(".out")
        subprocess.run(
            [python, script, self.file, self.panel, out], check=True, capture_output=True
        )
        weights = self._in_order(pd.read_csv(out, index_col="SNP")["BETA"])
        return weights / np.maximum(self.calls.std(axis=0), 1e-9)


def accuracy(a: Namespace) -> Iterator[Row]:
    """Summary statistics of 8,000 people and a panel of 500: R² over that of individual data"""
    if not _has(a, PANEL):
        return
    population = Population(a.data, VARIANTS)
    for causal, groups, l1 in (20, None, 0), (40, None, 0), (400, None, 0), (40, "windows:20:5", 1):
        rng = np.random.default_rng(causal)
        beta, X = population.effects(causal, 0.2, rng), population.people(8000, rng)
        y = standardised(X) @ beta + np.sqrt(0.8) * rng.normal(size=len(X))
        r = standardised(X).T @ standardised(y) / len(y)
        trial = Trial(a, population, (r * np.sqrt((len(y) - 2) / (1 - r**2)), len(y)), rng)
        own = quietly(ogl.fit_study, X.astype(np.float32), y, groups, l1=l1, lambda_min_ratio=0.03)
        ours = population.r2(trial.fit(groups, l1=l1)[1], beta)
        individual = population.r2(own.path.coef(own.step), beta)
        work = f"{causal} causal variants, {groups or 'lasso'}"
        yield Row(work, "`fit` on the people", f"{ours:.3f}, {individual:.3f}", ours / individual)


def _trials(
    a: Namespace, population: Population, causal: int, size: int, kind: str = "clean"
) -> Iterator[tuple[np.ndarray, Trial]]:
    """Every kind of study has the same effects."""
    for seed in range(TRAITS if causal else 3 * TRAITS):
        rng = np.random.default_rng([causal, seed])
        beta = population.effects(causal, HERITABILITY, rng)
        yield beta, Trial(a, population, population.study(beta, size, rng, kind), rng)


def estimates(a: Namespace) -> Iterator[Row]:
    """Models of summary statistics: the true R² over the heritability"""
    if not _has(a, PANEL):
        return
    population = Population(a.data, VARIANTS)
    for causal, size, kind in (
        (5, SIZE, "clean"),
        *((50, SIZE, kind) for kind in ("clean", "flipped", "meta-analysis")),
        *((2000, size, "clean") for size in (100_000, SIZE)),
    ):
        rows = []
        for beta, trial in _trials(a, population, causal, size, kind):
            study, coef = trial.fit()
            true, found = population.r2(coef, beta), study.performance
            viprs = population.r2(trial.viprs(a.viprs_python), beta) if a.viprs_python else np.nan
            figures = true, found.value, population.r2(trial.ridge(size), beta), viprs
            rows.append([found.low <= true <= found.high, *np.divide(figures, HERITABILITY)])
        covered, true, estimated, ridge, viprs = np.mean(rows, axis=0)
        detail = (
            f"estimated {estimated:.2f}, {covered:.0%} of the intervals hold it; "
            f"ridge {ridge:.2f}, VIPRS {viprs:.2f}"
        )
        yield Row(f"{causal} causal variants, N = {size:,}", kind, detail, true, unit="")


def no_effect(a: Namespace) -> Iterator[Row]:
    """Summary statistics of no effect: how often a model is said to be better than none"""
    for kind in ("clean", "meta-analysis") if _has(a, PANEL) else ():
        trials = _trials(a, Population(a.data, VARIANTS), 0, SIZE, kind)
        better = [trial.fit()[0].performance.better for _, trial in trials]
        yield Row(kind, f"{len(better)} studies", "", 100 * np.mean(better), unit="%")


def grouping(a: Namespace) -> Iterator[Row]:
    """Summary statistics with genes as groups: R² over that without groups"""
    if not _has(a, PANEL):
        return
    population, genes = Population(a.data, VARIANTS), a.scratch / "genes.txt"
    ends = enumerate(2500 * (GENES[:, [0, -1]] + 1))
    genes.write_text("".join(f"1 {first} {last} G{k}\n" for k, (first, last) in ends))
    for causal, in_genes in (50, 0), (50, 25), (50, 10), (50, 3), (200, 10):
        rows = []
        for seed in range(TRAITS):
            rng = np.random.default_rng([causal, in_genes, seed])
            among = rng.choice(GENES, in_genes, replace=False).ravel() if in_genes else None
            beta = population.effects(causal, HERITABILITY, rng, among)
            trial = Trial(a, population, population.study(beta, SIZE, rng), rng)
            rows.append(
                [
                    population.r2(it[1], beta)
                    for it in (trial.fit(), trial.fit(genes, l1=1), trial.fit(genes, l1=5))
                ]
            )
        plain, *with_genes = np.mean(rows, axis=0) / HERITABILITY
        work = f"{causal} causal variants " + (f"in {in_genes} genes" if in_genes else "anywhere")
        for l1, own in zip((1, 5), with_genes, strict=True):
            yield Row(f"{work}, `--l1 {l1}`", "no groups", f"{own:.3f}, {plain:.3f}", own / plain)


SECTIONS = (accuracy, estimates, no_effect, grouping)
