"""Pickles that every later release can open."""

import copyreg
import pkgutil
from abc import ABCMeta
from typing import Any

VERSION = 4  # the first release wrote none, which counts as 1


class _PublicClass(ABCMeta):
    """Its classes keep their own modules, for `inspect`, and are pickled by their public names.

    It is an ABCMeta so that a user's subclass may be abstract too.
    """


def _by_public_name(cls: type) -> Any:
    if cls.__module__.startswith("ogl_ext."):
        return pkgutil.resolve_name, (f"ogl_ext:{cls.__name__}",)
    return cls.__qualname__  # a user's subclass is found in its own module


copyreg.pickle(_PublicClass, _by_public_name)


class Public(metaclass=_PublicClass):
    """Pickles under its name in `ogl_ext`, as a version and a dict that holds no private class."""

    __slots__ = ()

    def _state(self) -> dict[str, Any]:
        return vars(self)

    def _restore(self, state: Any, version: int) -> None:
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": VERSION, "state": self._state()}

    def __setstate__(self, stored: Any) -> None:
        if "format_version" not in (stored if isinstance(stored, dict) else ()):
            stored = {"format_version": 1, "state": stored}
        if stored["format_version"] > VERSION:
            raise too_new(f"this {type(self).__name__}", stored["format_version"], VERSION)
        self._restore(stored["state"], stored["format_version"])


def too_new(what: object, version: int, newest: int) -> ValueError:
    return ValueError(
        f"{what} has format version {version}, and this release reads up to {newest}: "
        "upgrade ogl_ext"
    )
