"""The folder that a scan writes."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import FilePath, __version__, notes
from .._base.output import OutputTable, atomic_folder, table_text, write_csv, write_text
from .._study.genes.multiple_testing import FDR
from .._study.scan.stages import Scan
from . import prose
from .charts import COLOURS, Frame, Key, numeric_axis
from .drawing import GREY, Drawing
from .predixcan import PREDIXCAN_FILES, write_for_predixcan

SCAN_FILES = "genes.csv", "weights.csv", *PREDIXCAN_FILES, "summary.txt", "report.html"
_WEIGHT_COLUMNS = (
    "gene",
    "variant",
    "chromosome",
    "position",
    "effect_allele",
    "other_allele",
    "weight",
)
_IN_SUMMARY, _IN_REPORT = 10, 50  # genes


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value


def _genes(scan: Scan) -> OutputTable:
    return {
        "gene": [gene.name for gene in scan.genes],
        "n_variants": [fit.n_variants for fit in scan.fits],
        "n_selected": [fit.n_selected for fit in scan.fits],
        "r2": [_known(fit.r2) for fit in scan.fits],
        "p_value": [_known(fit.p_value) for fit in scan.fits],
        "converged": [fit.converged for fit in scan.fits],
        "fdr": [*map(_known, scan.fdr.tolist())],
        "note": [fit.note for fit in scan.fits],
    }


def _weight_rows(scan: Scan) -> Iterator[tuple[Any, ...]]:
    for gene, _, variants, weights in scan.weights():
        for cells in zip(*(column.tolist() for column in (*variants, weights)), strict=True):
            yield gene, *cells


def _ranked(scan: Scan) -> list[int]:
    """The genes that were fitted, the best predicted first."""
    r2 = np.array([fit.r2 for fit in scan.fits])
    return [k for k in np.argsort(-r2, kind="stable").tolist() if not np.isnan(r2[k])]


def _answer(scan: Scan) -> str:
    fitted, found = _ranked(scan), np.flatnonzero(scan.fdr <= FDR)
    text = (
        f"Of {prose.counted(len(fitted), 'gene')} that could be fitted, {len(found):,} "
        f"{'is' if len(found) == 1 else 'are'} predicted in held-out people, at an FDR of {FDR}."
    )
    if len(found):
        median = np.median([scan.fits[k].r2 for k in found])
        text += f" Their median R², beyond any covariates, is {median:.3f}."
    return text


def _not_fitted(scan: Scan) -> str:
    reasons = Counter(fit.note for fit in scan.fits if fit.converged is None)
    return "; ".join(f"{reason} ({count})" for reason, count in reasons.most_common(5))


def scan_summary(scan: Scan) -> str:
    ranked, lines = _ranked(scan), notes.texts(scan.notes, "fact", "guess")
    if reasons := _not_fitted(scan):
        lines.append(f"not fitted: {reasons}")
    converged = sum(bool(fit.converged) for fit in scan.fits)
    lines += [f"paths: those of {converged} of {len(ranked)} genes converged", _answer(scan)]
    for k in [k for k in ranked if scan.fdr[k] <= FDR][:_IN_SUMMARY]:
        fit = scan.fits[k]
        lines.append(
            f"  R² {fit.r2:.3f} p {prose.probability(fit.p_value):<8} {scan.genes[k].name}"
        )
    lines += [f"note: {text}" for text in notes.texts(scan.notes, "caution", "advice")]
    return "\n".join(lines) + "\n"


def _chart(scan: Scan, ranked: list[int]) -> Drawing:
    r2, ranks = np.array([scan.fits[k].r2 for k in ranked]), np.arange(1, len(ranked) + 1)
    axes = numeric_axis("genes, the best predicted first", ranks), numeric_axis("held-out R²", r2)
    legend = [Key(f"FDR ≤ {FDR}", COLOURS[0]), Key("the rest", GREY)]
    frame = Frame.new("The share of each gene's expression that its variants predict", *axes)
    frame.add_points(ranks, r2, [COLOURS[0] if scan.fdr[k] <= FDR else GREY for k in ranked], None)
    return frame.with_legend(legend)


def _page(scan: Scan) -> str:
    from .page import template  # Jinja is slow to import

    ranked = _ranked(scan)
    return template("scan.html").render(
        result=scan,
        answer=_answer(scan),
        not_fitted=_not_fitted(scan),
        fitted=len(ranked),
        converged=sum(bool(fit.converged) for fit in scan.fits),
        rows=[(scan.genes[k], scan.fits[k], scan.fdr[k]) for k in ranked[:_IN_REPORT]],
        chart=_chart(scan, ranked) if ranked else None,
        cautions=notes.texts(scan.notes, "caution", "advice", "warning"),
        version=__version__,
    )


def write_scan(out: FilePath, scan: Scan) -> None:
    with atomic_folder(out, SCAN_FILES) as draft:
        write_text(draft / "genes.csv", table_text(_genes(scan)))
        write_csv(draft / "weights.csv", _WEIGHT_COLUMNS, _weight_rows(scan))
        write_for_predixcan(draft, scan)
        write_text(draft / "summary.txt", scan_summary(scan))
        write_text(draft / "report.html", _page(scan))
