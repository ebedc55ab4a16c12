"""What there is to say of one gene set: the genes that drive it, and its near-copies."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base import Array, Floats
from ..._data.identity import used_columns
from ..._fit.model import Model
from ..._fit.result import SolutionPath, predictor_of, row
from ..._fit.solve import first_residuals, null_fit
from ..._groups.layout import Layout
from ..._select.stability import StabilityResult
from ..genes.evidence import Evidence, SetEvidence
from ..inputs.collection import GeneSets
from .ranking import Ranking

_GENES = 8  # that are named for a set
_NEAR = 0.5  # the Jaccard index of two sets that are near-copies
_LEADING_SETS = 50  # among which near-copies are sought
_MOST_PAIRS = 2**22  # of sets, compared at once


class Gene(NamedTuple):
    name: str
    sign: int  # 0 if it has several coefficients
    number: int


class Site(NamedTuple):
    """Where a gene's variants lie."""

    chromosome: str
    start: int
    end: int


class Profile(NamedTuple):
    group: int
    name: str
    size: int  # in measured genes
    listed: int  # genes, measured or not
    evidence: SetEvidence | None
    site: Site | None  # of its strongest gene, in genetics
    frequency: float | None
    joint_frequency: float | None  # of it or a near-copy
    selected: bool
    explained_by: int | None  # a selected set, if this is significant and not selected
    norm: float | None  # in the chosen model
    entry_lambda: float | None
    genes: list[Gene]
    aliases: list[str]
    near_copies: list[str]  # among the leading sets, and those that a fit chose


class Effects:
    """Of each gene, for columns of variance 1: in the chosen model, and by itself."""

    def __init__(
        self,
        path: SolutionPath,
        step: int,
        genes: Layout,
        deviations: Floats,
        marginal: Callable[[], Floats],
    ) -> None:
        """Sum the effects by gene.

        `marginal` gives each feature's association by itself, with a row for each output.
        """
        self._genes, self._marginal = genes, marginal
        coefs = replace(predictor_of(path), background=None).at(step).coefs
        fitted, used = np.zeros(coefs.shape), used_columns(coefs)
        fitted[:, used] = coefs[:, used].toarray() * deviations[used]
        self._fitted = self._by_gene(fitted)

    @cached_property
    def _alone(self) -> tuple[Floats, Array]:
        return self._by_gene(self._marginal())

    def _by_gene(self, values: Floats) -> tuple[Floats, Array]:
        table = self._genes.table
        signs = np.sign(table @ values[0]) * (self._genes.sizes * len(values) == 1)
        return table @ (values**2).sum(axis=0), signs

    def strongest(self, members: Array, in_model: bool) -> list[Gene]:
        return _strongest(self._genes, members, *(self._fitted if in_model else self._alone))


def marginal_effects(model: Model) -> Floats:
    spread, every = model.deviations, np.arange(len(model.deviations), dtype=np.int32)
    residuals = first_residuals(null_fit(model))
    products = [model.design.core.correlate(r, every, model.threads) for r in residuals.T]
    return np.array(products) / np.where(spread > 0, spread, np.inf)


def _strongest(genes: Layout, members: Array, sizes: Floats, signs: Array) -> list[Gene]:
    best, names = members[np.argsort(-sizes[members], kind="stable")[:_GENES]], genes.names or ()
    best = best[sizes[best] > 0]
    found = zip(best.tolist(), signs[best].astype(int).tolist(), strict=True)
    return [Gene(names[j], sign, j) for j, sign in found]


def _near_copies(sets: Layout, groups: list[int], chosen: Array) -> Iterator[set[int]]:
    """Yield, for each of `groups`, the `chosen` sets that are it or its near-copies."""
    table, sizes = sets.table, sets.sizes
    candidates = table[chosen].T.tocsr()
    batch = max(_MOST_PAIRS // max(len(chosen), 1), 1)
    for first in range(0, len(groups), batch):
        some = groups[first : first + batch]
        shared = (table[some] @ candidates).tocsr()
        for k, g in enumerate(some):
            places, common = row(shared, k)
            others = chosen[places]
            yield {*others[common >= _NEAR * (sizes[g] + sizes[others] - common)].tolist()}


def _joint_frequency(groups: set[int], stability: StabilityResult) -> float:
    if not groups:
        return 0.0
    return float(np.mean([not groups.isdisjoint(each) for each in stability.selections]))


def _chosen(ranking: Ranking, n_sets: int, stability: StabilityResult | None) -> Array:
    chosen = ranking.norms[:n_sets] > 0
    chosen[ranking.order[:_LEADING_SETS] if ranking.leading else []] = True
    return np.flatnonzero(
        chosen if stability is None else chosen | (stability.frequencies[:n_sets] > 0)
    )


def profiles(
    collection: GeneSets,
    effects: Effects | None,
    ranking: Ranking,
    stability: StabilityResult | None,
    evidence: Evidence | None,
) -> list[Profile]:
    """Describe each of the user's sets, in the order of the `ranking`.

    Its genes come from the `evidence`, or else from the model's `effects`.
    """
    if not (groups := [g for g in ranking.order if g < collection.count]):
        return []
    sets, genes = collection.sets, collection.genes
    sizes, listed = sets.sizes, np.maximum(sets.listed_sizes, sets.sizes)
    near_copies = _near_copies(sets, groups, _chosen(ranking, collection.count, stability))
    selected, found = {*ranking.selected}, []
    z = evidence.genes.z if evidence else np.zeros(0)
    signs_of_z = np.sign(z) if evidence and evidence.sets.directions else np.zeros(len(z))
    explained_by = evidence.explained_by if evidence else {}
    for g, near in zip(groups, near_copies, strict=True):
        strongest, site = [], None
        if evidence is not None:
            strongest = _strongest(genes, sets.members(g), evidence.genes.strengths, signs_of_z)
        elif effects is not None:
            strongest = effects.strongest(sets.members(g), ranking.norms[g] > 0)
        if evidence and (sites := evidence.sites) and strongest:
            k = strongest[0].number
            site = Site(str(sites.chromosomes[k]), int(sites.starts[k]), int(sites.ends[k]))
        found.append(
            Profile(
                group=g,
                name=collection.name(g),
                size=int(sizes[g]),
                listed=int(listed[g]),
                evidence=evidence.of(g) if evidence else None,
                site=site,
                frequency=float(stability.frequencies[g]) if stability else None,
                joint_frequency=_joint_frequency(near, stability) if stability else None,
                selected=g in selected,
                explained_by=explained_by.get(g),
                norm=None if np.isnan(ranking.norms[g]) else float(ranking.norms[g]),
                entry_lambda=ranking.entry_lambdas.get(g),
                genes=strongest,
                aliases=collection.aliases[g],
                near_copies=[collection.name(h) for h in sorted(near - {g})],
            )
        )
    return found
