"""Damaging a file at random."""

import bz2
import gzip
import lzma
import os
import random
from pathlib import Path
import anndata
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat
import ogl_ext as ogl
from ogl_ext._io.rows import Dialect
from ogl_ext._io.tabular.classes import is_cls, read_cls
from ogl_ext._io.tabular.datasets import read_dataset
from ogl_ext._io.tabular.headers import read_table
from ogl_ext._io.tabular.ids import People
from ogl_ext._io.tabular.matrices import read_matrix
from ogl_ext._io.tabular.orientation import Hints
from ogl_ext._io.tabular.samples import listed_samples, read_sample_table
from expression_files import COUNTS, TEXTS
from group_files import CHROMOSOMES, GMT, POSITIONS, REGIONS, SETS
from genotype_files import EXPORTS, needs_plink, plink, write_cohort

PIECES = [*(bytes([b]) for b in b'\0\t\n\r ",;=-.e9\xff\x81#'), b"9" * 30, b"\xff\xfe", b"\x1f\x8b"]
def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 1, 5, 10**6])
        data[at : at + span] = rng.choice(
            [b"", rng.choice(PIECES), rng.randbytes(1), data[:at][-20:]]
        )
    return bytes(data)
