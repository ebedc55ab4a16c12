"""Genotypes on Dask. The workers make the passes, and the client keeps the working set, packed.

A pass sends the residual out, and brings one number back for each variant. A column of the working
set travels once. Those that the client has no room for stay on the workers, and each inner
iteration then crosses the network.
"""

import threading
from dataclasses import replace

import numpy as np

from .._base import Array, Floats, Indices, _core, checks
from .._io.genotypes import packing
from .._io.genotypes.parts import PackedBlock
from .dask import Block, Remote, call, compute, dask, shared, split

_MOST_HELD = 0.5  # of the client's memory; further columns are left to the workers
_WORTH_CUTTING = 0.9  # a smaller share of the stored samples is packed anew before it is sent


def _open(block: PackedBlock, rows: Indices) -> Block:
    return Block(replace(block, rows=rows))


def _trained(block: Block, training: Indices | None) -> Block:
    """Return the block with these training rows, sharing its packed calls."""
    return Block(replace(block.data, training=training))


def _packed_columns(block: Block, columns: Indices, cut: bool) -> packing.Packed:
    data = block.data
    data.packed()  # once for the whole block, if the file is not read in place
    found, samples = data.take(columns).packed(), data.stored_samples
    if cut:
        found = [packing.pack(it[data.rows] for part in found for it in part.dosages(samples))]
    return packing.joined(found, len(data.rows) if cut else samples)


class Store:
    """The workers' blocks, and the columns that have come from them. All folds share it."""

    def __init__(self, whole: PackedBlock, step: int) -> None:
        self.edges = np.array([*range(0, whole.variants, step), whole.variants])
        bare, rows = replace(whole, rows=whole.rows[:0]), shared(whole.rows)
        spans = map(np.arange, self.edges, self.edges[1:])
        self._blocks = dask.persist(
            *(call(_open, shared(bare.take(span).for_worker()), rows) for span in spans)
        )
        self._whole, self._cut = whole, len(whole.rows) < _WORTH_CUTTING * whole.stored_samples
        # How the columns that arrive are laid out.
        self.samples = len(whole.rows) if self._cut else whole.stored_samples
        self.rows = np.arange(self.samples, dtype=np.int32) if self._cut else whole.rows
        self._columns, self._bytes = dict[int, packing.Packed](), 0
        self._lock = threading.Lock()

    def design(self, training: Array | None = None) -> _core.Design:
        """Compile a design whose missing calls take the means of the `training` rows."""
        stored = None if training is None else shared(self._whole.rows[training])
        blocks = [call(_trained, block, stored) for block in self._blocks]
        return _Genotypes(self, blocks, training).compile()

    def has_room(self, count: int) -> bool:
        wanted = self._bytes + count * packing.width(self.samples)
        return wanted < _MOST_HELD * checks.usable_memory()

    def fetch(self, columns: Indices, keep: bool) -> list[packing.Packed]:
        """Fetch the packed calls of each of the distinct `columns`."""
        with self._lock:
            found = {j: self._columns[j] for j in columns.tolist() if j in self._columns}
            parts = split(self.edges, new := np.setdiff1d(columns, [*found]).astype(np.int32))
            tasks = [call(_packed_columns, self._blocks[b], own, self._cut) for b, _, own in parts]
            for (_, places, _), part in zip(parts, compute(tasks), strict=True):
                found |= {j: part.take(np.array([k])) for k, j in enumerate(new[places].tolist())}
                if keep:
                    self._bytes += part.data.nbytes
            if keep:
                self._columns |= found
        return [found[j] for j in columns.tolist()]


class _Genotypes(Remote):
    def __init__(self, store: Store, blocks: list[Block], training: Array | None) -> None:
        super().__init__(blocks, len(store.rows), store.edges)
        self._store, self._training = store, store.rows[... if training is None else training]
        self._places = np.full(store.edges[-1], -1, np.int32)  # among the columns that are held
        self._held, self._local = list[packing.Packed](), self._compiled([], np.zeros(0), 1)
        self.linked = self._local.linked

    def _compiled(
        self, columns: list[packing.Packed], fill: Floats, threads: int
    ) -> _core.PackedDesign:
        """Compile a design of these packed columns.

        `fill` is for the first so many of the columns.
        """
        samples, new = self._store.samples, tuple(columns[len(fill) :])
        trained = _core.packed_design(new, samples, self._training, fill[:0], False, threads)
        fill = np.concatenate([fill, trained.fill])
        return _core.packed_design(tuple(columns), samples, self._store.rows, fill, False, threads)

    def _here(self, columns: Indices) -> bool:
        return bool((self._places[columns] >= 0).all())

    def _design_of(self, columns: Indices, threads: int) -> tuple[_core.Design, Indices]:
        """A design on the client, and the places of these columns in it."""
        if self._here(columns):
            return self._local, self._places[columns]
        distinct, places = np.unique(columns, return_inverse=True)
        fetched = self._store.fetch(distinct, self._store.has_room(len(distinct)))
        return self._compiled(fetched, np.zeros(0), threads), places.astype(np.int32)

    def hold(self, columns: Indices, threads: int) -> None:
        new = np.unique(columns[self._places[columns] < 0])
        if len(new) and self._store.has_room(len(new)):
            held = self._held + self._store.fetch(new, True)
            self._held, self._local = held, self._compiled(held, self._local.fill, threads)
            self._places[new] = np.arange(len(held) - len(new), len(held))

    def correlate(self, r: Floats, columns: Indices, threads: int) -> Floats:
        if self._here(columns):
            return self._local.correlate(r, self._places[columns], threads)
        return super().correlate(r, columns, threads)

    def apply(self, columns: Indices, coef: Floats, threads: int) -> Floats:
        if self._here(columns):
            return self._local.apply(self._places[columns], coef, threads)
        return super().apply(columns, coef, threads)

    def gather(self, columns: Indices, threads: int) -> Floats:
        design, places = self._design_of(columns, threads)
        return design.gather(places, threads)

    def paired_products(
        self, left: Indices, right: Indices, weights: Floats, threads: int
    ) -> Floats:
        design, places = self._design_of(np.concatenate([left, right]), threads)
        return design.paired_products(places[: len(left)], places[len(left) :], weights, threads)
