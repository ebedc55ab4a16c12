"""The command `pathways` with --by: a study in each level of a column."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..._base import checks, notes
from ..inputs.dataset import Dataset
from ..inputs.traits import find_clusters, in_one_spelling
from ..options.commands import PathwayOptions
from ..result import Pathways
from ..run import Run
from .pathways import pathways_of_samples

_MOST_LEVELS, _LONGEST_NAME = 100, 80
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")  # as Windows has them


def _folder_names(levels: Sequence[str], files: Sequence[str]) -> list[str]:
    """Name a folder for each level, as any system allows it, and unlike the study's own files."""
    taken, names = (
        {Path(it).parts[0].casefold() for it in files} | {"figures", "ogl-ext-progress"},
        [],
    )
    for level in levels:
        name = re.sub(r"[^\w .,+()-]", "_", level)[:_LONGEST_NAME].strip(" .") or "_"
        while name.casefold() in taken or _DEVICES.fullmatch(name):
            name = f"_{name}"
        taken.add(name.casefold())
        names.append(name)
    return names


def pathways_by_level(options: PathwayOptions, data: Dataset, run: Run) -> Pathways:
    """A level that is too small for a study is left out. Each keeps its progress until all end."""
    column = find_clusters(data, options.by, "by")[0]
    labels, listed = (
        in_one_spelling(column.cluster_labels(data.plink), column.name),
        data.kept(options),
    )
    if not 0 < len(levels := sorted({*labels[listed & pd.notna(labels)]})) <= _MOST_LEVELS:
        raise ValueError(
            f"--by needs a column of 1 to {_MOST_LEVELS} labels, and {column.name!r} has "
            f"{len(levels)}"
        )
    if lacking := (listed & pd.isna(labels)).sum():
        notes.fact(f"by: {lacking} rows have no {column.name}, and are left out")
    studies, errors = dict[str, Pathways](), dict[str, ValueError]()
    folders = dict(zip(levels, _folder_names(levels, run.files), strict=True))
    for level in levels:
        own = replace(options, out=options.out and Path(options.out) / folders[level])
        with ExitStack() as stack:
            own_run = stack.enter_context(Run(own, run.command, run.files))
            try:
                found = pathways_of_samples(own, replace(data, within=labels == level), own_run)
            except ValueError as error:
                if own_run.has_begun_fitting:
                    raise
                errors[level] = error
                continue
            studies[level] = replace(found, subject=f"{found.subject} in {level}")
            run.push(stack.pop_all())
    if not studies:
        raise next(iter(errors.values()))
    run.notes += notes.merged({name: _main_notes(it) for name, it in studies.items()})
    for level, reason in errors.items():
        text = notes.worded(f"{checks.examples([level])} is left out: {reason}")
        run.notes.append(notes.Note("caution", text))
    return Pathways(
        command=run.command,
        subject=f"{found.subject}, by {column.name}",
        comparisons=[
            replace(it, name=f"{level}: {it.name}" if it.name else level)
            for level, study in studies.items()
            for it in study.comparisons
        ],
        names_comparisons=True,
        levels={folders[level]: study for level, study in studies.items()},
        notes=run.notes,
    )


def _main_notes(study: Pathways) -> list[notes.Note]:
    """Its own summary has the other facts, and the notes on its model."""
    made = [it for it in study.notes if it not in study.notes_on_model]
    return [it for it in made if it.kind != "fact" or it.text.startswith("samples:")]
