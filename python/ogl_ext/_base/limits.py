"""The share of the machine that a container or a job scheduler leaves to this process."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OF_SLURM = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"  # the first is set only if it was asked for


def _groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's control groups and those above them, in both Linux layouts."""
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines()
    for line in lines:
        _, kinds, group = line.split(":", 2)
        if not kinds or controller in kinds.split(","):
            top, own = (
                root / "sys/fs/cgroup" / (controller if kinds else ""),
                Path(group.lstrip("/")),
            )
            yield from (top / folder for folder in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """What these files hold; nothing if one is absent, or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for name in names for word in (folder / name).read_bytes().split()]
    return []


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    for folder in _groups("memory", root):
        yield from _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")


def processor_limit(root: Path = Path("/")) -> int | None:
    """None if nothing limits it, or if OMP_NUM_THREADS states the number."""
    if os.environ.get("OMP_NUM_THREADS", "").strip():
        return None
    stated = (os.environ.get(name, "").strip() for name in _OF_SLURM)
    limits = [int(text) for text in stated if text.isdecimal() and int(text) > 0]
    for folder in _groups("cpu", root):
        quota = _numbers(folder, "cpu.max") or _numbers(
            folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits, default=None)
