"""What is measured, and the target of each row."""

import json
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import data
import ogl_ext as ogl
from problem import Problem
from race import LIMIT, time_solver
from report import Row

IMAGES = ("tall", "wide", "square")
PATHWAYS = ("genes/pathways", "genes/pathways/plain")
OVERLAPPING = [*(f"{shape}/{kind}" for shape in IMAGES for kind in ("tree", "windows")), *PATHWAYS]


def race(
    a: Namespace,
    name: str,
    peers: Sequence[str],
    target: float,
    grid: str = "30",
    logistic: bool = False,
    theirs: Problem | None = None,
) -> Iterator[Row]:
    """The target applies to the fastest of the peers."""
    problem = data.load(name, a.data, grid, logistic)
    ours = time_solver("auto", problem, a)
    if ours is None or not ours.accurate:
        raise RuntimeError(f"auto did not solve {name}")
    impatient = a.impatient and "none" not in peers
    limit = min(max(10 * target * ours.seconds, 10), LIMIT) if impatient else LIMIT
    times = {}
    for peer in peers:
        if timing := time_solver(peer, theirs or problem, a, limit):
            times[peer] = timing
            if impatient and timing.accurate:
                limit = min(limit, max(3 * timing.seconds, 10))
    if not times:
        return
    peer = min(times, key=lambda peer: (not times[peer].accurate, times[peer].seconds))
    work = data.title(name, a.data) + ", logistic" * logistic + f", {grid} λ" * (grid != "30")
    detail = ", ".join(f"{solver} {t}" for solver, t in {"ours": ours, **times}.items())
    ratio = times[peer].seconds / ours.seconds
    yield Row(
        work, peer + ", one λ" * bool(theirs), detail, ratio, target, None, not times[peer].accurate
    )


def unscreened(a: Namespace) -> Iterator[Row]:
    ratios = []
    for name in OVERLAPPING:
        for row in race(a, name, ["none"], 10):
            ratios.append(row.value)
            yield row
    yield Row("geometric mean of those", "none", "", float(np.exp(np.log(ratios).mean())), 50)


def overlapping_peers(a: Namespace) -> Iterator[Row]:
    for shape in IMAGES[:2]:
        yield from race(a, f"{shape}/tree", ["SPAMS"], 50)
        yield from race(a, f"{shape}/windows", ["copt"], 100)
    for name in PATHWAYS:
        yield from race(a, name, ["cvxpy"], 20, theirs=data.load(name, a.data, "1"))
    yield from race(a, "tall/patches/plain", ["cvxpy"], 50, "6")


def disjoint(a: Namespace) -> Iterator[Row]:
    for shape in IMAGES:
        for grid in ("30", "100"):
            yield from race(a, f"{shape}/blocks/plain", ["adelie", "skglm", "celer"], 2, grid)


def logistic(a: Namespace) -> Iterator[Row]:
    for shape in IMAGES:
        yield from race(a, f"{shape}/blocks/plain", ["adelie", "skglm"], 1, logistic=True)


def tolerance(a: Namespace) -> Iterator[Row]:
    for name in ("tall/tree", "wide/windows", "square/tree", "genes/pathways"):
        problem = data.load(name, a.data)
        loose, tight = (time_solver(s, problem, a) for s in ("auto", "auto, tol=1e-10"))
        work = f"{data.title(name, a.data)}, tol=1e-10"
        yield Row(work, "tol=1e-6", f"{tight}, {loose}", tight.seconds / loose.seconds, most=3)


def rejection(a: Namespace) -> Iterator[Row]:
    """OLS is given each exact solution, and is not stopped when it discards nothing."""
    for name in OVERLAPPING:
        p = data.load(name, a.data)
        path = ogl.fit_path(
            p.X, p.y, p.groups, l1=p.l1, lambdas=np.r_[p.lambdas[0] / 0.9, p.lambdas]
        )
        groups, lams = ogl.Groups(p.groups), path.lambdas
        screens = (
            ogl.screen(p.X, p.y, groups, lams[k + 1], lams[k], path.coef(k), l1=p.l1)
            for k in range(30)
        )
        zeros = (p.X.shape[1] - np.diff(path.coefs.indptr))[1:]
        ols, auto = (
            [s.discarded_features.sum() for s in screens] / zeros,
            path.n_discarded[1:] / zeros,
        )
        detail = f"mean {auto.mean():.2f} and {ols.mean():.2f}; "
        detail += f"{auto[ols < 0.01].mean():.2f} where OLS is below 0.01"
        work = f"{data.title(name, a.data)}, rejection ratio"
        yield Row(work, "OLS", detail, int(np.sum(auto < ols)), most=0, unit=" steps lower")


def measure(*words: object) -> dict[str, float]:
    command = [sys.executable, Path(__file__).with_name("scale.py"), *map(str, words)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def genotypes(a: Namespace) -> Iterator[Row]:
    measure("write", a.scratch, 541)
    dense, packed = measure("float32"), measure("bed", a.scratch, 541)
    work, ours = "541 × 511,997 simulated genotypes, float32", dense["seconds"]
    floor, serial, bed = dense["floor"], dense["serial"], packed["seconds"]
    yield Row(work, "30 × `X.T @ r`", f"{ours:.3g} s, {floor:.3g} s", ours / floor, most=2)
    sizes = f"{dense['peak']:.0f} MB, {dense['size']:.0f} MB"
    yield Row("the same, peak memory", "size of X", sizes, dense["peak"] / dense["size"], most=1.2)
    yield Row(
        "the same, two threads", "one thread", f"{ours:.3g} s, {serial:.3g} s", serial / ours, 1.6
    )
    yield Row("the same from a .bed", "float32", f"{bed:.3g} s, {ours:.3g} s", ours / bed, 2)
    yield Row("the same from a .bed, peak memory", "", "", packed["peak"], most=500, unit=" MB")


def large(a: Namespace) -> Iterator[Row]:
    measure("write", a.scratch, 20_000)
    for work, found, most in [
        ("20,000 × 500,000 simulated genotypes, .bed", measure("bed", a.scratch, 20_000), 4000),
        ("20,000 × 1,000,000 sparse, 10 million nonzeros", measure("sparse"), 1000),
    ]:
        detail = f"{found['seconds']:.3g} s; {found['support']} features at the end"
        yield Row(f"{work}, peak memory", "", detail, found["peak"], most=most, unit=" MB")


def scaling(a: Namespace) -> Iterator[Row]:
    usual = measure("scaled", 500, 10_000, 10)
    for what, shape in {
        "features": (500, 100_000, 10),
        "samples": (5000, 10_000, 10),
        "groups": (500, 10_000, 19),
    }.items():
        found = measure("scaled", *shape)
        for key, name, unit in (("seconds", "time", "s"), ("added", "memory", "MB")):
            detail = f"{found[key]:.3g} {unit}, {usual[key]:.3g} {unit}"
            yield Row(
                f"10× the {what}, {name}", "500 × 10,000", detail, found[key] / usual[key], most=12
            )


def dask(a: Namespace) -> Iterator[Row]:
    measure("write", a.scratch, 541)
    found = measure("dask", a.scratch)
    detail = f"{found['seconds']:.3g} s; {found['passes']:.1f} passes, "
    detail += f"{found['gathered']} columns fetched"
    yield Row(
        "541 × 511,997 .bed on two Dask workers, traffic per λ",
        "",
        detail,
        found["moved"] / 30,
        unit=" MB",
    )


SECTIONS = {
    section.__name__: section
    for section in (
        unscreened,
        overlapping_peers,
        disjoint,
        logistic,
        tolerance,
        rejection,
        genotypes,
        large,
        scaling,
        dask,
    )
}
