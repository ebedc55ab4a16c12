"""Importing this makes a Linux process keep the rules of Windows. It cannot be undone."""

import gc
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

FORBIDDEN = re.compile(r'[<>:"|?*\\]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)


def in_use():
    """The files that this process has open or mapped."""
    process = psutil.Process()
    return {Path(it.path) for it in (*process.open_files(), *process.memory_maps())}


def _refuse_if_in_use(name, folder):
    start = Path(f"/proc/self/fd/{folder}") if folder not in (None, -1) else Path()
    path = (start / os.fsdecode(name)).parent.resolve() / Path(os.fsdecode(name)).name
    if any(it.is_relative_to(path) for it in in_use()):
        raise PermissionError(13, "The file is being used by another process", str(path))


def _audit(event, arguments):
    if event == "os.remove":
        _refuse_if_in_use(*arguments)
    elif event == "os.rename":
        _refuse_if_in_use(arguments[0], arguments[2])
        _refuse_if_in_use(arguments[1], arguments[3])
    if event in ("open", "os.mkdir", "os.rename"):
        name = arguments[event == "os.rename"]
        if isinstance(name, str | Path) and FORBIDDEN.search(Path(name).name):
            raise OSError(22, "Invalid argument", str(name))


def _no_fork():
    raise OSError("Windows cannot fork")


tempfile.gettempdir()
gc.disable()  # nothing may wait for the collector to be closed
os.fork = _no_fork
subprocess.Popen.kill = subprocess.Popen.terminate  # they are one there
del signal.SIGKILL, signal.SIGALRM, psutil.RLIMIT_AS
sys.addaudithook(_audit)
