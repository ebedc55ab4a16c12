"""Plans the runs of an experiment, and saves each as it finishes."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._base import FilePath, checks
from .._base.lock import locked_folder
from .._base.output import write_text
from .._base.runtime import progress_bar
from . import _data, _figures, _report
from ._protocol import SCALINGS, SIZES, Record, Run, perform
from ._summary import summarise

_VERSION = 1  # of experiment.json and of the saved runs


def run(
    out: FilePath,
    *,
    data: FilePath | Sequence[FilePath] | None = None,
    target: str | None = None,
    random_column: bool = False,
    quick: bool = False,
    repeats: int | None = None,
    seed: int = 0,
    start: str = "lambda-prime",
    scaling: str = "unit",
    genotypes: bool = True,
    progress: bool | None = None,
) -> Path:
    """Run the paper's protocol, and write figures, CSV tables and a report.

    Parameters
    ----------
    out : path
        A folder. Runs that it already holds are not repeated.
    data : path or list of paths, optional
        .npy, .npz, .mat, CSV or LIBSVM. By default, pictures that ship with scikit-learn.
    target : str, optional
        The column or array that is y. By default "y" if there is one, or a LIBSVM file's labels.
    random_column : bool
        Predict random columns even where the data has its own y.
    quick : bool
        Small embedded data, and two repeats.
    repeats : int, optional
        By default 10. Data with its own y is run once.
    seed : int
    start : {"lambda-prime", "lambda-max"}
    scaling : {"unit", "center", "none"}
        "unit" centres the columns and y, and gives the columns equal norms.
    genotypes : bool
        Include simulated genotypes of the shape of the paper's cohort.
    progress : bool, optional
        As for `fit_path`.

    Returns
    -------
    pathlib.Path
        The report.

    Raises
    ------
    RuntimeError
        If screening changed a solution.
    """
    checks.import_extra("matplotlib", "plot")
    repeats = (
        (2 if quick else 10) if repeats is None else checks.integer(repeats, "repeats", most=1000)
    )
    settings: dict[str, Any] = {
        "seed": checks.integer(seed, "seed", least=0, most=2**32),
        "start": checks.choice(start, "start", ("lambda-prime", "lambda-max")),
        "scaling": checks.choice(scaling, "scaling", SCALINGS),
    }
    files = [Path(file) for file in ([data] if isinstance(data, str | os.PathLike) else data or [])]
    if len({file.name for file in files}) < len(files):
        raise ValueError("two data files have the same name, which the report uses: rename one")
    sets = [_data.from_file(file, target, random_column) for file in files] or _data.embedded(
        quick, seed
    )
    identity = {"data": [[s.name, s.digest] for s in sets], "target": target, "quick": bool(quick)}
    with locked_folder(out):
        folder = _claim(Path(out), settings | identity | {"random_column": bool(random_column)})
        with ExitStack() as stack:
            if genotypes:
                sets.append(stack.enter_context(_data.simulated_genotypes(quick, seed)))
            plan, records = _plan(sets, repeats), []
            tick = stack.enter_context(progress_bar(len(plan), progress, "run"))
            for name, planned in plan.items():
                records.append(_saved_or_new(folder / "runs" / name, planned, settings))
                tick(1, "experiment")
        cases = summarise(records)
        _figures.draw(cases, settings["start"], folder)
        return _report.write(cases, settings, folder)


def _plan(sets: list[_data.DataSet], repeats: int) -> dict[str, Run]:
    """Plan the runs, by file name.

    As in the paper, structures and sizes are varied on the widest pictures.
    """
    cases = [("data", k, "tree" if s.genes is None else "genes") for k, s in enumerate(sets)]
    pictures = [k for k, s in enumerate(sets) if s.genes is None]
    widest = max(pictures, key=lambda k: sets[k].matrix.shape[1] / sets[k].matrix.shape[0])
    cases += [("structure", widest, structure) for structure in ("blocks", "tree", "windows")]
    cases += [("size", widest, f"windows of {size}") for size in SIZES]
    return {
        f"{study}-{k}-{structure.replace(' ', '-')}-{repeat}.json": Run(
            study, sets[k], structure, repeat
        )
        for study, k, structure in cases
        for repeat in range(repeats if sets[k].y is None else 1)
    }


def _read(path: Path) -> Record:
    try:
        saved: Record = json.loads(path.read_text(encoding="utf-8"))
        newer = saved["version"] > _VERSION
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged: delete it, and it will be made again") from None
    if newer:
        raise ValueError(f"{path} was written by a later release: upgrade ogl_ext")
    return saved


def _claim(folder: Path, identity: dict[str, Any]) -> Path:
    """Makes sure that what the folder holds belongs to this experiment."""
    manifest, identity = folder / "experiment.json", {"version": _VERSION} | identity
    if manifest.exists():
        saved = _read(manifest)
        if differing := [key for key, value in identity.items() if saved.get(key) != value]:
            raise ValueError(
                f"{folder} holds an experiment with another {', '.join(differing)}: use a new one"
            )
    elif any((folder / name).exists() for name in ("runs", *_report.FILES, *_figures.FILES)):
        raise ValueError(
            f"{folder} holds other results, which would be overwritten: use a new folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    write_text(manifest, json.dumps(identity, indent=1))
    (folder / "runs").mkdir(exist_ok=True)
    return folder


def _saved_or_new(path: Path, planned: Run, settings: dict[str, Any]) -> Record:
    if not path.exists():
        write_text(path, json.dumps({"version": _VERSION} | perform(planned, **settings)))
    return _read(path)
