"""What there is to say of one gene set: the genes that drive it, and its near-copies."""

from typing import NamedTuple

import numpy as np

from .._base import Array, Floats
from .._data.identity import used_columns
from .._fit.result import predictor_of, row
from .._fit.solve import null_fit
from .._report.results import Results

_GENES = 8  # that are named for a set
_NEAR = 0.5  # the Jaccard index of two sets that are near-copies


class Gene(NamedTuple):
    name: str
    sign: int  # 0 if it has several coefficients


class Profile(NamedTuple):
    name: str
    size: int  # in measured genes
    frequency: float | None
    joint_frequency: float | None  # of it or a near-copy
    selected: bool
    norm: float  # in the chosen model
    entry_lambda: float | None
    genes: list[Gene]
    aliases: list[str]
    near_copies: list[str]  # of those that were ever chosen


class _Effects:
    """Of each gene, for columns of variance 1: in the chosen model, and by itself."""

    def __init__(self, results: Results) -> None:
        model, self._genes = results.model, results.collection.genes
        scatter = model.design.moments(model.weights, model.threads)[1]
        spread = np.sqrt(scatter / model.weights.sum())
        coefs = predictor_of(results.path).at(results.step).coefs
        fitted, used = np.zeros(coefs.shape), used_columns(coefs)
        fitted[:, used] = coefs[:, used].toarray() * spread[used]
        every = np.arange(len(spread), dtype=np.int32)
        residuals = null_fit(model).paths[0].duals[0].reshape(len(model.weights), -1)
        alone = [model.design.core.correlate(r, every, model.threads) for r in residuals.T]
        self._fitted = self._by_gene(fitted)
        self._alone = self._by_gene(np.array(alone) / np.where(spread > 0, spread, np.inf))

    def _by_gene(self, values: Floats) -> tuple[Floats, Array]:
        table = self._genes.table
        signs = np.sign(table @ values[0]) * (self._genes.sizes * len(values) == 1)
        return table @ (values**2).sum(axis=0), signs

    def strongest(self, members: Array, in_model: bool) -> list[Gene]:
        (sizes, signs), names = self._fitted if in_model else self._alone, self._genes.names or ()
        best = members[np.argsort(-sizes[members], kind="stable")[:_GENES]]
        return [Gene(names[j], int(signs[j])) for j in best if sizes[j] > 0]


def shared_genes(results: Results, groups: list[int]) -> Array:
    """How many each two of these sets have in common."""
    table = results.collection.sets.table[groups]
    return np.asarray((table @ table.T).toarray(), int)


def profiles(results: Results, groups: list[int]) -> list[Profile]:
    if not groups:
        return []
    sets, stability, effects = results.collection.sets, results.stability, _Effects(results)
    chosen = (stability.frequencies if stability else results.norms)[: results.collection.count] > 0
    table, sizes, selected = sets.table, sets.sizes, {*results.selected}
    shared, found = (table[groups] @ table.T).tocsr(), []
    for k, g in enumerate(groups):
        others, common = row(shared, k)
        near = others[common >= _NEAR * (sizes[g] + sizes[others] - common)]
        near = near[chosen[near]]
        family = {*near.tolist()}
        joint = stability and float(
            np.mean([not family.isdisjoint(selection) for selection in stability.selections])
        )
        found.append(
            Profile(
                name=results.name(g),
                size=int(sizes[g]),
                frequency=stability and float(stability.frequencies[g]),
                joint_frequency=joint,
                selected=g in selected,
                norm=float(results.norms[g]),
                entry_lambda=results.entry_lambdas.get(g),
                genes=effects.strongest(sets.members(g), results.norms[g] > 0),
                aliases=results.collection.aliases[g],
                near_copies=[results.name(h) for h in sorted(family - {g})],
            )
        )
    return found
