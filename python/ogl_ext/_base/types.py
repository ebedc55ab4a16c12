"""Type aliases."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Ids: TypeAlias = NDArray[np.int32]
FilePath: TypeAlias = str | os.PathLike[str]
# An array, a DataFrame, a SciPy sparse matrix, a Dask array, or Genotypes.
MatrixLike: TypeAlias = Any
SparseMatrix: TypeAlias = Any
