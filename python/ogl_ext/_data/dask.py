"""A design whose column blocks live on Dask workers.

Workers run the compiled kernels on their own blocks. Only vectors and single columns travel. A lost
block is made again from the array's graph, or read again from its file.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Array, Floats, Ids, MatrixLike, _core, checks
from .._io.parts import PackedBlock
from .compiled import check_shape, local_design, packed_design

dask = checks.import_extra("dask", "dask")
_USUAL_BYTES = 2**24  # for a block that does not tell its size


class _Block:
    """What a worker keeps: the data, and the compiled design that reads it."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self._design: _core.Design | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Block, (self.data,)

    def __sizeof__(self) -> int:
        """Tells the scheduler what moving the block would cost."""
        return int(getattr(self.data, "nbytes", _USUAL_BYTES))

    def design(self) -> _core.Design:
        if self._design is None:
            packed = isinstance(self.data, PackedBlock)
            self._design = packed_design(self.data, 1) if packed else local_design(self.data)[1]
        return self._design


# Dask already runs one task per core, so each task uses one thread.
def _correlate(block: _Block, r: Floats, columns: Ids | None) -> Floats:
    design = block.design()
    every = np.arange(design.shape[1], dtype=np.int32)
    return design.correlate(r, every if columns is None else columns, 1)


def _gather(block: _Block, columns: Ids) -> Floats:
    return block.design().gather(columns, 1)


def _apply(block: _Block, columns: Ids, coef: Floats) -> Floats:
    return block.design().apply(columns, coef, 1)


def _moments(block: _Block, weights: Floats) -> Floats:
    return np.column_stack(block.design().moments(weights, 1))


def _call(function: Any, *arguments: Any) -> Any:
    return dask.delayed(function, pure=False)(*arguments)


class _Remote:
    """The operations that the compiled solver calls back."""

    def __init__(self, sources: Sequence[Any], rows: int, widths: Sequence[int]) -> None:
        self._blocks = dask.persist(*(_call(_Block, source) for source in sources))
        self._edges = np.concatenate([[0], np.cumsum(widths)])
        self._rows = rows

    def compile(self) -> _core.Design:
        return _core.remote_design(self, self._rows, int(self._edges[-1]))

    def _split(self, columns: Ids) -> list[tuple[int, Array, Ids]]:
        """For each block that is needed: its number, the places in `columns`, its own indices."""
        order = np.argsort(columns, kind="stable")
        places = np.split(order, np.searchsorted(columns[order], self._edges[1:-1]))
        return [
            (b, part, (columns[part] - self._edges[b]).astype(np.int32))
            for b, part in enumerate(places)
            if len(part)
        ]

    def correlate(self, r: Floats, columns: Ids) -> Floats:
        parts, shared, tasks = self._split(columns), dask.delayed(r, traverse=False), []
        for b, _, local in parts:
            whole = np.array_equal(local, np.arange(self._edges[b + 1] - self._edges[b]))
            tasks.append(_call(_correlate, self._blocks[b], shared, None if whole else local))
        out = np.empty(len(columns))
        for (_, places, _), values in zip(parts, dask.compute(*tasks), strict=True):
            out[places] = values
        return out

    def gather(self, columns: Ids) -> Floats:
        parts = self._split(columns)
        blocks = dask.compute(*(_call(_gather, self._blocks[b], local) for b, _, local in parts))
        out = np.empty((self._rows, len(columns)), order="F")
        for (_, places, _), block in zip(parts, blocks, strict=True):
            out[:, places] = block
        return out

    def apply(self, columns: Ids, coef: Floats) -> Floats:
        used = coef[coef != 0]
        parts = self._split(columns[coef != 0])
        tasks = (_call(_apply, self._blocks[b], local, used[places]) for b, places, local in parts)
        total: Floats = sum(dask.compute(*tasks), np.zeros(self._rows))
        return total

    def moments(self, weights: Floats) -> Floats:
        shared = dask.delayed(weights, traverse=False)
        return np.vstack(dask.compute(*(_call(_moments, block, shared) for block in self._blocks)))


def array_design(X: MatrixLike) -> _core.Design:
    check_shape(X.shape)
    if X.numblocks[0] > 1:
        X = X.rechunk({0: -1, 1: "auto"})
    filled = np.flatnonzero(X.chunks[1])
    widths = [X.chunks[1][b] for b in filled]
    return _Remote(list(X.to_delayed()[0, filled]), X.shape[0], widths).compile()


def genotype_design(whole: PackedBlock, step: int) -> _core.Design:
    spans = np.split(np.arange(whole.variants), range(step, whole.variants, step))
    blocks = [whole.take(span).for_worker() for span in spans]
    sources = [dask.delayed(block, traverse=False) for block in blocks]
    return _Remote(sources, len(whole.rows), [*map(len, spans)]).compile()
