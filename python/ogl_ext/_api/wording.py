"""Naming options as the caller would type them: as flags in a shell, and as keywords in Python.

The study's messages are written with flags, and the solver's with keywords. A flag's value is
recognised if it is a number, a word in capitals, one of the flag's choices, or in quotes.
"""

import re
from dataclasses import fields

from .._losses import LOSSES
from .._study.options import PathwayOptions, PredictOptions, ValidateOptions

# The flags that have another name in Python.
RENAMED = {
    "bfile": "data",
    "genotypes": "data",
    "sumstats": "data",
    "covar": "covariates",
    "no_intercept": "fit_intercept",
    "no_standardize": "standardize",
    "no_counts": "counts",
    "no_clusters": "clusters",
    "seed": "random_state",
    "threads": "n_threads",
}
_FIELDS = [it for kind in (PathwayOptions, PredictOptions, ValidateOptions) for it in fields(kind)]
_OPTIONS = {it.name for it in _FIELDS} | {*RENAMED, "sets"}
_SWITCHES = {it.name for it in _FIELDS if it.type in (bool, bool | None)}
_CHOICES = {*LOSSES, "auto", "rows", "columns", "gmt", "lists"}
_FLAG = re.compile(
    r"plink2 --\S+"  # which is another program's
    r"|(?<![^\s(])--(?P<name>[a-z][a-z0-9-]*)"
    rf"(?: (?P<value>'[^']*'|\"[^\"]*\"|(?:\d+(?:\.\d+)?|[A-Z]{{4,}}|{'|'.join(_CHOICES)})\b))?"
)
_KEYWORD = re.compile(
    r"\b(?:(rescale|counts|log)=True|(min_coverage|accept|event(?==LABEL))='?([\w.-]*\w)'?)"
)


def _as_keyword(flag: re.Match[str]) -> str:
    name, value = (flag["name"] or "").replace("-", "_"), flag["value"]
    if name not in _OPTIONS:
        return flag[0]
    option = RENAMED.get(name, name)
    if name.startswith("no_") or name in _SWITCHES:
        return f"{option}={name in _SWITCHES}" + (f" {value}" if value else "")
    if value is None:
        return f"`{option}`"
    return f"{option}={value!r}" if value in _CHOICES else f"{option}={value}"


def _as_flag(keyword: re.Match[str]) -> str:
    switch, name, value = keyword.groups()
    return f"--{switch}" if switch else f"--{name.replace('_', '-')} {value}"


def for_python(text: str) -> str:
    """Replace each flag by its keyword.

    >>> for_python("give --no-counts, --pairs 'donor' or --cv 0; or use plink2 --keep")
    "give counts=False, pairs='donor' or cv=0; or use plink2 --keep"
    """
    return _FLAG.sub(_as_keyword, text)


def for_shell(text: str) -> str:
    """Replace each of the solver's keywords by its flag.

    >>> for_shell("give rescale=True or accept='scale'.")
    'give --rescale or --accept scale.'
    """
    return _KEYWORD.sub(_as_flag, text)
