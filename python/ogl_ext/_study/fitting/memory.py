"""The memory that a study needs whatever it selects, checked before it starts."""

from functools import partial

from ..._base import _core, checks
from ..._data.background import background_bytes, require_room
from ..._fit.model import vector_bytes
from ..inputs.study import Inputs
from ..options.commands import JobOptions

_COPIES_OF_COVARIATES = 6  # the basis, and what the loss and the solver make of it


def _needs(
    inputs: Inputs, outputs: int, background: bool, steps: int, folds: int, jobs: int
) -> float:
    """Estimate the bytes that a fit needs, if `jobs` of the `folds` run at once."""
    rows, cols = inputs.X.shape
    predictions = 8.0 * rows * outputs * steps  # or dual points: one for each λ
    fit = outputs * vector_bytes(rows, cols) + predictions
    fit += 8.0 * _COPIES_OF_COVARIATES * outputs * inputs.design.covariates.matrix.size
    if background:
        fit += background_bytes(rows) + 8.0 * cols * steps
    running = min(jobs, folds) * (fit + predictions) + predictions * (folds > 0)
    return float(fit + max(2 * predictions, running))


def require_memory(options: JobOptions, inputs: Inputs, steps: int) -> None:
    folds, jobs = options.cv if steps > 1 else 0, options.n_threads or _core.thread_count()
    if options.background:
        require_room(inputs.X.shape[0])
    needs = partial(
        _needs, inputs, inputs.design.outcome.outputs(inputs.design.kept), bool(options.background)
    )
    if (needed := needs(steps, folds, jobs)) <= (limit := checks.usable_memory()):
        return
    fewer = next((n for n in (20, 10, 5, 1) if needs(n, folds, jobs) <= limit), 1)
    flags = {
        "--threads 1": needs(steps, folds, 1),
        "--cv 0": needs(steps, 0, jobs),
        f"--n-lambdas {fewer}": needs(fewer, folds, jobs),
    }
    ways = [f"{flag} needs {checks.size(it)}" for flag, it in flags.items() if it < 0.9 * needed]
    checks.require_memory(
        needed,
        "this fit",
        "; ".join([*ways, "--keep and --extract pick fewer samples and features"]),
    )
