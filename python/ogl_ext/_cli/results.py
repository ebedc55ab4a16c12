"""What `fit` writes."""

import importlib.util
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base import checks
from .._base.types import Array, Flags, Floats
from .._data.design import Design
from .._fit.result import SolutionPath
from .._io import archive
from .._io.bed import Genotypes
from .._io.output import csv_text, write_text
from .._report import plots
from .._select import folds
from .study import Study

MODEL_FILE = "model.npz"
_FILES = (
    MODEL_FILE,
    "summary.txt",
    *(f"{name}.csv" for name in ("coefficients", "selected_groups", "path")),
    *(f"{name}.png" for name in (*plots.PATH_PLOTS, "cv")),
)


def refuse_overwriting(folder: str, overwrite: bool) -> None:
    nearest = next(
        path for path in (Path(folder), *Path(folder).resolve().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise ValueError(f"--out needs a folder, but {nearest} is a file")
    present = [name for name in _FILES if (Path(folder) / name).exists()]
    if present and not overwrite:
        raise ValueError(
            f"{folder} already holds {checks.examples(present)}: give another --out, or --overwrite"
        )


@dataclass(frozen=True)
class Results:
    study: Study
    design: Design
    path: SolutionPath
    step: int  # the chosen one
    scores: Floats | None = None
    folds_converged: Flags | None = None

    @property
    def _nonzeros(self) -> tuple[Array, Floats]:
        return self.path._row(self.path.coefs, self.step)

    def _variant_columns(self) -> dict[str, list[Any]]:
        """What identifies each chosen variant, and what stands in for its missing calls."""
        if not isinstance(X := self.study.X, Genotypes):
            return {}
        used = self._nonzeros[0].astype(np.int32)
        means = self.design.core.correlate(np.full(len(X), 1 / len(X)), used, 0)
        return {
            "chromosome": X.chromosomes[used].tolist(),
            "position": X.positions[used].tolist(),
            "counted_allele": X.counted_alleles[used].tolist(),
            "other_allele": X.other_alleles[used].tolist(),
            "mean": means.tolist(),
        }

    def coefficients(self) -> str:
        extra = self._variant_columns()
        blank, (features, values) = [""] * len(extra), self._nonzeros
        covariates = zip(
            self.study.covariate_names, self.path.covariate_coefs[self.step], strict=True
        )
        rows = [["(intercept)", "intercept", self.path.intercepts[self.step], *blank]]
        rows += [[name, "covariate", value, *blank] for name, value in covariates]
        for k in np.argsort(-np.abs(values), kind="stable"):
            name = self.study.feature_names[features[k]]
            rows.append([name, "feature", values[k], *(column[k] for column in extra.values())])
        return csv_text(["name", "kind", "coefficient", *extra], rows)

    def _selected(self) -> list[list[Any]]:
        """The user's groups before the ungrouped features, each in their order of entry."""
        path, given = self.path, self.study.n_given_groups
        norms = dict(zip(*path._row(path._group_norms, self.step), strict=True))
        entries = zip(*plots.entry_order(path.lambdas, path._group_norms), strict=True)
        return [
            [
                path._group_name(g),
                "group" if g < given else "ungrouped",
                len(self.study.groups[g]),
                norms[g],
                lam,
            ]
            for g, lam in sorted(entries, key=lambda entry: bool(entry[0] >= given))
            if g in norms
        ]

    def _path_table(self) -> str:
        path = self.path
        columns = {
            "lambda": path.lambdas,
            "features": np.diff(path.coefs.indptr),
            "groups": np.diff(path._group_norms.indptr),
            "objective": path.objectives,
            "gap": path.gaps,
            "converged": path.converged,
            "discarded": path.n_discarded,
            "chosen": np.arange(len(path.lambdas)) == self.step,
        }
        if self.scores is not None and self.folds_converged is not None:
            columns["cv_score"], columns["cv_standard_error"] = folds.summarise(self.scores)
            columns["cv_converged"] = self.folds_converged.all(axis=0)
        return csv_text(list(columns), zip(*columns.values(), strict=True))

    def summary(self) -> str:
        path, k, selected = self.path, self.step, self._selected()
        loss = "squared" if path.classes is None else f"logistic, for the odds of {path.classes[1]}"
        how = "the smallest"
        if self.scores is not None:
            error = "mean squared error" if path.classes is None else "log loss"
            how = f"by {len(self.scores)}-fold cross-validation; "
            how += f"{error} {-self.scores[:, k].mean():.4g}"
            if path.lambdas[k] == path.lambdas.min():
                how += "; the end of the path, so try a lower --lambda-min-ratio"
        alone = sum(row[1] == "ungrouped" for row in selected)
        lines = [
            *self.study.notes,
            f"loss: {loss}",
            f"path: {path.converged.sum()} of {len(path.lambdas)} fits converged; "
            f"largest duality gap {path.gaps.max():.1e}",
            f"lambda: {path.lambdas[k]:.5g} ({how})",
            f"selected: {len(self._nonzeros[0])} features; {len(selected) - alone} groups and "
            f"{alone} ungrouped features, first to enter first:",
            *(f"  {row[0]}" for row in selected[:10]),
            *(["  ..."] if len(selected) > 10 else []),
        ]
        return "\n".join(lines) + "\n"

    def _write_plots(self, folder: Path) -> None:
        if importlib.util.find_spec("matplotlib") is None:
            checks.warn("no plots were drawn: they need matplotlib, from ogl-ext[plot]")
            return
        for kind in (*plots.PATH_PLOTS, *(["cv"] if self.scores is not None else [])):
            figure = plots.new_figure(8, 4.5)
            if kind == "cv" and self.scores is not None:
                lambdas = self.path.lambdas
                plots.cross_validation(
                    lambdas, self.scores, lambdas[self.step], "λ", figure.subplots()
                )
            else:
                self.path.plot(kind, ax=figure.subplots())
            plots.save_figure(figure, folder / f"{kind}.png")

    def write(self, out: str) -> None:
        """Everything is drafted first, so that a failure leaves the folder as it was."""
        folder = Path(out).resolve()
        existing = folder.exists()
        draft = (folder if existing else folder.parent) / f".{uuid.uuid4().hex}.part"
        draft.mkdir(parents=True)
        try:
            header = ["name", "kind", "size", "norm", "entry_lambda"]
            write_text(draft / "selected_groups.csv", csv_text(header, self._selected()))
            write_text(draft / "coefficients.csv", self.coefficients())
            write_text(draft / "path.csv", self._path_table())
            write_text(draft / "summary.txt", self.summary())
            model = {"step": self.step, "covariates": self.study.covariate_names}
            model["variants"] = self._variant_columns() or None
            archive.write(draft / MODEL_FILE, self.path._contents() | {"model": model})
            self._write_plots(draft)
            if not existing:
                draft.rename(folder)
            for name in _FILES if existing else ():
                if (draft / name).exists():
                    (draft / name).replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)  # it belongs to the earlier fit
        finally:
            shutil.rmtree(draft, ignore_errors=True)
