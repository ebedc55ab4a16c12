"""A made-up biobank, as files: linked variants, overlapping genes, covariates and three traits."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import ogl_ext as ogl
from ogl_ext._data.design import as_design
from ogl_ext.experiments import _genotypes

COVARIATES, TRUE_GENES = 10, 200
_PER_GENE = 10  # variants


def _lose_calls(bed: Path, share: float, rng: np.random.Generator) -> None:
    data = np.memmap(bed, np.uint8, "r+", offset=3)
    for first in range(0, len(data), 2**22):
        part = data[first : first + 2**22]
        for shift in range(0, 8, 2):
            at = rng.integers(0, len(part), round(-np.log1p(-share) * len(part)))
            part[at] = part[at] & (255 - (3 << shift)) | 1 << shift
    data.flush()


def _write_regions(file: Path, firsts: np.ndarray, ends: np.ndarray) -> None:
    rows = enumerate(zip(firsts, ends, strict=True))
    file.write_text("".join(f"1\t{first}\t{end}\tgene{k}\n" for k, (first, end) in rows))


def _traits(signal: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """A measurement that the genes explain half of; a disease in about one of four; a survival."""
    onset, censoring = rng.exponential(np.exp(-signal)), rng.exponential(0.5, len(signal))
    return {
        "height": signal + rng.standard_normal(len(signal)),
        "ill": 1 + (rng.random(len(signal)) < expit(1.5 * signal - 1.4)),
        "years": np.minimum(onset, censoring).round(4),
        "died": (onset <= censoring) * 1,
    }


def write(prefix: Path, samples: int, variants: int, missing: float = 0, seed: int = 0) -> Path:
    """`genes` overlap their neighbours, and `blocks` are disjoint. Files that exist are kept."""
    if Path(f"{prefix}.pheno").exists():
        return prefix
    if not Path(f"{prefix}.bim").exists():
        _genotypes.write_plink(prefix, samples, variants, seed)
        _lose_calls(Path(f"{prefix}.bed"), missing, np.random.default_rng(seed))
    rng, X = np.random.default_rng(seed), ogl.read_plink(prefix)
    firsts = np.arange(0, variants, _PER_GENE)
    ends = np.minimum(firsts + rng.integers(_PER_GENE, 2 * _PER_GENE + 1, len(firsts)), variants)
    _write_regions(Path(f"{prefix}.genes.bed"), firsts, ends)
    _write_regions(Path(f"{prefix}.blocks.bed"), firsts, firsts + _PER_GENE)
    true = rng.choice(len(firsts), TRUE_GENES, replace=False)
    members = [np.arange(firsts[g], ends[g], dtype=np.int32) for g in true]
    effects = [rng.normal(0, rng.exponential(), len(own)) for own in members]
    genetic = as_design(X).core.apply(np.concatenate(members), np.concatenate(effects), 0)
    covariates = rng.standard_normal((samples, COVARIATES)).round(5)
    signal = (genetic - genetic.mean()) / genetic.std() + 0.1 * covariates.sum(axis=1)
    people = pd.DataFrame({"FID": X.families, "IID": X.samples})
    named = {f"PC{k + 1}": column for k, column in enumerate(covariates.T)}
    people.assign(**named).to_csv(f"{prefix}.covar", sep="\t", index=False)
    people.assign(**_traits(signal, rng)).to_csv(f"{prefix}.pheno", sep="\t", index=False)
    return prefix


def genes(prefix: Path, chunks: int | None = None) -> tuple[ogl.Genotypes, ogl.Groups]:
    X = ogl.read_plink(prefix, chunks=chunks)
    return X, ogl.Groups.from_intervals(f"{prefix}.genes.bed", X.chromosomes, X.positions)
