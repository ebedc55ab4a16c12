"""GMT files: on each line a name, a description and the genes, separated by tabs."""

from collections.abc import Iterator

from .._base import FilePath
from .text import read_lines, unquoted


def read_gmt(path: FilePath) -> Iterator[tuple[str, list[str]]]:
    empty = True
    for number, line in read_lines(path):
        fields = [*map(unquoted if '"' in line else str.strip, line.split("\t"))]
        if not any(fields) or fields[0].startswith("#"):
            continue
        if len(fields) < 2 or not fields[0]:
            raise ValueError(
                f"{path}, line {number}: a GMT line holds a name, a description and the genes, "
                f"separated by tabs, but this is {line[:60]!r}"
            )
        empty = False
        yield fields[0], [*filter(None, fields[2:])]
    if empty:
        raise ValueError(f"{path} holds no gene set")
