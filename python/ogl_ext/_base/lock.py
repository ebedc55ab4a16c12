"""One writer at a time for a folder of results, by a lock that dies with its process."""

import errno
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from . import FilePath, checks

LOCK_FILE = ".ogl-ext.lock"
_HELD = errno.EAGAIN, errno.EACCES  # any other error says that the file system has no locks
_ATTEMPTS = 5  # some file systems never tell that two files are the same
_LOCKED_BYTE = 1000  # Windows lets nobody read a locked byte, so it lies past the holder's name


def _try_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        os.lseek(descriptor, 0, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _open_locked(file: Path, shown: FilePath, last_try: bool) -> int | None:
    """None if its last holder has just removed the file, so that nobody else would see the lock."""
    with ExitStack() as on_failure:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        on_failure.callback(os.close, descriptor)
        try:
            _try_lock(descriptor)
        except OSError as error:
            if error.errno in _HELD:
                holder = "another command"
                with suppress(OSError):
                    holder = file.read_text("utf-8", "replace")[:100].strip() or holder
                raise ValueError(
                    f"{shown} is in use by {holder}: wait for it to end, or give another --out"
                ) from None
            checks.warn(
                f"{shown} cannot be locked ({error.strerror}): run one command at a time in it"
            )
        is_there = file.exists() and os.path.samestat(os.fstat(descriptor), file.stat())
        if not (is_there or last_try):
            return None
        on_failure.pop_all()
    with suppress(OSError):  # a full disk does not undo the lock
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
    return descriptor


def _release(file: Path, descriptor: int) -> None:
    """The file is removed while it is locked; on Windows only later, if nobody has it open."""
    try:
        file.unlink(missing_ok=True)
    except PermissionError:
        os.close(descriptor)
        with suppress(OSError):
            file.unlink()
    else:
        os.close(descriptor)


@contextmanager
def locked_folder(path: FilePath) -> Iterator[None]:
    """Makes the folder, and removes it again if it is left empty."""
    folder = Path(path).resolve()
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    nearest = made[-1].parent if made else folder
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    descriptor = None
    try:
        for attempt in range(1, _ATTEMPTS + 1):
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = _open_locked(folder / LOCK_FILE, path, attempt == _ATTEMPTS)
            if descriptor is not None:
                break
        yield
    finally:
        if descriptor is not None:
            _release(folder / LOCK_FILE, descriptor)
        with suppress(OSError):
            for each in made:
                each.rmdir()
