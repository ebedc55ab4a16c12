"""What a saved path holds.

It is an .npz archive. The arrays in `_ARRAYS`, and background_coefs, have a row for each λ. The
sparse coefs and group_norms are each stored as NAME_data, NAME_indices and NAME_indptr. With T > 1
outputs, feature j has the T columns of coefs from jT on. Unless they were asked for, the duals have
no column. The member header is UTF-8 JSON, with:

    format, version     "ogl_ext.path" and 4
    loss, classes, null_objective, outputs, group_names
    background          its share of the variance, or 0
    NAME_columns        the width of each sparse matrix
    model               {"step": k} if a step was chosen, or else null
    study               what a study has added, as a JSON object that this layer only passes on

It also has the fields of `Identity`. Among them, `baselines` belong to the chosen step of a Cox
model. For each stratum they have its label as text or null, the times of its pooled events, and the
log of the cumulative hazard at each. `_base/migrations.py` describes the earlier versions.
"""

import operator
from typing import Any

import numpy as np

from .._base import FilePath, migrations
from .._data.counts import PSEUDOCOUNTS
from .._data.covariates import Term
from .._data.transforms import TRANSFORMS
from .._losses import LOSSES
from .._losses.baseline import Baseline, pooled
from . import archive

Contents = dict[str, Any]

# The arrays with one row per λ, by the kind of their dtype and their dimensions.
_ARRAYS = {
    ("f", 1): ("lambdas", "intercepts", "objectives", "gaps", "screen_seconds", "solve_seconds"),
    ("f", 2): ("coefs", "group_norms", "covariate_coefs", "duals"),
    ("i", 1): ("n_discarded", "n_iter"),
    ("b", 1): ("converged",),
}
_BY_OUTPUT = ("intercepts", "covariate_coefs", "duals")  # several outputs give them a last axis


def _check_background(contents: Contents, steps: int, outputs: int) -> None:
    share, coefs = contents["background"], contents["background_coefs"]
    width = contents["coefs"].shape[1] if share else 0
    if not 0 <= share < 1 or (share and outputs > 1):
        raise ValueError("background is no share of one output's variance")
    if coefs.dtype.kind != "f" or coefs.shape != (steps, width):
        raise ValueError("background_coefs has the wrong type or shape")


def _check_arrays(contents: Contents, steps: int, outputs: int) -> None:
    for (kind, axes), names in _ARRAYS.items():
        for name, array in ((name, contents[name]) for name in names):
            last = (outputs,) if outputs > 1 and name in _BY_OUTPUT else ()
            form = array.dtype.kind, array.ndim, array.shape[axes:]
            if form != (kind, axes + len(last), last) or not 0 < array.shape[0] == steps:
                raise ValueError(f"{name} has the wrong type or shape")
    if contents["coefs"].shape[1] % outputs:
        raise ValueError("coefs has the wrong shape")


def _check_names(contents: Contents, outputs: int) -> None:
    lengths = {
        "feature_names": {contents["coefs"].shape[1] // outputs},
        "group_names": {contents["group_norms"].shape[1]},
        "covariate_names": {contents["covariate_coefs"].shape[1]},
        "offset_names": {1, outputs},
        "response_names": {outputs},
    }
    for name in (name for name in lengths if contents[name] is not None):
        contents[name] = tuple(contents[name])
        if len(contents[name]) not in lengths[name]:
            raise ValueError(f"{name} has the wrong length")
    if not all(isinstance(name, str) for name in contents["offset_names"] or ()):
        raise ValueError("offset_names is not text")


def _check_depth_profile(contents: Contents) -> None:
    profile = contents.get("depth_profile")
    if bool(profile) != ("counts" in (contents["treatment"] or ())):
        raise ValueError("depth_profile disagrees with treatment")
    if profile:
        counts = np.array(profile["counts"], float).reshape(len(profile["names"]))
        sound = counts.size and (np.isfinite(counts) & (counts > 0)).all()
        if not sound or profile["method"] not in PSEUDOCOUNTS:
            raise ValueError("depth_profile has the wrong counts or method")


def finite_numbers(values: Any, *shape: int) -> list[Any]:
    if not np.isfinite(array := np.array(values, float).reshape(shape)).all():
        raise ValueError("a number is not finite")
    return [*array.tolist()]


def checked_baselines(baselines: Any) -> list[Any] | None:
    return [
        [label and str(label), finite_numbers(times, -1), finite_numbers(hazards, len(times))]
        for label, times, hazards in baselines or ()
    ] or None


def _check_records(contents: Contents) -> None:
    """Check what a new cohort is compared with. The numbers are replaced by checked ones."""
    recorded = {*contents["recorded"]}
    for key in ("deviations", "fill_values"):
        if contents.get(key) is not None:
            contents[key] = finite_numbers(contents[key], len(contents["recorded"]))
    if not recorded.issuperset(map(operator.index, contents.get("reference_features") or ())):
        raise ValueError("reference_features disagrees with recorded")
    contents["baselines"] = checked_baselines(contents.get("baselines"))


def _check_coding(contents: Contents) -> None:
    contents["treatment"] = tuple(contents.get("treatment") or ()) or None
    if not {*(contents["treatment"] or ())} <= {*TRANSFORMS}:
        raise ValueError("a transform of its features is unknown here: upgrade ogl_ext")
    if terms := [Term(*fields) for fields in contents.get("covariate_terms") or ()]:
        words = [word for term in terms for word in (term.name, *(term.levels or ()))]
        headings = [heading for term in terms for heading in term.headings]
        fitting = headings == [*contents["covariate_names"]] and all(type(w) is str for w in words)
        if not fitting or any(len(term.headings) != term.width for term in terms):
            raise ValueError("covariate_terms disagrees with covariate_names")


def _checked(contents: Contents, version: int) -> Contents:
    contents = migrations.path(contents, version)
    if contents["loss"] not in LOSSES:
        raise ValueError(f"its {contents['loss']} model is unknown here: upgrade ogl_ext")
    steps, recorded = len(contents["lambdas"]), np.array(contents["recorded"], np.int32)
    loss, outputs = LOSSES[contents["loss"]], operator.index(contents["outputs"])
    contents["classes"] = np.array(contents["classes"]).reshape(-1) if loss.labelled else None
    if not loss.accepts(outputs, len(contents["classes"]) if loss.labelled else 0):
        raise ValueError(f"its {loss.name} model cannot have {outputs} outputs, or its classes")
    _check_arrays(contents, steps, outputs)
    _check_background(contents, steps, outputs)
    _check_names(contents, outputs)
    _check_coding(contents)
    _check_depth_profile(contents)
    _check_records(contents)
    contents["means"] = np.array(contents["means"], float).reshape(len(recorded)).tolist()
    if contents["variants"] is not None:
        rows = zip(contents["variants"], recorded, strict=True)
        contents["variants"] = [[str(c), int(p), str(a), str(b)] for (c, p, a, b), _ in rows]
    if contents["model"] is not None and contents["model"]["step"] not in range(steps):
        raise ValueError("the chosen step is not on the path")
    numbers = {"null_objective": float(contents["null_objective"])}
    return contents | numbers | {"study": dict(contents["study"])}


def read(file: FilePath) -> Contents:
    return archive.read(file, _checked)


def without_personal_values(contents: Contents) -> Contents:
    """Remove what belongs to single training samples.

    The dual points are the residuals, so with the features they give back every outcome.
    """
    baselines = [
        [label, *(np.asarray(it).tolist() for it in pooled(Baseline(times, hazards)))]
        for label, times, hazards in contents["baselines"] or ()
    ]
    duals, study = contents["duals"][:, :0].copy(), migrations.without_digests(contents["study"])
    return contents | {"duals": duals, "baselines": baselines or None, "study": study}


def write(file: FilePath, contents: Contents) -> None:
    contents = contents.copy()
    classes = None if contents["classes"] is None else contents["classes"].tolist()
    model = None if (step := contents.pop("step")) is None else {"step": step}
    outputs = contents["intercepts"][0].size
    archive.write(file, contents | {"classes": classes, "model": model, "outputs": outputs})
