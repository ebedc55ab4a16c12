"""Genomic regions from BED, GTF, GFF3, PLINK's range lists and MAGMA's gene locations."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple
from urllib.parse import unquote

from .._base import FilePath, checks, notes
from .._base.chromosomes import chromosome_key
from . import streams
from .text import read_lines, unquoted

FORMATS = ("bed", "gtf", "gff3", "range", "magma")
_SUFFIXES = {".bed": "bed", ".gtf": "gtf", ".gff": "gff3", ".gff3": "gff3", ".loc": "magma"}
_SAMPLE = 50  # lines to guess the format from
_USUAL_CHROMOSOME = re.compile(r"\d{1,2}|[XYZW]|MT")
_GTF_ATTRIBUTE = re.compile(r'(\w+)\s+(?:"+([^"]*)"+|([^\s;]+))')
_ENTREZ = re.compile(r'(?:Dbxref=(?:[^;]*,)?|db_xref\s+"*)GeneID:(\d+)')  # in GFF3, and in GTF

Line = tuple[int, str]


class Region(NamedTuple):
    """Positions start at 1, and both ends are included."""

    chromosome: str
    first: int
    last: int
    name: str
    id: str = ""  # of the gene, if the file gives one beside its name
    alias: str = ""  # another name of the chromosome
    strand: str = ""  # + or -, if it is known


def named_format(path: FilePath) -> str | None:
    return _SUFFIXES.get(streams.suffix(path, ".txt", ".tsv"))


def _is_position(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) <= 15


def _span(path: FilePath, number: int, start: str, end: str) -> tuple[int, int]:
    if not (_is_position(start) and _is_position(end) and int(start) <= int(end)):
        raise ValueError(
            f"{path}, line {number}: the start and the end must be plain whole numbers in "
            f"ascending order, not {start[:30]!r} and {end[:30]!r}"
        )
    return int(start), int(end)


def _fields(line: str) -> list[str]:
    fields = line.strip().split("\t")
    return [unquoted(field) for field in (fields if len(fields) >= 3 else line.split())]


def _strand(fields: list[str]) -> str:
    """The first of these fields that gives one."""
    return next((field for field in fields if field in ("+", "-")), "")


def _is_track_line(line: str) -> bool:
    return line.split()[0] in ("track", "browser")


def _read_columns(path: FilePath, lines: Iterable[Line], shift: int) -> Iterator[Region]:
    """BED and range lists differ only in the `shift` of the start."""
    data = (line for line in lines if not _is_track_line(line[1]))
    for count, (number, line) in enumerate(data):
        fields = _fields(line)
        if len(fields) < 3:
            raise ValueError(
                f"{path}, line {number}: expected a chromosome, a start and an end, separated by "
                f"tabs or spaces, but found {line[:60]!r}"
            )
        if count == 0 and all(field[:1].isalpha() for field in fields[:3]):
            continue  # a header
        start, end = _span(path, number, fields[1], fields[2])
        named = len(fields) > 3 and fields[3] not in ("", ".")
        name = fields[3] if named else f"{fields[0]}:{start + shift}-{end}"
        strand = _strand(fields[4:6])
        yield Region(chromosome_key(fields[0]), start + shift, end, name, strand=strand)


def _read_locations(path: FilePath, lines: Iterable[Line]) -> Iterator[Region]:
    for count, (number, line) in enumerate(lines):
        if len(fields := _fields(line)) < 4:
            raise ValueError(
                f"{path}, line {number}: MAGMA's gene locations have a gene, a chromosome, a start "
                f"and an end, but this is {line[:60]!r}"
            )
        if count or not all(field[:1].isalpha() for field in fields[:4]):
            gene, chromosome, start, end, *rest = fields
            name = next((field for field in rest[:2] if field not in ("", "+", "-", ".")), gene)
            span = _span(path, number, start, end)
            yield Region(chromosome_key(chromosome), *span, name, gene, strand=_strand(rest[:2]))


def _attributes(text: str) -> dict[str, str]:
    if re.match(r"\s*[\w.-]+=", text):
        pairs = (item.partition("=") for item in text.split(";"))
        return {key.strip(): unquote(value.strip()) for key, _, value in pairs}
    return {key: quoted or bare for key, quoted, bare in _GTF_ATTRIBUTE.findall(text)}


def _read_annotation(path: FilePath, lines: Iterable[Line]) -> list[Region]:
    """The gene lines of a GTF or GFF3 file; for a gene that has none, the span of its parts."""
    genes: list[Region] = []
    listed, parents, aliases = set(), list[str | None](), dict[str, str]()
    spans: dict[tuple[str, str], Region] = {}
    for number, line in lines:
        fields = [unquoted(field) for field in line.split("\t")]
        if len(fields) < 9:
            raise ValueError(
                f"{path}, line {number}: GTF and GFF3 lines have 9 fields between tabs"
            )
        first, last = _span(path, number, fields[3], fields[4])
        chromosome, found = chromosome_key(fields[0]), _attributes(fields[8])
        is_gene = fields[2].lower().endswith("gene")
        keys = (
            ("gene_name", "Name", "gene", "gene_id", "ID") if is_gene else ("gene_name", "gene_id")
        )
        name = next((found[k] for k in keys if found.get(k)), f"{fields[0]}:{first}-{last}")
        key = chromosome, found.get("gene_id", "")
        entrez = _ENTREZ.search(fields[8])
        gene_id = entrez[1] if entrez else key[1]
        region = Region(chromosome, first, last, name, gene_id, strand=_strand(fields[6:7]))
        if is_gene:
            genes.append(region)
            parents.append(found.get("Parent"))
            listed.update([key, found.get("ID", key)])
        elif key[1] and "Parent" not in found:
            old = spans.get(key, region)
            spans[key] = old._replace(first=min(old.first, first), last=max(old.last, last))
        elif fields[2] == "region" and found.get("genome") in ("chromosome", "mitochondrion"):
            aliases[chromosome] = chromosome_key(found.get("chromosome", "MT"))  # as RefSeq has it
    # A transcript may have the type of its gene, such as pseudogene.
    genes = [gene for gene, parent in zip(genes, parents, strict=True) if parent not in listed]
    genes += [region for key, region in spans.items() if key not in listed]
    return [gene._replace(alias=aliases.get(gene.chromosome, "")) for gene in genes]


def _data_lines(path: FilePath) -> Iterator[Line]:
    for number, line in read_lines(path):
        if line.startswith(("##FASTA", ">")):
            return
        if line.strip() and not line.lstrip().startswith("#"):
            yield number, line


def _is_location(fields: list[str]) -> bool:
    """MAGMA's order: the second field is a chromosome, and the first is not or a strand follows."""
    if len(fields) < 4 or not (_is_position(fields[2]) and _is_position(fields[3])):
        return False
    first, second = (bool(_USUAL_CHROMOSOME.fullmatch(chromosome_key(it))) for it in fields[:2])
    return not _is_position(fields[1]) or (second and (not first or fields[4:5] in (["+"], ["-"])))


def _guess_format(path: FilePath, lines: list[str]) -> str:
    line, fields = lines[0], _fields(lines[0])
    if all(_is_location(_fields(each)) for each in lines[len(lines) > 1 :]):
        return "magma"
    if len(fields) >= 9 and not _is_position(fields[1]):
        return "gff3"
    if _is_track_line(line):
        return "bed"
    if len(fields) in (4, 5):
        return "range"
    raise ValueError(
        f"{path}: cannot tell the format from {line[:60]!r}, and formats count positions "
        f"differently. End its name in .bed, .gtf or .gff3, or give a format: {', '.join(FORMATS)}"
    )


def read_regions(path: FilePath, format: str | None = None) -> list[Region]:
    lines = _data_lines(path)
    regions = []
    if first := [*islice(lines, _SAMPLE)]:
        if not (kind := format or named_format(path)):
            kind = _guess_format(path, [line for _, line in first])
            notes.guess(f"{path}: read as {kind}; or give --groups-format")
        if checks.choice(kind, "format", FORMATS) in ("gtf", "gff3"):
            regions = _read_annotation(path, chain(first, lines))
        elif kind == "magma":
            regions = list(_read_locations(path, chain(first, lines)))
        else:
            regions = list(_read_columns(path, chain(first, lines), int(kind == "bed")))
    if not regions:
        raise ValueError(f"{path} holds no region or gene")
    return regions
