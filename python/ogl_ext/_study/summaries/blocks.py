"""Blocks of variants, between which there is taken to be no linkage."""

import numpy as np

from ..._base import Array, FilePath, Floats, _core, checks, is_path, notes
from ..._base.chromosomes import chromosome_key
from ..._data.compiled import packed_design
from ..._data.genotypes import Genotypes, files_of, storage
from ..._groups.layout import Layout
from ..._groups.matching import match_regions
from ..._io.builds import require_one_build
from ..._io.regions import named_format, read_regions

# A block that is found here has at least so many variants and base pairs, and as a rule up to three
# times as many. Longer ones would lose less linkage, and take in more of the panel's noise.
_FEWEST_VARIANTS, _SHORTEST_SPAN, _LEEWAY = 150, 300_000, 3
_MOST_PARTED = 0.02  # the mean r² across a cut; a block grows rather than lose more...
_MOST_VARIANTS = 5000  # ...up to this size
_REACH = 64  # variants on either side of a cut, whose linkage counts
_MOST_PEOPLE = 500  # who are looked at for that
_SLAB = 256  # variants


def blocks_in_file(file: FilePath, panel: Genotypes) -> Array:
    """A number for each variant, or -1 if it is in no block. Of several, the last counts."""
    if not is_path(file):
        raise ValueError(f"--ld-blocks must be the name of a BED file, not {type(file).__name__}")
    regions = read_regions(file, named_format(file) or "bed")
    require_one_build([*files_of(panel), file])
    try:
        blocks = match_regions(regions, panel.chromosomes.tolist(), panel.positions)
    except ValueError as error:
        raise ValueError(f"--ld-blocks {file}: {error}") from None
    numbers = np.full(panel.shape[1], -1)
    numbers[blocks.indices] = np.repeat(np.arange(len(blocks.sizes)), blocks.sizes)
    return numbers


def _linkage_across(design: _core.Design, variants: Array) -> Floats:
    """Return the mean r² of the near pairs that a cut before each variant would part."""
    changes = np.zeros(len(variants) + _REACH + 1)
    for first in range(0, len(variants), _SLAB):
        X = design.gather(variants[first : first + _SLAB + _REACH], 1).astype(np.float32)
        X -= X.mean(axis=0)
        X /= np.maximum(np.sqrt(np.einsum("ij,ij->j", X, X)), 1e-6)
        squares = np.tril(np.triu((X[:, :_SLAB].T @ X) ** 2 - 1 / len(X), 1), _REACH)
        changes[first + 1 : first + 1 + len(squares)] += squares.sum(axis=1)
        changes[first + 1 : first + 1 + X.shape[1]] -= squares.sum(axis=0)
    return np.cumsum(changes)[: len(variants)] / (_REACH * (_REACH + 1) / 2)


def _cuts(design: _core.Design, variants: Array, positions: Array) -> list[int]:
    """Cut a run of neighbours, in each allowed stretch where it loses the least linkage."""
    cuts, across = [0], _linkage_across(design, variants)
    while True:
        start = cuts[-1]
        in_span = int(np.searchsorted(positions, positions[start] + _SHORTEST_SPAN)) - start
        least = min(max(in_span, _FEWEST_VARIANTS), _MOST_VARIANTS // _LEEWAY)
        losses = across[start + least : min(start + _MOST_VARIANTS, len(variants) - least // 2)]
        usual, mild = (_LEEWAY - 1) * least, np.flatnonzero(losses <= _MOST_PARTED)
        rest = len(variants) - start
        if rest <= (_LEEWAY * least if len(mild) else _MOST_VARIANTS):
            return cuts[1:]
        stretch = max(usual, mild[0] + least) if len(mild) else len(losses)
        cuts.append(start + least + int(np.argmin(losses[:stretch])))


def linkage_blocks(panel: Genotypes, given: Array | None) -> Layout:
    """Return the `given` blocks, and for any other variants those that the panel shows."""
    labels = {label: chromosome_key(label) for label in {*panel.chromosomes}}
    chromosomes = np.unique([labels[it] for it in panel.chromosomes], return_inverse=True)[1]
    numbers = np.full(panel.shape[1], -1) if given is None else given.copy()
    order = np.lexsort((panel.positions, chromosomes)).astype(np.int32)
    ends = (np.diff(chromosomes[order]) != 0) | (np.diff(numbers[order] < 0) != 0)
    design = packed_design(storage(panel[:: -(-len(panel) // _MOST_PEOPLE)])[0], 0)
    count, outside = numbers.max() + 1, int(np.sum(numbers < 0))
    for run in np.split(order, np.flatnonzero(ends) + 1):
        if numbers[run[0]] < 0:
            for block in np.split(run, _cuts(design, run, panel.positions[run])):
                numbers[block], count = count, count + 1
    sizes = np.bincount(numbers)
    sizes = sizes[sizes > 0]
    source = "cut where the panel shows the least linkage" if given is None else "from --ld-blocks"
    notes.fact(
        f"linkage: {len(panel)} people; {len(sizes)} blocks of {sizes.min()} to {sizes.max()} "
        f"variants, {source}"
    )
    if given is not None and outside > len(numbers) / 100:
        checks.warn(
            f"{outside} variants are in none of the --ld-blocks, and got blocks of their own"
        )
    return Layout.of(sizes, np.argsort(numbers, kind="stable"), len(numbers))
