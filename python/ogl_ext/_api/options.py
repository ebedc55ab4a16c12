"""From the arguments of a Python call to the options of a study."""

import difflib
import os
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from .._base import checks, is_path
from .._io.genotypes.file_sets import names_genotypes
from .._study.models.trained import TrainedModel
from .._study.options import CohortOptions, DataOptions, FitOptions
from .wording import RENAMED

T = TypeVar("T", bound=FitOptions)
C = TypeVar("C", bound=CohortOptions)


def _refuse_unknown(given: Collection[str], kind: type[DataOptions]) -> None:
    known = ({field.name for field in fields(kind)} - {*RENAMED, "groups"}) | {"covariates"}
    for name in given:
        if name not in known:
            close = [RENAMED[name]] if name in RENAMED else difflib.get_close_matches(name, known)
            advice = f": did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"there is no option {name!r}{advice}")


def _is_texts(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(map(is_path, value))


def _tables(value: Any) -> list[Any] | None:
    """One file or table, or a list of them."""
    several = isinstance(value, list | tuple) and all(
        is_path(each) or getattr(each, "ndim", 0) for each in value
    )
    return None if value is None else list(value) if several else [value]


def _columns(value: Any) -> list[Any] | None:
    """One or several names of columns, or else values. Unlike labels, names are not repeated."""
    if _is_texts(value) and len({*value}) == len(value):
        return list(value)
    return None if value is None else [value]


def _labels(value: Any) -> list[Any] | None:
    """Like `_columns`, but it may also be a list of several Series or arrays."""
    several = isinstance(value, list | tuple) and any(getattr(it, "ndim", 0) for it in value)
    return list(value) if several else _columns(value)


def _names(value: Any) -> list[str] | None:
    return None if value is None else [value] if isinstance(value, str) else [*map(str, value)]


def _lists(value: Any) -> list[Any] | None:
    """Files that list names, or else one list of the names themselves."""
    if value is None or is_path(value):
        return _tables(value)
    if value := list(value):
        files = _is_texts(value) and all(Path(each).is_file() for each in value)
        return value if files else [value]
    raise ValueError("keep and extract need one name or more, or else None")


def _sets(value: Any) -> list[Any] | None:
    return None if value is None else list(value) if _is_texts(value) else [value]


def _data(data: Any) -> dict[str, Any]:
    if _is_texts(data) and data:
        return {"genotypes": list(data)}
    return {"genotypes": [data]} if is_path(data) and names_genotypes(data) else {"data": data}


def _covariates(value: Any) -> dict[str, Any]:
    """Text that names no file names a column."""
    if _is_index(value):
        value = value.tolist()
    given = (_columns(value) if _is_texts(value) else _tables(value)) or []
    names = [it for it in given if isinstance(it, str) and not _is_file(it)]
    if names and len(names) < len(given):
        raise ValueError(
            f"covariates takes names of columns or else tables, and there is no file {names[0]!r}. "
            "To pick some columns of a table, give covar_names"
        )
    return {"covar_names": names} if names else {"covar": given or None}


def _is_file(name: str) -> bool:
    """A pipe counts too."""
    return Path(name).exists() and not Path(name).is_dir()


def _is_index(value: Any) -> bool:
    """Such as the columns of a DataFrame."""
    return hasattr(value, "get_indexer") and all(isinstance(it, str) for it in value)


def _of_data(data: Any, given: dict[str, Any]) -> dict[str, Any]:
    options = dict(given)
    options["keep"] = _lists(options.get("keep"))
    options["pheno"] = _tables(options.get("pheno"))
    options["offset"] = _columns(options.get("offset"))
    options["pseudobulk"] = _labels(options.get("pseudobulk"))
    return options | _data(data)


def study_options(kind: type[T], data: Any, target: Any, groups: Any, given: dict[str, Any]) -> T:
    _refuse_unknown(given, kind)
    options = _of_data(data, given)
    if options.get("ld_panel") is not None and (is_path(data) or _is_texts(data)):
        options |= {"data": None, "genotypes": None, "sumstats": data}
    options["target"], options["groups"] = _columns(target), _sets(groups)
    options["time"] = _columns(options.get("time"))
    options["genes"] = _sets(options.get("genes"))
    options["extract"] = _lists(options.get("extract"))
    options["categorical"] = _names(options.get("categorical"))
    options["covar_names"] = _names(options.get("covar_names"))
    covariates = _covariates(options.pop("covariates", None))
    if options["covar_names"] and "covar_names" in covariates:
        raise ValueError("give the names of the covariates once: as covariates, or as covar_names")
    return kind(**options | covariates)


def class_mapping(given: Any) -> dict[Any, Any] | None:
    """From a mapping, or from texts such as Positive=1."""
    if given is None or isinstance(given, Mapping):
        return None if given is None else dict(given)
    texts = [given] if isinstance(given, str) else [*map(str, given)]
    if wrong := [text for text in texts if "=" not in text]:
        raise ValueError(f"--classes takes pairs such as Positive=1, and not {wrong[0]!r}")
    return dict(text.rpartition("=")[::2] for text in texts)


def cohort_options(kind: type[C], data: Any, given: dict[str, Any], model: TrainedModel) -> C:
    known = [term.name for term in model.covariates]
    _refuse_unknown(given, kind)
    options = _of_data(data, given)
    options |= {name: _columns(options[name]) for name in ("target", "time") if name in options}
    if "classes" in options:
        options["classes"] = class_mapping(options["classes"])
    covariates = _covariates(options.pop("covariates", None))
    if others := [name for name in covariates.pop("covar_names", ()) if name not in known]:
        raise ValueError(
            f"{others[0]!r} is no file, and no covariate of the model. It knows its covariates' "
            f"names ({checks.examples(known)}), and finds them in the data or in pheno"
        )
    return kind(**options, **covariates)


def as_typed(function: str, arguments: dict[str, Any], options: dict[str, Any]) -> str:
    """The call, for the report. What is held in memory is shown by the name of its argument."""

    def shown(name: str, value: Any) -> str:
        if is_path(value):
            return repr(os.fspath(value))
        short_list = isinstance(value, list | tuple) and len(value) <= 10
        if short_list and all(isinstance(each, str | int | float) for each in value):
            return repr(value)
        return repr(value) if value is None or isinstance(value, int | float) else name

    words = [shown(name, value) for name, value in arguments.items()]
    words += [f"{name}={shown(name, value)}" for name, value in options.items()]
    return f"ogl_ext.{function}({', '.join(words)})"
