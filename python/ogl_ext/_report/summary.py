"""A study in a few lines of text."""

from .._base import notes
from .._study.findings.findings import Findings
from .._study.findings.profiles import Profile
from .._study.genes.multiple_testing import FDR
from .._study.result import Pathways, Result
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


def _tally(groups: list[int], n_sets: int) -> str:
    alone = sum(g >= n_sets for g in groups)
    return f"{len(groups) - alone} groups and {alone} ungrouped features"


def _size(result: Result) -> str:
    besides = " beside the background" if result.model.path.background else ""
    text = f"{result.model.n_selected} features{besides}"
    if not (n_sets := result.collection.count):
        return text
    return f"{text}; {_tally(result.ranking.in_model, n_sets)}"


def _set_line(row: Profile, is_broad: bool) -> str:
    assert row.evidence is not None
    _, direction, p_value, fdr = row.evidence
    figures = f"p {prose.probability(p_value):<8} FDR {prose.probability(fdr):<8}"
    text = f"{direction:<5} {figures}" if direction else figures
    return f"  {text} {row.name}{' (a broad response)' if is_broad else ''}"


def _short_list(found: Findings) -> list[str]:
    if (evidence := found.evidence) is None:
        return []
    lines = [f"direction: {found.meaning_of_up}"]
    if names := found.selected_genes:
        more = ", ..." * (len(names) > _LISTED)
        lines.append(f"genes that matter by themselves: {', '.join(names[:_LISTED])}{more}")
    count, others = len(evidence.selected), len(evidence.explained_by)
    text = f"selected: {count} of {found.collection.count} sets"
    if not count:
        return [*lines, f"{text}. {prose.reason_for_none(evidence)}".strip()]
    if others:
        text += f", which account for {others} more with an FDR of at most {FDR}"
    rows = [_set_line(it, it.group in evidence.broad) for it in found.selected]
    return [*lines, f"{text}:", *rows[: 2 * _LISTED], *["  ..."] * (count > 2 * _LISTED)]


def _of_model(result: Result) -> list[str]:
    path = result.model.path
    lines = [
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
    return lines


def _between_notes(lines: list[str], made: list[notes.Note]) -> str:
    remarks = [f"note: {text}" for text in notes.texts(made, "caution", "advice")]
    return "\n".join([*notes.texts(made, "fact", "guess"), *lines, *remarks]) + "\n"


def summary(result: Result) -> str:
    lines = [*_of_model(result), f"selected: {_size(result)}, first to enter first:"]
    lines += [f"  {result.name_with_gene(g)}" for g in result.ranking.selected[:_LISTED]]
    return _between_notes(
        lines + ["  ..."] * (len(result.ranking.selected) > _LISTED), result.notes
    )


def pathways_summary(found: Pathways) -> str:
    lines = [*_of_model(found.fit), f"model: {_size(found.fit)}"] if found.fit else []
    for each in found.comparisons:
        lines += [f"comparison: {each.name}"] * found.names_comparisons + _short_list(each)
    return _between_notes(lines, found.notes)
