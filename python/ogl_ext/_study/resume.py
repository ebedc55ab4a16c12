"""Keeping a study's progress in --out, and making sure that what is resumed is the same job."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._base import FilePath, _core, checks
from .._fit.checkpoints import FOLDER, Checkpoints, Entry
from .._fit.model import Model
from .inputs.study import Inputs
from .options.commands import FitOptions, JobOptions
from .options.declaring import declared_in
from .options.fitting import RunOptions, SelectionOptions

# What does not change the results, and the flags whose files are compared by their contents.
_FREE = {"out", "overwrite", "resume", "n_threads", "scheduler", "accept"}
_FILES = {"pheno", "covariates", "groups", "genes", "keep", "extract"}
_FILES |= {"ld_panel", "ld_blocks", "columns", "expression", "by"}
_VALUES = "the values in --data, or the genotypes"
# Goes up when the same command may fit something else. Progress without one is of method 1.
METHOD = 2
_NEW_DEFAULTS = {"expected_false"}  # since method 1


def has_progress(out: FilePath) -> bool:
    return (Path(out) / FOLDER).is_dir()


@contextmanager
def pointing_to_progress(out: FilePath) -> Iterator[None]:
    """An error of the disk or the cluster then says that the work so far is not lost."""
    try:
        yield
    except OSError as error:
        if not Checkpoints(Path(out)).has_work():
            raise
        raise OSError(f"{error}. The progress is kept: --resume goes on from it") from None


def digest(*parts: object) -> str:
    found = hashlib.sha256()
    for part in parts:
        exact = isinstance(part, np.ndarray)
        found.update(np.ascontiguousarray(part, "<f8").data if exact else json.dumps(part).encode())
    return found.hexdigest()


def _plain(value: Any) -> Any:
    """Return a value as JSON holds it.

    Values that were given in place of a column are among the inputs.
    """
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, np.generic):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else "values"


def _as_flags(options: JobOptions) -> dict[str, Any]:
    """Return the options as saved progress has them, under the names of their flags."""
    flags: dict[str, Any] = {"command": options.command}
    for option in declared_in(type(options)):
        if option.name not in _FREE | _FILES:
            value, name = _plain(getattr(options, option.name)), option.flag[2:].replace("-", "_")
            flags[name] = not value if option.default is True else value
    if len(flags.get("time") or ()) == 1:
        flags["time"] = flags["time"][0]
    if isinstance(options, SelectionOptions):
        flags["n_subsamples"] = options.stability_settings().n_subsamples
    flags["counts"], flags["background"] = bool(flags["counts"]), options.background or 0.0
    flags["clusters"] = flags["clusters"] or None  # the inputs show any that are found
    flags["lambda_min_ratio"] = options.path_settings().lambda_min_ratio
    flags["n_lambdas"] = options.path_settings().n_lambdas
    if options.lambdas is not None:
        flags["lambdas"] = checks.strengths(options.lambdas, "lambdas").tolist()
    return flags


def job_of(options: JobOptions, digests: dict[str, str], X: _core.Design, threads: int) -> Entry:
    """X is known by its product with a fixed random vector, wherever and however it is stored."""
    rows, cols = X.shape
    probe = np.frombuffer(hashlib.shake_128().digest(2 * rows), "<i2") + 0.5
    products = X.correlate(probe, np.arange(cols, dtype=np.int32), threads)
    return {
        "options": _as_flags(options),
        "inputs": digests,
        "products": products,
        "method": METHOD,
    }


def job_of_samples(options: FitOptions, inputs: Inputs, model: Model) -> Entry:
    groups = model.groups
    digests = {
        "the samples in use": digest(inputs.design.kept),
        "the names of the features": digest(inputs.features.names),
        "the outcome": digest(model.y.values, model.offset, str(model.y.classes)),
        "the covariates": digest(model.covariates, inputs.design.covariates.names),
        "the groups": digest(groups.starts, groups.indices, groups.names),
    }
    if inputs.design.clusters is not None:
        digests["the clusters"] = digest(
            inputs.design.clusters.codes, inputs.design.clusters.paired
        )
    if model.options.nuisance is not None:
        digests["the allowance for ancestry"] = digest(model.wants_background)
    if options.background:  # earlier releases did not record the option
        digests["the background"] = digest(model.background.share)
    if (count := options.path_settings(inputs.X.shape).count) != options.path_settings().count:
        digests["the grid"] = digest(count)
    if options.has_weighted_groups:
        digests["the weights of the groups"] = digest(inputs.collection.groups.weights)
    return job_of(options, digests, model.design.core, model.threads)


def job_of_pathways(options: FitOptions, inputs: Inputs, model: Model) -> Entry:
    """Return the job of a fit, marked with the method: the halves of method 1 are of no use."""
    job = job_of_samples(options, inputs, model)
    return job | {"inputs": job["inputs"] | {"the method": digest(METHOD)}}


def _changed_options(before: Entry, now: Entry) -> dict[str, str]:
    found = {}
    for name, value in now["options"].items():
        if (then := before["options"].get(name, value)) != value:
            flag = name if name == "command" else f"--{name.replace('_', '-')}"
            found[name] = f"{flag} was {then}, and is {value}"
    return found


def _changed_inputs(before: Entry, now: Entry) -> list[str]:
    digests = now["inputs"] | before["inputs"]
    changed = [name for name in digests if before["inputs"].get(name) != now["inputs"].get(name)]
    old, new = before["products"], now["products"]
    rounding = 1e-12 * np.median(np.abs(new))
    if old.shape != new.shape or not np.allclose(old, new, rtol=1e-9, atol=rounding):
        changed.append(_VALUES)
    return [f"{name} changed" for name in changed]


def _continues(options: RunOptions, checkpoints: Checkpoints, job: Entry) -> bool:
    """Whether the saved progress is to be used. Only --overwrite lets another job's be lost."""
    if not checkpoints.has_work() or (options.overwrite and not options.resume):
        return False
    if not (before := checkpoints.job()):
        raise ValueError(f"{checkpoints.folder} does not say whose progress it is: delete it")
    of_options = _changed_options(before, job)
    if not (changes := [*of_options.values(), *_changed_inputs(before, job)]):
        if not options.resume:
            checks.warn(f"resuming the same fit in {options.out}; --overwrite starts it again")
        return True
    if options.resume and before.get("method", 1) < METHOD and of_options.keys() <= _NEW_DEFAULTS:
        checks.warn(
            f"the progress in {options.out} was made by the method of an earlier release, and is "
            "done again"
        )
        return False
    raise ValueError(
        f"{options.out} holds the progress of an unfinished job, but {'; '.join(changes)}. Restore "
        "its inputs and options, and give --resume. Or else give another --out, or drop that "
        "progress by --overwrite without --resume"
    )


@contextmanager
def checkpoints_of(
    options: RunOptions, describe: Callable[[], Entry]
) -> Iterator[Checkpoints | None]:
    """Open the job's checkpoints, which are kept only if it fails with some work done."""
    if not options.out:
        yield None
        return
    checkpoints, job = Checkpoints(Path(options.out).resolve()), describe()
    continues = _continues(options, checkpoints, job)
    try:
        if continues:
            checkpoints.sweep()
        else:
            checkpoints.begin(job)
        yield checkpoints
    except BaseException:
        if not checkpoints.has_work():
            checkpoints.remove()
        raise
    checkpoints.remove()
