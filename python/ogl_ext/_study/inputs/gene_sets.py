"""From --groups and --genes to the groups of a fit."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..._base import Array, FilePath, checks, is_path, notes
from ..._base.names import NameIndex
from ..._base.refusals import refuse
from ..._data.genotypes import Genotypes, files_of
from ..._groups.groups import Groups, as_layout
from ..._groups.layout import Layout
from ..._groups.matching import flanked, match_regions, match_sets, merged_by_name, through_genes
from ..._io import gene_sets, regions, streams
from ..._io.annotations import read_annotation
from ..._io.builds import require_one_build
from ..._io.rows import read_rows
from ..._io.text import read_lines
from ..options.data import GroupOptions
from .collection import GeneSets

_PATTERN = re.compile(r"(blocks|windows|tree)(?::(\d+(?:[:,]\d+)*))?")
_ROWS_TO_JUDGE = 1000
_FEWEST_MATCHES = 0.1  # of the sets' genes or of the features, whichever are fewer


def is_pattern(spec: FilePath) -> bool:
    return isinstance(spec, str) and _PATTERN.fullmatch(spec) is not None


def _distinct(given: list[Any] | None) -> list[Any]:
    """A file that is given twice counts once."""
    return [*{it if is_path(it) else id(it): it for it in given or ()}.values()]


def _members(given: Any) -> list[str]:
    """The names in a dict of lists, or those of the features that `Groups` were made for."""
    if isinstance(given, Groups):
        return [*(as_layout(given, given.n_features).feature_names or ())]
    lists = given.values() if isinstance(given, Mapping) else ()
    return [str(name) for each in lists if isinstance(each, Sized) for name in cast(Any, each)]


def _from_memory(given: Any, names: tuple[str, ...]) -> Layout:
    """Groups of the features or genes that have these `names`, with a name for each group."""
    if isinstance(given, Mapping):
        layout = _with_enough_matches("the sets", match_sets(given.items(), names))
    elif isinstance(given, Groups):
        layout = as_layout(given, len(names), names)
    else:
        raise ValueError(
            "the sets or groups must be the name of a file, a dict of lists of names, Groups, or "
            f"a pattern such as 'blocks:20', not {type(given).__name__}"
        )
    labels = layout.names or [f"group {g}" for g in range(len(layout.weights))]
    return replace(layout, names=tuple(map(str, labels)))


def patterned(spec: str, names: tuple[str, ...]) -> Layout:
    kind, sizes = spec.partition(":")[0], [int(it) for it in re.findall(r"\d+", spec)]
    if len(sizes) > {"blocks": 1, "windows": 2}.get(kind, len(sizes)):
        raise ValueError(
            "the patterns are blocks:SIZE, windows:SIZE:OVERLAP and tree:SIZE,SIZE,..."
        )
    if kind == "tree":
        groups = Groups.tree(len(names), sizes) if sizes else Groups.tree(len(names))
    else:
        size = sizes[0] if sizes else 20
        overlap = 0 if kind == "blocks" else sizes[1] if len(sizes) > 1 else size // 4
        groups = Groups.windows(len(names), size, overlap)
    spans = tuple(f"{names[group[0]]}..{names[group[-1]]}" for group in groups)
    return replace(as_layout(groups, len(names)), names=spans)


def _regions(
    file: str, options: GroupOptions, X: Array | Genotypes, wanted: NameIndex | None = None
) -> Layout:
    """Match regions to the variants, by the genes' IDs if more of those are `wanted`."""
    if not isinstance(X, Genotypes):
        raise ValueError("regions need the positions of variants: give genotypes, or a GMT file")
    kind = options.groups_format if options.groups_format in regions.FORMATS else None
    found = regions.read_regions(file, kind)
    require_one_build([*files_of(X), file])
    if wanted and sum(bool(wanted.find(r.id)) - bool(wanted.find(r.name)) for r in found) > 0:
        found = [region._replace(name=region.id or region.name) for region in found]
        notes.guess(f"{file}: the genes go by their IDs, as they do in the sets")
    found = flanked(found, options.flank, "--flank")
    return match_regions(found, X.chromosomes.tolist(), X.positions)


def _sets_of(file: str, options: GroupOptions, known: NameIndex) -> gene_sets.Sets:
    kind = options.groups_format if options.groups_format in gene_sets.FORMATS else None
    return gene_sets.read_sets(file, known.find, kind)


def _listed(options: GroupOptions) -> Iterator[str]:
    """The genes of the sets; and the sets' names, for a table may have them in either order."""
    for spec in options.groups or ():
        if not is_path(spec):
            yield from _members(spec)
        elif not is_pattern(spec):
            for name, genes in _sets_of(spec, options, NameIndex(())):
                yield from (name, *genes)


def gene_names(options: GroupOptions) -> list[str]:
    """List what the features may be called.

    A fault in these files is reported when they are used.
    """
    files = [*filter(is_path, [*(options.genes or ()), *(options.groups or ())])]
    with suppress(ValueError), notes.collected(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if all(Path(file).is_file() or is_pattern(file) for file in files):
            cells: set[str] = set()
            for each in options.genes or ():
                rows = read_rows(each, options.dialect) if is_path(each) else [_members(each)]
                cells.update(*rows)
            return [*(cells or {*_listed(options)})]
    return []


def _holds_sets(file: str, X: Array | Genotypes) -> bool:
    if regions.named_format(file) or not isinstance(X, Genotypes):
        return not regions.named_format(file)
    if streams.suffix(file, ".txt") in (".gmt", ".gmx", ".csv", ".xlsx"):
        return True
    lines = (line for _, line in read_lines(file)) if Path(file).is_file() else iter(())
    first = next((line for line in lines if line.strip() and line[0] != "#"), "")
    is_pair = first.strip().count("\t") == 1 and not first.startswith(("track", "browser"))
    return is_pair or _lists_variants(file, X)


def _lists_variants(file: str, X: Array | Genotypes) -> bool:
    if not (isinstance(X, Genotypes) and Path(file).is_file()) or regions.named_format(file):
        return False
    if streams.begins(file, b"PK"):  # a workbook
        return False
    named = {name for name in X.variants.tolist() if not name.isdigit()}  # not positions by chance
    return gene_sets.lists_variants(file, named - {"."})


def _with_enough_matches(file: str, sets: Layout) -> Layout:
    """Refuse sets of which hardly any gene matches.

    Some symbols are the same in any species, and some numbers in any kind of ID.
    """
    report = sets.report
    assert report is not None
    listed = report.n_matched + len(report.unmatched)
    if report.n_matched < _FEWEST_MATCHES * min(listed, sets.n_features):
        refuse(
            "gene-names",
            f"only {report.n_matched} of the {listed} genes in {file} match a feature. It has "
            f"{checks.examples(report.unmatched, 3)}; the features are "
            f"{checks.examples(sets.feature_names or (), 3)}",
            "Give sets of the same species, or translate another kind of identifier by --genes",
        )
    return sets


def _read_sets(
    spec: Any, options: GroupOptions, X: Array | Genotypes, names: tuple[str, ...]
) -> Layout:
    if not is_path(spec):
        return _from_memory(spec, names)
    if is_pattern(spec):
        return patterned(spec, names)
    kind = options.groups_format
    if options.genes or kind in gene_sets.FORMATS or (kind is None and _holds_sets(spec, X)):
        try:
            sets = match_sets(_sets_of(spec, options, NameIndex(names)), names)
        except ValueError as error:
            if "no name in the groups" in str(error) and not options.genes:
                raise ValueError(f"{error}, or give --genes") from None
            raise
        return _with_enough_matches(spec, sets)
    return _regions(spec, options, X)


def _holds_regions(file: str, options: GroupOptions, names: NameIndex) -> bool:
    if regions.named_format(file) or options.groups_format in regions.FORMATS:
        return True
    if not options.has_genotypes:
        return False
    # The gene RS1 is named like a variant, so among regions a few such cells mean nothing.
    count = named = placed = 0
    for cells in read_rows(file, options.dialect):
        count, placed = (
            count + 1,
            placed + (len(cells) > 3 and sum(map(str.isdigit, cells[1:4])) > 1),
        )
        named += any(names.find(cell) for cell in cells if cell != ".")
        if count == _ROWS_TO_JUDGE and 2 * named > count:
            break
    return not named or (20 * named < count < 2 * placed)


def _read_genes(options: GroupOptions, X: Array | Genotypes, names: tuple[str, ...]) -> Layout:
    with notes.collected():  # these are made again when the genes are known
        wanted = NameIndex({*_listed(options)})
    features, parts = NameIndex(names), []
    for file in _distinct(options.genes):
        if not is_path(file):
            parts.append(_from_memory(file, names))
        elif _lists_variants(file, X):
            parts.append(match_sets(gene_sets.read_sets(file, features.find), names))
            notes.fact(f"genes: lists of variants; {parts[-1].report}")
        elif _holds_regions(file, options, features):
            parts.append(_regions(file, options, X, wanted))
            notes.fact(f"genes: regions; {parts[-1].report}")
        else:
            table = read_annotation(file, options.dialect, features.find, wanted.find)
            parts.append(match_sets(table.genes.items(), names))
            notes.fact(
                "genes: features in column {}, their genes in column {}".format(*table.columns)
            )
    genes = merged_by_name(reduce(Layout.followed_by, parts))
    notes.fact(f"genes: {len(genes.weights)}, with {genes.covered().sum()} of the features")
    return genes


def _sized(sets: Layout, sizes: range) -> list[list[int]]:
    """Keep the sets of these sizes, in lists of those that have the same genes."""
    least, most = sizes[0], sizes[-1]
    repeats = sets.repeats(least, most)
    notes.fact(
        f"sets: {len(repeats)} kept; {np.sum(sets.sizes < least)} had fewer than {least} measured "
        f"genes, {np.sum(sets.sizes > most)} more than {most}, and "
        f"{sum(len(same) - 1 for same in repeats)} the same as another"
    )
    return repeats


def _sets_and_genes(
    options: GroupOptions, X: Array | Genotypes, names: tuple[str, ...]
) -> tuple[Layout, Layout | None]:
    """The sets, as groups of genes; and the features of each gene, unless each is one feature."""
    specs = _distinct(options.groups)
    for spec in filter(is_path, specs):
        if not (is_pattern(spec) or Path(spec).exists()):
            raise ValueError(f"--groups {spec!r} is no file, and no pattern such as windows:20:5")
    genes = _read_genes(options, X, names) if options.genes else None
    symbols = names if genes is None else genes.names or ()
    parts = [_read_sets(spec, options, X, symbols) for spec in specs]
    if genes is not None and not parts:  # the genes are then the groups
        sets = Layout.singles(np.arange(len(symbols)), len(symbols), names=symbols)
    else:
        none = Layout.singles(np.arange(0), len(symbols), names=())
        sets = reduce(Layout.followed_by, parts, none)
    reports = "".join(f"; {part.report}" for part in parts if part.report)
    notes.fact(f"groups: {len(sets.weights)}{reports}")
    if genes is None and parts and (by_gene := parts[0].by_gene):  # Groups that know their genes
        return replace(by_gene.sets, names=sets.names, weights=sets.weights), by_gene.genes
    return sets, genes


def read_collection(
    options: GroupOptions, X: Array | Genotypes, names: tuple[str, ...], sizes: range | None = None
) -> GeneSets:
    """Read the groups. With `sizes`, keep only the sets of so many genes, and merge repeats."""
    sets, genes = _sets_and_genes(options, X, names)
    labels, count = sets.names or (), len(names)
    repeats = [[g] for g in range(len(labels))]
    if sizes is not None:
        repeats = _sized(sets, sizes)
        sets = sets.take(np.array([same[0] for same in repeats]))
    groups = sets if genes is None else replace(through_genes(sets, genes), by_gene=None)
    if options.has_weighted_groups:
        groups = replace(groups, weights=sets.weights)
    ungrouped, drop = ~groups.covered(), options.drop_ungrouped
    if drop and ungrouped.all():
        raise ValueError("--drop-ungrouped would drop every feature: give --groups")
    fate = "were dropped" if drop else "got a group of their own"
    notes.fact(f"features: {count}; {ungrouped.sum()} in no group {fate}")
    return GeneSets(
        groups=groups if drop else groups.with_singletons(names),
        sets=sets,
        genes=genes or Layout.singles(np.arange(count), count, names=names),
        aliases=[[labels[g] for g in same[1:]] for same in repeats],
    )
