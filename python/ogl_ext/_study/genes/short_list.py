"""From the significant sets to a few that each add something to the others."""

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, Mask, SparseMatrix, notes
from ..._fit.path import fit_path
from ..._groups.groups import Groups
from .multiple_testing import threshold
from .scores import GeneScores, clipped

_LENIENCE = 0.7  # of the lasso's threshold. Less lets in more sets, for the regression to judge.
_CORRELATION = 0.01  # of the scores in a set: a slight shift of many genes is worth little
_OPPOSITE = 0.25  # what shared genes count for, between sets that go opposite ways
_SEVERAL, _AS_STRONG = 3, 2 / 3  # genes, and their share of the |z| of another
_TAIL_SHARE, _LEAST_TAIL = 0.01, 20  # the genes whose scores show how heavy the tail is


def entry_threshold(expected_false: float, n_sets: int) -> float:
    """Return the standard errors that a set must add. It is significant already, so this is lax."""
    return threshold(2 * expected_false, n_sets)


def latent_lasso(z: Floats, sets: SparseMatrix, limit: float) -> list[int]:
    """Fit the latent group lasso to the scores, with X = I, and list the sets that enter.

    A set enters if the sum of squares that the others leave it is some standard errors above that
    of random genes.
    """
    genes = np.unique(sets.indices)
    z = clipped(z)
    z = z / (np.sqrt(np.mean(z**2)) or 1)
    table, sizes = sets[:, genes], sets.sum(axis=1)
    weights = np.sqrt(sizes + _LENIENCE * limit * np.sqrt(sizes) * np.std(z**2))
    groups = Groups(np.split(table.indices, table.indptr[1:-1]), len(genes), weights=weights)
    X = sp.csc_array(sp.identity(len(genes)))
    with notes.collected():
        path = fit_path(X, z[genes], groups, lambdas=[1.0], overlap="latent", n_threads=1)
    return [*map(int, path.active_groups(0))]


def added_strengths(scores: GeneScores, sets: SparseMatrix) -> Floats:
    """Regress z and |z| on all these sets together, and return each set's larger t statistic."""
    z, sizes = clipped(scores.z), sets.sum(axis=1)
    gram = (sets @ sets.T).toarray() - np.outer(sizes, sizes) / len(z)
    inverse = np.linalg.inv(gram + 1e-6 * np.eye(len(gram)))
    own_genes = 1 / np.diag(inverse)  # in effect, those that no other set has
    errors = np.sqrt((1 + _CORRELATION * own_genes) / own_genes)
    shift, spread = (
        inverse @ (sets @ (it - it.mean())) / (it.std() or 1) / errors for it in (z, np.abs(z))
    )
    return np.asarray(np.maximum(np.abs(shift), spread) if scores.is_signed else spread)


def pruned(
    scores: GeneScores, sets: SparseMatrix, chosen: list[int], limit: float, fixed: list[int]
) -> list[int]:
    """Drop the weakest `chosen` set until each adds enough to the others, and to the `fixed`."""
    chosen = [g for g in chosen if g not in fixed]
    while chosen:
        strengths = added_strengths(scores, sets[chosen + fixed])[: len(chosen)]
        if strengths.min() > limit:
            break
        chosen.pop(int(strengths.argmin()))
    return chosen


def left_unexplained(
    z: Floats, sets: SparseMatrix, candidates: Array, chosen: list[int], least: float
) -> list[int]:
    """Pick the candidates that are still this enriched without the genes of the chosen sets.

    A set's strongest gene does not count either.
    """
    squares, found = z**2, list[int]()
    while True:
        rest = sp.csr_array(sets[candidates].multiply(sets[chosen + found].sum(axis=0) == 0))
        rest.eliminate_zeros()
        strongest = sp.csr_array(rest.multiply(squares)).max(axis=1).toarray().ravel()
        sizes = np.maximum(rest.sum(axis=1) - 1, 1)
        excess = rest @ squares - strongest - sizes * squares.mean()
        enrichment = excess / (squares.std() or 1) / np.sqrt(sizes * (1 + _CORRELATION * sizes))
        if enrichment.max() <= least:
            return found
        found.append(int(candidates[enrichment.argmax()]))


def correlations(scores: GeneScores, ours: SparseMatrix, theirs: SparseMatrix) -> Floats:
    """Correlate the residuals of each of our sets with those of each of theirs."""
    sums = (it @ scores.noise.T for it in (ours, theirs))
    left, right = (it / np.maximum(np.linalg.norm(it, axis=1), 1e-30)[:, None] for it in sums)
    return np.asarray(left @ right.T)


def explaining_sets(
    scores: GeneScores, sets: SparseMatrix, significant: Mask, chosen: list[int]
) -> dict[int, int]:
    """Map each other significant set to the `chosen` one that holds most of its genes' response.

    If it shares no gene with any, that is the one whose genes vary most like its own. Without
    residuals, it is the strongest that goes the same way.
    """
    if not chosen:
        return {}
    others = np.setdiff1d(np.flatnonzero(significant), chosen)
    ours, theirs, z = sets[others], sets[chosen], clipped(scores.z)
    shared = (ours.multiply(z**2) @ theirs.T).toarray()
    shared[np.outer(ours @ z, theirs @ z) < 0] *= _OPPOSITE
    alike = (
        correlations(scores, ours, theirs) if len(scores.noise) else np.outer(ours @ z, theirs @ z)
    )
    likeness = np.where(shared.any(axis=1)[:, None], shared, alike)
    return {int(g): chosen[k] for g, k in zip(others, likeness.argmax(axis=1), strict=True)}


def outstanding_genes(z: Floats, selected: SparseMatrix, expected_false: float) -> Mask:
    """Mark the genes that are significant, and far beyond the tail of all the others.

    That tail is taken for exponential, with a scale from its median. A gene does not stand out
    if it is one of several that are about as strong in a `selected` set.
    """
    sizes = np.sort(np.abs(z))[::-1]
    count = min(max(round(_TAIL_SHARE * len(z)), _LEAST_TAIL), len(z) // 2)
    scale = (sizes[count // 2] - sizes[count]) / np.log(2)
    beyond_tail = sizes[count] + scale * np.log(max(count / expected_false, 1))
    outstanding = np.abs(z) > max(beyond_tail, threshold(expected_false / 2, len(z)))
    for members in np.split(selected.indices, selected.indptr[1:-1]):
        if len(members) >= _SEVERAL:
            own = np.abs(z[members])
            outstanding[members] &= _AS_STRONG * own > np.sort(own)[-_SEVERAL]
    return np.asarray(outstanding)
