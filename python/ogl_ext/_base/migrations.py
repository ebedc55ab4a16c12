"""Bring what earlier releases stored up to the present format.

Each function takes plain data and its format version. `_fit/stored.py` describes the present path.

Version 3 always has the duals, and its events are not pooled. What a study added lies beside the
rest, and includes sample_digests: 48-bit BLAKE2b digests of the training samples' IDs and fitted
values. It lacks reference_features and fill_values.

Version 2 has no background, no deviations, no baselines and nothing of a study.

Version 1 knows only the names of the features, and has two losses. The command line added the
names of the covariates and the variants of its chosen step.
"""

import pkgutil
import sys
from types import ModuleType
from typing import Any

import numpy as np

Contents = dict[str, Any]

_OF_STUDIES = (
    *("pairs_name", "strata_name", "entry_name", "layer", "pseudobulk_names", "plink_covariates"),
    *("second_names", "from_summaries", "null_model", "leading_sets", "sample_digests"),
)
_UNKNOWN_IN_VERSION_1 = "covariate_terms", "treatment", "offset_names", "response_names", "variants"


def _path_from_version_1(contents: Contents) -> Contents:
    contents = {name.lstrip("_"): value for name, value in contents.items()}
    upgraded: Contents = dict.fromkeys(_UNKNOWN_IN_VERSION_1)
    upgraded |= {"recorded": [], "means": []} | contents
    upgraded["loss"] = "squared" if contents["classes"] is None else "logistic"
    model = contents.get("model") or {}
    if variants := model.get("variants"):
        fields = "chromosome", "position", "counted_allele", "other_allele"
        upgraded["recorded"] = np.flatnonzero(contents["coefs"][[model["step"]]].toarray()).tolist()
        upgraded["means"] = variants["mean"]
        upgraded["variants"] = [*zip(*(variants[key] for key in fields), strict=True)]
    return upgraded | {"covariate_names": model.get("covariates") or None, "outputs": 1}


def path(contents: Contents, version: int) -> Contents:
    """Upgrade a saved or a pickled path."""
    if version < 2:
        contents = _path_from_version_1(contents)
    if version < 3:
        steps = len(contents["lambdas"])
        contents = {"background": 0.0, "background_coefs": np.zeros((steps, 0))} | contents
    if version < 4:
        study = {key: contents[key] for key in _OF_STUDIES if contents.get(key) is not None}
        contents = contents | {"study": study, "within_pairs": "pairs_name" in study}
    return contents


def without_digests(study: Contents) -> Contents:
    """Remove the digests of version 3, from which the training samples' IDs can be guessed."""
    return {key: value for key, value in study.items() if key != "sample_digests"}


def groups(state: Any, version: int) -> Contents:
    """Upgrade pickled groups. Version 1 is a tuple of their fields."""
    if version > 1:
        return dict(state)
    fields = "starts", "indices", "n_features", "weights", "names", "feature_names", "report"
    return dict(zip(fields, [*state[0], *state[1:]], strict=False))


def genotypes(state: Contents, version: int) -> Contents:
    """Upgrade pickled genotypes. Before version 3 they had no imputation qualities."""
    recipe = vars(state["_whole"]) if version == 1 else state["_whole"]
    return {"_qualities": np.full(len(state["variants"]), np.nan)} | state | {"_whole": recipe}


def steps_in_progress(saved: Contents) -> Contents:
    """Upgrade the checkpoint of a path. Those of the first release have no background."""
    return {"_background_coefs": np.zeros((len(saved["gaps"]), 0))} | saved


def answer_for_old_modules() -> None:
    """Let pickles of version 1 find their classes, which they name by private modules."""
    old = ModuleType("ogl_ext._version_1")
    for name in ("Genotypes", "Screening", "SolutionPath"):
        vars(old)[name] = pkgutil.resolve_name(f"ogl_ext:{name}")
    vars(old)["Report"] = pkgutil.resolve_name("ogl_ext:MatchReport")
    vars(old)["PackedBlock"] = type("PackedBlock", (), {})  # only its fields are needed
    for module in ("_functions", "_io.plink", "_matching", "_result"):
        sys.modules[f"ogl_ext.{module}"] = old
    vars(sys.modules["ogl_ext._groups"])["Groups"] = pkgutil.resolve_name("ogl_ext:Groups")
