"""One writer at a time for a folder of results, by a lock that dies with its process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from . import FilePath

LOCK_FILE = ".ogl-ext.lock"


def _remove(*places: Path) -> None:
    """Remove a file and empty folders, as far as the system lets us."""
    with suppress(OSError):
        for place in places:
            place.rmdir() if place.is_dir() else place.unlink()


@contextmanager
def locked_folder(path: FilePath) -> Iterator[None]:
    """Make the folder and lock it. It is removed again if it is left empty."""
    from filelock import FileLock, Timeout

    folder = Path(path).resolve()
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    if not (nearest := made[-1].parent if made else folder).is_dir():
        raise ValueError(f"the results need a folder, but {nearest} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.callback(_remove, *made)
        try:
            stack.enter_context(FileLock(folder / LOCK_FILE, timeout=0))
        except Timeout:
            raise ValueError(
                f"{path} is in use by another command: wait for it to end, or give another folder"
            ) from None
        stack.callback(_remove, folder / LOCK_FILE)  # while it is held, so that it is still ours
        yield
