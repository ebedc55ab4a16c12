"""Simulated genotypes, gene regions and a trait. Nothing here is real data."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._base import Array, Floats, MatrixLike
from .._base.output import write_text
from .._data.design import as_design
from .._data.genotypes import Genotypes, read_plink
from .._groups.layout import Layout

PAPER_SHAPE = 541, 511_997, 26_222  # the samples, variants and genes of the paper's cohort
_LINKED = 32  # variants to a block of linked neighbours


def dosage_batches(samples: int, variants: int, seed: int) -> Iterator[Array]:
    """Batches of shape (variants, samples), with allele frequencies from 0.05 to 0.5.

    A haplotype carries a variant if its draw is below the frequency, and keeps its draw from one
    variant to the next with probability 0.8, which links neighbours.
    """
    rng = np.random.default_rng(seed)
    blocks = max(2**18 // samples, 1)
    for done in range(0, variants, blocks * _LINKED):
        shape = _LINKED, blocks, 2, samples
        draws = np.frombuffer(rng.bytes(int(np.prod(shape))), np.uint8).reshape(shape)
        frequencies = rng.integers(13, 128, (_LINKED, blocks, 1, 1), np.uint8)
        batch, held = np.empty((blocks, _LINKED, samples), np.uint8), draws[0].copy()
        for k in range(_LINKED):
            if k:
                held += (draws[k] * np.uint8(5) - held) * (draws[k] < 51)
            carried = (held < frequencies[k]).view(np.uint8)
            batch[:, k] = carried[:, 0] + carried[:, 1]
        yield batch.reshape(-1, samples)[: variants - done]


def write_plink(prefix: Path, samples: int, variants: int, seed: int) -> Genotypes:
    with Path(f"{prefix}.bed").open("wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for batch in dosage_batches(samples, variants, seed):
            codes = np.zeros((len(batch), -(-samples // 4) * 4), np.uint8)
            codes[:, :samples] = 3 - batch - (batch >> 1)  # 0, 1, 2 copies are 3, 2, 0
            words = codes.view("<u4")
            bed.write((words | words >> 6 | words >> 12 | words >> 18).astype(np.uint8).tobytes())
    write_text(f"{prefix}.fam", "".join(f"s{i} s{i} 0 0 0 -9\n" for i in range(samples)))
    write_text(f"{prefix}.bim", "".join(f"1 v{j} 0 {j + 1} A G\n" for j in range(variants)))
    return read_plink(prefix)


def gene_regions(variants: int, genes: int, seed: int) -> Layout:
    """Runs of variants at random places, so that some overlap. Sizes are log-normal, median 8."""
    rng = np.random.default_rng(seed)
    sizes = np.clip(rng.lognormal(np.log(8), 1.2, genes).round(), 1, variants // 4).astype(np.int64)
    first = rng.integers(0, variants - sizes + 1)
    order = np.argsort(first, kind="stable")
    return Layout.ranges(first[order], (first + sizes)[order], variants)


def trait(X: MatrixLike, genes: Layout, seed: int, causal: int = 5) -> Floats:
    """Half of its variance comes from the variants of a few genes of about the median size."""
    rng = np.random.default_rng(seed)
    typical = np.argsort(np.abs(genes.sizes - 8), kind="stable")[
        : max(len(genes.sizes) // 5, causal)
    ]
    chosen = rng.choice(typical, causal, replace=False)
    columns = np.concatenate([genes.indices[genes.starts[g] : genes.starts[g + 1]] for g in chosen])
    effects = rng.uniform(0.5, 1.5, len(columns))
    signal = as_design(X).core.apply(columns, effects, 0)
    return np.asarray((signal - signal.mean()) / signal.std() + rng.standard_normal(len(signal)))
