"""Checks of arguments. Each error names the argument and the place."""

import importlib
import inspect
import math
import numbers
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np

from . import Array, Floats, SparseMatrix, notes
from .limits import memory_limits

MOST_FEATURES = 2**31 - 1
LARGEST = 1e100  # the squares of larger entries may overflow when they are summed
_SMALL_BYTES = 2**27  # not worth asking the system about
_USABLE_MEMORY = 0.9  # the rest is for the system and the interpreter


def examples(values: Iterable[object], count: int = 4) -> str:
    """The first few values, for a message."""
    first = [v.item() if isinstance(v, np.generic) else v for v in islice(values, count + 1)]
    shown = ", ".join(repr(value)[:60] for value in first[:count])
    return shown + (", ..." if len(first) > count else "") or "none"


def numeric(values: object, name: str) -> Array:
    """An array of real numbers, of any dtype and shape."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries: fill them in or drop them")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def finite(values: object, name: str, *, signed: bool = True, weights: bool = False) -> Floats:
    """A float64 array with no NaN or infinity. A penalty's `weights` are from 0 to infinity."""
    array = numeric(values, name).astype(np.float64, copy=False)
    good = array >= 0 if weights else np.isfinite(array) & (signed or array >= 0)
    if not good.all():
        place = np.unravel_index(np.argmin(good), array.shape)
        where = f"[{', '.join(map(str, place))}]" if place else ""
        value = "NaN" if np.isnan(array[place]) else array[place]
        need = "at least 0" if weights else "finite" if signed else "finite and not negative"
        raise ValueError(f"{name}{where} is {value}, but must be {need}")
    return array


def well_formed(matrix: SparseMatrix) -> None:
    """SciPy's loops trust a compressed matrix, and its own check passes any that ends empty."""
    matrix.check_format(full_check=True)
    if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
        raise ValueError("indptr must not decrease")


def one_per(array: Array, name: str, length: int, unit: str) -> Array:
    """A vector of this length; a single column counts as one."""
    if array.shape not in ((length,), (length, 1)):
        raise ValueError(
            f"{name} has shape {array.shape}, but needs one value per {unit}: {length}"
        )
    return array.reshape(length)


def vector(values: object, name: str, length: int, unit: str, **bounds: bool) -> Floats:
    return finite(one_per(numeric(values, name), name, length, unit), name, **bounds)


def one_or_each(values: object, name: str, length: int, unit: str, **bounds: bool) -> Floats:
    if numeric(values, name).ndim == 0:
        return np.full(length, finite(values, name, **bounds))
    return vector(values, name, length, unit, **bounds)


def distinct(labels: Array, name: str) -> tuple[Array, Array]:
    """The sorted labels, and the place of each entry among them."""
    for place, label in enumerate(labels if labels.dtype.kind in "fO" else ()):
        if label is None or str(label) == "<NA>" or label != label or label in (np.inf, -np.inf):
            raise ValueError(f"{name}[{place}] is {label}, which is no label")
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} mixes kinds of labels, such as numbers and text") from None


def positive(value: Any, name: str, *, below: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < below:
        limit = "" if below == math.inf else f" and below {below:g}"
        raise ValueError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def amount(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= LARGEST:
        raise ValueError(f"{name} must be one number from 0 to 1e100, not {value!r}")
    return float(value)


def integer(value: Any, name: str, *, least: int = 1, most: int = 2**62) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}")
    if int(value) > most:
        raise ValueError(f"{name} is {value}, but can be at most {most}")
    return int(value)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {examples(allowed, 9)}, not {value!r}")
    return value


def strengths(values: object, name: str) -> Floats:
    """Check one or more values of λ or alpha."""
    array = np.atleast_1d(finite(values, name, signed=False))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a list of one or more numbers, not shape {array.shape}")
    if not array.all():
        where = f"[{np.argmin(array)}]" if np.ndim(values) else ""  # type: ignore[arg-type]
        raise ValueError(
            f"{name}{where} is 0. With no penalty there is no dual point to certify, and the "
            "solution need not be unique: use a small positive value, or an unpenalised regression"
        )
    return array.copy()


def usable_memory() -> float:
    """Return the bytes that the machine, a container, a scheduler and ulimit allow."""
    import psutil

    limits = [psutil.virtual_memory().total, *memory_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits += [psutil.Process().rlimit(it)[0] for it in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA)]
    return _USABLE_MEMORY * float(min(limit for limit in limits if limit > 0))


def has_memory(n_bytes: float) -> bool:
    return n_bytes < _SMALL_BYTES or n_bytes <= usable_memory()


def size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB"


def require_memory(n_bytes: float, what: str, advice: str = "") -> None:
    """Refuse at once what would otherwise end with the process being killed."""
    if not has_memory(n_bytes):
        total = size(usable_memory() / _USABLE_MEMORY)
        message = f"{what} would take {size(n_bytes)}, and this machine has {total}"
        raise MemoryError(f"{message}: {advice}" if advice else message)


@contextmanager
def damage(verdict: str) -> Iterator[None]:
    """Around a library that reads a user's file, and raises all sorts of things if it is bad."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"{verdict}: {error or type(error).__name__}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.split('.')[0]}: install ogl-ext[{extra}], "
            f'for example with pip install ".[{extra}]" in the source folder'
        ) from error


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the first caller outside this package. A study also keeps it."""
    notes.add("warning", message)
    message = notes.worded(message)
    frame, level = inspect.currentframe(), 1
    inside = "ogl_ext", "contextlib"  # the second runs the package's own context managers
    while frame is not None and frame.f_globals.get("__name__", "").startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def doubt(message: str) -> None:
    """A sign that the input is not what it was taken for. A study puts it in its summary."""
    if notes.are_collected():
        notes.caution(message)
    else:
        warn(message)


def inform(message: str) -> None:
    """Say what was done unasked: in a study's summary, and elsewhere as a warning."""
    if notes.are_collected():
        notes.guess(message)
    else:
        warn(message)


def warn_unconverged(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning

    warn(message, ConvergenceWarning)
