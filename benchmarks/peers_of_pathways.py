"""The sets that `pathways`, camera and preranked GSEA list for one study."""

import importlib.util
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control
from threadpoolctl import threadpool_limits

import camera
import ogl_ext as ogl
from ogl_ext._api.options import study_options
from ogl_ext._study.commands import pathways as stages
from ogl_ext._study.genes.evidence import Evidence
from ogl_ext._study.inputs.study import open_data, read_inputs
from ogl_ext._study.options.commands import PathwayOptions

FDR = 0.05


def quietly(work: Callable[..., Any], *given: object, **options: object) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return work(*given, **options)


def evidence_of(X: pd.DataFrame, y: object, sets: object, **options: object) -> Evidence:
    """Run `pathways` without its model for prediction, on which the list does not depend."""
    given = study_options(PathwayOptions, X, y, sets, options | {"n_threads": 1})
    with threadpool_limits(1):
        inputs = quietly(lambda: read_inputs(given, open_data(given), given.set_sizes))
        build = stages.build_small_model if stages.is_small(inputs) else stages.build_model
        return stages.weigh_evidence(quietly(build, inputs, given, None), given)


def _gsea(z: np.ndarray, sets: ogl.Groups) -> tuple[np.ndarray, int]:
    import gseapy

    ranking = pd.Series(z).rename("G{}".format).dropna().sort_values(ascending=False)
    members = {str(g): [f"G{j}" for j in own] for g, own in enumerate(sets)}
    permutations = 1000 if len(sets) <= 100 else 100  # its FDR pools those of all the sets
    options = {"min_size": 1, "max_size": 500, "threads": 1, "seed": 0}
    table = gseapy.prerank(ranking, members, permutation_num=permutations, **options).res2d
    ranked = table["Term"].astype(int)[np.argsort(-table["NES"].astype(float).abs().to_numpy())]
    significant = table["Term"].astype(int)[table["FDR q-val"].astype(float) <= FDR]
    order = dict.fromkeys([*ranked[ranked.isin(significant)], *ranked, *range(len(sets))])
    return np.array([*order]), len(significant)


def peers_lists(
    X: pd.DataFrame, sets: ogl.Groups, design: camera.Design, z: np.ndarray, counts: bool = False
) -> dict[str, tuple[np.ndarray, int]]:
    """Map each installed peer to its order of the sets, and how many have an FDR of at most 0.05.

    GSEA ranks the genes by `z`, our moderated t.
    """
    found = {}
    if camera.is_installed():
        p_values = np.nan_to_num(
            np.abs(camera.signed_p_values(X, sets, [design], counts)[0]), nan=1
        )
        found["camera"] = (
            np.argsort(p_values),
            int(np.sum(false_discovery_control(p_values) <= FDR)),
        )
    if importlib.util.find_spec("gseapy"):
        found["GSEA"] = quietly(_gsea, z, sets)
    return found
