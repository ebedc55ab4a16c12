"""Runs the workers, and stops those that take too long."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from problem import Problem

LIMIT = 150.0


class Timing(NamedTuple):
    seconds: float
    accurate: bool  # if not, the solver needs longer than this

    def __str__(self) -> str:
        return f"{'' if self.accurate else '> '}{self.seconds:.3g} s"


def _wait(process: subprocess.Popen, log: Path, limit: float) -> Timing | None:
    """The clock starts with the first solve. At the limit, the longest solve is a lower bound."""
    while True:
        ended = process.poll() is not None
        events = [json.loads(line) for line in log.read_text().splitlines() if line.endswith("}")]
        if events and "seconds" in events[-1]:
            return Timing(**events[-1])
        if ended:
            return None
        if events and time.time() > events[0]["started"] + limit:
            return Timing(max(time.time() - events[-1]["started"], events[-1]["longest"]), False)
        time.sleep(0.25)


def with_threads(count: int | None) -> dict[str, str]:
    """The environment of a process that is to use so many, or by default all."""
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    rest = {name: value for name, value in os.environ.items() if name not in names}
    return rest | {name: str(count) for name in names if count}


def time_solver(
    name: str, problem: Problem, a: Namespace, limit: float = LIMIT, threads: int | None = None
) -> Timing | None:
    """None if the solver is not installed, or fails."""
    python = getattr(a, f"{name}_python", None) or sys.executable
    with tempfile.TemporaryDirectory() as folder:
        file, log, errors = (Path(folder) / name for name in ("problem.npz", "log", "errors"))
        problem.save(file)
        command = [python, Path(__file__).with_name("worker.py"), name, file]
        with (
            log.open("w") as out,
            errors.open("w") as err,
            subprocess.Popen(
                command,
                stdout=out,
                stderr=err,
                env=with_threads(threads) | {"TMPDIR": folder},
                start_new_session=True,
            ) as process,
        ):
            try:
                timing = _wait(process, log, limit)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)  # with R, if it has started that
        if timing is None:
            print(f"{name} is left out: {errors.read_text().strip()[-200:]}", file=sys.stderr)
        return timing
