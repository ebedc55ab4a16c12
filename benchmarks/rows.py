"""The paper's kind of problem, and large data. A section's first line is its heading."""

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
from race import LIMIT, time_solver, with_threads
from report import Row

IMAGES = ("pie", "orl", "digits")
PATHWAYS = ("p53/pathways", "p53/pathways/plain")
OVERLAPPING = [*(f"{shape}/{kind}" for shape in IMAGES for kind in ("tree", "windows")), *PATHWAYS]


def race(
    a: Namespace,
    work: str,
    problem: Problem,
    peers: Sequence[str],
    patience: float,
    threads: int | None = None,
    theirs: Problem | None = None,
) -> Iterator[Row]:
    """Against the fastest of the peers. If impatient, one gets `patience` times our time."""
    ours = time_solver("auto", problem, a, threads=threads)
    if ours is None or not ours.accurate:
        raise RuntimeError(f"auto did not solve {work}")
    if a.baseline_python and (old := time_solver("baseline", problem, a, threads=threads)):
        yield Row(
            work,
            "baseline",
            f"ours {ours}, baseline {old}",
            old.seconds / ours.seconds,
            not old.accurate,
        )
    limit = min(max(patience * ours.seconds, 10), LIMIT) if a.impatient else LIMIT
    times = {}
    for peer in peers:
        if timing := time_solver(peer, theirs or problem, a, limit, threads):
            times[peer] = timing
            if a.impatient and timing.accurate:
                limit = min(limit, max(3 * timing.seconds, 10))
    if not times:
        return
    peer = min(times, key=lambda peer: (not times[peer].accurate, times[peer].seconds))
    detail = ", ".join(f"{solver} {t}" for solver, t in {"ours": ours, **times}.items())
    ratio = times[peer].seconds / ours.seconds
    yield Row(work, peer + ", one λ" * bool(theirs), detail, ratio, not times[peer].accurate)


def _named(
    a: Namespace, name: str, grid: str = "30", logistic: bool = False
) -> tuple[str, Problem]:
    work = data.title(name, a.data) + ", logistic" * logistic + f", {grid} λ" * (grid != "30")
    return work, data.load(name, a.data, grid, "logistic" if logistic else "squared")


def unscreened(a: Namespace) -> Iterator[Row]:
    """Against no screening: its time over ours"""
    for name in OVERLAPPING:
        yield from race(a, *_named(a, name), ["none"], np.inf)


def overlapping_peers(a: Namespace) -> Iterator[Row]:
    """Solvers that know overlap: their time over ours"""
    for shape in IMAGES[:2]:
        yield from race(a, *_named(a, f"{shape}/tree"), ["SPAMS"], 500)
        yield from race(a, *_named(a, f"{shape}/windows"), ["copt"], 500)
    for name in PATHWAYS:
        yield from race(a, *_named(a, name), ["cvxpy"], 500, theirs=data.load(name, a.data, "1"))
    yield from race(a, *_named(a, "pie/patches/plain", "6"), ["cvxpy"], 500)


def disjoint(a: Namespace) -> Iterator[Row]:
    """Disjoint groups on images: their time over ours"""
    for name in (f"{shape}/blocks/plain" for shape in IMAGES):
        for grid in ("30", "100"):
            yield from race(a, *_named(a, name, grid), ["adelie", "skglm", "celer"], 20)
        yield from race(a, *_named(a, name, logistic=True), ["adelie", "skglm"], 20)


def tolerance(a: Namespace) -> Iterator[Row]:
    """A tight tolerance: its time over the default's"""
    for name in ("pie/tree", "orl/windows", "digits/tree", "p53/pathways"):
        work, problem = _named(a, name)
        loose, tight = (time_solver(s, problem, a) for s in ("auto", "auto, tol=1e-10"))
        yield Row(
            f"{work}, tol=1e-10", "tol=1e-6", f"{tight}, {loose}", tight.seconds / loose.seconds
        )


def rejection(a: Namespace) -> Iterator[Row]:
    """The share of zeros that `auto` discards

    OLS is given each exact solution, and is not stopped when it discards nothing.
    """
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
        yield Row(work, "OLS", detail, int(np.sum(auto < ols)), unit=" steps lower")


def measure(*words: object) -> dict[str, float]:
    command = [sys.executable, Path(__file__).with_name("scale.py"), *map(str, words)]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, env=with_threads(None)).stdout
    )


def genotypes(a: Namespace) -> Iterator[Row]:
    """Half a million variants"""
    measure("write", a.scratch, 541)
    dense, packed = measure("float32"), measure("bed", a.scratch, 541)
    work, ours = "541 × 511,997 simulated genotypes, float32", dense["seconds"]
    floor, serial, bed = dense["floor"], dense["serial"], packed["seconds"]
    yield Row(work, "30 × `X.T @ r`", f"{ours:.3g} s, {floor:.3g} s", ours / floor)
    sizes = f"{dense['peak']:.0f} MB, {dense['size']:.0f} MB"
    yield Row("the same, peak memory", "size of X", sizes, dense["peak"] / dense["size"])
    yield Row("the same, two threads", "one thread", f"{ours:.3g} s, {serial:.3g} s", serial / ours)
    yield Row("the same from a .bed", "float32", f"{bed:.3g} s, {ours:.3g} s", ours / bed)
    yield Row("the same from a .bed, peak memory", "", "", packed["peak"], unit=" MB")


def large(a: Namespace) -> Iterator[Row]:
    """Large data"""
    measure("write", a.scratch, 20_000)
    for work, found in [
        ("20,000 × 500,000 simulated genotypes, .bed", measure("bed", a.scratch, 20_000)),
        ("20,000 × 1,000,000 sparse, 10 million nonzeros", measure("sparse")),
    ]:
        detail = f"{found['seconds']:.3g} s; {found['support']} features at the end"
        yield Row(f"{work}, peak memory", "", detail, found["peak"], unit=" MB")


def scaling(a: Namespace) -> Iterator[Row]:
    """Ten times the size: over the usual size"""
    usual = measure("scaled", 500, 10_000, 10)
    for what, shape in {
        "features": (500, 100_000, 10),
        "samples": (5000, 10_000, 10),
        "groups": (500, 10_000, 19),
    }.items():
        found = measure("scaled", *shape)
        for key, name, unit in (("seconds", "time", "s"), ("added", "memory", "MB")):
            detail = f"{found[key]:.3g} {unit}, {usual[key]:.3g} {unit}"
            yield Row(f"10× the {what}, {name}", "500 × 10,000", detail, found[key] / usual[key])


SECTIONS = (
    unscreened,
    overlapping_peers,
    disjoint,
    tolerance,
    rejection,
    genotypes,
    large,
    scaling,
)
