"""What every layer uses: the compiled core, types, checks, names, threads and pickling."""

import os
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import numpy.typing as npt

from .. import _core as _core

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any  # matplotlib is optional

__version__ = "0.3.0"

ArrayLike: TypeAlias = npt.ArrayLike
Array: TypeAlias = npt.NDArray[Any]
Floats: TypeAlias = npt.NDArray[np.float64]
Mask: TypeAlias = npt.NDArray[np.bool_]
Indices: TypeAlias = npt.NDArray[np.int32]
Names: TypeAlias = tuple[str, ...] | None
FilePath: TypeAlias = str | os.PathLike[str]
MatrixLike: TypeAlias = Any  # an array, DataFrame, sparse matrix, Dask array, or Genotypes
SparseMatrix: TypeAlias = Any


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)
