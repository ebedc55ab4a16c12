"""Finding the data's samples among the IDs of another file."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Array, FilePath, Flags, checks

_ALIGNED = re.compile(r"\.(bam|sam|cram)$", re.IGNORECASE)


class People(NamedTuple):
    samples: Sequence[str]
    families: Sequence[str] | None = None

    @property
    def telling(self) -> bool:
        """A family ID that is always 0, or always the sample's own, says nothing."""
        kin = self.families
        return kin is not None and {*kin} != {"0"} and list(kin) != list(self.samples)

    def keys(self, paired: bool) -> list[object]:
        return [*zip(self.families or (), self.samples, strict=True)] if paired else [*self.samples]


def stems(names: Sequence[str]) -> list[str]:
    """If these are files of aligned reads, without their folders and the ending that all share."""
    if not all(map(_ALIGNED.search, names)):
        return list(names)
    bare = [re.split(r"[/\\]", name)[-1] for name in names]
    endings = (bare[0][found.start() :] for found in re.finditer(r"[._]", bare[0]))
    shared = next((end for end in endings if all(name.endswith(end) for name in bare)), "")
    return [name.removesuffix(shared) for name in bare]


def _ways(ours: People, theirs: People) -> Iterator[tuple[list[object], list[object], str]]:
    """Keys for a file and for the data, the plainest first, and what the summary says of them."""
    paired = ours.telling and theirs.telling
    yield ours.keys(paired), theirs.keys(paired), ""
    if ours.families is not None and not theirs.telling:
        joined = map("_".join, zip(ours.families, ours.samples, strict=True))
        yield [*joined], [*theirs.samples], ", which the data writes as FID_IID"
    if _ALIGNED.search(theirs.samples[0]):
        yield [*ours.samples], [*stems(theirs.samples)], ", and the stems of the data's file names"


def _matches(way: tuple[list[object], list[object], str]) -> int:
    return len({*way[0]} & {*way[1]})


def places_of(ours: People, theirs: People, path: FilePath) -> tuple[Array, str]:
    """For each of their samples its place among ours, or -1; and how they were matched."""
    own, other, how = max(_ways(ours, theirs), key=_matches)
    index = {key: row for row, key in enumerate(own)}
    rows = np.array([index.get(key, -1) for key in other])
    if (rows < 0).all():
        raise ValueError(
            f"no sample of {path} is in the data. It has {checks.examples(own)}; "
            f"the data has {checks.examples(other)}"
        )
    for keys, where in ((own, path), (other, "the data")):
        if repeated := [key for key, count in Counter(keys).items() if count > 1]:
            raise ValueError(
                f"{where} repeats the sample IDs {checks.examples(repeated)}: "
                "each sample needs its own IID, or its own FID and IID in both files"
            )
    return rows, how


def count_matches(ours: People, theirs: People) -> int:
    return max(map(_matches, _ways(ours, theirs)))


def named_samples(lists: Sequence[People], data: People, path: FilePath) -> Flags:
    """Those in whichever of these readings of one list has the most."""
    own, other, _ = max((way for each in lists for way in _ways(each, data)), key=_matches)
    wanted = {*own}
    if not (kept := np.array([key in wanted for key in other])).any():
        raise ValueError(
            f"no sample of {path} is in the data. It has {checks.examples(own)}; "
            f"the data has {checks.examples(other)}"
        )
    return kept
