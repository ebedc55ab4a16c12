"""The command `fit`, for summary statistics."""

from ..._base import checks, notes, runtime
from ..options.commands import FitOptions
from ..result import Result
from ..run import Run
from ..summaries.fit import SummaryFit
from ..summaries.splitting import DRAWS


def _note_weak_model(result: Result) -> None:
    if result.folds and not result.folds.converged.all():
        checks.warn_unconverged("some fits that chose λ did not converge. Raise max_iter or tol")
    if result.performance and not result.performance.better and result.ranking.in_model:
        notes.caution(
            "The estimated R² is no more than chance would give, so nothing shows that the model "
            "predicts: do not rely on its coefficients or its genes"
        )


def run_summaries(options: FitOptions, run: Run) -> Result:
    """Fit a path to the statistics and the panel, and choose its step by simulated splits."""
    settings, chooses = options.path_settings(), options.cross_validates
    if chooses and not options.ld_shrinkage:
        raise ValueError("λ cannot be chosen without shrinkage: give --cv 0, or --ld-shrinkage 0.1")
    # NumPy gets only vectors and small matrices here. Its idle threads would spin after each
    # product, and so take the processors from the solver's.
    run.enter_context(runtime.numpy_threads(1))
    fit = SummaryFit(options)
    total = settings.count * (1 + DRAWS * len(fit.search.shares) * chooses)
    with run.progress(fit.job, total, "λ") as progress:
        chosen = fit.search.choose(progress)
        solver, solutions = fit.search.solve(chosen, progress)
    places = fit.order_of(chosen.lambdas[: len(solutions.gaps)])
    path = fit.path(chosen, solver, solutions, places)
    del solver  # whose factors are large
    settings.warn_unless_converged([path])
    result = fit.result(path, chosen, places, solutions.limit, run)
    _note_weak_model(result)
    return result
