from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ids = NDArray[np.int32]
_Flags = NDArray[np.bool_]

class Design:
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def linked(self) -> bool: ...
    def paired_products(
        self, left: _Ids, right: _Ids, weights: _Floats, threads: int, /
    ) -> _Floats: ...
    def correlate(self, r: _Floats, columns: _Ids, threads: int, /) -> _Floats: ...
    def gather(self, columns: _Ids, threads: int, /) -> _Floats: ...
    def apply(self, columns: _Ids, coef: _Floats, threads: int, /) -> _Floats: ...
    def multiply(self, rows: _Ids, columns: _Ids, coefs: _Floats, threads: int, /) -> _Floats: ...
    def moments(self, weights: _Floats, threads: int, /) -> tuple[_Floats, _Floats]: ...

class PackedDesign(Design):
    fill: _Floats
    has_gaps: bool
    def copy_of(self, rows: _Ids, threads: int, /) -> PackedDesign: ...

def dense_design_64(x: NDArray[np.float64]) -> Design: ...
def dense_design_32(x: NDArray[np.float32]) -> Design: ...
def sparse_design_32(rows: int, starts: _Ids, indices: _Ids, values: _Floats) -> Design: ...
def sparse_design_64(
    rows: int, starts: NDArray[np.int64], indices: NDArray[np.int64], values: _Floats
) -> Design: ...
def packed_design(
    parts: tuple[tuple[NDArray[np.uint8], NDArray[np.int64], _Flags], ...],
    stored_samples: int,
    samples: _Ids,
    fill: _Floats,
    transient: bool,
    threads: int,
) -> PackedDesign: ...
def remote_design(remote: Any, rows: int, cols: int, /) -> Design: ...

class Groups:
    def __init__(
        self, features: int, starts: NDArray[np.int64], members: _Ids, weights: _Floats, /
    ) -> None: ...

class Rule:
    gdpp: ClassVar[Rule]
    ols: ClassVar[Rule]
    sols: ClassVar[Rule]

class Options:
    def __init__(
        self,
        weights: _Floats,
        covariates: _Floats,
        free: list[int],
        intercept: bool,
        standardize: bool,
        drop_constants: bool,
        rounding: _Floats,
        /,
    ) -> None: ...

class Preparation:
    def __init__(
        self,
        raw: Design,
        mean: _Floats,
        scatter: _Floats,
        options: Options,
        whole: Preparation | None,
        threads: int,
        /,
    ) -> None: ...
    @property
    def rank(self) -> int: ...

def kinship(raw: Design, prepared: Preparation, threads: int, /) -> _Floats: ...
def restricted_deviance(
    kinship: _Floats, residual: _Floats, ratio: float, dimensions: int, threads: int, /
) -> float: ...

class Regression:
    def __init__(
        self,
        raw: Design,
        prepared: Preparation,
        groups: Groups,
        l1: _Floats,
        l2: float,
        positive: bool,
        latent: bool,
        loss: str,
        y: _Floats,
        offset: _Floats,
        share: float,
        kinship: _Floats,
        threads: int,
        /,
    ) -> None: ...
    @property
    def null_residual(self) -> _Floats: ...
    @property
    def null_objective(self) -> float: ...
    @property
    def least_loss(self) -> float: ...
    def lambda_prime(self, ratio: float, /) -> float: ...
    def screen(
        self, rule: Rule, window: int | None, lam: float, previous_lam: float, coef: _Floats, /
    ) -> tuple[_Flags, _Flags]: ...

class Path:
    threads: int
    def __init__(
        self,
        regression: Regression,
        working_sets: bool,
        rule: Rule | None,
        window: int | None,
        tol: float,
        max_iter: int,
        steps: int,
        threads: int,
        reports_discards: bool,
        /,
    ) -> None: ...
    def use(self, solver: str, tol: float, /) -> None: ...
    def lambda_max(self) -> float: ...
    def warm_start(self, coef: _Floats, /) -> None: ...
    def state(self) -> _Floats: ...
    def restore(self, state: _Floats, /) -> None: ...
    def solve(self, lam: float, /) -> _Flags: ...
    def solve_each(self, lambdas: _Floats, /) -> None: ...
    def sizes(self) -> tuple[int, int]: ...
    def group_norms(self) -> Any: ...
    def converged(self) -> bool: ...
    def results(self, duals: bool, /) -> dict[str, Any]: ...
    def forget(self) -> None: ...

class Panel:
    def __init__(
        self,
        genotypes: Design,
        starts: NDArray[np.int64],
        variants: _Ids,
        shrinkage: float,
        threads: int,
        /,
    ) -> None: ...

class Hessian:
    def __init__(self, panel: Panel, ridge: float, threads: int, /) -> None: ...
    def times(self, beta: _Floats, threads: int, /) -> _Floats: ...

class SummaryPath:
    def __init__(
        self,
        hessian: Hessian,
        correlations: _Floats,
        response_squares: _Floats,
        sources: _Ids,
        groups: Groups,
        l1: _Floats,
        l2: float,
        positive: bool,
        /,
    ) -> None: ...
    def lambda_max(self, threads: int, /) -> float: ...
    def solve(
        self, lam: float, tol: float, max_iter: int, threads: int, /
    ) -> tuple[float, float, int]: ...
    def beta(self) -> _Floats: ...
    def warm_start(self, beta: _Floats, /) -> None: ...

def test_genes(
    columns: _Floats,
    starts: NDArray[np.int64],
    variants: _Ids,
    sums: _Floats,
    people: float,
    unlinked: float,
    outputs: float,
    threads: int,
    /,
) -> tuple[_Floats, _Floats]: ...
def prox(v: _Floats, groups: Groups, l1: _Floats, lam: float, /) -> tuple[_Floats, bool]: ...
def instruction_set() -> str: ...
def limit_default_threads(most: int, /) -> None: ...
def thread_count() -> int: ...
