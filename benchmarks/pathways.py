"""Whether the right pathways are found, and no others. Docstrings are headings."""

import csv
import subprocess
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ogl_ext as ogl
import sources
from ogl_ext._base.output import csv_text
from report import Row
from scale import median_seconds

MODEL = {"overlap": "latent", "standardize": True, "fit_intercept": True}
TRIALS, MORE_TRIALS, PERMUTATIONS = 30, 200, 50


def _study(a: Namespace, collection: str) -> tuple[str, sources.Data, ogl.Groups]:
    """The groups are those of `ogl-ext pathways`."""
    real = sources.is_real(a.data, "breast", collection)
    data = sources.data_set("breast", a.data if real else None)
    if real:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sets = ogl.Groups.from_gmt(a.data / sources.COLLECTIONS[collection][0], data.genes)
    else:
        lists = sources.random_sets(collection, len(data.genes))
        sets = ogl.Groups({f"set {k}": each for k, each in enumerate(lists)}, len(data.genes))
    groups = sets.with_sizes().with_singletons().calibrated(data.X)
    return f"breast/{collection}" + " (generated)" * (not real), data, groups


def _trait(X: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
    signal = sources.unit(np.asarray(X, float)) @ rng.standard_normal(X.shape[1])
    return signal / signal.std() + noise * rng.standard_normal(len(X))


def _plantings(
    X: np.ndarray, groups: ogl.Groups, count: int
) -> Iterator[tuple[np.ndarray, set[str]]]:
    """A response, and the names of its set and of that set's near-copies."""
    rng, members = np.random.default_rng(0), [{*group.tolist()} for group in groups]
    for g in rng.choice([g for g, own in enumerate(members) if 15 <= len(own) <= 200], count):
        near = [2 * len(members[g] & other) >= len(members[g] | other) for other in members]
        yield _trait(X[:, groups[g]], 0.7, rng), {*np.array(groups.names)[near]}


def _first_five(X: np.ndarray, y: np.ndarray, groups: ogl.Groups, **options: object) -> list[str]:
    path = ogl.fit_path(X, y, groups, n_lambdas=400, max_groups=40, **MODEL, **options)
    entered = (name for k in range(len(path.lambdas)) for name in path.active_groups(k))
    return [*dict.fromkeys(entered)][:5]


def _share(work: str, how: str, found: list[bool]) -> Row:
    return Row(work, how, f"{sum(found)} of {len(found)}", 100 * np.mean(found), unit="%")


def planted(a: Namespace) -> Iterator[Row]:
    """A planted pathway: how often it is found"""
    for collection in ("hallmark", "reactome", "go"):
        work, (X, _, _), groups = _study(a, collection)
        trials = [*_plantings(X, groups, TRIALS)]
        for each in trials, _plantings(X, groups, MORE_TRIALS):
            found = [not right.isdisjoint(_first_five(X, y, groups)) for y, right in each]
            yield _share(work, "among the first five", found)
        if collection != "go":
            lists = (ogl.stability(X, y, groups, **MODEL).selected for y, _ in trials)
            found = [
                not right.isdisjoint(own) for own, (_, right) in zip(lists, trials, strict=True)
            ]
            yield _share(work, "selected by `stability`", found)


def permuted(a: Namespace) -> Iterator[Row]:
    """Permuted responses: groups that `stability` selects, where at most 1 is expected"""
    for collection in ("hallmark", "reactome"):
        work, (X, y, _), groups = _study(a, collection)
        responses = map(np.random.default_rng(0).permutation, [y] * PERMUTATIONS)
        counts = [
            len(ogl.stability(X, each, groups, random_state=k, **MODEL).selected)
            for k, each in enumerate(responses)
        ]
        error = np.std(counts, ddof=1) / np.sqrt(len(counts))
        detail = f"standard error {error:.2f}; at most {max(counts)}"
        yield Row(work, f"{PERMUTATIONS} permutations", detail, np.mean(counts), unit=" on average")


def _command(python: str, folder: str, *flags: object) -> None:
    command = [python, "-m", "ogl_ext", *map(str, flags), "--out", folder, "--overwrite"]
    subprocess.run(command, check=True, capture_output=True)


def _leader(work: str, folder: str, wanted: str) -> Row:
    with Path(folder, "pathways.csv").open(encoding="utf-8") as file:
        rows = [*csv.DictReader(file)]
    place = next(k for k, row in enumerate(rows) if wanted.lower() in row["name"].lower())
    detail = f"{rows[place]['name']}: FDR {rows[place]['fdr']}"
    return Row(work, f"{len(rows):,} sets", detail, place + 1, unit="")


def _genomes(a: Namespace, folder: str) -> Iterator[Row]:
    """One pathway's SNPs explain half of what ancestry leaves of the trait."""
    files = [a.data / name for name in ("glist-hg19", "1000genomes_pcs.tsv", "reactome.gmt.gz")]
    X, rng = ogl.read_plink(a.data / "1000genomes"), np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        genes = ogl.Groups.from_intervals(files[0], X.chromosomes, X.positions)
        sets = ogl.Groups.from_gmt(files[2], genes).with_sizes(30, 200)
    ancestry = {line[1]: float(line[2]) for line in np.loadtxt(files[1], str, skiprows=1)}
    for g in rng.choice(len(sets), 3, replace=False):
        y = _trait(np.asarray(X)[:, sets[g]], 1.0, rng) + [ancestry[name] for name in X.samples]
        trait = Path(folder, "trait.csv")
        trait.write_text(csv_text(["FID", "IID", "y"], zip(X.families, X.samples, y, strict=True)))
        flags = "--pheno", trait, "--genes", files[0], "--covar", files[1], "--sets", files[2]
        _command(sys.executable, folder, "pathways", "--bfile", a.data / "1000genomes", *flags)
        yield _leader(f"1000 Genomes, a trait from {len(sets[g])} SNPs", folder, sets.names[g])


def command(a: Namespace) -> Iterator[Row]:
    """`ogl-ext pathways`: the rank of the right pathway, and the time"""
    with tempfile.TemporaryDirectory() as folder:
        for collection in ("hallmark", "reactome"):
            if not sources.is_real(a.data, "breast", collection):
                continue
            (X, y, genes), table = sources.data_set("breast", a.data), Path(folder, "breast.csv")
            table.write_text(csv_text(["level", *genes], np.column_stack([y, X]).round(5)))
            sets = a.data / sources.COLLECTIONS[collection][0]
            flags = "--data", table, "--target", "level", "--groups", sets, "--overlap", "latent"
            ours = median_seconds(partial(_command, sys.executable, folder, "pathways", *flags), 3)
            yield _leader(f"breast/{collection}, the receptor's level", folder, "estrogen")
            python = a.baseline_python or sys.executable
            fit = median_seconds(partial(_command, python, f"{folder}/fit", "fit", *flags), 3)
            against = "`fit --overlap latent`" + ", baseline" * bool(a.baseline_python)
            yield Row("the same, time", against, f"{ours:.3g} s, {fit:.3g} s", ours / fit)
        if a.data and (a.data / "1000genomes.bed").exists():
            yield from _genomes(a, folder)


SECTIONS = (planted, permuted, command)
