"""GSEA's CLS files, which give a class or a number for each sample in the order of the data."""

import re
from pathlib import Path

import pandas as pd

from ..._base import FilePath, checks, notes
from ..._base.names import bare_label
from ..._base.refusals import refuse
from .. import streams
from ..text import read_lines, unquoted
from . import columns

_COUNTS = re.compile(r"\d{1,9} \d{1,9} 1")


def _words(line: str) -> list[str]:
    return [word for word in map(unquoted, re.findall(r'"[^"]*"|[^\s,;]+', line)) if word]


def is_cls(path: FilePath) -> bool:
    if streams.suffix(path, ".txt") == ".cls":
        return True
    if not Path(path).is_file() or streams.begins(path, b"PK") or streams.begins(path, b"PAR1"):
        return False
    lines = (" ".join(_words(line)) for _, line in read_lines(path, "latin-1") if line.strip())
    first, second = next(lines, ""), next(lines, "")
    return bool(_COUNTS.fullmatch(first) or first == "#numeric") and second.startswith("#")


def _profiles(path: FilePath, lines: list[list[str]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for words in lines:
        if words[0].startswith("#"):
            values = found.setdefault(" ".join(words).lstrip("# "), [])
        elif found:
            values += words
    if len({*map(len, found.values())}) != 1 or not all(found.values()):
        raise ValueError(
            f"{path} needs a line with # and a name before each row of equally many numbers"
        )
    return found


def _classes(path: FilePath, lines: list[list[str]]) -> list[str]:
    if len(lines) < 3 or not _COUNTS.fullmatch(" ".join(lines[0])) or lines[1][0][0] != "#":
        raise ValueError(
            f"{path} is not a CLS file, which has three lines: the numbers of samples and of "
            "classes and 1; # and the names of the classes; and a label for each sample"
        )
    names = [name for name in (lines[1][0].lstrip("#"), *lines[1][1:]) if name]
    labels = [word for words in lines[2:] for word in words]
    by_form = {bare_label(name): name for name in names}
    if len(by_form) == len(names) and {*map(bare_label, labels)} == by_form.keys():
        labels = [by_form[bare_label(label)] for label in labels]
    order = [*dict.fromkeys(labels)]
    if [len(labels), len(order), len(names)] != [int(lines[0][k]) for k in (0, 1, 1)]:
        raise ValueError(
            f"{path} announces {lines[0][0]} samples in {lines[0][1]} classes, but has "
            f"{len(labels)} labels of {len(order)} kinds ({checks.examples(order)}), and "
            f"{len(names)} names"
        )
    if {*order} == {*names}:
        return labels
    named = dict(zip(order, names, strict=True))  # GSEA's rule: the first label has the first name
    listed = ", ".join(f"{label} is {name}" for label, name in named.items())
    notes.guess(f"{path}: {listed}")
    if all(map(str.isdigit, order)) and order != sorted(order, key=int):
        refuse(
            "class-order",
            f"{path}: the labels do not appear in the order of their numbers. By GSEA's rule "
            f"{listed}, and by their numbers it is otherwise",
            "Write the names themselves in the third line",
        )
    return [named[label] for label in labels]


def read_cls(path: FilePath, encoding: str | None) -> pd.DataFrame:
    lines = [words for _, line in read_lines(path, encoding) if (words := _words(line))]
    if lines and "".join(lines[0]).lower() == "#numeric":
        return columns.frame_of(_profiles(path, lines[1:]), path)
    return columns.frame_of({"class": _classes(path, lines)}, path).astype("category")
