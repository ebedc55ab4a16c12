"""Pickles of the first release name its private modules. This one answers for them."""
# ruff: noqa: F401

import sys

from . import _groups
from ._data.genotypes import Genotypes, read_plink
from ._fit.functions import Screening, lambda_max, lambda_prime, prox, screen
from ._fit.path import fit_path
from ._fit.result import SolutionPath, load_path
from ._groups.groups import Groups
from ._groups.layout import MatchReport as Report


class PackedBlock:
    """Only its fields are needed."""


vars(_groups)["Groups"] = Groups
for _name in ("_functions", "_io.plink", "_matching", "_path", "_result"):
    sys.modules[f"ogl_ext.{_name}"] = sys.modules[__name__]
