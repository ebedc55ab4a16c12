"""Finding the data's samples among the IDs of another file."""

import difflib
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base import Array, FilePath, Mask, checks, notes

TCGA_PATIENT = re.compile(r"TCGA[-._]\w{2}[-._]\w{4}", re.IGNORECASE)  # how a barcode begins
_ALIGNED = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)
_WHOLE_AS_FLOAT = re.compile(r"\d+\.0+|\d(\.\d+)?e\+[01]\d", re.ASCII)
_ADDED_BY_R = re.compile(r"^x(?=[\d\W_])")
_PUNCTUATION = re.compile(r"[\W_]+")
_SIGN = re.compile(r"[+<>=*%#&!?^~±]")  # which may be all that tells two samples apart
_MOST_COMPARED = 2000  # IDs, in the search for one that resembles another

Key = str | tuple[str, str]  # a sample's ID, perhaps after that of its family


class People(NamedTuple):
    samples: Sequence[str]
    families: Sequence[str] | None = None

    @property
    def has_family_ids(self) -> bool:
        """A family ID that is always 0, or always the sample's own, says nothing."""
        kin = self.families
        return kin is not None and {*kin} != {"0"} and list(kin) != list(self.samples)

    def keys(self, paired: bool) -> list[Key]:
        return [*zip(self.families or (), self.samples, strict=True)] if paired else [*self.samples]


def stems(names: Sequence[str]) -> list[str]:
    """If these are files of aligned reads, without their folders and the ending that all share."""
    if not all(map(_ALIGNED.search, names)):
        return list(names)
    bare = [re.split(r"[/\\]", name)[-1] for name in names]
    endings = (bare[0][found.start() :] for found in re.finditer(r"[._]", bare[0]))
    shared = next((end for end in endings if all(name.endswith(end) for name in bare)), "")
    return [name.removesuffix(shared) for name in bare]


def plain_id(text: str) -> str:
    """What is left of an ID whatever R, pandas or a spreadsheet has done to it.

    They put X before a digit, turn punctuation into dots, and read digits as a number.
    """
    text = unicodedata.normalize("NFKC", text).casefold()
    if _WHOLE_AS_FLOAT.fullmatch(text) and Decimal(text) == int(Decimal(text)):
        return str(int(Decimal(text)))
    text = _PUNCTUATION.sub(".", _ADDED_BY_R.sub("", text))
    return (text.lstrip("0") or "0") if text.isdigit() else text


def _have_same_signs(first: Key, second: Key) -> bool:
    """Whether two IDs of one plain form agree in signs such as +, or have lost them to dots."""
    runs = (
        _PUNCTUATION.findall(unicodedata.normalize("NFKC", "".join(it))) for it in (first, second)
    )
    return all(
        not _SIGN.search(ours + theirs)
        or (
            len(ours) == len(theirs)
            and all(a == b or {a, b} & {*"._"} for a, b in zip(ours, theirs, strict=True))
        )
        for ours, theirs in zip(*runs, strict=False)
    )


def _by_plain_form(keys: Iterable[Key]) -> dict[object, list[Key]]:
    found: dict[object, list[Key]] = defaultdict(list)
    for key in keys:
        found[plain_id(key) if isinstance(key, str) else (*map(plain_id, key),)].append(key)
    return dict(found)


class Repeat(NamedTuple):
    """A further row of the file for a sample."""

    row: int
    first: int
    key: Key


@dataclass(frozen=True)
class Match:
    """One way to line up the rows of a file with the samples of the data."""

    own: list[Key]  # the file's
    other: list[Key]  # the data's, in the file's spelling
    respelt: dict[Key, Key]  # from the data's spelling to the file's, where they differ
    how: str  # what the summary says of it
    by_patient: bool  # whether a row may stand for several samples
    length: float = math.inf  # of the part of each barcode that is compared

    @classmethod
    def of(
        cls, own: list[Key], other: list[Key], how: str = "", by_patient: bool = False
    ) -> "Match":
        """An ID with no exact partner takes one of another spelling, if neither has a choice."""
        listed, wanted = {*own}, {*other}
        spare, wanting, respelt = listed - wanted, wanted - listed, {}
        if spare and wanting:
            ours = _by_plain_form(spare)
            for form, keys in _by_plain_form(wanting).items():
                if len(keys) == len(ours.get(form, ())) == 1 and _have_same_signs(
                    keys[0], ours[form][0]
                ):
                    respelt[keys[0]] = ours[form][0]
        other = [respelt.get(key, key) for key in other] if respelt else other
        return cls(own, other, respelt, how, by_patient)

    @property
    def found(self) -> Mask:
        """The data's samples that the file has."""
        return self.rows >= 0

    @cached_property
    def count(self) -> int:
        """Of the samples that are told apart, or whose patient is known."""
        rows = self.rows[self.found]
        return len(rows if self.by_patient else np.unique(rows))

    @cached_property
    def rows(self) -> Array:
        """For each sample its first row in the file, or -1."""
        index = dict(zip(reversed(self.own), reversed(range(len(self.own))), strict=True))
        index.pop("", None)
        return np.array([index.get(key, -1) for key in self.other])

    @cached_property
    def repeats(self) -> list[Repeat]:
        if len({*self.own}) == len(self.own):
            return []
        first = dict(zip(self.other, self.rows.tolist(), strict=True))
        later = (Repeat(row, first.get(key, -1), key) for row, key in enumerate(self.own))
        return [it for it in later if 0 <= it.first < it.row]

    def check(self, path: FilePath) -> None:
        if not self.count:
            raise ValueError(
                f"no sample of {path} is in the data. It has {checks.examples(self.own)}; "
                f"the data has {checks.examples(self.other)}"
            )
        if self.respelt:
            theirs, ours = min(self.respelt.items(), key=str)
            notes.guess(
                f"{path}: {len(self.respelt)} IDs are matched although they are spelt differently, "
                f"such as {ours!r} for the data's {theirs!r}"
            )

    def check_for_join(self, path: FilePath) -> None:
        """Also shows IDs of both sides that have no partner, since they may be meant as one."""
        self.check(path)
        if not self.by_patient and len({*self.other}) < len(self.other):
            repeated = (key for key, count in Counter(self.other).items() if count > 1)
            raise ValueError(
                f"the data repeats the sample IDs {checks.examples(repeated)}: "
                "each sample needs its own IID, or its own FID and IID in both files"
            )
        wanting = [self.other[k] for k in np.flatnonzero(~self.found)]
        if wanting and (spare := sorted(map(str, {*self.own} - {*self.other, ""}))):
            closest = difflib.get_close_matches(str(wanting[0]), spare[:_MOST_COMPARED], 1, 0)[0]
            notes.guess(
                f"{path}: it lacks {len(wanting)} of the data's samples, such as {wanting[0]!r}, "
                f"and has {len(spare)} others, such as {closest!r}"
            )


def _barcode_length(ids: Sequence[str]) -> int:
    """The shortest of the TCGA barcodes among them; 0 if there is none."""
    return min((len(text) for text in filter(TCGA_PATIENT.match, ids)), default=0)


def _cut(ids: Sequence[str], length: int) -> list[Key]:
    return [text[:length] if TCGA_PATIENT.match(text) else text for text in ids]


def _ways(ours: People, theirs: People) -> Iterator[Match]:
    """The plainest first."""
    paired = ours.has_family_ids and theirs.has_family_ids
    yield Match.of(ours.keys(paired), theirs.keys(paired))
    if ours.families is not None and not theirs.has_family_ids:
        joined = map("_".join, zip(ours.families, ours.samples, strict=True))
        yield Match.of([*joined], [*theirs.samples], ", which the data writes as FID_IID")
    if _ALIGNED.search(theirs.samples[0]):
        how = ", and the stems of the data's file names"
        yield Match.of([*ours.samples], [*stems(theirs.samples)], how)
    # A barcode goes on from the patient to the sample, the vial, and the aliquot.
    if (other := _barcode_length(theirs.samples)) and (own := _barcode_length(ours.samples)):
        length = min(own, other)
        how = f", by the first {length} characters of each barcode"
        match = Match.of(_cut(ours.samples, length), _cut(theirs.samples, length), how, own < other)
        yield replace(match, length=length)


def best_match(ours: People, theirs: People) -> Match:
    """`ours` are the rows of a file, and `theirs` the data's samples."""
    tried = []
    for match in _ways(ours, theirs):
        if match.count == len(theirs.samples):
            return match
        tried.append(match)
    return max(tried, key=lambda match: match.count)


def _rough(ids: Iterable[str]) -> set[str]:
    """In their plain form, and a barcode only as far as the patient."""
    return {plain_id(found[0] if (found := TCGA_PATIENT.match(it)) else it) for it in {*ids}}


def likeness(names: Sequence[str], lists: Sequence[Sequence[str]], roughly: bool = False) -> float:
    """The best Jaccard index with any of the lists."""
    if not lists:
        return 0
    forms = [_rough(stems(names))] if roughly else [{*names}, {*stems(names)}]
    others = [_rough(ids) if roughly else {*ids} for ids in lists]
    return max(len(own & other) / max(len(own | other), 1) for own in forms for other in others)


def named_samples(lists: Sequence[People], data: People, path: FilePath) -> Mask:
    """Those in whichever of these readings of one list has the most."""
    match = max((best_match(each, data) for each in lists), key=lambda match: match.count)
    match.check(path)
    return match.found
