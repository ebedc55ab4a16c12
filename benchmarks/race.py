"""Runs the workers, and stops those that take too long."""

import json
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from problem import Problem

LIMIT = 120.0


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


def time_solver(
    name: str, problem: Problem, arguments: Namespace, limit: float = LIMIT
) -> Timing | None:
    """None if the solver is not installed, or fails."""
    python = (name == "adelie" and arguments.adelie_python) or sys.executable
    with tempfile.TemporaryDirectory() as folder:
        file, log, errors = (Path(folder) / name for name in ("problem.npz", "log", "errors"))
        problem.save(file)
        command = [python, Path(__file__).with_name("worker.py"), name, file]
        with (
            log.open("w") as out,
            errors.open("w") as err,
            subprocess.Popen(command, stdout=out, stderr=err) as process,
        ):
            try:
                timing = _wait(process, log, limit)
            finally:
                process.kill()
        if timing is None:
            print(f"{name} is left out: {errors.read_text().strip()[-200:]}", file=sys.stderr)
        return timing
