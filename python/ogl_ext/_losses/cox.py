"""Cox's partial likelihood. The values have the columns time, event (0 or 1) and stratum.

With late entry, a fourth has the time after which each sample is at risk.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, ArrayLike, Floats, Mask, checks
from .._base.refusals import refuse
from .base import Loss, Metric, Ratio, Response, Target, Unfittable, divided
from .baseline import Baseline
from .concordance import concordance, concordant_pairs
from .late_entry import checked_entries, not_yet_at_risk, without_late_entrants

TIES = ("efron", "breslow")
# The ways to write "censored" and "event": as numbers, as answers, and in words. In lower case.
_NUMBERS = (0, 1), (1, 2)
NO, YES = ("false", "f", "no", "n"), ("true", "t", "yes", "y")
_CENSORED = ("alive", "living", "censored", "diseasefree", "disease free")
_EVENT = ("dead", "deceased", "died", "death", "event", "recurred/progressed", "progression")
_SEPARATED = 1e-9  # of the least weight: a finite optimum has a larger objective
_FEWEST_AT_END, _SHARE_AT_END = 5, 0.1  # of the samples: fewer may share the last time by chance
_WIDEST_ETA = 700.0  # exp underflows beyond it
_WIDEST_LATE_OFFSET = 200.0  # the core then takes all risks of a stratum on one scale


def _two_columns(y: Any, rows: int) -> list[Array]:
    table = np.asarray(y)
    if table.dtype.names and len(table.dtype.names) == 2 and table.shape == (rows,):
        fields = [table[name] for name in table.dtype.names]
        return sorted(fields, key=lambda field: field.dtype == bool)  # scikit-survival's come last
    if table.shape != (rows, 2):
        raise ValueError(
            f"y has shape {table.shape}, but survival needs a time and an event for each row of "
            f"X: ({rows}, 2)"
        )
    return list(table.T)


def _is_event(label: str) -> bool | None:
    """Tell whether a label means an event, or return None if it does not say."""
    number, colon, word = (part.strip() for part in label.lower().rpartition(":"))
    said = True if word in YES + _EVENT else False if word in NO + _CENSORED else None
    if not colon:
        return said
    coded = {"0": False, "1": True}.get(number)
    return coded if said in (None, coded) else None


def _event_flags(labels: list[Any]) -> list[bool] | None:
    """Tell which of the distinct labels are events, or return None for an unknown coding."""
    read = [int(it) if isinstance(it, str) and it.strip().isdecimal() else it for it in labels]
    for censored, event in _NUMBERS:
        if {*read} <= {censored, event}:
            return [label == event for label in read]
    flags = [_is_event(label) if isinstance(label, str) else None for label in labels]
    return None if None in flags else [*map(bool, flags)]


def _events(column: Array) -> tuple[Floats, Any] | None:
    """Code the events as 1, and say how the column writes one; None for an unknown coding."""
    labels, places = checks.distinct(column, "the event column of y")
    if (found := _event_flags(labels.tolist())) is None:
        return None
    flags = np.array(found)
    return 1.0 * flags[places], labels[flags][0] if flags.any() else None


def _stratum_codes(strata: ArrayLike | None, rows: int) -> tuple[Array, Array]:
    if strata is None:
        return np.zeros(1, int), np.zeros(rows, int)
    return checks.distinct(checks.one_per(np.asarray(strata), "strata", rows, "sample"), "strata")


class _Events(NamedTuple):
    """Those of one stratum, in order of time."""

    stratum: int
    rows: Array
    shares: Floats  # the mean weight of the events at that time
    log_risks: Floats  # (events, steps): of the sums that they are measured against


@dataclass(frozen=True, eq=False)
class Cox(Loss):
    name, measure = "cox", "minus the log partial likelihood per sample"
    field_measure = "concordance"
    timed, separable, has_intercept, never_negative = True, False, False, True

    ties: str = TIES[0]
    strata: ArrayLike | None = None
    entry: ArrayLike | None = None

    @property
    def core_name(self) -> str:
        return f"{self.name}/{self.ties}"

    @property
    def metrics(self) -> dict[str, Metric]:
        return {"concordance": concordance}

    def configured(self, ties: str, strata: ArrayLike | None, entry: ArrayLike | None) -> "Cox":
        return Cox(checks.choice(ties, "ties", TIES), strata, entry)

    def response(self, y: ArrayLike, weights: Floats) -> Response:
        times, events = _two_columns(y, len(weights))
        if (found := _events(events)) is None:
            advice = ": recode it, or in a study give event=LABEL"
            if _events(times):
                advice = "; the time and the event seem to be swapped"
            raise ValueError(
                "the event must have two values, coded 0/1, 1/2, FALSE/TRUE or alive/dead, but "
                f"it has {checks.examples(np.unique(events))}{advice}"
            )
        times = checks.finite(times.astype(object), "time", signed=False)
        codes = _stratum_codes(self.strata, len(weights))[1]
        event = f"{found[1]:g}" if isinstance(found[1], float) else found[1]
        note = f"events: {found[0].sum():.0f} of {len(times)} samples, written as {event}"
        columns = [times, found[0], codes]
        if self.entry is not None:
            columns.append(checked_entries(self.entry, times))
        return Response(np.column_stack(columns), None, note)

    def targets(self, y: Response, weights: Floats) -> list[Target]:
        if not y.values[weights > 0, 1].any():
            raise Unfittable("there is no event: every sample is censored")
        return [Target(y.values)]

    def check_null(self, objective: float, weights: Floats) -> None:
        if objective < _SEPARATED * weights[weights > 0].min():
            raise Unfittable(
                "the covariates and other unpenalised columns put the events in perfect order, "
                "so their coefficients have no finite optimum: drop or penalise them"
            )

    def check_response(self, values: Floats, offset: Floats, weights: Floats) -> None:
        """When follow-up ends, many are censored at once. Nothing makes many events end it."""
        times, events = values[weights > 0, :2].T
        last = times == times.max()
        many = max(_FEWEST_AT_END, _SHARE_AT_END * len(times)) <= last.sum() < len(times)
        if many and events[last].mean() > 0.9 and events[~last].mean() < 0.5:
            refuse(
                "event",
                f"the event may be coded the other way round: {events[last].sum():.0f} events are "
                f"at the very last time, {times.max():g}, as those who are censored at the end of "
                "a study would be",
                "Give a column in which 1 marks the event, or in a study give event=LABEL",
            )

    def check_offset(self, offset: Floats) -> None:
        if self.entry is not None and np.ptp(offset) > _WIDEST_LATE_OFFSET:
            raise ValueError(
                f"the offset spans {np.ptp(offset):g}, and with late entry its exponential is then "
                "out of range. It is added to the log of the hazard: give a logarithm"
            )

    def fold_labels(self, values: Floats) -> Array:
        return values[:, 1]

    def strata_of(self, values: Floats) -> Array:
        return values[:, 2]

    def with_strata(self, values: Floats, strata: Array) -> Floats:
        return np.column_stack([values[:, :2], strata, values[:, 3:]])

    def _each_stratum(self, values: Floats, eta: Floats, weights: Floats) -> Iterator[_Events]:
        times, events, strata = values[:, :3].T
        order = np.lexsort((-events, times, strata))
        order = order[weights[order] > 0]
        for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
            if not len(places := np.flatnonzero(events[rows])):
                continue
            logs = eta[rows] + np.log(weights[rows, None])
            later = np.logaddexp.accumulate(logs[::-1])[::-1]
            moments, firsts, tie, counts = np.unique(times[rows[places]], True, True, True)
            risks = later[places[firsts]]
            if values.shape[1] > 3:
                risks = without_late_entrants(risks, moments, values[rows], logs)
            risks = risks[tie]
            if self.ties == "efron":
                tied = np.logaddexp.reduceat(logs[places], firsts)[tie]
                gone = (np.arange(len(places)) - firsts[tie]) / counts[tie]
                risks = risks + np.log1p(-gone[:, None] * np.exp(tied - risks))
            shares = np.bincount(tie, weights[rows[places]]) / counts
            yield _Events(int(strata[rows[0]]), rows[places], shares[tie], risks)

    def scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        parts = (
            weights[found.rows] @ eta[found.rows, :, 0] - found.shares @ found.log_risks
            for found in self._each_stratum(values, eta[..., 0], weights)
        )
        return np.asarray(sum(parts, np.zeros(eta.shape[1])) / weights.sum())

    def drawn_scores(self, values: Floats, eta: Floats, weights: Floats) -> Floats:
        """The partial likelihood of these samples among themselves, with Breslow's ties."""
        order = np.lexsort((-values[:, 0], values[:, 2]))  # a risk set then starts its stratum
        values, eta, weights = values[order], eta[order, :, 0], weights[order]
        times, events, strata = values[:, :3].T
        starts = np.flatnonzero(np.diff(strata, prepend=-1))
        stratum = np.searchsorted(starts, np.arange(len(order)), "right") - 1
        moment = np.cumsum((np.diff(times, prepend=-1) != 0) | (np.diff(strata, prepend=-1) != 0))
        died = np.flatnonzero(events)
        first, end = starts[stratum[died]], np.searchsorted(moment, moment[died], "right")
        eta = np.maximum(eta - np.maximum.reduceat(eta, starts)[stratum], -_WIDEST_ETA)
        found, sums = weights[died].T @ eta[died], np.zeros((len(order) + 1, weights.shape[1]))
        late = not_yet_at_risk(values, died) if values.shape[1] > 3 else None
        for step, risks in enumerate(np.exp(eta.T)):
            np.cumsum(weights * risks[:, None], axis=0, out=sums[1:])
            at_risk = sums[end] - sums[first]
            if late is not None:
                np.cumsum((weights * risks[:, None])[late[0]], axis=0, out=sums[1:])
                at_risk -= sums[late[1]] - sums[first]
            # No event has less than itself at risk, whatever rounding or a weight of 0 leave.
            at_risk = np.maximum(at_risk, risks[died, None])
            found[:, step] -= np.einsum("ij,ij->j", weights[died], np.log(at_risk))
        return divided(found, weights.sum(axis=0)[:, None])

    def field_terms(
        self, values: Floats, eta: Floats, partners: Floats, folds: Array, baseline: Floats
    ) -> Ratio:
        strata = np.unique(values[:, 2] * (folds.max() + 1) + folds, return_inverse=True)[1]
        right, pairs = concordant_pairs(self.with_strata(values, strata), eta[:, 0], partners)
        return Ratio(right[..., None], pairs[..., None])

    def limiting_samples(self, values: Floats) -> Mask:
        return np.asarray(values[:, 1] > 0)

    def baselines(self, values: Floats, eta: Floats, weights: Floats) -> dict[Any, Baseline]:
        """Estimate each stratum's baseline hazard. Without strata, its label is None."""
        labels = _stratum_codes(self.strata, len(values))[0].tolist()
        labels = [None] if self.strata is None else labels
        curves = {label: Baseline(np.zeros(0), np.zeros(0)) for label in labels}
        for found in self._each_stratum(values, eta, weights):
            hazards = np.logaddexp.accumulate(np.log(found.shares) - found.log_risks[:, 0])
            curves[labels[found.stratum]] = Baseline(values[found.rows, 0], hazards)
        return curves

    def outcomes(self, eta: Floats, classes: Array | None) -> dict[str, Array]:
        return {"prediction": eta[:, 0]}

    def describe(self, classes: Array | None) -> str:
        return "cox; a coefficient is a log hazard ratio"


def survival(
    baselines: dict[Any, Any], eta: Floats, times: ArrayLike, strata: ArrayLike | None
) -> Floats:
    """The chance of no event up to and at each time, of shape (samples, times)."""
    times = np.atleast_1d(checks.finite(times, "times", signed=False))
    if times.ndim != 1:
        raise ValueError(f"times must be a list of numbers, not of shape {times.shape}")
    if (strata is None) != (None in baselines):
        advice = "with strata: give" if strata is None else "without strata: leave out"
        raise ValueError(f"the model was fitted {advice} strata=")
    labels, codes = _stratum_codes(strata, len(eta))
    logs = []
    for label in [None] if strata is None else labels.tolist():
        if label not in baselines:
            raise ValueError(f"the stratum {label!r} is none of {checks.examples(baselines)}")
        steps, hazards = baselines[label]
        logs.append(np.append(-np.inf, hazards)[np.searchsorted(steps, times, side="right")])
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-np.exp(np.array(logs)[codes] + eta[:, None])))
