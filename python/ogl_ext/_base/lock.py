"""One writer at a time for a folder of results, by a lock that dies with its process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from . import FilePath

LOCK_FILE = ".ogl-ext.lock"


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _release(lock: FileLock) -> None:
    """Remove its file while that is still ours. Windows allows it only once nobody has it open."""
    try:
        Path(lock.lock_file).unlink(missing_ok=True)
    except PermissionError:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


@contextmanager
def locked_folder(path: FilePath) -> Iterator[None]:
    """Make the folder and lock it. It is removed again if it is left empty."""
    folder = Path(path).resolve()
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    if not (nearest := made[-1].parent if made else folder).is_dir():
        raise ValueError(f"the results need a folder, but {nearest} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, made)
        try:
            stack.enter_context(lock := FileLock(folder / LOCK_FILE, timeout=0))
        except Timeout:
            raise ValueError(
                f"{path} is in use by another command: wait for it to end, or give another folder"
            ) from None
        stack.callback(_release, lock)
        yield
