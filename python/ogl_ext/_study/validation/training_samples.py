"""Training samples in a cohort that is to validate the model.

They are recognised by their values, and never by their IDs, which cohorts reuse.
"""

import hashlib
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from ..._base import Floats, Mask, checks, notes
from ..._base.refusals import should_correct
from ..models.cohort import Cohort
from ..models.training_samples import TrainingSamples

# The nearest training samples are sought among so many, in a projection on so many axes.
_CANDIDATES, _AXES = 16, 8
# A stranger's nearest training sample is under r times as far as the next with a chance of r to
# the power of the dimension. That is to be at most this, and r at most this, since correlated
# features have fewer dimensions than they seem to.
_CHANCE, _NEARER = 1e-5, 0.25
_FALSE_MATCHES = 0.01  # that a whole cohort may be expected to have, where values are tied
_FEWEST_FOR_DIGESTS = 5  # features: with fewer, two samples may well have the same prediction


def _can_tell_apart(training: Floats, strangers: int) -> bool:
    """Whether it is unlikely that a stranger ties with a training sample in every feature."""
    count, chance = len(training), 1.0
    for column in training.T:
        ties = np.unique(column, return_counts=True)[1]
        chance *= np.sum(ties * (ties - 1.0)) / (count * (count - 1.0))
    return bool(chance * count * strangers < _FALSE_MATCHES)


def has_twin(training: Floats, new: Floats) -> Mask:
    """Mark the new samples that are far nearer to one training sample than to any other."""
    from scipy.spatial import KDTree  # slow to import, and only a validation needs it

    varies = np.ptp(training, axis=0) > 0
    training, new = training[:, varies].astype(np.float64), new[:, varies]
    if not varies.any() or not _can_tell_apart(training, len(new)):
        return np.zeros(len(new), bool)
    training, new = np.unique(training, axis=0) / training.std(axis=0), new / training.std(axis=0)
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(varies.sum(), _AXES)))[0]
    nearby = KDTree(training @ axes).query(new @ axes, min(_CANDIDATES, len(training)))[1]
    distances = np.sort([np.linalg.norm(training[it] - new, axis=1) for it in nearby.T], axis=0)
    return np.asarray(distances[0] < min(_NEARER, _CHANCE ** (1 / varies.sum())) * distances[1])


def _by_values(cohort: Cohort, samples: TrainingSamples, rescale: bool) -> Mask:
    picking = sp.csr_array(sp.identity(cohort.predictor.coefs.shape[1]))[samples.features]

    def twins(rescaled: bool) -> Mask:
        values, present = cohort.weighted_sums(picking, rescaled)
        present = present[samples.features]
        return has_twin(samples.values[:, present], values[:, present])

    found = twins(rescale)
    if rescale:  # which moves the training samples too
        with suppress(ValueError):  # logarithms, where the model takes counts
            found |= twins(False)
    return found


def _by_digests(cohort: Cohort, fit: Floats, digests: list[int]) -> Mask:
    """Recognise samples by the digests of their predictions, for a model of format 3."""
    if len(cohort.predictor.used) < _FEWEST_FOR_DIGESTS:
        return np.zeros(len(fit), bool)
    hashes = (hashlib.blake2b(f"{it:.9g}".encode(), digest_size=6) for it in fit[:, 0].tolist())
    return np.isin([int.from_bytes(it.digest(), "big") for it in hashes], digests)


def training_samples_in(cohort: Cohort, fit: Floats, rescale: bool) -> Mask:
    """Mark the samples of the cohort that are to be left out. `fit` is the features' part."""
    if cohort.model.record.from_summaries:
        notes.caution("Check that this cohort was not part of the study that gave the statistics")
        return np.zeros(len(fit), bool)
    if samples := cohort.model.training:
        found = _by_values(cohort, samples, rescale)
    elif digests := cohort.model.record.sample_digests:
        found = _by_digests(cohort, fit, digests)
    else:
        notes.caution(
            "The model came without a record of its training samples, so none could be recognised: "
            "check that none is in this cohort"
        )
        return np.zeros(len(fit), bool)
    names = cohort.data.names(cohort.kept)
    sign = (
        f"samples: {found.sum()} of {len(found)} have the values of training samples "
        f"({checks.examples(names[found].tolist(), 3)})"
    )
    return found & (found.any() and should_correct("training-samples", sign, "they are left out"))
