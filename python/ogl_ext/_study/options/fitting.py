"""The options of the fit, of the selection, and of running a command."""

from contextlib import suppress
from dataclasses import dataclass

from ..._base import ArrayLike, FilePath, checks
from ..._base.refusals import Accept
from ..._base.runtime import thread_setting
from ..._data.background import checked_share
from ..._fit.solve import MAX_ITER, MODES, Settings
from ..._select.stability import StabilitySettings
from ..._select.validation import LAMBDA_RULES
from .data import DataOptions
from .declaring import Options, one_of, option, switch

_GENOTYPE_RATIO = 0.1  # further down, a path of genotypes is slow and mostly noise
# The steps of the default grid, and the patience of its folds. The held-out score of a large cohort
# is so smooth that finer steps would gain a thousandth of its R².
_GRID, _COARSE_GRID = (50, 8), (18, 1)
_MANY_PEOPLE, _MANY_GENOTYPES = 5000, 1e8
_HALVES = 100
OVERLAPS = "sum", "latent"


def _number_or_word(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Options):
    title = "running"

    accept: Accept = option(
        None, "CHECK", "go on although the check of this name would refuse", several="values"
    )


@dataclass(frozen=True, kw_only=True)
class SeedOptions(Options):
    title = CheckOptions.title

    random_state: int = option(0, "N", "for all that is random", flag="--seed")

    @property
    def seed(self) -> int:
        """The seed, which is checked only where something is random."""
        return checks.integer(self.random_state, "--seed", least=0)


@dataclass(frozen=True, kw_only=True)
class OutputOptions(CheckOptions):
    title = CheckOptions.title

    out: FilePath | None = option(
        None, "FOLDER", "for the results; without it, the main result is printed"
    )
    overwrite: bool = switch("replace earlier results")


@dataclass(frozen=True, kw_only=True)
class RunOptions(OutputOptions):
    title = CheckOptions.title

    resume: bool = switch("go on from the progress in --out, if there is any")
    n_threads: int | None = option(
        None, "N", "by default, one for each core", flag="--threads", parse=int
    )
    scheduler: FilePath | None = option(
        None, "ADDRESS", "of a running Dask cluster, or its scheduler file"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        thread_setting(self.n_threads)
        if self.resume and not self.out:
            raise ValueError("--resume needs --out, the folder that holds the progress")


@dataclass(frozen=True, kw_only=True)
class PenaltyOptions(Options):
    title = "the penalty"

    l1: float = option(0.0, "WEIGHT", "of the l1 term; 1 also selects within the groups")
    l2: float = option(0.0, "WEIGHT", "of the ridge term")
    positive: bool = switch("keep the features' coefficients at 0 or above")
    overlap: str = one_of("sum", OVERLAPS, "latent selects whole groups")
    background: float | str | None = option(
        None,
        "SHARE",
        "for confounding or kinship: the share of the variance that all features get, or auto",
        parse=_number_or_word,
    )
    standardize: bool = option(
        True, None, "penalise the features in their own units", flag="--no-standardize"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.amount(self.l1, "--l1")
        checks.amount(self.l2, "--l2")
        checked_share(0 if self.background is None else self.background, "--background")


@dataclass(frozen=True, kw_only=True)
class PathOptions(DataOptions, SeedOptions):
    title = "the path of lambda"

    cv: int = option(5, "FOLDS", "for choosing lambda; 0 takes the smallest")
    rule: str = one_of("best", LAMBDA_RULES, "1se takes a sparser model than the best")
    n_lambdas: int | None = option(
        None,
        "N",
        "the length of the path (default: up to 50, until the held-out score has turned)",
        parse=int,
    )
    lambda_min_ratio: float | None = option(
        None,
        "RATIO",
        "its last lambda over its first (default 0.01, or 0.1 for genotypes, and lower while the "
        "held-out score rises)",
        parse=float,
    )
    lambdas: ArrayLike | None = option(
        None, "LAMBDA", "your own values, in place of those", several="values", parse=float
    )
    max_groups: int | None = option(
        None, "N", "end the path before it selects more groups", parse=int
    )
    max_features: int | None = option(
        None, "N", "end the path before it selects more features", parse=int
    )
    screening: str = one_of("auto", MODES, "auto, or one of the paper's rules")
    tol: float = option(1e-6, "GAP", "the duality gap to reach, over the null objective")
    max_iter: int = option(MAX_ITER, "N", "iterations at each lambda")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cross_validates:
            checks.integer(self.cv, "--cv", least=2)
            checks.integer(self.random_state, "--seed", least=0)

    @property
    def usual_grid(self) -> tuple[int, int]:
        return _GRID

    @property
    def cross_validates(self) -> bool:
        return self.cv != 0 and self.path_settings().count > 1

    def path_settings(self, shape: tuple[int, int] = (0, 0)) -> Settings:
        """The default grid of a large cohort, of this `shape`, is coarser if it has folds."""
        ratio, count = self.lambda_min_ratio, self.n_lambdas
        is_default = ratio is None and count is None and self.lambdas is None and self.cv != 0
        is_large = shape[0] >= _MANY_PEOPLE and shape[0] * shape[1] >= _MANY_GENOTYPES
        usual, patience = self.usual_grid if is_default else _GRID
        if is_default and is_large and self.has_genotypes:
            usual, patience = _COARSE_GRID
        return Settings(
            screening=self.screening,
            tol=self.tol,
            max_iter=self.max_iter,
            lambdas=self.lambdas,
            n_lambdas=usual if count is None else count,
            lambda_min_ratio=_GENOTYPE_RATIO if ratio is None and self.has_genotypes else ratio,
            max_groups=self.max_groups,
            max_features=self.max_features,
            open_ended=ratio is None and self.lambdas is None,
            patience=patience if is_default else 0,
        )


@dataclass(frozen=True, kw_only=True)
class SelectionOptions(SeedOptions):
    title = "which sets are selected"

    min_size: int = option(5, "N", "the fewest measured genes in a set")
    max_size: int = option(500, "N", "the most")
    expected_false: float = option(0.05, "N", "sets that chance may select")
    n_subsamples: int | None = option(
        None,
        "N",
        "also fit so many random halves, and give each set's frequency among them",
        parse=int,
    )

    @property
    def set_sizes(self) -> range:
        least = checks.integer(self.min_size, "--min-size")
        return range(least, checks.integer(self.max_size, "--max-size", least=least) + 1)

    def stability_settings(self) -> StabilitySettings:
        halves = _HALVES if self.n_subsamples is None else self.n_subsamples
        return StabilitySettings(1.0, halves, self.seed, has_threshold=False)
