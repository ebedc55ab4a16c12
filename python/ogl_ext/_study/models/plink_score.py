"""A model of genotypes as weights for plink2 --score, with a note wherever PLINK will differ."""

from collections import Counter

import numpy as np

from ..._base import Array, Floats, checks, notes
from ..._base.chromosomes import chromosome_key, human_numbers
from ..._base.output import OutputTable
from ..._data.compiled import packed_design
from ..._data.genotypes import Genotypes, storage, with_variants
from ..._data.identity import used_columns
from ..._data.variants import Variant
from ..._fit.result import details
from .trained import TrainedModel

_HAPLOID = "Y", "MT"  # PLINK counts them from 0 to 1, where they are fitted from 0 to 2
_HAPLOID_NUMBERS = "24", "26"  # in humans
_MOST_HETEROZYGOUS = 0.02  # of the calls on a haploid chromosome: they are errors
_LOOKED_AT = 1000  # variants, and samples


def _is_diploid(X: Genotypes, keys: Array, key: str) -> bool:
    own = keys == key
    block = storage(with_variants(X[:_LOOKED_AT], own & (np.cumsum(own) <= _LOOKED_AT)))[0]
    design = packed_design(block, 1, np.zeros(block.variants))  # a mean of 1 is no heterozygote
    calls = design.gather(np.arange(block.variants, dtype=np.int32), 1)
    return bool(np.mean(np.abs(calls - 1) < 0.5) > _MOST_HETEROZYGOUS)


def _chromosomes(X: Genotypes, features: Array) -> list[str]:
    """Name these variants' chromosomes, with Y and MT if the species may be human."""
    by_label = {label: chromosome_key(label) for label in {*X.chromosomes}}
    keys = np.array([by_label[label] for label in X.chromosomes], object)
    present, numbers = {*by_label.values()}, {}
    if not present.isdisjoint(_HAPLOID_NUMBERS):
        with notes.collected():  # what matters of it is said below
            numbers = human_numbers(present, ["X"])
        if any(_is_diploid(X, keys, key) for key in present.intersection(_HAPLOID_NUMBERS)):
            numbers = {}
    if doubtful := sorted({*keys[features]}.intersection(_HAPLOID_NUMBERS)):
        if numbers:
            taken = "the human Y and MT, whose weights are doubled"
        else:
            taken = "autosomes, so tell PLINK the species, as by --sheep or --chr-set"
        notes.advice(
            f"In model.score, chromosomes {checks.examples(doubtful)} are taken for {taken}"
        )
    return [numbers.get(key, key) for key in map(str, keys[features])]


def _note_y(chromosomes: list[str], coefs: Floats, means: Floats) -> None:
    on_y = np.array([chromosome == "Y" for chromosome in chromosomes], bool)
    if on_y.any():
        shifts = ", ".join(f"{value:.6g}" for value in means[on_y] @ coefs[on_y])
        notes.advice(
            f"With model.score, PLINK adds nothing for the {on_y.sum()} variants on Y in women, "
            f"where the model takes the men's means: add {shifts} to each woman's sum"
        )


def score_table(X: Genotypes, model: TrainedModel, all_ids: Array) -> OutputTable:
    """Tabulate the weights for PLINK.

    `all_ids` are those of the files' variants, also of any that were left out of X.
    """
    known, predictor = details(model.path), model.predictor
    identity, features = known.identity, used_columns(predictor.coefs)
    records = np.searchsorted(identity["recorded"], features)
    variants = [Variant(*(identity["variants"] or [])[k]) for k in records]
    coefs, chromosomes = predictor.coefs[:, features].toarray().T, _chromosomes(X, features)
    _note_y(chromosomes, coefs, np.array(identity["means"])[records])
    weights = coefs * np.array([2 if it in _HAPLOID else 1 for it in chromosomes])[:, None]
    sites = [f"{v.chromosome}:{v.position}:{v.other_allele}:{v.counted_allele}" for v in variants]
    names = X.variants[features].tolist()
    table: OutputTable = {
        "ID": [site if name == "." else name for name, site in zip(names, sites, strict=True)],
        "A1": [variant.counted_allele for variant in variants],
        **dict(zip(known.headings("BETA"), weights.T.tolist(), strict=True)),
    }
    copies = Counter(all_ids.tolist())
    if unusable := [name for name in names if name == "." or copies[name] > 1]:
        table["SITE"] = sites
        notes.advice(
            f"{len(unusable)} variants in model.score have no ID of their own "
            f"({checks.examples(dict.fromkeys(unusable))}), which PLINK needs. Score them by site: "
            f"plink2 --set-all-var-ids '@:#:$r:$a' --score model.score {len(table)} 2 3 header"
        )
    return table
