"""The result of a study, as a Python user holds it."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._base import FilePath, checks, notes
from .._base.output import OutputTable
from .._base.pickling import Public
from .._fit.result import SolutionPath, details
from .._report import tables
from .._report.folder import REPORT_FILE, render, study_files, write_folder
from .._report.summary import pathways_summary, summary
from .._select.performance import Performance
from .._study.models.predict import predictions
from .._study.models.trained import WHY_NO_MODEL, TrainedModel
from .._study.models.training_samples import TrainingSamples
from .._study.options.commands import PredictOptions, ValidateOptions
from .._study.result import Pathways, Result
from .._study.run import reserve_folder
from . import running
from .options import as_typed, cohort_options
from .wording import for_python

_FRAME = '<iframe sandbox="allow-scripts" srcdoc="{}" style="{}" title="Report"></iframe>'
_FRAME_STYLE = "width: 100%; height: 50rem; border: 0"


def _data_frame(table: OutputTable) -> Any:
    """Make a DataFrame with the types that pandas gives when it reads the table's file."""
    import pandas as pd

    columns = {
        name: [np.nan if it is None else it for it in cells] for name, cells in table.items()
    }
    return pd.DataFrame(columns)


class Study(Public):
    """What `pathways` and `fit_study` return. A notebook shows its report.

    Attributes
    ----------
    table : DataFrame
        The columns of ``pathways.csv``, or from `fit_study` those of ``selected_groups.csv``.
    selected : list of str
        The names of its selected rows, in its order. Several comparisons may repeat one.
    genes : DataFrame, or None from `fit_study`
        The columns of ``genes.csv``.
    coefficients : DataFrame
        The columns of ``coefficients.csv``: the weights of the chosen model.
    performance : object, or None if there were no folds
        The held-out figure: the name of its `measure`, its `value`, the `low` and `high` ends of
        its 95% interval, the value of the `null` model without features, and whether the model is
        `better` than that. It allows for λ having been chosen on the same folds. It is None too if
        the study is too small for one.
    held_out : DataFrame, or None if there were no folds
        By sample: its fold, its outcome, and its out-of-fold prediction at the chosen λ.
    notes : list of str
        All that was matched, dropped and guessed, and every warning.
    path : SolutionPath
        Fitted to all samples. With a table of results or with `by`, it is None, as are `step` and
        `coefficients`.
    step : int
        The chosen index on the path.
    """

    # Pickles of earlier releases lack these.
    _training: dict[str, Any] | None = None
    _genes: OutputTable | None = None
    _feature_genes: dict[str, str] | None = None
    _levels: "dict[str, Study] | None" = None

    def __init__(self, result: Result | Pathways) -> None:
        self._result = result
        self.notes: list[str] = [note.text for note in result.notes]
        if isinstance(result, Pathways):
            fit, self._summary = result.fit, pathways_summary(result)
            self._columns, self._genes = tables.pathways(result), tables.genes(result)
            self._levels = {folder: Study(it) for folder, it in result.levels.items()}
            self.selected = [row.name for it in result.comparisons for row in it.selected]
        else:
            fit, self._summary = result, summary(result)
            self._columns = tables.selected_groups(result)
            self.selected = [*self._columns["name"]]
        self._held_out = fit.held_out if fit else None
        self._feature_genes = fit.feature_genes if fit else None
        self._training = fit.model.training._asdict() if fit and fit.model.training else None
        self.performance: Performance | None = fit.performance if fit else None
        self.path: SolutionPath | None = fit.model.path if fit else None
        self.step: int | None = fit.model.step if fit else None

    @cached_property
    def table(self) -> Any:
        return _data_frame(self._columns)

    @cached_property
    def genes(self) -> Any:
        return None if self._genes is None else _data_frame(self._genes)

    @cached_property
    def coefficients(self) -> Any:
        if self.path is None:
            return None
        return _data_frame(tables.coefficients(self._model, self._feature_genes))

    @cached_property
    def held_out(self) -> Any:
        if self._held_out is None:
            return None
        return _data_frame(self._held_out).set_index("IID" if "IID" in self._held_out else "sample")

    @cached_property
    def _files(self) -> dict[str, bytes]:
        with notes.worded_by(for_python):
            return render(self._result)

    def summary(self) -> str:
        """The text of ``summary.txt``."""
        return self._summary

    def predict(self, data: Any, **options: Any) -> Any:
        """Predict new samples, as ``ogl-ext predict`` does, and return a DataFrame.

        `data` is of any kind that `pathways` takes. The options are `min_coverage`, `rescale`,
        `times`, `strata`, `covariates`, `offset`, `pairs`, `pheno`, `keep`, `log`, `counts`,
        `pseudobulk`, `impute`, `maf`, `max_missing`, `min_info`, `id`, `layer`, `genes_in`,
        `encoding`, `decimal` and `accept`. Columns that the model knows by name are looked for in
        `data` and `pheno`.
        """
        with notes.worded_by(for_python):
            wanted = cohort_options(PredictOptions, data, options, self._model)
            return _data_frame(predictions(self._model, wanted))

    def validate(self, data: Any, target: Any, **options: Any) -> Performance:
        """Grade the model on a cohort whose outcome is known, as ``ogl-ext validate`` does.

        The options are those of `predict`, but for `times`. Besides, `time`, `event`, `entry` and
        `clusters` are as in `pathways`, and `classes` maps the cohort's labels to the model's.
        `covar_names` and `categorical` adjust a model of summary statistics, and `out` is a folder
        for the report. The result has the fields of `performance`.
        """
        call = as_typed("validate", {"data": data, "target": target}, options)
        given = options | {"target": target}
        with notes.worded_by(for_python):
            wanted = cohort_options(ValidateOptions, data, given, self._model)
            result = running.validate(
                self._model,
                wanted,
                call.replace("ogl_ext", "study", 1),
            )
        for caution in notes.texts(result.notes, "warning", "caution"):
            checks.warn(caution)
        return result.performance

    @property
    def _model(self) -> TrainedModel:
        if self.path is None or self.step is None:
            raise ValueError(f"this study has no model. {WHY_NO_MODEL}")
        training = TrainingSamples(**self._training) if self._training else None
        return TrainedModel(self.path, self.step, training)

    def save(self, folder: FilePath, *, overwrite: bool = False) -> None:
        """Write the files that ``--out`` gets. Earlier results are replaced only if so asked."""
        checks.flag(overwrite, "overwrite")
        with notes.worded_by(for_python), reserve_folder(folder, study_files(folder), overwrite):
            for name, level in (self._levels or {}).items():
                level.save(Path(folder) / name, overwrite=overwrite)
            write_folder(folder, self._files, None if self.path is None else self._model)

    def _repr_html_(self) -> str:
        """Show the report in a frame, so that its styles and the notebook's stay apart."""
        page = self._files[REPORT_FILE].decode()
        return _FRAME.format(page.replace("&", "&amp;").replace('"', "&quot;"), _FRAME_STYLE)

    def __repr__(self) -> str:
        loss = "" if self.path is None else f"{details(self.path).loss} loss; "
        return f"<Study: {loss}{len(self.selected)} selected: {checks.examples(self.selected)}>"

    def _state(self) -> dict[str, Any]:
        """The rendered files take the place of the result, whose classes are private."""
        # A DataFrame's pickle needs its own version of pandas.
        left_out = "_result", "table", "genes", "coefficients", "held_out"
        own = {name: it for name, it in vars(self).items() if name not in left_out}
        return own | {"_files": self._files}
