"""Independent answers: cvxpy for optima and dual norms, NumPy for objectives and gaps."""

import warnings
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
from scipy.special import softmax

import ogl_ext as ogl
from oracle_losses import loss_of

MODES = ["auto", "none", "gdpp", "ols", "sols"]


def solve(problem):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for tol in (1e-11, 1e-9, 1e-7):
            try:
                problem.solve(solver="CLARABEL", tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
            except cp.SolverError:
                continue
            if problem.status == "optimal":
                break
    return problem.value


def norm(values):
    return cp.norm(cp.vec(values, order="F"))


@dataclass
class Case:
    """A problem, spelled out with dense arrays."""

    X: np.ndarray
    y: np.ndarray
    groups: ogl.Groups
    options: dict = field(default_factory=dict)

    def __post_init__(self):
        rows, cols = self.X.shape
        get = self.options.get
        self.l1 = np.broadcast_to(get("l1", 0.0), cols)
        self.w = np.asarray(get("sample_weight", np.ones(rows)), float)
        self.loss = loss_of(self.y, self.w, self.options)
        self.offset = get("offset", np.zeros((rows, *self.loss.outputs)))
        self.latent, self.l2 = get("overlap") == "latent", get("l2", 0.0)
        self.positive = get("positive", False)
        self.covariates = get("covariates", np.zeros((rows, 0)))
        self.Z = np.column_stack([np.ones((rows, int(get("fit_intercept", 0)))), self.covariates])
        centred = self.X - np.average(self.X, axis=0, weights=self.w)
        spread = np.sqrt(np.average(centred**2, axis=0, weights=self.w))
        self.scale = spread if get("standardize") else np.ones(cols)
        self.tau = 0.0  # of a background; `check` finds it

    def fit(self, X=None, **settings):
        return ogl.fit_path(
            self.X if X is None else X, self.y, self.groups, **self.options, **settings
        )

    def lambda_max(self):
        return ogl.lambda_max(self.X, self.y, self.groups, **self.options)

    def free(self):
        """The features that are never penalised."""
        weighted = [g for g, w in zip(self.groups, self.groups.weights, strict=True) if w > 0]
        free = (self.l1 == 0) & ~np.isin(np.arange(len(self.l1)), np.concatenate([[], *weighted]))
        if self.latent:
            for g, w in zip(self.groups, self.groups.weights, strict=True):
                free[g] |= (w == 0) & (self.l1[g] == 0)
        return free

    def variable(self, rows=None):
        return cp.Variable((self.X.shape[1] if rows is None else rows, *self.loss.outputs))

    def penalty(self, b):
        """An expression and its constraints, for coefficients on the penalised scale."""
        terms = list(zip(self.groups, self.groups.weights, strict=True))
        total = cp.sum(self.l1 @ cp.abs(b))
        signs = [b[~self.free()] >= 0] if self.positive and not self.free().all() else []
        if not self.latent:
            return total + sum(w * norm(b[g]) for g, w in terms), signs
        parts = [self.variable(len(g)) for g, _ in terms]
        eye = np.eye(len(self.l1))
        covered = np.unique(np.concatenate(list(self.groups)))
        joined = sum(eye[:, g] @ v for (g, _), v in zip(terms, parts, strict=True))
        total += sum(w * norm(v) for (_, w), v in zip(terms, parts, strict=True))
        return total, [joined[covered] == b[covered], *signs]

    def ridge(self, b):
        return self.l2 / 2 * cp.sum_squares(np.diag(1.0 * ~self.free()) @ b) if self.l2 else 0

    def optimum(self, lam):
        b, dense = self.variable(), self.variable()
        fit = self.X / self.scale @ (b + dense if self.tau else b) + self.offset
        if self.Z.size:
            fit = fit + self.Z @ self.variable(self.Z.shape[1])
        penalty, constraints = self.penalty(b)
        objective = self.loss.expression(fit) + lam * (penalty + self.ridge(b))
        if self.tau:
            objective += cp.sum_squares(dense / np.sqrt(self.tau)) / 2
        value = solve(cp.Problem(cp.Minimize(objective), constraints))
        # What the solver has gained by breaking its constraints a little is given back.
        value += sum(np.sum(np.abs(each.dual_value) * each.residual) for each in constraints)
        return value, (b.value.T / self.scale).T

    def explained(self, theta, b):
        """The product of b with theta's correlations, which must be 0 for what is unpenalised."""
        unpenalised = np.column_stack([self.Z, self.X[:, self.free()]])
        limit = 1e-8 * np.linalg.norm(unpenalised, axis=0) * np.linalg.norm(theta) + 1e-12
        assert (np.abs(theta.T @ unpenalised) <= limit).all()
        return cp.sum(cp.multiply((self.X * ~self.free() / self.scale).T @ theta, b))

    def dual_norm(self, theta):
        penalty, constraints = self.penalty(b := self.variable())
        return solve(
            cp.Problem(cp.Maximize(self.explained(theta, b)), [penalty <= 1, *constraints])
        )

    def eta(self, path, k):
        fit = (
            self.X @ (path.coef(k) + path.background_coef(k))
            + self.covariates @ path.covariate_coefs[k]
        )
        return fit + path.intercepts[k] + self.offset

    def objective(self, path, k):
        b = (path.coef(k).T * self.scale).T
        assert not self.positive or (b[~self.free()] >= 0).all()
        terms = list(zip(self.groups, self.groups.weights, strict=True))
        value = sum(w * np.linalg.norm(b[g]) for g, w in terms)
        if self.latent:  # through its dual, which cvxpy solves more exactly
            a, covered = self.variable(), np.unique(np.concatenate(list(self.groups)))
            limits = [norm(a[g]) <= w if w else a[g] == 0 for g, w in terms]
            product = cp.sum(cp.multiply(b[covered], a[covered]))
            value = solve(cp.Problem(cp.Maximize(product), limits))
        value += np.sum(self.l1 @ np.abs(b)) + self.l2 / 2 * np.sum(b[~self.free()] ** 2)
        dense = np.sum((path.background_coef(k) * self.scale) ** 2) / self.tau if self.tau else 0
        return self.loss.value(self.eta(path, k)) + path.lambdas[k] * value + dense / 2

    def dual_objective(self, path, k):
        slope = path.lambdas[k] * path.duals[k]
        value = self.loss.dual(slope, self.eta(path, k)) - np.sum(slope * self.offset)
        value -= self.tau * np.sum(((self.X / self.scale).T @ slope) ** 2) / 2
        if not self.l2:
            return value
        penalty, constraints = self.penalty(b := self.variable())
        gain = self.explained(path.duals[k], b) - penalty - self.ridge(b)
        return value - solve(cp.Problem(cp.Maximize(path.lambdas[k] * gain), constraints))

    def mean_curvature(self):
        """At the null model. A sample of weight w stands for w that can move apart."""
        step = 1e-3
        fixed = np.column_stack([np.zeros(len(self.w)), self.Z, self.X[:, self.free()]])
        fit = fixed @ self.variable(fixed.shape[1]) + self.offset
        solve(cp.Problem(cp.Minimize(self.loss.expression(fit))))
        if self.options.get("loss") != "cox":
            values = [self.loss.value(fit.value + move) for move in (-step, 0, step)]
            return np.diff(values, 2)[0] / step**2 / self.w.sum()
        total = 0
        for w, at_risk, logs in self.loss.terms:
            chances = softmax(fit.value[at_risk] + logs)
            total += w * (1 - np.sum(chances**2 / self.w[at_risk]))
        return total / self.w.sum()

    def stated_tau(self, share):
        roots, X = np.sqrt(self.w)[:, None], self.X / self.scale
        level = np.ones((len(X), int(self.options.get("loss") == "cox")))
        fixed = np.column_stack([level, self.Z, X[:, self.free()]])
        left = X - fixed @ np.linalg.lstsq(roots * fixed, roots * X)[0]
        left -= np.average(left, axis=0, weights=self.w)
        total = np.average(left**2, axis=0, weights=self.w).sum()
        return share / ((1 - share) * total * self.mean_curvature())

    def read_tau(self):
        """With no group in the model, b is τ times the correlations. That has all its digits."""
        path = self.fit(lambdas=[2 * self.lambda_max() or 1])
        correlations = (self.X / self.scale).T @ path.duals[0] * path.lambdas[0]
        dense = path.background_coef(0) * self.scale
        self.tau = dense @ correlations / (correlations @ correlations)
        assert abs(self.tau / self.stated_tau(path.background) - 1) < 1e-3

    def check(self, path, steps=None, tol=1e-6):
        """The path is optimal, and its own certificate proves it."""
        null = path.null_objective
        if path.background and not self.tau:
            self.read_tau()
        for k in range(len(path.lambdas)) if steps is None else steps:
            objective, (best, _) = self.objective(path, k), self.optimum(path.lambdas[k])
            assert path.converged[k] and path.gaps[k] <= tol * null
            assert abs(objective - path.objectives[k]) <= (tol if self.latent else 1e-9) * null
            assert objective - best <= path.gaps[k] + 1e-8 * null
            surplus = path.objectives[k] - self.dual_objective(path, k) - path.gaps[k]
            if self.l2:  # every dual point is feasible, and the gap bounds its exact objective
                assert surplus <= max(self.loss.dual_error, 1e-8) * null
                continue
            assert abs(surplus) <= self.loss.dual_error * null
            assert self.dual_norm(path.duals[k]) <= 1 + 1e-6


def random_groups(rng, cols):
    kind = rng.integers(5)
    if kind == 0:
        return ogl.Groups.tree(cols, (8, 5, 2))
    if kind == 1:
        return ogl.Groups.windows(cols, 6, int(rng.integers(6)))
    lists = [
        rng.choice(cols, rng.integers(1, 8), replace=False) for _ in range(rng.integers(3, cols))
    ]
    if kind == 3:  # nested and repeated
        lists += [g[: len(g) // 2 + 1] for g in lists[::2]] + lists[:2]
    if kind == 4:  # one feature everywhere
        lists = [np.append(g, 0) for g in lists]
    return ogl.Groups(lists, cols).with_singletons()


def case_with_copies(seed, kind):
    """Every option, with some columns copied. `kind` is "any", "disjoint" or "lasso"."""
    case, rng = random_case(seed, every_option=True), np.random.default_rng(seed)
    X, groups, options = case.X.copy(), case.groups, dict(case.options)
    X[:, -4:] = X[:, [0, 0, 1, 2]] + rng.choice([0, 0, 1e-7]) * rng.normal(size=(len(X), 4))
    if kind == "disjoint":
        options |= {"overlap": "latent", "l1": 0.0}
    if kind == "lasso":
        groups, options = ogl.Groups.blocks(X.shape[1], 1), options | {"loss": "squared"}
    return Case(X, case.y, groups, options)


OUTCOMES = ["poisson", "cox", "offset", "hinge", "multinomial", "responses"]


def with_outcome(case, seed, kind):
    """The same problem with one of the OUTCOMES, and mostly an offset."""
    rng, options, y = np.random.default_rng(seed), dict(case.options), case.y
    rows, eta = len(y), (case.y - case.y.mean()) / case.y.std()
    if kind == "poisson":
        options["loss"], y = kind, rng.poisson(np.exp(eta + rng.choice([-0.5, 1, 3]))) * 1.0
    elif kind == "cox":
        times = rng.exponential(np.exp(-eta)).round(rng.choice([0, 1, 6]))
        events = rng.random(rows) < min(0.7, 25 / rows)  # more would be slow in cvxpy
        y = np.column_stack([times, events])
        options |= {"loss": kind, "ties": rng.choice(["efron", "breslow"])}
        options |= {"strata": rng.integers(2, size=rows)} if rng.random() < 0.4 else {}
    elif kind == "hinge":
        noisy = eta + rng.normal(size=rows) / 2
        options["loss"], y = kind, 1.0 * (noisy > np.quantile(noisy, rng.choice([0.3, 0.5])))
    elif kind in ("multinomial", "responses"):
        each = np.outer(eta, rng.normal(size=rng.integers(2, 5)))
        each += rng.normal(size=each.shape)
        labelled = kind == "multinomial"
        options["loss"], y = (kind, each.argmax(axis=1)) if labelled else ("squared", each)
    if kind == "offset" or rng.random() < 0.5:
        outputs = Case(case.X, y, case.groups, options).loss.outputs
        weighted = options.get("sample_weight", np.ones(rows)) > 0
        y = np.where(np.isin(y, y[weighted]), y, y[weighted][0]) if kind == "multinomial" else y
        options["offset"] = rng.normal(size=(rows, *outputs)) / 2
    return Case(case.X, y, case.groups, options)


def with_constraints(case, seed):
    """The same problem with a ridge, with no negative coefficient, or with both."""
    rng = np.random.default_rng(seed)
    ridge, signs = {"l2": rng.lognormal(0, 2)}, {"positive": True}
    added = [ridge, signs, ridge | signs][rng.integers(3)]
    return Case(case.X, case.y, case.groups, case.options | added)


def with_background(case, seed):
    share = np.random.default_rng(seed).choice([0.1, 0.5, 0.9])
    return Case(case.X, case.y, case.groups, case.options | {"background": share})


def random_case(seed, every_option=False, linked=False):
    """`linked` gives more samples, and columns that correlate only within runs of five."""
    rng = np.random.default_rng(seed)
    rows, cols = rng.choice([20, 45, 130]), int(rng.integers(10, 45))
    rows, factor_of = (400, np.arange(cols) // 5) if linked else (rows, np.zeros(cols, int))
    X = rng.normal(size=(rows, cols))
    X += rng.uniform(0, 2) * rng.normal(size=(rows, factor_of[-1] + 1))[:, factor_of]
    y = X[:, :3] @ rng.normal(size=3) + rng.normal(size=rows)
    groups, options = random_groups(rng, cols), {"l1": float(rng.choice([0, 0.3, 1]))}
    if not every_option:
        return Case(X, y, groups, options)
    X = X * rng.lognormal(0, 1, cols) + rng.normal(size=cols)
    X[rng.random(X.shape) < 0.3] = 0
    on = iter(rng.random(9) < 0.4)
    options |= {"fit_intercept": next(on), "standardize": next(on)}
    if next(on):
        options["sample_weight"] = rng.choice([0, 0.5, 1, 1, 3], rows)
    if next(on):
        options["covariates"] = rng.normal(size=(rows, 2)) + 1
    if next(on):
        options["overlap"] = "latent"
    logistic = next(on)
    if logistic:
        options["loss"], y = "logistic", (y + rng.normal(size=rows) > np.median(y)) * 1.0
    zeros = 0.1 if rows > 100 else 0.0  # few enough to leave something to explain
    if next(on):
        options["l1"] = rng.lognormal(0, 1, cols) * (rng.random(cols) > 0.3)
    if next(on):
        weights = rng.lognormal(0, 1.5, len(groups)) * (rng.random(len(groups)) > zeros)
        weights[np.argmax([len(g) for g in groups])] += 1
        groups = ogl.Groups(groups, cols, weights=weights)
    return Case(X, y, groups, options)
