"""Reading in a process of its own, for libraries that crash or never return on a damaged file."""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from .._base import checks

T = TypeVar("T")

# multiprocessing would run the user's main script again.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
# Idle threads spin for a while, which would count as the reader's work.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_IDLE_SHARE = 10  # a reader may wait for a slow disk so many times as long as it works


def allow(seconds: float) -> None:
    """End the reading subprocess after so much more work, unless this is called again."""
    if sys.platform == "win32":  # it has no timer of processor time
        faulthandler.dump_traceback_later(_IDLE_SHARE * seconds, exit=True)
    else:
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, seconds)


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # what a library prints is no part of it
        read, verdict = pickle.load(sys.stdin.buffer)
        try:
            with checks.damage(verdict):
                outcome = read()
        except (ValueError, MemoryError, ImportError) as error:
            outcome = error
        pickle.dump(outcome, answer, protocol=5)  # which sends arrays without copying them


def run_in_subprocess(read: Callable[[], T], verdict: str) -> T:
    """Call `read` in another process, and report its errors as `checks.damage` does.

    It must survive pickling.
    """
    command = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)]
    pipe = subprocess.PIPE
    outcome: T | Exception | None = None
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ | _ONE_THREAD
    ) as child:
        assert child.stdin and child.stdout
        try:
            with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
                with child.stdin:
                    pickle.dump((read, verdict), child.stdin)
                outcome = pickle.load(child.stdout)
        finally:
            child.kill()
    if isinstance(outcome, Exception):
        raise outcome
    if outcome is None:
        raise ValueError(
            f"{verdict}: its reader crashed, was stuck, or ran out of memory. "
            "Copy the file again, or write it anew"
        )
    return outcome
