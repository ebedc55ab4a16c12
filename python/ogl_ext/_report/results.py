"""The tables, the summary and the folder of a fit."""

import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._data.identity import used_columns
from .._data.variants import Variant
from .._fit.result import SolutionPath, details, feature_counts, predictor_of, row, save_model
from .._groups.layout import Layout
from .._io.output import atomic_folder, csv_text, write_text
from .._losses import LOSSES
from .._select.validation import Validated, summarise
from . import plots

MODEL_FILE = "model.npz"
_FILES = (
    MODEL_FILE,
    "summary.txt",
    *(f"{name}.csv" for name in ("coefficients", "selected_groups", "path")),
    *(f"{name}.png" for name in (*plots.PATH_PLOTS, "cv")),
)
_LISTED = 10  # groups in the summary


def refuse_overwriting(folder: str, overwrite: bool) -> None:
    nearest = next(p for p in (Path(folder), *Path(folder).resolve().parents) if p.exists())
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    present = [name for name in _FILES if (Path(folder) / name).exists()]
    if present and not overwrite:
        listed = checks.examples(present)
        raise ValueError(f"{folder} already holds {listed}: give another --out, or --overwrite")


@dataclass(frozen=True)
class Results:
    path: SolutionPath
    step: int  # the chosen one
    cv: Validated | None
    groups: Layout
    n_given_groups: int  # those after them hold one ungrouped feature each
    notes: list[str]

    def coefficients(self) -> str:
        known, model = details(self.path), predictor_of(self.path).at(self.step)
        identity, features = known.identity, used_columns(model.coefs)
        names, variants = identity["feature_names"] or (), identity["variants"]
        extra = [] if variants is None else [*Variant._fields, "mean"]
        covariates = identity["covariate_names"] or (), model.covariate_coefs.T
        rows: list[list[Any]] = [["(intercept)", "intercept", *model.intercepts]]
        rows += [[name, "covariate", *values] for name, values in zip(*covariates, strict=True)]
        rows = [[*cells, *[""] * len(extra)] for cells in rows]
        records = np.searchsorted(identity["recorded"], features)
        values = model.coefs[:, features].toarray().T
        for k in np.argsort(-np.abs(values).max(axis=1), kind="stable"):
            record = [*variants[records[k]], identity["means"][records[k]]] if variants else []
            rows.append([names[features[k]], "feature", *values[k], *record])
        return csv_text(["name", "kind", *known.headings("coefficient"), *extra], rows)

    def _selected(self) -> list[list[Any]]:
        """The user's groups before the ungrouped features, each in their order of entry."""
        known, given, sizes = details(self.path), self.n_given_groups, self.groups.sizes
        norms = dict(zip(*row(known.group_norms, self.step), strict=True))
        entries = zip(*plots.entry_order(self.path.lambdas, known.group_norms), strict=True)
        return [
            [known.group_name(g), "group" if g < given else "ungrouped", sizes[g], norms[g], lam]
            for g, lam in sorted(entries, key=lambda entry: bool(entry[0] >= given))
            if g in norms
        ]

    def _path_table(self) -> str:
        path = self.path
        columns = {
            "lambda": path.lambdas,
            "features": feature_counts(path),
            "groups": np.diff(details(path).group_norms.indptr),
            "objective": path.objectives,
            "gap": path.gaps,
            "converged": path.converged,
            "discarded": path.n_discarded,
            "chosen": np.arange(len(path.lambdas)) == self.step,
        }
        if self.cv:
            columns["cv_score"], columns["cv_standard_error"] = summarise(self.cv.scores)
            columns["cv_converged"] = (self.cv.converged | np.isnan(self.cv.scores)).all(axis=0)
        return csv_text(list(columns), zip(*columns.values(), strict=True))

    def summary(self) -> str:
        path, k, selected = self.path, self.step, self._selected()
        loss, how = LOSSES[details(path).loss], "the smallest"
        if self.cv:
            how = f"by {len(self.cv.scores)}-fold cross-validation; "
            how += f"{loss.measure} {-summarise(self.cv.scores)[0][k]:.4g}"
            if path.lambdas[k] == path.lambdas.min():
                limit = (self.cv.fits.limit or "").replace("_", "-")
                cure = f"a higher --{limit}" if limit else "a lower --lambda-min-ratio"
                how += f"; the end of the path, so try {cure}"
        alone = sum(cells[1] == "ungrouped" for cells in selected)
        lines = [
            *self.notes,
            f"loss: {loss.describe(path.classes)}",
            f"path: {path.converged.sum()} of {len(path.lambdas)} fits converged; "
            f"largest duality gap {path.gaps.max():.1e}",
            f"lambda: {path.lambdas[k]:.5g} ({how})",
            f"selected: {feature_counts(path)[k]} features; {len(selected) - alone} groups and "
            f"{alone} ungrouped features, first to enter first:",
            *(f"  {cells[0]}" for cells in selected[:_LISTED]),
            *(["  ..."] if len(selected) > _LISTED else []),
        ]
        return "\n".join(lines) + "\n"

    def _write_plots(self, folder: Path) -> None:
        if importlib.util.find_spec("matplotlib") is None:
            checks.warn("no plots were drawn: they need matplotlib, from ogl-ext[plot]")
            return
        for kind in (*plots.PATH_PLOTS, *(["cv"] if self.cv else [])):
            figure, lambdas = plots.new_figure(8, 4.5), self.path.lambdas
            if kind == "cv" and self.cv:
                plots.cross_validation(
                    lambdas, self.cv.scores, lambdas[self.step], "λ", figure.gca()
                )
            else:
                self.path.plot(kind, ax=figure.gca())
            plots.save_figure(figure, folder / f"{kind}.png")

    def write(self, out: str) -> None:
        with atomic_folder(out, _FILES) as draft:
            header = ["name", "kind", "size", "norm", "entry_lambda"]
            write_text(draft / "selected_groups.csv", csv_text(header, self._selected()))
            write_text(draft / "coefficients.csv", self.coefficients())
            write_text(draft / "path.csv", self._path_table())
            write_text(draft / "summary.txt", self.summary())
            save_model(draft / MODEL_FILE, self.path, self.step)
            self._write_plots(draft)
