"""From the names of genotype files to one set: the same samples, and the variants of all."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._base import Array, FilePath, Indices, checks, notes
from ..._base.chromosomes import chromosome_key
from .. import streams
from ..builds import require_one_build
from ..tabular.ids import People
from . import bed, bgen, pgen, vcf
from .listing import FIELDS, Listing, ReadTraits
from .parts import PackedBlock, Part, fingerprint

_FORMATS = {".bed": "bed", ".pgen": "pgen", ".vcf": "vcf", ".bcf": "vcf", ".bgen": "bgen"}
_COMPANIONS = {".bim": ".bed", ".fam": ".bed", ".pvar": ".pgen", ".psam": ".pgen"}
_OF_STEMS = (".pgen", ".bed", ".bgen")  # the files that may be named without their ending
_IDLE = (".log", ".tbi", ".csi", ".bgi", ".nosex")  # what a pattern such as chr* also finds


class FileSet(NamedTuple):
    people: People
    variants: dict[str, Array]
    whole: PackedBlock
    traits: ReadTraits | None
    dropped: Counter[str]
    qualities: Array  # of the imputation; NaN where a file gives none


def bed_of(prefix: FilePath) -> Path:
    stem = str(prefix)
    if Path(stem).suffix in (".bed", ".bim", ".fam") and not Path(f"{stem}.bed").exists():
        stem = stem[:-4]
    return Path(f"{stem}.bed")


def _main_file(name: FilePath) -> Path:
    path, suffix = Path(name), streams.suffix(name)
    if suffix in _COMPANIONS:
        stem = str(path)[: str(path).lower().rindex(suffix)]
        found = (Path(stem + ending) for ending in (_COMPANIONS[suffix], ".pgen"))
    else:
        found = (Path(f"{path}{ending}") for ending in ("", *_OF_STEMS))
    if main := next((each for each in found if each.is_file()), None):
        return main
    if path.exists() and suffix not in _COMPANIONS:
        raise ValueError(f"{path} is a folder or a pipe: name the genotype files themselves")
    raise FileNotFoundError(f"there is no genotype file {path}, or none by that stem")


def names_genotypes(name: FilePath) -> bool:
    """Whether this is a genotype file by its ending, or the stem of one."""
    if streams.suffix(name) in (*_FORMATS, *_COMPANIONS):
        return True
    stem_of = (Path(f"{name}{ending}").is_file() for ending in _OF_STEMS)
    return not Path(name).is_file() and any(stem_of)


def _format(path: Path) -> str:
    if kind := _FORMATS.get(streams.suffix(path)):
        if kind != "vcf" and path.suffix.lower() not in _FORMATS:
            raise ValueError(f"{path} is read in place, so it must not be compressed: unpack it")
        return kind
    head = next(streams.read_chunks(path, kept=False), b"")[:512]
    if head.startswith((b"##fileformat=VCF", b"BCF")):
        return "vcf"
    raise ValueError(
        f"{path} is no genotype file that is read here: {', '.join(_FORMATS)}. Convert it with "
        "plink2 --make-pgen; a table, such as PLINK's .raw, goes to --data"
    )


def _listing(path: Path, kind: str, sample_file: Path | None) -> Listing:
    if kind == "bgen":
        return bgen.listing(path, sample_file)
    return {"bed": bed.listing, "pgen": pgen.listing, "vcf": vcf.listing}[kind](path)


def _order(first: Path, theirs: People, path: Path, ours: People) -> Indices | None:
    paired = ours.has_family_ids and theirs.has_family_ids
    own, other = ours.keys(paired), theirs.keys(paired)
    if own == other:
        return None
    index = {key: place for place, key in enumerate(own)}
    if not len(own) == len(other) == len(index) or index.keys() != {*other}:
        odd = sorted(map(str, index.keys() ^ {*other}))
        raise ValueError(
            f"{first} has {len(other)} samples and {path} has {len(own)}, but they must be the "
            f"same, each once. In just one: {checks.examples(odd)}. Cut them with plink2 --keep"
        )
    notes.guess(f"{path}: its samples are put in the order of {first}")
    return np.array([index[key] for key in other], np.int32)


def _sites(columns: dict[str, Array]) -> set[object]:
    keys = {label: chromosome_key(label) for label in {*columns["chromosomes"]}}
    alleles = map(frozenset, zip(columns["counted_alleles"], columns["other_alleles"], strict=True))
    places = map(keys.get, columns["chromosomes"]), columns["positions"].tolist()
    return {*zip(*places, columns["variants"], alleles, strict=True)}


def _refuse_repeats(paths: Sequence[Path], tables: Sequence[dict[str, Array]]) -> None:
    """Most of a file's IDs in another are the same variants, perhaps on another build."""
    chromosomes = [{*map(chromosome_key, {*table["chromosomes"]})} for table in tables]
    seen = dict[object, Path]()
    for k, (path, table) in enumerate(zip(paths, tables, strict=True)):
        if any(chromosomes[k] & other for other in chromosomes[:k] + chromosomes[k + 1 :]):
            if shared := (own := _sites(table)) & seen.keys():
                raise ValueError(
                    f"{path} and {seen[min(shared, key=str)]} share {len(shared)} variants: "
                    "give each variant once"
                )
            names = {*table["variants"]} - {"."}
            if 2 * len(same := names & seen.keys()) > len(table["variants"]):
                raise ValueError(
                    f"{path} and {seen[min(same)]} share the IDs of {len(same)} variants: "
                    "give each variant once"
                )
            seen |= dict.fromkeys([*own, *names], path)


def joined(files: Sequence[tuple[Path, str, Listing]]) -> FileSet:
    """Join files of the same samples, each given with its format."""
    first, _, lead = files[0]
    if len(files) > 1:
        require_one_build(path for path, *_ in files)
    samples, parts = len(lead.people.samples), []
    for path, kind, found in files:
        records = np.array(found.variants.records, np.int64)
        order = _order(first, lead.people, path, found.people)
        part = Part(
            str(path.resolve()), kind, path.stat().st_size, records, order, fingerprint(path)
        )
        if found.packed is not None:
            part.hold(found.packed, samples)
        if len(records):
            parts.append(part)
    dropped = sum((found.variants.dropped for *_, found in files), Counter[str]())
    if not parts:
        reasons = "".join(f"; {count} {reason} were dropped" for reason, count in dropped.items())
        raise ValueError(f"{first} has no variant that can be fitted{reasons}")
    tables = [found.variants.columns() for *_, found in files]
    _refuse_repeats([path for path, *_ in files], tables)
    variants = {name: np.concatenate([table[name] for table in tables]) for name in FIELDS}
    whole = PackedBlock(tuple(parts), samples, np.arange(samples, dtype=np.int32))
    qualities = np.concatenate([found.variants.qualities for *_, found in files])
    return FileSet(lead.people, variants, whole, lead.traits, dropped, qualities)


def open_beds(prefixes: Sequence[FilePath]) -> FileSet:
    paths = {(path := bed_of(prefix)).resolve(): path for prefix in prefixes}
    return joined([(path, "bed", bed.listing(path)) for path in paths.values()])


def open_files(names: Sequence[FilePath]) -> FileSet:
    lists = [Path(name) for name in names if streams.suffix(name) == ".sample"]
    wanted = [name for name in names if streams.suffix(name) not in (".sample", *_IDLE)]
    paths = [*{(main := _main_file(name)).resolve(): main for name in wanted}.values()]
    if not paths:
        raise ValueError(f"there is no genotype file among {checks.examples(map(str, names))}")
    files = []
    for path in paths:
        own = [each for each in lists if each.stem == path.stem] or lists
        files.append((path, kind := _format(path), _listing(path, kind, own[0] if own else None)))
    return joined(files)
