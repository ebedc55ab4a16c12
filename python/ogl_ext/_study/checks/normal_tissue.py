"""Healthy tissue that has been given the outcome of the tumour beside it."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..._base import Array, Mask, checks
from ..._base.refusals import should_correct
from ..._io.tabular.ids import TCGA_PATIENT

_BARCODE = re.compile(f"({TCGA_PATIENT.pattern})[-._]([01])\\d", re.IGNORECASE)  # 1x is normal
_NORMAL = re.compile(r"normal|adjacent|non.?tumou?r", re.IGNORECASE)
_TUMOUR = re.compile(r"tumou?r|primary|metasta|cancer", re.IGNORECASE)


def _by_barcode(samples: Array, y: Array, by_patient: bool) -> Mask:
    """The outcome is the patient's if it came from their table, or both tissues share it."""
    found = [_BARCODE.match(str(sample)) for sample in samples]
    outcomes: dict[str, dict[str, object]] = defaultdict(dict)
    for barcode, value in zip(found, y.tolist(), strict=True):
        if barcode:
            outcomes[barcode[1]][barcode[2]] = value
    shared = [own["0"] == own["1"] for own in outcomes.values() if len(own) == 2]
    is_of_patient = by_patient or (bool(shared) and all(shared))
    return np.array([is_of_patient and it is not None and it[2] == "1" for it in found])


def _by_label(labels: Array) -> Mask:
    kinds = {str(label) for label in labels.tolist()}
    normal = {*filter(_NORMAL.search, kinds)}
    return np.isin(labels.astype(str), [*normal]) & any(map(_TUMOUR.search, kinds - normal))


def normal_tissue(samples: Array, y: Array, by_patient: bool, labels: Iterable[Array]) -> Mask:
    """Mark the samples that are to be left out. Any of the columns of `labels` may say which."""
    normal = _by_barcode(samples, y, by_patient)
    for column in labels if by_patient else ():
        normal |= _by_label(column)
    sign = (
        f"samples: {normal.sum()} are of normal tissue ({checks.examples(samples[normal], 3)}), "
        "and have their patient's outcome"
    )
    is_mixed = normal.any() and not normal.all()
    return normal & (is_mixed and should_correct("normal-tissue", sign, "they are left out"))
