"""Survival with samples that come under observation late, and survival probabilities."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter

import ogl_ext as ogl
from ogl_ext._losses.concordance import concordance
from ogl_ext._losses.cox import Cox
from ogl_ext._study.fitting.curves import kaplan_meier
from oracle import Case, random_case, with_outcome
from oracle_losses import loss_of

GENES = [*"abc"]


def registry(seed, rows=150, digits=6):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 3)), columns=GENES)
    entry = (rng.uniform(1, 6, rows) + table["b"].clip(-0.5, 2)).round(digits)
    lasted = rng.exponential(3 * np.exp(table["b"] / 2 - table["a"]))
    time = (entry + lasted).round(digits) + 10.0**-digits
    return table.assign(
        entry=entry, time=time, died=1 * (rng.random(rows) < 0.7), site=rng.integers(2, size=rows)
    )


def unpenalised(table, **options):
    return ogl.fit_path(
        table[GENES],
        table[["time", "died"]],
        [[0, 1, 2]],
        loss="cox",
        entry=table["entry"],
        lambdas=[1e-7],
        tol=1e-11,
        **options,
    )


@pytest.mark.parametrize("digits", [0, 6])
@pytest.mark.parametrize("stratified", [False, True])
def test_efron_against_lifelines(digits, stratified):
    table = registry(0, digits=digits)
    table["weight"] = np.random.default_rng(1).uniform(0.5, 2, len(table)) if digits else 1.0
    options = {
        "entry_col": "entry",
        "weights_col": "weight",
        "strata": "site" if stratified else None,
    }
    given = table if stratified else table.drop(columns="site")
    expected = CoxPHFitter().fit(given, "time", "died", **options).params_
    path = unpenalised(
        table, sample_weight=table["weight"], strata=table["site"] if stratified else None
    )
    np.testing.assert_allclose(path.coef(0), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_against_cvxpy(seed):
    case = with_outcome(random_case(seed, every_option=True), seed, "cox")
    y, rng = case.y + np.array([1, 0]), np.random.default_rng(seed)
    entry = np.floor(10 * y[:, 0] * rng.random(len(y))) / 10
    more = {"entry": entry, "ties": ["efron", "breslow"][seed % 2], "background": 0.5 * (seed > 3)}
    case = Case(case.X, y, case.groups, case.options | more)
    case.check(case.fit(n_lambdas=6, lambda_min_ratio=0.1), [2 + seed % 4])


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_late_entrants_of_far_higher_risk_cancel_nothing(ties):
    table = registry(2, digits=1)
    options = {"offset": 60.0 * (table["entry"] > 4.5).to_numpy(), "ties": ties}
    y, entry, weights = table[["time", "died"]].to_numpy(), table["entry"].to_numpy(), np.ones(150)
    exact = loss_of(y, weights, {"loss": "cox", "entry": entry, "ties": ties})
    path = ogl.fit_path(
        table[GENES], y, [[0, 1, 2]], loss="cox", entry=entry, n_lambdas=4, **options
    )
    eta = table[GENES].to_numpy() @ path.coef(3) + options["offset"]
    penalty = path.lambdas[3] * np.sqrt(3) * np.linalg.norm(path.coef(3))
    assert path.objectives[3] == pytest.approx(exact.value(eta) + penalty, rel=1e-12)
    loss = Cox(ties, entry=entry)
    score = loss.scores(loss.response(y, weights).values, eta[:, None, None], weights)
    assert -150 * score[0] == pytest.approx(exact.value(eta), rel=1e-10)


def test_scores_concordance_and_curves_compare_only_those_at_risk():
    table, rng = registry(3, digits=0), np.random.default_rng(3)
    y, eta, weights = (
        table[["time", "died"]].to_numpy(),
        rng.normal(size=150).round(1),
        rng.uniform(1, 2, 150),
    )
    options = {
        "ties": "breslow",
        "strata": table["site"].to_numpy(),
        "entry": table["entry"].to_numpy(),
    }
    loss = Cox(**options)
    values = loss.response(y, weights).values
    drawn = loss.drawn_scores(values, eta[:, None, None], weights[:, None])
    assert -weights.sum() * drawn[0, 0] == pytest.approx(
        loss_of(y, weights, {"loss": "cox", **options}).value(eta)
    )
    time, died, site, entry = (column[:, None] for column in values.T)
    outlasts = (time < time.T) | ((time == time.T) & (died.T == 0))
    pairs = died * outlasts * (time > entry.T) * (site == site.T) * np.outer(weights, weights)
    right = (1 + np.sign(eta[:, None] - eta)) / 2
    assert concordance(values, eta, weights) == pytest.approx(np.sum(pairs * right) / pairs.sum())
    table = registry(3)
    table.loc[:20, "entry"] = 0
    _, x, surviving = kaplan_meier("", table[["time", "died", "site", "entry"]].to_numpy())
    fitted = KaplanMeierFitter().fit(table["time"], table["died"], entry=table["entry"])
    np.testing.assert_allclose(surviving[2::2], fitted.predict(x[2::2]), atol=1e-12)
    table = registry(3)  # whose first event is that of the only one at risk
    assert kaplan_meier("", table[["time", "died", "site", "entry"]].to_numpy()).y[2] >= 0.9


def test_an_entry_of_zero_is_none_and_one_after_the_time_is_refused():
    table = registry(4).assign(entry=0.0)
    table.loc[:3, "time"] = 0
    plain = ogl.fit_path(
        table[GENES], table[["time", "died"]], [[0, 1, 2]], loss="cox", lambdas=[1e-7], tol=1e-11
    )
    np.testing.assert_allclose(unpenalised(table).coef(0), plain.coef(0), atol=1e-6)
    with pytest.raises(ValueError, match=r"enter after their time.*add the entry to it"):
        unpenalised(table.assign(entry=1.0))
    with pytest.raises(ValueError, match="entry belongs to the cox loss"):
        ogl.fit_path(table[GENES], table["time"], [[0, 1, 2]], entry=table["entry"])


def test_survival_probabilities_from_the_command(cli, here):
    table = registry(5, rows=300)
    table.to_csv("registry.csv", index=False)
    outcome = "--data", "registry.csv", "--time", "time", "--target", "died", "--entry", "entry"
    grid = "--lambdas", 1e-6, "--tol", 1e-11
    assert cli("fit", *outcome, "--strata", "site", *grid, "--out", "model")[0] == 0
    new = "--model", "model", "--data", "registry.csv"
    assert cli("predict", *new, "--times", 4, 7.5, "--out", "new.csv")[0] == 0
    found, beta = pd.read_csv("new.csv"), ogl.load_path("model/model.npz").coef(0)
    risks = np.exp(table[GENES] @ beta)
    for i, limit in (0, 4), (1, 7.5), (2, 7.5):
        own = table[table["site"] == table["site"][i]]
        events = own["time"][(own["died"] == 1) & (own["time"] <= limit)]
        at_risk = [risks[own.index][(own["entry"] < t) & (t <= own["time"])].sum() for t in events]
        assert found[f"survival_{limit}"][i] == pytest.approx(
            np.exp(-risks[i] * np.sum(1 / np.array(at_risk)))
        )
    summary = cli(
        "validate", *new, *outcome[2:], "--strata", "site", "--accept", "training-samples"
    )[1]
    events = table["died"].sum()
    assert (
        f"{events} events, where {events}.0 were expected" in summary and "slope is 1.00" in summary
    )


def test_a_study_with_folds_and_halves():
    table = registry(6)
    study = ogl.pathways(
        table,
        "died",
        {"ab": [*"ab"], "c": ["c"]},
        time="time",
        entry="entry",
        min_size=1,
        n_subsamples=4,
        n_lambdas=8,
        extract=GENES,
    )
    assert study.performance.better and (study.held_out["entry"] == table["entry"].to_numpy()).all()
    assert study.table["name"][0] == "ab" and "Kaplan" in study._repr_html_()
