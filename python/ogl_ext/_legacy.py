"""Pickles from release 0.1.0 name the private modules of that time. This one answers for them."""

import sys

from . import _groups
from ._fit.functions import Screening, lambda_max, lambda_prime, prox, screen  # noqa: F401
from ._fit.path import fit_path  # noqa: F401
from ._fit.result import SolutionPath, load_path  # noqa: F401
from ._groups.groups import Groups
from ._groups.matching import Report  # noqa: F401
from ._io.bed import Genotypes, PackedBlock, read_plink  # noqa: F401

vars(_groups)["Groups"] = Groups
for _name in ("_functions", "_io.plink", "_matching", "_path", "_result"):
    sys.modules[f"ogl_ext.{_name}"] = sys.modules[__name__]
