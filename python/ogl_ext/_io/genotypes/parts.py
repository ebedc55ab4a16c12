"""Where genotypes lie: plain recipes, which are cheap to keep or to send to a worker."""

import zlib
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import numpy as np

from ..._base import Array, Indices
from . import packing

_RESIDENT = 2**30  # bytes of mapped genotypes that a process keeps in its own memory
_PROBES, _PROBE_BYTES = 16, 4096


def _reader(format: str) -> ModuleType:
    """Loaded late, since they bring the table readers with them."""
    from . import bed, bgen, pgen, vcf

    return {"bed": bed, "pgen": pgen, "vcf": vcf, "bgen": bgen}[format]


def fingerprint(path: Path) -> int:
    """Return a checksum of a few evenly spaced pieces of a file.

    Unlike a date, it is the same for a copy.
    """
    checksum, size = 0, path.stat().st_size
    with path.open("rb", buffering=0) as file:
        for piece in range(_PROBES):
            file.seek(piece * size // _PROBES)
            checksum = zlib.crc32(file.read(_PROBE_BYTES), checksum)
    return checksum


@dataclass(frozen=True, eq=False)
class Part:
    """Some variants of one file. They are packed when they are first needed."""

    path: str
    format: str
    size: int  # of the file, when it was opened
    records: Array
    order: Indices | None = None  # the file's own place for each sample of the first file
    mark: int | None = None  # its fingerprint, when it was opened
    held: list[packing.Packed] = field(default_factory=list)  # once they are packed

    def take(self, places: Array) -> "Part":
        return replace(
            self, records=self.records[places], held=[it.take(places) for it in self.held]
        )

    def recipe(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "held"}

    def packed(self, samples: int) -> packing.Packed:
        mapped = self.format == "bed" and self.order is None
        if self.held and not mapped:
            return self.held[0]
        if not Path(self.path).exists():
            raise FileNotFoundError(
                f"{self.path} is gone. On a cluster, every worker must see it under that path"
            )
        size = Path(self.path).stat().st_size
        if size != self.size or self.mark not in (None, fingerprint(Path(self.path))):
            change = "truncated" if size < self.size else "changed"
            raise ValueError(f"{self.path} has been {change} since it was opened: read it again")
        found = self._read(samples)
        if not mapped:
            self.hold(found, samples)
        return found if mapped else self.held[0]

    def _read(self, samples: int) -> packing.Packed:
        """A reader takes each variant once, in the file's order."""
        read = partial(_reader(self.format).packed, Path(self.path), samples)
        if (np.diff(self.records) > 0).all():
            return cast(packing.Packed, read(self.records))
        records, places = np.unique(self.records, return_inverse=True)
        return cast(packing.Packed, read(records)).take(places)

    def hold(self, found: packing.Packed, samples: int) -> None:
        """Keep the packed calls, which have the samples in the file's own order."""
        if self.order is not None:
            found = packing.pack(each[self.order] for each in found.dosages(samples))
        self.held[:] = [found]

    def for_worker(self, samples: int) -> "Part":
        """A worker reads its own variants, unless the file can only be read from its start."""
        if self.format != "vcf":
            return replace(self, held=[])
        return replace(self, held=[packing.joined([self.packed(samples)], samples)])


@dataclass(frozen=True, eq=False)
class PackedBlock:
    """Some variants of some samples."""

    parts: tuple[Part, ...]
    stored_samples: int
    rows: Indices
    training: Indices | None = None  # the samples whose means fill missing calls, if not `rows`
    of_many: bool = False  # whether it was taken from a block that is transient

    @property
    def variants(self) -> int:
        return sum(len(part.records) for part in self.parts)

    @property
    def nbytes(self) -> int:
        return self.variants * packing.width(self.stored_samples)

    @property
    def transient(self) -> bool:
        """Whether a pass is to unmap what it has read. Job schedulers count that as memory."""
        return self.of_many or self.nbytes > _RESIDENT

    def take(self, columns: Array) -> "PackedBlock":
        edges = np.cumsum([0, *(len(part.records) for part in self.parts)])
        owners = np.searchsorted(edges, columns, "right") - 1
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        runs = zip(owners[starts].tolist(), np.split(columns, starts[1:]), strict=False)
        parts = tuple(self.parts[k].take(own - edges[k]) for k, own in runs)
        return replace(self, parts=parts, of_many=self.transient)

    def for_worker(self) -> "PackedBlock":
        return replace(self, parts=tuple(it.for_worker(self.stored_samples) for it in self.parts))

    def copied(self) -> "PackedBlock":
        """Return a copy with its calls in memory, so that it needs no file."""
        held = packing.joined(self.packed(), self.stored_samples)
        part = Part(self.parts[0].path, "copy", 0, np.arange(self.variants), held=[held])
        return replace(self, parts=(part,), of_many=False)

    def packed(self) -> tuple[packing.Packed, ...]:
        return tuple(part.packed(self.stored_samples) for part in self.parts)

    def recipe(self) -> dict[str, Any]:
        return vars(self) | {"parts": [part.recipe() for part in self.parts]}

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any]) -> "PackedBlock":
        samples = recipe["stored_samples"]
        if "bed" in recipe:  # as it was kept when a block was always one whole .bed file
            size = 3 + recipe["end"] * packing.width(samples)
            return cls(
                (Part(str(recipe["bed"]), "bed", size, np.arange(recipe["end"])),),
                samples,
                recipe["rows"],
            )
        return cls(tuple(Part(**each) for each in recipe["parts"]), samples, recipe["rows"])
