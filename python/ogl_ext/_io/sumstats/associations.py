"""From the text of summary statistics to each variant's alleles, t statistic and sample size."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from scipy.special import ndtri, ndtri_exp

from ..._base import Array, FilePath, Floats, notes
from ..._base.refusals import refuse
from ..numbers import is_missing
from ..rows import Dialect
from ..tabular.cells import Cells, as_numbers
from .table import Extract, Wanted, read_extract

_ALSO_MISSING = ("#na", "inf", "-inf", "+inf", "-nan", "none", "-", "?")
_TINY_P = r"^(?P<digits>[\d.,]+)[eE](?P<power>-\d{3,})$"  # which may be beyond a float's range
_FEWEST_TO_JUDGE = 50  # variants
_FEWEST_FOR_STUDENT = 10  # samples
_DISCORD = 1.5  # between the t of the standard errors and that of the p-values


class Associations(NamedTuple):
    """For each row that was kept. A number that the file lacks is NaN."""

    names: Array
    chromosomes: Array
    positions: Array  # 0 if it has none
    effect_alleles: Array
    other_alleles: Array  # "." if it has none
    t: Floats
    sample_sizes: Floats
    frequencies: Floats  # of the effect allele
    minor_frequencies: Floats
    missing: Floats
    info: Floats


def _texts(cells: Cells) -> Array:
    """Turn cells into Python's strings, with one for all that are equal."""
    coded = cells.dictionary_encode()
    return np.asarray(np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()])


class _Numbers:
    """The numeric columns of an extract, by their roles."""

    def __init__(self, path: FilePath, extract: Extract) -> None:
        self.path, self.headings, self._columns = path, extract.headings, extract.columns
        self._mark = extract.decimal_mark

    def __call__(self, role: str, least: float = -np.inf, most: float = np.inf) -> Floats:
        if (cells := self._columns.get(role)) is None:
            return np.full(len(self._columns["name"]), np.nan)
        values = as_numbers(cells, self._mark)
        wrong, gaps = (values < least) | (values > most), np.flatnonzero(np.isnan(values))
        words = _texts(cells.take(gaps))
        odd = {it for it in {*words} if not (is_missing(it) or it.lower() in _ALSO_MISSING)}
        wrong[gaps] = [word in odd for word in words]
        if wrong.any():
            row = int(wrong.argmax())
            limits = "" if least == -np.inf else f" from {least:g} to {most:g}"
            raise ValueError(
                f"{self.path}: the {self.headings.get(role, role)} of "
                f"{self._columns['name'][row].as_py()} is {cells[row].as_py()[:40]!r}, which is no "
                f"number{limits}. Correct it, or remove that row"
            )
        return values

    def log_p(self) -> Floats:
        """Read the logarithms of the p-values. One such as <1e-300 counts as missing."""
        if "log p" in self._columns:  # PLINK 2's LOG10_P has had either sign
            return np.abs(self("log p")) * -math.log(10)
        if (cells := self._columns.get("p")) is None:
            return self("p")
        parts = pc.extract_regex(cells, _TINY_P)
        digits = pc.coalesce(pc.struct_field(parts, "digits"), cells)
        powers = as_numbers(pc.struct_field(parts, "power").fill_null("0"))
        logs = np.log(as_numbers(digits, self._mark)) + np.log(10) * powers
        return np.where(logs <= 0, logs, np.nan)


def _check_signs(numbers: _Numbers, role: str, values: Floats) -> None:
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_TO_JUDGE or (known < 0).any() or not known.any():
        return
    heading = numbers.headings[role]
    if role == "beta" and abs(np.median(known) - 1) < 0.1:
        raise ValueError(
            f"{numbers.path}: {heading} is never negative, and is about 1, like an odds ratio. If "
            "it is one, rename it to OR"
        )
    refuse(
        "signs",
        f"in {numbers.path}, {heading} shows no negative effect, so it may have lost its signs",
        "Give signed effects, unless each row's effect allele was chosen to be the one that raises "
        "the trait",
    )


def _t_statistics(numbers: _Numbers, sizes: Floats) -> tuple[Floats, str]:
    """Work out each row's t from its most exact source, and name the commonest source."""
    role, low, high = "beta", numbers("low"), numbers("high")
    if np.isnan(effect := numbers("beta")).all() and "ratio" in numbers.headings:
        role, effect, low, high = "ratio", np.log(numbers("ratio", 0)), np.log(low), np.log(high)
    z, errors = numbers("z"), numbers("se", 0)
    _check_signs(numbers, *(("z", z) if np.isfinite(z).any() else (role, effect)))
    middle = (low + high) / 2  # which may show the sign of an odds ratio that was rounded to 1
    signs = np.sign(np.where((effect == 0) & np.isfinite(middle), middle, effect))
    by_p = signs * -ndtri_exp(numbers.log_p() - np.log(2))
    if role == "beta":  # from the normal's quantile to Student's, which differs in a small study
        exact = signs * np.sqrt((sizes - 2) * np.expm1(by_p**2 / (sizes - 2.5)))
        by_p = np.where(sizes > _FEWEST_FOR_STUDENT, exact, by_p)
    by_error = effect / errors
    ratios = (by_error / by_p)[np.isfinite(by_error) & np.isfinite(by_p) & (np.abs(by_p) > 0.5)]
    if len(ratios) >= _FEWEST_TO_JUDGE and not 1 / _DISCORD < np.median(ratios) < _DISCORD:
        notes.caution(
            f"In {numbers.path}, the effect over {numbers.headings['se']} disagrees with the "
            f"p-values, by a factor of {np.median(ratios):.2g}. The p-values are used"
        )
        by_error = np.full(len(effect), np.nan)
    sources = {
        numbers.headings.get("z", ""): z,
        "the effect and its standard error": by_error,
        "the p-value and the effect's sign": by_p,
        "the 95% interval": 2 * ndtri(0.975) * effect / np.where(high > low, high - low, np.nan),
    }
    table = np.array([*sources.values()])
    first = np.isfinite(table).argmax(axis=0)
    t = table[first, np.arange(len(first))]
    return np.where(np.isfinite(t), t, np.nan), [*sources][np.bincount(first, minlength=1).argmax()]


def _sample_sizes(numbers: _Numbers) -> Floats:
    """Return each row's N: for cases and controls, that of an equally powerful balanced study."""
    effective = 4 / (1 / numbers("cases", 0) + 1 / numbers("controls", 0))
    return np.where(effective > 0, effective, numbers("n", 0))


def _other_alleles(columns: dict[str, Cells], effect: Array) -> Array:
    if "other allele" in columns:
        other = _texts(pc.ascii_upper(columns["other allele"]))
    elif {"ref", "alt"} <= columns.keys():
        ref, alt = (_texts(pc.ascii_upper(columns[role])) for role in ("ref", "alt"))
        other = np.where(effect == ref, alt, ref)
    else:
        other = np.full(len(effect), ".", object)
    return np.where((other == "") | (other == "NA") | (other == "#NA"), ".", other)


def read_associations(
    path: FilePath, dialect: Dialect, wanted: Wanted
) -> tuple[Associations, Extract]:
    extract = read_extract(path, dialect, wanted)
    columns, numbers = extract.columns, _Numbers(path, extract)
    effect = _texts(pc.ascii_upper(columns["effect allele"]))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sample_sizes = _sample_sizes(numbers)
        t, source = _t_statistics(numbers, sample_sizes)
    positions = np.nan_to_num(numbers("position"))
    found = Associations(
        names=columns["name"].to_numpy(zero_copy_only=False),
        chromosomes=_texts(columns["chromosome"]),
        positions=np.clip(positions, 0, 2**53).astype(np.int64),
        effect_alleles=effect,
        other_alleles=_other_alleles(columns, effect),
        t=np.where((effect == "") | (effect == ".") | (effect == "0"), np.nan, t),
        sample_sizes=sample_sizes,
        frequencies=numbers("frequency", 0, 1),
        minor_frequencies=numbers("minor frequency", 0, 1),
        missing=numbers("missing", 0, 1),
        info=numbers("info"),
    )
    if len(t):
        allele = extract.headings["effect allele"]
        notes.guess(f"effects: they are those of {allele}, and t comes from {source}")
    return found, extract
