"""The data sets of an experiment."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .._base import Floats, MatrixLike
from .._data.design import as_design
from .._groups.layout import Layout
from .._io.tabular.matrices import read_matrix
from . import _genotypes


@dataclass(frozen=True)
class DataSet:
    name: str
    matrix: MatrixLike
    y: Floats | None = None
    genes: Layout | None = None  # for simulated genotypes, whose trait is simulated too
    digest: str = ""  # of the file, to notice that it has changed

    def task(self, seed: int) -> tuple[MatrixLike, Floats]:
        """X and y for one repeat."""
        if self.y is not None:
            return self.matrix, self.y
        if self.genes is not None:
            return self.matrix, _genotypes.trait(self.matrix, self.genes, seed)
        design, (rows, cols) = as_design(self.matrix), self.matrix.shape
        varying = np.flatnonzero(design.moments(np.ones(rows), 0)[1] > 0)
        if len(varying) < 2:
            raise ValueError(f"{self.name} needs at least two columns that are not constant")
        column = np.random.default_rng(seed).choice(varying)
        rest = self.matrix[:, np.delete(np.arange(cols), column)]
        y = design.core.gather(np.array([column], np.int32), 0)[:, 0]
        return rest if sp.issparse(rest) else np.asfortranarray(rest), y


def photo_patches(count: int, side: int, seed: int) -> Floats:
    """Grey squares from the two photographs in scikit-learn, of equal brightness and contrast."""
    from sklearn.datasets import load_sample_images

    photos = np.mean(load_sample_images().images, axis=-1)
    squares = np.lib.stride_tricks.sliding_window_view(photos, (side, side), axis=(1, 2))
    picks = np.random.default_rng(seed).integers(squares.shape[:3], size=(count, 3))
    patches = squares[tuple(picks.T)].reshape(count, -1)
    patches -= patches.mean(axis=1, keepdims=True)
    return np.asfortranarray(patches / (patches.std(axis=1, keepdims=True) + 1))


def _digit_products(count: int, seed: int) -> DataSet:
    """Make data like GISETTE: about as many products of pixels as digits, and a label."""
    from sklearn.datasets import load_digits

    pixels, labels = load_digits(return_X_y=True)
    busy = np.flatnonzero((pixels > 0).mean(axis=0) > 0.2)
    pairs = np.column_stack(np.triu_indices(len(busy)))
    first, second = busy[
        pairs[np.sort(np.random.default_rng(seed).permutation(len(pairs))[:count])]
    ].T
    X = np.asfortranarray(pixels[:count, first] * pixels[:count, second])
    return DataSet("digit products", X, (labels[:count] > 4) * 1.0)


def embedded(quick: bool, seed: int) -> list[DataSet]:
    tall, wide = ((600, 16), (60, 40)) if quick else ((3000, 32), (72, 100))
    return [
        DataSet("small photo patches", photo_patches(*tall, seed)),
        DataSet("large photo patches", photo_patches(*wide, seed)),
        _digit_products(400 if quick else 1000, seed),
    ]


def from_file(path: Path, target: str | None, random_column: bool) -> DataSet:
    matrix, y = read_matrix(path, target)
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(2**24):
            digest.update(chunk)
    return DataSet(path.name, matrix, None if random_column else y, digest=digest.hexdigest())


@contextmanager
def simulated_genotypes(quick: bool, seed: int) -> Iterator[DataSet]:
    samples, variants, genes = (200, 10_000, 512) if quick else _genotypes.PAPER_SHAPE
    # After an error its traceback still maps the file, which Windows then refuses to delete.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        matrix = _genotypes.write_plink(Path(folder) / "simulated", samples, variants, seed)
        regions = _genotypes.gene_regions(variants, genes, seed)
        yield DataSet("simulated genotypes", matrix, genes=regions)
