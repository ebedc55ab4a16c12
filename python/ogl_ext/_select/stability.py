"""Which groups are chosen again and again, on random halves of the samples."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, ArrayLike, Axes, Floats, Mask, MatrixLike, _core, checks, plots, runtime
from .._base.pickling import Public
from .._fit.model import Model
from .._fit.progress import Progress, tracked
from .._fit.result import entry_order
from .._fit.solve import Settings, null_linear_predictor
from .._groups.groups import GroupsLike
from .._losses.base import Unfittable
from .diffuse import diffuse_outcomes
from .first_entry import lambda_max_of
from .intercept import with_needed_intercept
from .jobs import run_jobs
from .resampling import Resampling

_FIRST = 10  # groups that a half records, but no more than...
_SHARE = 1 / 3  # ...this share of them
# More permutations would give a surer threshold. More halves for each would give a slightly lower
# one, since their noise adds to the largest frequencies.
_PERMUTATIONS, _HALVES = 20, 50
_LEAST_FALSE = 1  # groups above the threshold in all permutations; more are run until it is so
_FEWEST_FALSE, _MOST_HALVES = 0.001, 10**6
# Steps of a half's path with no change, after which it skips some; and its longest stride.
_QUIET_STEPS, _LONGEST_STRIDE = 3, 10
_CHECKPOINT = "ballots"  # the name of the selections in saved progress


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Public):
    """What `stability` returns.

    Attributes
    ----------
    frequencies : (G,)
        The share of the halves on which each group is among the first to enter.
    threshold : float
        The frequency that permuted responses pass `expected_false` times on average.
    selected : list
        The groups above it, by name or else by index, the most frequent first.
    """

    frequencies: Floats
    threshold: float
    selected: list[Any]
    _names: tuple[Any, ...] | None

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the 20 highest frequencies, and the threshold."""
        labels = self._names or [f"group {g}" for g in range(len(self.frequencies))]
        selected = selected_by(self.frequencies, self.threshold)
        return plots.frequencies(self.frequencies, selected, self.threshold, labels, ax)

    def __repr__(self) -> str:
        return (
            f"<Stability: {len(self.selected)} of {len(self.frequencies)} groups above a frequency "
            f"of {self.threshold:.2f}: {checks.examples(self.selected)}>"
        )


def selected_by(frequencies: Floats, threshold: float) -> Mask:
    """The rule for which groups are selected."""
    return frequencies > threshold


@dataclass(frozen=True)
class StabilitySettings:
    expected_false: float
    n_subsamples: int
    seed: int | None
    has_threshold: bool = True  # without one, only the frequencies are found

    def __post_init__(self) -> None:
        if checks.positive(self.expected_false, "expected_false") < _FEWEST_FALSE:
            raise ValueError(f"an expected_false below {_FEWEST_FALSE} takes too many permutations")
        checks.integer(self.n_subsamples, "n_subsamples", least=2, most=_MOST_HALVES)
        if self.seed is not None:
            checks.integer(self.seed, "random_state", least=0)

    @property
    def permutations(self) -> int:
        needed = max(_PERMUTATIONS, math.ceil(_LEAST_FALSE / self.expected_false))
        return needed if self.has_threshold else 0

    @property
    def halves(self) -> list[int]:
        """How many are fitted: for the true response, and then for each permuted one."""
        return [self.n_subsamples] + [min(self.n_subsamples, _HALVES)] * self.permutations


class Selection(NamedTuple):
    """The first groups that enter the path of one half."""

    groups: Array  # in their order of entry
    converged: bool = True
    trouble: str = ""  # why the half could not be fitted


class StabilityResult(NamedTuple):
    settings: StabilitySettings
    first: int  # how many groups a half records
    selections: list[list[int]]  # of the halves with the true response
    frequencies: Floats
    threshold: float

    @property
    def selected(self) -> Mask:
        return selected_by(self.frequencies, self.threshold)


class _Half(NamedTuple):
    number: int
    response: int  # 0 is the true one
    seed: np.random.SeedSequence  # of the split
    side: int


def _solve_until_entered(
    solver: _core.Path, lambdas: Floats, wanted: int, most_features: int | None
) -> Floats:
    """Solve until so many groups have entered, and return the λ that were solved at.

    A small half may never hold so many groups. Its path is long, and little happens on it, so the
    stride grows while the number of groups stays the same. One that passes the end is retraced.
    """
    solved: list[float] = []
    step, stride, quiet, count, end = -1, 1, 0, 0, len(lambdas)
    while step + 1 < end:
        runtime.check()
        stride = min(stride, end - 1 - step)
        solver.solve(lambdas[step + stride])
        solved.append(lambdas[step + stride])
        groups, features = solver.sizes()
        if groups >= wanted or features > (most_features or np.inf):
            end, stride, quiet = step + stride, 1, 0
            continue
        step, quiet, count = step + stride, quiet + 1 if groups == count else 0, groups
        if stride > 1 or quiet >= _QUIET_STEPS:
            stride = min(2 * stride, _LONGEST_STRIDE) if quiet else stride // 2
    return np.array(solved)


def _first_to_enter(
    model: Model, rows: Array, settings: Settings, first: int, threads: int
) -> Selection:
    try:
        core = model.core_of(rows, threads)
    except Unfittable as error:
        return Selection(np.zeros(0, int), trouble=str(error))
    solver = settings.solver(core, threads, reports_discards=False)
    free = model.groups.weights == 0
    lambdas = np.unique(settings.grid(solver.lambda_max))[::-1]
    if settings.lambdas is not None:  # the loss is a sum, here over half as many samples
        lambdas = lambdas * model.weights[rows].sum() / model.weights.sum()
    solved = _solve_until_entered(solver, lambdas, first + free.sum(), settings.max_features)
    entered = entry_order(solved, solver.group_norms())[0]
    return Selection(entered[~free[entered]][:first], solver.converged())


def _fit_half(
    model: Model,
    responses: list[Resampling],
    settings: Settings,
    first: int,
    half: _Half,
    threads: int,
) -> Selection:
    resampling = responses[half.response]
    rows = resampling.halves(half.seed)[half.side]
    return _first_to_enter(model.with_response(resampling.values), rows, settings, first, threads)


def _fit_halves(
    model: Model,
    fit_half: Callable[..., Selection],
    halves: list[_Half],
    n_jobs: int | None,
    progress: Progress,
) -> list[Selection]:
    """Fit the halves that have no checkpoint."""
    saved = progress.load(_CHECKPOINT) or {_CHECKPOINT: []}
    done = {
        number: Selection(np.array(groups, int), converged, trouble)
        for number, groups, converged, trouble in saved[_CHECKPOINT]
    }
    progress.step(len(done))
    lock = threading.Lock()

    def checkpoint() -> dict[str, Any]:
        rows = [[k, it.groups.tolist(), it.converged, it.trouble] for k, it in done.items()]
        return {_CHECKPOINT: rows}

    def finish(half: _Half, selection: Selection, _: bool) -> None:
        with lock:
            done[half.number] = selection
            progress.save(_CHECKPOINT, checkpoint, now=len(done) == len(halves))
            progress.step()

    run_jobs(model, fit_half, [it for it in halves if it.number not in done], n_jobs, finish)
    return [done[half.number] for half in halves]


def _frequencies(selections: list[Selection], n_groups: int) -> Floats:
    fitted = [selection.groups for selection in selections if not selection.trouble]
    if not fitted:
        return np.zeros(n_groups)
    selection_counts = np.bincount(np.concatenate(fitted), minlength=n_groups)
    return selection_counts / len(fitted)


def _threshold(permuted: list[list[Selection]], n_groups: int, rank: int) -> float:
    """Return the frequency that all the permuted responses together reach `rank` times."""
    each = (_frequencies(selections, n_groups) for selections in permuted)
    nulls = np.concatenate([frequencies[frequencies > 0] for frequencies in each])
    return float(np.sort(nulls)[-rank]) if rank <= len(nulls) else 0.0


def _beats_ties(
    model: Model, responses: list[Resampling], permuted: list[list[Selection]], allowed: int
) -> bool:
    """Break the tie where permuted responses too have groups that every half chooses.

    That happens among few groups, and no frequency can then be higher. So the responses are
    compared by their λ_max, and fewer than `allowed` of those groups may belong to a stronger one.
    """
    lambda_max = partial(lambda_max_of, model, threads=model.threads)
    n_groups, own, ties = len(model.groups.weights), lambda_max(responses[0].values), 0
    for response, selections in zip(responses[1:], permuted, strict=True):
        always = np.sum(_frequencies(selections, n_groups) == 1)
        ties += always if always and lambda_max(response.values) >= own else 0
    return ties < allowed


def _warn_of_troubles(own: list[Selection], every: list[Selection]) -> None:
    troubles = [selection.trouble for selection in own if selection.trouble]
    if len(troubles) == len(own):
        raise ValueError(f"no half of the samples could be fitted: {troubles[0]}")
    if troubles:
        checks.warn(f"{len(troubles)} of {len(own)} halves are left out: {troubles[0]}")
    if count := sum(not selection.converged for selection in every):
        checks.warn_unconverged(
            f"{count} of {len(every)} halves did not converge. Raise max_iter or tol"
        )


def select_stable(
    model: Model,
    resampling: Resampling,
    settings: Settings,
    wanted: StabilitySettings,
    n_jobs: int | None,
    progress: Progress | bool | None,
) -> StabilityResult:
    """Run stability selection.

    Each split has its own seed, so the result does not depend on the threads.
    """
    weights, seeds = model.groups.weights, np.random.SeedSequence(wanted.seed)
    if not (penalised := np.sum((weights > 0) & np.isfinite(weights))):
        raise ValueError("stability needs penalised groups: for the lasso, give one per feature")
    first = settings.max_groups or min(_FIRST, math.ceil(_SHARE * penalised))

    rng = np.random.default_rng(seeds.spawn(1)[0])
    null_eta = null_linear_predictor(model)
    if model.background.share and wanted.permutations:
        nulls = diffuse_outcomes(model, resampling, null_eta, wanted.permutations, rng)
    else:
        nulls = [resampling.permuted(null_eta, rng) for _ in range(wanted.permutations)]
    responses = [resampling, *map(resampling.with_response, nulls)]

    halves: list[_Half] = []
    for response, count in enumerate(wanted.halves):
        splits, done = seeds.spawn((count + 1) // 2), len(halves)
        halves += [_Half(done + k, response, splits[k // 2], k % 2) for k in range(count)]
    with tracked(len(halves), progress, "fit") as progress:
        fit_half = partial(_fit_half, model, responses, settings, first)
        selections = _fit_halves(model, fit_half, halves, n_jobs, progress.at("stability"))

    by_response: list[list[Selection]] = [[] for _ in responses]
    for half, selection in zip(halves, selections, strict=True):
        by_response[half.response].append(selection)
    own, *permuted = by_response
    _warn_of_troubles(own, selections)
    fitted = [selection.groups.tolist() for selection in own if not selection.trouble]
    allowed = int(wanted.expected_false * len(permuted))
    threshold = _threshold(permuted, len(weights), allowed) if permuted else np.inf
    if threshold == 1 and _beats_ties(model, responses, permuted, allowed):
        threshold = (len(fitted) - 1) / len(fitted)
    return StabilityResult(wanted, first, fitted, _frequencies(own, len(weights)), threshold)


def stability(
    X: MatrixLike,
    y: ArrayLike,
    groups: GroupsLike,
    *,
    clusters: ArrayLike | None = None,
    expected_false: float = 1.0,
    n_subsamples: int = 100,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> Stability:
    """Count how often each group is among the first ten to enter, on half of the samples.

    The same is done for permuted responses, which gives the frequency that chance alone reaches. A
    half that cannot be fitted, such as one that lacks a class, is left out with a warning.

    `X`, `y`, `groups` and the `options` are those of `fit_path`, but there is an intercept unless y
    and X are centred or you say otherwise. Each half records the first `max_groups` groups to
    enter: by default 10, or a third of all if that is fewer. Those of weight 0 are not counted.

    Parameters
    ----------
    clusters : array of shape (N,), optional
        Samples with the same label, such as a donor or a family, are not independent. The halves
        take whole clusters, and the permutations exchange the outcomes of whole clusters.
    expected_false : float
        If y owes nothing to X, given the covariates, at most so many are selected on average.
        A group that shares or mirrors the features of a true one does not count as false. At
        least 0.001.
    n_subsamples : int
        The halves come in complementary pairs, with the classes or events spread evenly.
    random_state : int, optional
        With the same one, the result does not depend on the threads.
    n_jobs : int, optional
        Halves run at once. They share `n_threads`; by default each gets one thread.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 300))
    >>> y = X[:, :5].sum(axis=1) + rng.normal(size=80)
    >>> stability(X, y, np.arange(300).reshape(60, 5), n_subsamples=20).selected[0]
    0
    """
    wanted = StabilitySettings(expected_false, n_subsamples, random_state)
    model, settings, progress = with_needed_intercept(X, y, groups, options)
    found = select_stable(model, Resampling.of(model, clusters), settings, wanted, n_jobs, progress)
    order, names = np.argsort(-found.frequencies, kind="stable"), model.groups.names
    chosen = order[found.selected[order]].tolist()
    selected = [names[g] for g in chosen] if names else chosen
    return Stability(found.frequencies, found.threshold, selected, names)
