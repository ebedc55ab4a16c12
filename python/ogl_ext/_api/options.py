"""From the arguments of a Python call to the options of a study."""

import difflib
import inspect
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from .._base import checks, is_path
from .._io.genotypes.file_sets import names_genotypes
from .._study.models.trained import TrainedModel
from .._study.options.commands import ValidateOptions
from .._study.options.data import GenotypeFiles, NamedScoreTables, ScoreTables, SummaryFiles
from .._study.options.declaring import Options, declared_in
from .._study.tables.reading import Scores
from .wording import RENAMED

T = TypeVar("T", bound=Options)
P = ParamSpec("P")
R = TypeVar("R")


def with_signature(kind: Callable[P, Any]) -> Callable[[Callable[..., R]], Callable[P, R]]:
    """Show editors and `help` the fields of this dataclass as a function's parameters."""

    def decorate(function: Callable[..., R]) -> Callable[P, R]:
        result = inspect.signature(function).return_annotation
        vars(function)["__signature__"] = inspect.signature(kind).replace(return_annotation=result)
        return function

    return decorate


def _refuse_unknown(given: Collection[str], kind: type[Options]) -> None:
    known = {it.name for it in declared_in(kind)} - {"groups"}
    for name in given:
        if name not in known:
            close = [RENAMED[name]] if name in RENAMED else difflib.get_close_matches(name, known)
            advice = f": did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"there is no option {name!r}{advice}")


def _is_texts(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(map(is_path, value))


def _tables(value: Any) -> list[Any] | None:
    """Turn one file or table, or several, into a list."""
    several = isinstance(value, list | tuple) and all(
        is_path(each) or getattr(each, "ndim", 0) for each in value
    )
    return None if value is None else list(value) if several else [value]


def _columns(value: Any) -> list[Any] | None:
    """Turn the names of columns, or else one set of values, into a list.

    Unlike labels, names are not repeated.
    """
    if _is_texts(value) and len({*value}) == len(value):
        return list(value)
    return None if value is None else [value]


def _labels(value: Any) -> list[Any] | None:
    """Do as `_columns` does, but also take a list of several Series or arrays."""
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


_AS_LIST = {
    "tables": _tables,
    "lists": _lists,
    "sets": _sets,
    "columns": _columns,
    "labels": _labels,
    "names": _names,
}


def _data(data: Any, has_panel: bool) -> Any:
    """Tell scores, a list of files, or one file of genotypes from a table."""
    if isinstance(data, Mapping) and data and all(isinstance(it, Scores) for it in data.values()):
        return NamedScoreTables(data)
    tables = data if isinstance(data, list | tuple) else [data]
    if tables and all(isinstance(it, Scores) for it in tables):
        return ScoreTables(tables)
    files = [data] if is_path(data) else list(data) if _is_texts(data) else []
    if files and has_panel:
        return SummaryFiles(files)
    return GenotypeFiles(files) if files and (_is_texts(data) or names_genotypes(data)) else data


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
    return {"covar_names": names} if names else {"covariates": given or None}


def _is_file(name: str) -> bool:
    """A pipe counts too."""
    return Path(name).exists() and not Path(name).is_dir()


def _is_index(value: Any) -> bool:
    """Such as the columns of a DataFrame."""
    return hasattr(value, "get_indexer") and all(isinstance(it, str) for it in value)


def _as_lists(kind: type[Options], data: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Turn each option of several values into a list, as its flag would give it."""
    options = given | {"data": _data(data, given.get("ld_panel") is not None)}
    options.pop("covariates", None)
    for option in declared_in(kind):
        if option.name in options and option.declared.several in _AS_LIST:
            options[option.name] = _AS_LIST[option.declared.several](options[option.name])
    return options


def study_options(kind: type[T], data: Any, target: Any, groups: Any, given: dict[str, Any]) -> T:
    _refuse_unknown(given, kind)
    options = _as_lists(kind, data, given | {"target": target, "groups": groups})
    covariates = _covariates(given.get("covariates"))
    if options.get("covar_names") and "covar_names" in covariates:
        raise ValueError("give the names of the covariates once: as covariates, or as covar_names")
    return kind(**options | covariates)


def cohort_options(kind: type[T], data: Any, given: dict[str, Any], model: TrainedModel) -> T:
    _refuse_unknown(given, kind)
    covariates, known = _covariates(given.get("covariates")), [it.name for it in model.covariates]
    if model.record.from_summaries and kind is ValidateOptions:  # which may adjust for any
        return kind(**_as_lists(kind, data, given) | covariates)
    if others := [name for name in covariates.pop("covar_names", ()) if name not in known]:
        raise ValueError(
            f"{others[0]!r} is no file, and no covariate of the model. It knows its covariates' "
            f"names ({checks.examples(known)}), and finds them in the data or in pheno"
        )
    return kind(**_as_lists(kind, data, given) | covariates)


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
