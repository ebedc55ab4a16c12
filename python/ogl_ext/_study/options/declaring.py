"""How an option is declared. Its flag, its help and its keyword in Python all come from that."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np

from ..._base import checks

# What an option of several values holds. A study always gets a list of them.
#   tables    files, or else tables in memory
#   lists     files that list names, or else the names themselves
#   sets      files of groups, or else the groups themselves
#   columns   the names of some columns, or else their values
#   labels    the same, but there may be several arrays of values
#   names     the names of some columns
#   values    anything else, which a Python caller gives as it is to be used
Several = Literal["tables", "lists", "sets", "columns", "labels", "names", "values"]


@dataclass(frozen=True)
class Declaration:
    help: str
    metavar: str | None = None  # None for a switch, or for an option with choices
    flag: str | None = None  # if it is not the option's own name
    several: Several | None = None
    choices: Collection[str] | None = None
    parse: Any = None  # from the text of a flag; by default the type of the default
    negation: str | None = None  # the help of a second flag, which gives False


def option(default: Any, metavar: str | None, help: str, **more: Any) -> Any:
    """Declare a field of a group of options. `more` are the other fields of `Declaration`."""
    return field(default=default, metadata={"declared": Declaration(help, metavar, **more)})


def switch(help: str) -> Any:
    return option(False, None, help)


def one_of(default: str | None, choices: Collection[str], help: str) -> Any:
    return option(default, None, help, choices=choices)


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    declared: Declaration

    @property
    def is_switch(self) -> bool:
        return self.declared.metavar is None and self.declared.choices is None

    @property
    def flag(self) -> str:
        return self.declared.flag or f"--{self.name.replace('_', '-')}"

    @property
    def negated_flag(self) -> str:
        return self.flag.replace("--", "--no-", 1)


def declared_in(group: type["Options"]) -> Iterator[Option]:
    """Yield the options of a group, with those that it inherits."""
    for it in fields(group):
        if "declared" in it.metadata:
            yield Option(it.name, it.default, it.metadata["declared"])


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options. A command's are the union of some groups, and a stage takes only one."""

    title: ClassVar[str]  # of its section in a command's help

    def __post_init__(self) -> None:
        for each in declared_in(type(self)):
            if (value := getattr(self, each.name)) is None and each.default is None:
                continue
            if each.is_switch:
                checks.flag(value, each.name)
            elif each.declared.choices:
                checks.choice(value, each.name, each.declared.choices)


def check_share(value: Any, name: str, most: float = 1) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise ValueError(f"{name} must be a number from 0 to {most:g}, not {value!r}")


def as_pairs(given: Any, flag: str, example: str) -> dict[Any, Any]:
    """Read a mapping, or texts such as the `example`."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    texts = [given] if isinstance(given, str) else [*map(str, given)]
    if wrong := [text for text in texts if "=" not in text]:
        raise ValueError(f"{flag} takes pairs such as {example}, and not {wrong[0]!r}")
    return dict(text.rpartition("=")[::2] for text in texts)


def given_flags(options: Options, idle: Mapping[str, Any] | None = None) -> dict[str, str]:
    """Return the flag of each option that is not at its default, or else at its `idle` value."""
    flags = {}
    for each in declared_in(type(options)):
        value, usual = getattr(options, each.name), (idle or {}).get(each.name, each.default)
        if value is not None and (usual is None or not np.array_equal(value, usual)):
            flags[each.name] = each.flag
    return flags
