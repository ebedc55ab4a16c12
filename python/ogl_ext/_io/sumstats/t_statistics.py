"""Each row's t. A file often gives it in several ways, and those must agree."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from scipy.special import ndtri, ndtri_exp

from ..._base import Floats, Mask, notes
from ..._base.refusals import refuse
from ..tabular.cells import as_mask, as_numbers
from .values import Numbers, rounding

FEWEST_TO_JUDGE = 50  # variants
_TINY_P = r"^(?P<digits>[\d.,]+)[eE](?P<power>-\d{3,})$"  # which may be beyond a float's range
_FEWEST_FOR_STUDENT = 10  # samples
_FEWEST_TO_COMPARE = 10  # variants whose t is above 1
_DISCORD = 0.25  # of a t; an exact test or genomic control changes it by less
_EXACT = 0.005  # in t; among sources with no more rounding, the first is used
_LARGEST_USUAL_T = 20


class Source(NamedTuple):
    name: str
    role: str  # of the column without which there is no such source
    t: Floats
    error: Floats  # from rounding


class Statistics(NamedTuple):
    t: Floats
    is_bound: Mask  # whether the true t is only known to lie beyond that
    effects: Floats
    source: str  # the commonest


def _effects(numbers: Numbers) -> tuple[str, Floats, Floats]:
    """Return the role of the effects, the effects on an additive scale, and their rounding."""
    if np.isnan(beta := numbers("beta")).all() and "odds_ratio" in numbers.headings:
        ratios = numbers("odds_ratio", 0)
        return "odds_ratio", np.log(ratios), rounding(ratios) / ratios
    return "beta", beta, rounding(beta)


def _log_p(numbers: Numbers) -> tuple[Floats, Floats, Mask]:
    """Return the p-values' logarithms, their rounding, and which of them are only bounds.

    Those are written as <2.2e-16, or as 0 if they are below all that the column can show.
    """
    if (cells := numbers.columns.get("p")) is None or "log_p" in numbers.columns:
        logs = np.abs(numbers("log_p"))  # PLINK 2's LOG10_P has had either sign
        return -np.log(10) * logs, np.log(10) * rounding(logs), np.zeros(len(logs), bool)
    is_bound, cells = as_mask(pc.starts_with(cells, "<")), pc.ascii_ltrim(cells, "<= ")
    parts = pc.extract_regex(cells, _TINY_P)
    digits = as_numbers(pc.coalesce(pc.struct_field(parts, "digits"), cells), numbers.mark)
    powers = as_numbers(pc.struct_field(parts, "power").fill_null("0"))
    logs = np.log(digits) + np.log(10) * powers
    logs[digits == 0] = logs[digits > 0].min(initial=0)
    return logs, rounding(digits) / digits, is_bound | (digits == 0)


def _check_p_values(numbers: Numbers, role: str, logs: Floats) -> None:
    """Refuse p-values that are logarithms, and logarithms that are p-values."""
    known, heading = logs[np.isfinite(logs)], numbers.headings.get(role)
    if role == "p" and np.sum(known > 0) > len(known) / 100:
        sign, other = "goes above 1, so it holds no p-values", "log_p"
    elif role == "log_p" and len(known) >= FEWEST_TO_JUDGE and known.min() >= -np.log(10):
        sign, other = "never goes above 1, so it hardly holds -log10 of the p-values", "p"
    else:
        return
    kind = "-log10 of them" if role == "p" else "the p-values themselves"
    raise ValueError(
        f"in {numbers.path}, {heading} {sign}. If it holds {kind}, give "
        f"--columns '{other}={heading}'"
    )


def _check_signs(numbers: Numbers, role: str, values: Floats) -> None:
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_TO_JUDGE or (known < 0).any() or not known.any():
        return
    heading = numbers.headings[role]
    if role == "beta" and abs(np.median(known) - 1) < 0.1:
        raise ValueError(
            f"{numbers.path}: {heading} is never negative, and is about 1, like an odds ratio. If "
            f"it is one, give --columns 'odds_ratio={heading}'"
        )
    refuse(
        "signs",
        f"in {numbers.path}, {heading} shows no negative effect, so it may have lost its signs",
        "Give signed effects, unless each row's effect allele was chosen to be the one that raises "
        "the trait",
    )


def _check_same_signs(numbers: Numbers, role: str, z: Floats, effects: Floats) -> None:
    products = (z * effects)[(np.abs(z) > 1) & np.isfinite(effects)]
    if len(products) >= _FEWEST_TO_COMPARE and np.mean(products < 0) > 0.1:
        of_z, of_effect = numbers.headings["z"], numbers.headings[role]
        raise ValueError(
            f"in {numbers.path}, {of_z} and {of_effect} often differ in their sign. Name the one "
            f"that is of the effect allele: --columns 'z={of_z}' or --columns '{role}={of_effect}'"
        )


def _disagree(first: Source, second: Source) -> bool:
    """Tell whether most of the t that matter differ in size, by more than their rounding."""
    a, b = np.abs(first.t), np.abs(second.t)
    larger = np.maximum(a, b)
    differ = (np.abs(a - b) > _DISCORD * larger + first.error + second.error)[larger > 1]
    return len(differ) >= _FEWEST_TO_COMPARE and bool(differ.mean() > 0.5)


def _agreeing(numbers: Numbers, sources: list[Source]) -> list[Source]:
    """Leave out one source that contradicts several others. Refuse any other disagreement."""
    quarrels = [pair for pair in combinations(sources, 2) if _disagree(*pair)]
    if not quarrels:
        return sources
    for odd in sources if len(quarrels) > 1 else ():
        if all(odd is first or odd is second for first, second in quarrels):
            notes.guess(f"{odd.name} disagrees with the other statistics, and is not used")
            return [it for it in sources if it is not odd]
    first, second = quarrels[0]
    raise ValueError(
        f"in {numbers.path}, {first.name} disagrees with {second.name}, so one of them is "
        f"something else. Leave it out, by --columns '{first.role}=' or --columns '{second.role}='"
    )


def _of_p_values(logs: Floats, sizes: Floats | None) -> Floats:
    """Return the size of each t. Student's quantile differs from the normal's in a small study."""
    z = -ndtri_exp(np.where(logs <= 0, logs, np.nan) - np.log(2))
    if sizes is None:
        return np.asarray(z)
    exact = np.sqrt((sizes - 2) * np.expm1(z**2 / (sizes - 2.5)))
    return np.asarray(np.where((sizes > _FEWEST_FOR_STUDENT) & np.isfinite(exact), exact, z))


def _sources(
    numbers: Numbers, sizes: Floats, role: str, effects: Floats, effect_rounding: Floats
) -> tuple[list[Source], Floats]:
    """Return the sources that the file has, and a bound for t where a p-value is only a bound."""
    z, errors, names = numbers("z"), numbers("se", 0), numbers.headings
    low, high = numbers("ci_lower"), numbers("ci_upper")
    end_rounding = rounding(low) / (low if role == "odds_ratio" else 1)
    low, high = np.log([low, high]) if role == "odds_ratio" else (low, high)
    _check_signs(numbers, *(("z", z) if np.isfinite(z).any() else (role, effects)))
    _check_same_signs(numbers, role, z, effects)

    def ratio(name: str, own_role: str, errors: Floats, error_rounding: Floats) -> Source:
        t = effects / np.where(errors > 0, errors, np.nan)
        return Source(name, own_role, t, (effect_rounding + np.abs(t) * error_rounding) / errors)

    # An effect that was rounded to 0 has lost its sign, which the z or the interval may show.
    signs = np.sign(np.where(np.abs(effects) > 0, effects, np.where(np.isnan(z), low + high, z)))
    signs[np.isnan(signs) & (effects == 0)] = 0
    logs, log_rounding, is_bound = _log_p(numbers)
    p_role = "log_p" if "log_p" in names else "p"
    by_p = signs * _of_p_values(logs, sizes if role == "beta" else None)
    of_p = np.where(is_bound, np.nan, by_p), log_rounding / np.maximum(np.abs(by_p), 0.8)
    width = 2 * ndtri(0.975)
    sources = [
        Source(names.get("z", ""), "z", z, rounding(z)),
        ratio(f"{names.get(role)} over {names.get('se')}", "se", errors, rounding(errors)),
        Source(f"the p-value {names.get(p_role)}", p_role, *of_p),
        ratio("the 95% interval", "ci_lower", (high - low) / width, 2 * end_rounding / width),
    ]
    if not any(np.isfinite(it.t).any() for it in sources if it.role != p_role):
        _check_p_values(numbers, p_role, logs)
    elif np.sum(logs > 0) > len(logs) / 100:
        del sources[2]
    return [it for it in sources if np.isfinite(it.t).any()], np.where(is_bound, by_p, np.nan)


def t_statistics(numbers: Numbers, sizes: Floats) -> Statistics:
    """Take each row's t from its most exact source."""
    role, effects, effect_rounding = _effects(numbers)
    sources, bounds = _sources(numbers, sizes, role, effects, effect_rounding)
    if not (sources := _agreeing(numbers, sources)):
        return Statistics(bounds, np.isfinite(bounds), effects, "nothing")
    errors = [np.where(np.isfinite(it.t), np.fmax(it.error, _EXACT), np.inf) for it in sources]
    best = np.argmin(errors, axis=0)
    t, name = np.choose(best, [it.t for it in sources]), sources[np.bincount(best).argmax()].name
    if (
        len(sources) == 1
        and len(t) >= FEWEST_TO_JUDGE
        and np.nanmedian(np.abs(t)) > _LARGEST_USUAL_T
    ):
        raise ValueError(
            f"in {numbers.path}, {name} is about {np.nanmedian(np.abs(t)):.0f} in size for a usual "
            "variant, which no t is. Name the right columns by --columns"
        )
    is_bound = ~np.isfinite(t) & np.isfinite(bounds)
    return Statistics(np.where(np.isfinite(t), t, bounds), is_bound, effects, name)
