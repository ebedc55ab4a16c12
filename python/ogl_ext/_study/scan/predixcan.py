"""What PrediXcan and S-PrediXcan need to know of a gene's model, beside its weights."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._base import Array, FilePath, Floats
from ..._base.chromosomes import human_name
from ..._data.design import as_design
from ..._data.genotypes import Genotypes, files_of, storage
from ..._data.variant_matching import NO_NAME, VariantList
from ..._io.builds import stated_build
from ..._io.regions import Region
from .windows import Windows

_SITE_WITH_ALLELES = re.compile(r"\w+?[:_-](\d+)[:_-]([ACGT]+)[:_/-]([ACGT]+)(_b\d+)?")
_SUFFIXES = {"GRCh37": "_b37", "GRCh38": "_b38"}
_AUTOSOMES = 2.88e9  # base pairs, in humans
_REACH = 1_000_000  # base pairs beyond a model's variants, in which others may be linked to it
_LEAST_FREQUENCY = 0.05  # of the variants over which a trait's heritability is spread


class GeneModel(NamedTuple):
    ids: list[str]  # by which a GWAS is matched
    sites: list[str]  # such as chr22_16052080_G_A_b38
    covariances: Floats
    phi: float


class ForPrediXcan:
    def __init__(self, X: Genotypes, windows: Windows, expression: FilePath, threads: int) -> None:
        self._X, self._windows, self._threads = X, windows, threads
        self._design, self._copies = as_design(X, threads).core, Counter(X.variants.tolist())
        self._means, self._scatter = self._design.moments(np.ones(len(X)), threads)
        self._formats = {part.format for part in storage(X)[0].parts}
        builds = filter(None, map(stated_build, [*files_of(X), expression]))
        self._suffix = _SUFFIXES.get(next(builds, ""), "")

    def _site(self, name: str, chromosome: str, position: int, counted: str, other: str) -> str:
        """Name a variant as GTEx does, with REF before ALT. Only some formats know which is REF."""
        alleles = (counted, other) if "bgen" in self._formats else (other, counted)
        found, suffix = _SITE_WITH_ALLELES.fullmatch(name), self._suffix
        if found and int(found[1]) == position and {found[2], found[3]} == {*alleles}:
            suffix = found[4] or suffix
            alleles = (found[2], found[3]) if self._formats & {"bed", "bgen"} else alleles
        return f"chr{human_name(chromosome)}_{position}_{alleles[0]}_{alleles[1]}{suffix}"

    def _phi(self, variants: Array, prediction: Floats) -> float:
        """Return the share of the genome that the centred prediction tags.

        If a trait's heritability h² is spread evenly over the genome, the z of a gene without any
        effect has the variance 1 + N h² φ (Liang, Nyasimi and Im 2026).
        """
        positions, people = self._X.positions, len(prediction)
        ends = positions[variants].min() - _REACH, positions[variants].max() + _REACH
        near = self._windows.within(Region(self._X.chromosomes[variants[0]], *ends, ""))
        is_common = np.abs(self._means[near] - 1) <= 1 - 2 * _LEAST_FREQUENCY
        near = near[is_common & (self._scatter[near] > 0)].astype(np.int32)
        if len(near) < 2 or not prediction.any():
            return 0.0
        products = self._design.correlate(prediction, near, self._threads)
        r2 = products**2 / (self._scatter[near] * (prediction @ prediction))
        beyond_chance = np.mean(r2 - (1 - r2) / (people - 2))
        return max(float(beyond_chance * np.ptp(positions[near]) / _AUTOSOMES), 0.0)

    def __call__(self, variants: Array, weights: Floats) -> GeneModel:
        listed = [
            *zip(*(it.tolist() for it in VariantList.of(self._X).take(variants)), strict=True)
        ]
        sites = [self._site(*it) for it in listed]
        ids = [
            name if name != NO_NAME and self._copies[name] == 1 else site
            for (name, *_), site in zip(listed, sites, strict=True)
        ]
        centred = (
            self._design.gather(variants.astype(np.int32), self._threads) - self._means[variants]
        )
        covariances = centred.T @ centred / (len(centred) - 1)
        return GeneModel(ids, sites, covariances, self._phi(variants, centred @ weights))
