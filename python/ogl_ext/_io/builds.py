"""The genome build that a file states, in its header or else in its name."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

from .._base import FilePath
from .._base.refusals import refuse
from . import streams

# For each build: its other names, and the lengths of some chromosomes (1, and 22 in humans).
_BUILDS = {
    "NCBI36": ("hg18|b36", (247249719, 49691432)),
    "GRCh37": ("hg19|b37|NCBI37|hs37d5|g1k_v37|assembly19", (249250621, 51304566)),
    "GRCh38": ("hg38|b38|NCBI38|hs38DH|hs38d1|assembly38", (248956422, 50818468)),
    "CHM13": ("hs1", (248387328, 51324926)),
    "NCBIM37": ("mm9", (197195432,)),
    "GRCm38": ("mm10", (195471971,)),
    "GRCm39": ("mm39", (195154279,)),
}
_LENGTH = re.compile(r"^##(?:contig=<.*\blength=|sequence-region\s+\S+\s+1\s+)(\d+)", re.MULTILINE)
# Lines that speak of the file's own positions. Others may name the files that a tool was given.
_STATEMENT = re.compile(
    r"^(?:track|#+!? *(?:reference|assembly|contig|description|genome[-_ ]?(?:build|version)))\b.*",
    re.MULTILINE | re.IGNORECASE,
)
_LIFTED = re.compile(r"mapped to (\S+)")  # as GENCODE has it, after the build that it came from


def _named_in(text: str) -> set[str]:
    return {
        build
        for build, (others, _) in _BUILDS.items()
        if re.search(rf"(?:(?<![a-z])|(?<=to))(?:{build}|{others})(?!\d)", text, re.IGNORECASE)
    }


def stated_build(file: FilePath) -> str | None:
    """Return the build that a file states, or None if it states none or several.

    A .pgen file is described by its .pvar.
    """
    path = described = Path(file)
    if path.suffix == ".pgen":
        described = min(path.parent.glob(f"{glob.escape(path.stem)}.pvar*"), default=path)
    chunks = streams.read_chunks(described, kept=False) if described.is_file() else iter(())
    head = next(chunks, b"").decode("latin-1")
    lengths = {*map(int, _LENGTH.findall(head))}
    header = "\n".join(_STATEMENT.findall(head))
    found = (
        {build for build, (_, own) in _BUILDS.items() if lengths.intersection(own)}
        or _named_in(" ".join(_LIFTED.findall(header)) or header)
        or _named_in(path.name)
    )
    return found.pop() if len(found) == 1 else None


def require_one_build(files: Iterable[FilePath]) -> None:
    """Refuse files whose positions are to be compared, if they state different builds."""
    stated = {build: file for file in dict.fromkeys(files) if (build := stated_build(file))}
    if len(stated) > 1:
        listed = ", and ".join(f"{file} states {build}" for build, file in stated.items())
        refuse(
            "build",
            f"the files are on different genome builds: {listed}",
            "Give files of one build, or lift one over",
        )
