"""A study in a few lines of text."""

from .._base import notes
from .._study.findings.profiles import Profile
from .._study.genes.multiple_testing import FDR
from .._study.result import Result
from . import prose

_LISTED = 10  # groups


def describe_loss(result: Result) -> str:
    return result.model.loss.describe(result.model.path.classes)


def describe_lambda(result: Result) -> str:
    lambdas, step, folds = result.model.path.lambdas, result.model.step, result.folds
    if folds is None:
        return f"{lambdas[step]:.5g} (the smallest)"
    measure = result.model.loss.measure
    how = f"by {folds.n_folds}-fold cross-validation; {measure} {-folds.mean_scores[step]:.4g}"
    if result.of_summaries:
        how = f"by {folds.n_folds} simulated splits of the study"
    if lambdas[step] == lambdas.min():
        limit = (folds.limit or "").replace("_", "-")
        cure = f"a higher --{limit}" if limit else "a lower --lambda-min-ratio"
        advice = f", so try {cure}" if limit or not folds.open_ended else ""
        how += notes.worded(f"; the end of the path{advice}")
    return f"{lambdas[step]:.5g} ({how})"


def what_was_read(result: Result) -> list[str]:
    return notes.texts(result.notes, "fact", "guess")


def _tally(groups: list[int], n_sets: int) -> str:
    alone = sum(g >= n_sets for g in groups)
    return f"{len(groups) - alone} groups and {alone} ungrouped features"


def _model(result: Result) -> list[str]:
    n_sets, ranking = result.collection.count, result.ranking
    besides = " beside the background" if result.model.path.background else ""
    size = f"{result.model.n_selected} features{besides}; {_tally(ranking.in_model, n_sets)}"
    if result.of_pathways:
        return [f"model: {size}"]
    lines = [f"selected: {size}, first to enter first:"]
    lines += [f"  {result.collection.name(g)}" for g in ranking.selected[:_LISTED]]
    return lines + ["  ..."] * (len(ranking.selected) > _LISTED)


def _set_line(row: Profile, is_broad: bool) -> str:
    assert row.evidence is not None
    _, direction, p_value, fdr = row.evidence
    figures = f"p {prose.probability(p_value):<8} FDR {prose.probability(fdr):<8}"
    text = f"{direction:<5} {figures}" if direction else figures
    return f"  {text} {row.name}{' (a broad response)' if is_broad else ''}"


def _short_list(result: Result) -> list[str]:
    if (evidence := result.evidence) is None:
        return []
    lines = [f"direction: {prose.meaning_of_up(result)}"]
    if evidence.sets.directions and result.model.path.classes is not None:
        lines[0] += "; the second is the reference"
    if names := prose.selected_genes(result):
        more = ", ..." * (len(names) > _LISTED)
        lines.append(f"genes that matter by themselves: {', '.join(names[:_LISTED])}{more}")
    count, others = len(evidence.selected), len(evidence.explained_by)
    text = f"selected: {count} of {result.collection.count} sets"
    if not count:
        return [*lines, f"{text}. {prose.reason_for_none(evidence)}".strip()]
    if others:
        text += f", which account for {others} more with an FDR of at most {FDR}"
    rows = [_set_line(it, it.group in evidence.broad) for it in result.profiles[:count]]
    return [*lines, f"{text}:", *rows[: 2 * _LISTED], *["  ..."] * (count > 2 * _LISTED)]


def summary(result: Result) -> str:
    path = result.model.path
    lines = [
        *what_was_read(result),
        f"loss: {describe_loss(result)}",
        f"path: {path.converged.sum()} of {len(path.lambdas)} fits converged; "
        f"largest duality gap {path.gaps.max():.1e}",
        f"lambda: {describe_lambda(result)}",
    ]
    if result.of_summaries and result.performance:
        lines.append(f"estimate: {prose.estimate(result.performance)}")
    elif found := result.performance:
        lines.append(
            f"held out: {found.measure} {found.value:.3f}, against {found.null:.3f} with "
            f"{result.null_name}; the model's 95% interval is {found.low:.3f} to {found.high:.3f}"
        )
    if result.design.background:
        sentences = prose.background(result), prose.gain_over_background(result)
        lines.append(f"background: {' '.join(sentences).strip()}")
    lines += _model(result) + _short_list(result)
    lines += [f"note: {text}" for text in notes.texts(result.notes, "caution", "advice")]
    return "\n".join(lines) + "\n"
