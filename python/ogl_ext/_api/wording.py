"""Naming options as the caller would type them: as flags in a shell, and as keywords in Python.

The study's messages are written with flags, and the solver's with keywords. A flag's value is
recognised if it is a number, a word in capitals, one of the flag's choices, or in quotes.
"""

import re

from .._losses import LOSSES
from .._study.options.commands import PathwayOptions, PredictOptions, ValidateOptions
from .._study.options.declaring import declared_in

_DECLARED = [
    it for kind in (PathwayOptions, PredictOptions, ValidateOptions) for it in declared_in(kind)
]
_NAMES = {it.flag: it.name for it in _DECLARED}
_NAMES |= {it.negated_flag: it.name for it in _DECLARED if it.declared.negation}
_NAMES |= dict.fromkeys(["--data", "--bfile", "--genotypes", "--sumstats", "--scores"], "data")
_NAMES["--sets"] = "sets"
_SWITCHES = {it.name for it in _DECLARED if it.is_switch}
# By the spelling that a flag would have in Python: the option's name, where that is another.
RENAMED = {
    spelt: name for flag, name in _NAMES.items() if (spelt := flag[2:].replace("-", "_")) != name
}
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
    name, value = flag["name"] or "", flag["value"]
    if (option := _NAMES.get(f"--{name}")) is None:
        return flag[0]
    if (is_negated := name.startswith("no-")) or option in _SWITCHES:
        return f"{option}={not is_negated}" + (f" {value}" if value else "")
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
