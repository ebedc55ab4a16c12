"""Genes in sets that rise and fall together, and the stages of `pathways` that test them."""

import numpy as np
import pandas as pd

from ogl_ext._api.options import study_options
from ogl_ext._study.fitting.model import build_model
from ogl_ext._study.genes.evidence import weigh_evidence
from ogl_ext._study.inputs.study import read_inputs
from ogl_ext._study.options.commands import PathwayOptions

NAMES = [f"g{j}" for j in range(600)]
SETS = {f"set {k}": NAMES[20 * k : 20 * k + 20] for k in range(30)}
QUICK = {"n_lambdas": 4, "n_threads": 1}


def genes(rows, rng):
    """Those of a set rise and fall together, and so do all of them."""
    X = rng.normal(size=(rows, 600)) + np.repeat(rng.normal(size=(rows, 30)), 20, axis=1) / 2
    return pd.DataFrame(X + rng.normal(size=(rows, 2)) @ rng.normal(size=(2, 600)) / 3, None, NAMES)


def planted(y, rng, size=3):
    """Set 1 rises with y, set 2 falls, and in set 3 half of the genes do each."""
    X, signs = genes(len(y), rng), np.repeat([1, -1, 1, -1], [20, 20, 10, 10])
    X.iloc[:, 20:80] += size * np.outer(y, signs)
    return X


def evidence(X, y, sets=SETS, **options):
    """Without the fits."""
    given = study_options(PathwayOptions, X, y, sets, options | {"n_threads": 1})
    return weigh_evidence(build_model(read_inputs(given, given.set_sizes), given, None), given)
