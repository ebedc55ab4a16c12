"""The share of the machine that a container or a job scheduler leaves to this process."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import joblib

_OF_SLURM = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"  # the first is set only if it was asked for


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield those of this process's control groups and the ones above them, in both layouts."""
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines()
    for _, kinds, group in (line.split(":", 2) for line in lines):
        if kinds and "memory" not in kinds.split(","):
            continue
        top, name = ("memory", "memory.limit_in_bytes") if kinds else ("", "memory.max")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # it is absent, or says "max"
                yield int((root / "sys/fs/cgroup" / top / folder / name).read_bytes())


def processor_limit() -> int | None:
    """Return the cores that we may use. None if that is all, or if OMP_NUM_THREADS decides."""
    if os.environ.get("OMP_NUM_THREADS", "").strip():
        return None
    stated = (os.environ.get(name, "").strip() for name in _OF_SLURM)
    limits = [int(text) for text in stated if text.isdecimal() and int(text) > 0]
    limit = min([int(joblib.cpu_count()), *limits])
    return None if limit == os.cpu_count() else limit
