"""Gene sets: in rows (GMT, MAGMA, REGENIE), in columns (GMX), or as pairs of a set and a gene."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, tee, zip_longest

from .._base import FilePath, checks, notes
from .._base.names import warn_of_look_alikes
from . import numbers, streams
from .rows import Dialect, Row, Rows, lines_of
from .text import Line, read_lines, unquoted

FORMATS = ("gmt", "gmx", "pairs", "lists", "regenie")
_WEIGHT = re.compile(rf",{numbers.NUMBER}$")  # that Enrichr puts after a gene
_NO_GENE = re.compile(r"na|https?://.*", re.IGNORECASE)  # the usual descriptions
# A set, its chromosome and position, and its variants with commas between them.
_REGENIE = re.compile(r"(\S+)\s+\S+\s+\d+\s+([^\s,]+(?:,[^\s,]+)*),?")
_SAMPLE = 50  # lines to guess the format from

Known = Callable[[str], object]
Sets = Iterator[tuple[str, list[str]]]


def _fields(lines: Iterable[Line]) -> Iterator[Row]:
    for number, line in lines:
        fields = [*map(unquoted if '"' in line else str.strip, line.split("\t"))]
        if any(fields) and not fields[0].startswith("#"):
            yield number, fields


def _read_rows(path: FilePath, lines: Iterable[Line], known: Known) -> Sets:
    for number, fields in _fields(lines):
        if len(fields) < 2 or not fields[0]:
            line = "\t".join(fields)
            raise ValueError(
                f"{path}, line {number}: a GMT line holds a name, a description and the genes, "
                f"separated by tabs, but this is {line[:60]!r}"
            )
        genes = [*filter(None, fields[2:])]
        if genes and all(map(_WEIGHT.search, genes)) and not any(map(known, genes)):
            notes.guess(f"{path}: the number after each gene is a weight, and is not used")
            genes = [gene.partition(",")[0] for gene in genes]
        yield fields[0], genes


def _words(fields: list[str]) -> list[str]:
    """A line with tabs may have spaces in the name of its set."""
    name, *others = fields if len(fields) > 1 else fields[0].split()
    return [name, *(word for field in others for word in field.split())]


def _read_lists(lines: Iterable[Line]) -> Sets:
    for _, fields in _fields(lines):
        name, *genes = _words(fields)
        yield name, genes


def _read_regenie(path: FilePath, lines: Iterable[Line]) -> Sets:
    for number, fields in _fields(lines):
        if not (found := _REGENIE.fullmatch(line := " ".join(fields).strip())):
            raise ValueError(
                f"{path}, line {number}: REGENIE's sets have a name, a chromosome, a position and "
                f"the variants with commas between them, but this is {line[:60]!r}"
            )
        yield found[1], found[2].split(",")


def _read_columns(path: FilePath, rows: list[list[str]]) -> Sets:
    """The row of descriptions may be empty, and is then already gone."""
    for name, *genes in zip_longest(*rows, fillvalue=""):
        if name:
            yield name, [*filter(None, genes)]
        elif any(genes):
            raise ValueError(f"{path}: a column has genes but no name: {checks.examples(genes)}")


def _read_gmx(rows: Rows) -> Sets:
    rows.delimiter = "\t" if "\t" in rows.next_line() else ";" if ";" in rows.next_line() else ","
    table = [*rows]
    described = table[0][0] + 1 if table else 0
    return _read_columns(rows.path, [cells for number, cells in table if number != described])


def _read_pairs(rows: Rows, known: Known) -> Sets:
    rows.guess_delimiter()
    table = [(number, cells) for number, cells in rows if not cells[0].startswith("#")]
    numbered = len(table) > 1 and len(table[1][1]) == 3 and ["", "", *table[0][1]][-3] == ""
    pairs = []
    for number, cells in table:
        own = cells[-2:] if numbered else cells  # R and pandas write row numbers first
        if len(own) < 2 or any(own[2:]):
            raise ValueError(
                f"{rows.path}, line {number}: expected a set and a gene, but found "
                f"{checks.examples(cells)}. A GMT file has tabs between its fields"
            )
        if all(own[:2]):
            pairs.append(own[:2])
    found = [sum(bool(known(name)) for name in {*column}) for column in zip(*pairs, strict=True)]
    if swapped := bool(pairs) and found[0] > found[1]:
        pairs = [pair[::-1] for pair in pairs]
    notes.guess(
        f"{rows.path}: each row has {'a gene and a set' if swapped else 'a set and a gene'}"
    )
    sizes, sets = Counter(name for name, _ in pairs), dict[str, list[str]]()
    header = len(pairs) > 1 and sizes[pairs[0][0]] == 1 and not known(pairs[0][1]) and any(found)
    for name, gene in pairs[1:] if header else pairs:
        sets.setdefault(name, []).append(gene)
    warn_of_look_alikes(sets, f"{rows.path} has sets whose names")
    return iter(sets.items())


def _is_regenie(rows: list[list[str]]) -> bool:
    found = [_REGENIE.fullmatch(" ".join(fields).strip()) for fields in rows]
    lists = [it[2] for it in found if it]
    return len(lists) == len(rows) and any("," in it for it in lists)


def _has_spaces_between(rows: list[list[str]]) -> bool:
    """Whether each line is a set of its own, with no other delimiter, and is more than a pair."""
    if any(len(fields) > 1 or re.search('[,;|"]', fields[0]) for fields in rows):
        return False
    lines = [fields[0].split() for fields in rows]
    numbered = len(lines[0]) == 2 and all(len(it) == 3 and it[0].isdigit() for it in lines[1:])
    return len({it[0] for it in lines}) == len(lines) and max(map(len, lines)) > 2 and not numbered


def _lacks_descriptions(rows: list[list[str]], known: Known) -> bool:
    """Whether the second fields are genes about as often as the later ones."""
    seconds = [it[1] != it[0] and bool(known(it[1])) for it in rows if len(it) > 1]
    later = [bool(known(gene)) for fields in rows for gene in fields[2:_SAMPLE] if gene]
    return any(seconds) and 2 * sum(seconds) / len(seconds) > sum(later) / max(len(later), 1)


def _guess_format(path: FilePath, rows: list[list[str]], known: Known) -> str:
    suffix = streams.suffix(path, ".txt")
    widths = {len(fields) for fields in rows}
    if suffix == ".gmx":
        return "gmx"
    if suffix == ".gmt":
        if widths == {2} and len({fields[0] for fields in rows}) < len(rows):
            return "pairs"
        if _lacks_descriptions(rows, known):
            raise ValueError(
                f"the second field of {path} holds genes, where a GMT file has descriptions. If "
                "they belong to the sets, rename the file to .txt. If not, say that its format is "
                "gmt, by --groups-format (in from_gmt, by format=)"
            )
        return "gmt"
    if len(rows) > 2 and all(map(_NO_GENE.fullmatch, rows[1])):
        notes.guess(f"{path}: read as GMX, with a set in each column")
        return "gmx"
    if rows and _is_regenie(rows):
        notes.guess(f"{path}: read as REGENIE's list of sets")
        return "regenie"
    numbered = rows and widths <= {2, 3} and ["", *rows[0]][-3] == ""
    paired = widths <= {1} or widths == {2} or numbered
    if rows and (_has_spaces_between(rows) if paired else _lacks_descriptions(rows, known)):
        notes.guess(
            f"{path}: each line has a set and its genes with no description, as for MAGMA; "
            "or give --groups-format"
        )
        return "lists"
    return "pairs" if paired else "gmt"


def lists_variants(path: FilePath, names: set[str]) -> bool:
    """Whether some line names several, as none does in a file of regions or of variants' genes."""
    lines = (line.replace(",", " ").split() for _, line in read_lines(path, "latin-1"))
    return any(len(names.intersection(words[1:])) > 1 for words in lines)


def read_sets(path: FilePath, known: Known, format: str | None = None) -> Sets:
    """Yield the sets of a file.

    `known` tells the names of genes. The file is read once, so it may be a pipe.
    """
    lines, ahead = tee(lines_of(path, Dialect()))
    kind = format or _guess_format(path, [it for _, it in islice(_fields(ahead), _SAMPLE)], known)
    del ahead  # which would keep every line
    if kind == "gmt":
        sets = _read_rows(path, lines, known)
    elif kind == "lists":
        sets = _read_lists(lines)
    elif kind == "regenie":
        sets = _read_regenie(path, lines)
    else:
        rows = Rows(path, Dialect(), lines)
        sets = _read_gmx(rows) if kind == "gmx" else _read_pairs(rows, known)
    if (first := next(sets, None)) is None:
        raise ValueError(f"{path} holds no gene set")
    return chain([first], sets)
