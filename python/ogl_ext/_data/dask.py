"""A design whose column blocks live on Dask workers.

Workers run the compiled kernels on their own blocks. Only vectors and single columns travel. A lost
block is made again from the array's graph, or read again from its file.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Array, Floats, Indices, MatrixLike, _core, checks
from .._io.genotypes.parts import PackedBlock
from .compiled import check_shape, local_design, packed_design

dask = checks.import_extra("dask", "dask")
_USUAL_BYTES = 2**24  # for a block that does not tell its size
# Genotypes are mapped. Their full size, once for each fold, would make a worker spill them.
_MOST_MAPPED = 2**27


class Block:
    """What a worker keeps: the data, and the compiled design that reads it."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self._design: _core.Design | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Block, (self.data.for_worker() if isinstance(self.data, PackedBlock) else self.data,)

    def __sizeof__(self) -> int:
        """Tells the scheduler what moving the block would cost."""
        size = int(getattr(self.data, "nbytes", _USUAL_BYTES))
        return min(size, _MOST_MAPPED) if isinstance(self.data, PackedBlock) else size

    def design(self) -> _core.Design:
        if self._design is None:
            packed = isinstance(self.data, PackedBlock)
            self._design = packed_design(self.data, 1) if packed else local_design(self.data)[1]
        return self._design


# Dask already runs one task per core, so each task uses one thread.
def _correlate(block: Block, r: Floats, columns: Indices | None) -> Floats:
    design = block.design()
    every = np.arange(design.shape[1], dtype=np.int32)
    return design.correlate(r, every if columns is None else columns, 1)


def _gather(block: Block, columns: Indices) -> Floats:
    return block.design().gather(columns, 1)


def _apply(block: Block, columns: Indices, coef: Floats) -> Floats:
    return block.design().apply(columns, coef, 1)


def _moments(block: Block, weights: Floats) -> Floats:
    return np.column_stack(block.design().moments(weights, 1))


def call(function: Any, *arguments: Any) -> Any:
    return dask.delayed(function, pure=False)(*arguments)


def shared(value: Any) -> Any:
    """Wrap a value that several tasks use, so that it is sent once."""
    return dask.delayed(value, traverse=False)


def compute(tasks: Sequence[Any]) -> Any:
    """The results come from the workers themselves, and not through the scheduler."""
    return dask.compute(*tasks, direct=True)


def split(edges: Array, columns: Indices) -> list[tuple[int, Array, Indices]]:
    """List each needed block's number, its places in `columns` and its own indices."""
    order = np.argsort(columns, kind="stable")
    places = np.split(order, np.searchsorted(columns[order], edges[1:-1]))
    return [
        (b, part, (columns[part] - edges[b]).astype(np.int32))
        for b, part in enumerate(places)
        if len(part)
    ]


class Remote:
    """The operations that the compiled solver calls back, as `_core.Design` has them."""

    linked = False

    def __init__(self, blocks: Sequence[Any], rows: int, edges: Array) -> None:
        self._blocks, self._rows, self._edges = dask.persist(*blocks), rows, edges

    def compile(self) -> _core.Design:
        return _core.remote_design(self, self._rows, int(self._edges[-1]))

    def hold(self, columns: Indices, threads: int) -> None:
        """The solver keeps its own copies of dense columns."""

    def correlate(self, r: Floats, columns: Indices, threads: int) -> Floats:
        parts, residual, tasks = split(self._edges, columns), shared(r), []
        for b, _, local in parts:
            whole = np.array_equal(local, np.arange(self._edges[b + 1] - self._edges[b]))
            tasks.append(call(_correlate, self._blocks[b], residual, None if whole else local))
        out = np.empty(len(columns))
        for (_, places, _), values in zip(parts, compute(tasks), strict=True):
            out[places] = values
        return out

    def gather(self, columns: Indices, threads: int) -> Floats:
        parts = split(self._edges, columns)
        blocks = compute([call(_gather, self._blocks[b], local) for b, _, local in parts])
        out = np.empty((self._rows, len(columns)), order="F")
        for (_, places, _), block in zip(parts, blocks, strict=True):
            out[:, places] = block
        return out

    def apply(self, columns: Indices, coef: Floats, threads: int) -> Floats:
        used, parts = coef[coef != 0], split(self._edges, columns[coef != 0])
        tasks = [call(_apply, self._blocks[b], local, used[places]) for b, places, local in parts]
        total: Floats = sum(compute(tasks), np.zeros(self._rows))
        return total

    def moments(self, weights: Floats, threads: int) -> Floats:
        given = shared(weights)
        return np.vstack(compute([call(_moments, block, given) for block in self._blocks]))


def array_design(X: MatrixLike) -> _core.Design:
    check_shape(X.shape)
    if X.numblocks[0] > 1:
        X = X.rechunk({0: -1, 1: "auto"})
    filled = np.flatnonzero(X.chunks[1])
    edges = np.cumsum([0, *(X.chunks[1][b] for b in filled)])
    blocks = [call(Block, source) for source in X.to_delayed()[0, filled]]
    return Remote(blocks, X.shape[0], edges).compile()
