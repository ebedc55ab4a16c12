"""A validation as text, tables and a page."""

from .._base import __version__, notes
from .._base.output import encoded, table_text
from .._study.validation.stages import ExternalValidation
from . import model_figures, prose, tables

VALIDATION_FILES = "performance.csv", "predictions.csv", "summary.txt", "report.html"


def _discrimination(result: ExternalValidation) -> str:
    found = result.performance
    return (
        f"On {prose.counted(result.n_samples, 'new sample')} the model's {found.measure} is "
        f"{found.value:.3f} (95% interval {found.low:.3f} to {found.high:.3f}), which is "
        f"{'better' if found.better else 'not clearly better'} than the {found.null:.3f} with "
        f"{result.null_name}."
    )


def _calibration(result: ExternalValidation) -> str:
    if (found := result.calibration) is None:
        return ""
    loss, sentences = result.model.loss, []
    if found.slope:
        slope, low, high = found.slope
        verdict = "which is consistent with 1"
        if not low <= 1 <= high:
            verdict = f"so the predictions are too {'extreme' if high < 1 else 'cautious'}"
        sentences.append(
            f"The calibration slope is {slope:.2f} ({low:.2f} to {high:.2f}), {verdict}."
        )
    if found.expected is not None and loss.timed:
        events = found.observed * result.n_samples, found.expected * result.n_samples
        sentences.append("There were {:.0f} events, where {:.1f} were expected.".format(*events))
    elif found.expected is not None:
        what = (
            "mean outcome"
            if result.model.path.classes is None
            else f"share of class {result.model.path.classes[1]}"
        )
        sentences.append(
            f"The {what} is {found.observed:.3g}, where {found.expected:.3g} was predicted."
        )
    return " ".join(sentences)


def _replication(result: ExternalValidation) -> str:
    if not result.sets:
        return ""
    same, opposite = (sum(it.verdict == way for it in result.sets) for way in ("same", "opposite"))
    return (
        f"Of {prose.counted(len(result.sets), 'leading set')}, {same} clearly went the same way as "
        f"in training, and {opposite} the opposite way."
    )


def _answer(result: ExternalValidation) -> list[str]:
    return [*filter(None, [_discrimination(result), _calibration(result), _replication(result)])]


def validation_summary(result: ExternalValidation) -> str:
    lines = [
        *notes.texts(result.notes, "fact", "guess"),
        f"coverage: {result.coverage:.3f}",
        *_answer(result),
    ]
    lines += [
        f"  {it.before:+.2f} then {it.now:+.2f} ({it.verdict}) {it.name}" for it in result.sets
    ]
    lines += [f"note: {it}" for it in notes.texts(result.notes, "caution", "advice")]
    return "\n".join(lines) + "\n"


def _page(result: ExternalValidation) -> str:
    from .page import template  # Jinja is slow to import

    charts = model_figures.held_out_charts(result.curves, result.paired, of_folds=False)
    if result.calibration and (bins := result.calibration.bins):
        what = "events per sample" if result.curves.kind == "survival" else "mean outcome"
        caption = f"Calibration: the {what} in {len(bins.x)} equal parts, by their predictions"
        charts.append(model_figures.scatter(bins, caption))
    return template("validation.html").render(
        result=result,
        answer=_answer(result),
        charts=charts,
        is_score=result.model.record.from_summaries,
        loss=result.model.loss.describe(result.model.path.classes),
        cautions=notes.texts(result.notes, "caution", "advice", "warning"),
        version=__version__,
    )


def render_validation(result: ExternalValidation) -> dict[str, bytes]:
    warnings = (f"warning: {text}\n" for text in notes.texts(result.notes, "warning"))
    texts = (
        table_text(tables.performance(result) or {}),
        table_text(result.predictions, missing="NA"),
        validation_summary(result) + "".join(warnings),
        _page(result),
    )
    return dict(zip(VALIDATION_FILES, map(encoded, texts), strict=True))
