"""A study in a few lines of text."""

from .._base import notes
from .._study.genes.sets import FDR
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


def _entry(result: Result, g: int) -> str:
    name = result.collection.name(g)
    if result.stability is None:
        return f"  {name}"
    if g >= result.collection.count:
        name += " (ungrouped)"
    return f"  {result.stability.frequencies[g]:.2f} {name}"


def _listing(result: Result) -> list[str]:
    n_sets, ranking, stability = result.collection.count, result.ranking, result.stability
    features = result.model.n_selected
    besides = " beside the background" if result.model.path.background else ""
    size = f"{features} features{besides}; {_tally(ranking.in_model, n_sets)}"
    if result.of_pathways and stability is None:
        return [f"model: {size}"]
    if stability is None:
        lines = [f"selected: {size}, first to enter first:"]
    else:
        lines = [
            f"model: {size}",
            f"selected: {_tally(ranking.selected, n_sets)} with a frequency above "
            f"{stability.threshold:.2f}, where chance gives {stability.settings.expected_false:g}:",
        ]
    sets_first = sorted(ranking.selected, key=lambda g: g >= n_sets)
    lines += [_entry(result, g) for g in sets_first[:_LISTED]]
    if len(sets_first) > _LISTED:
        lines.append("  ...")
    return lines


def _evidence(result: Result) -> list[str]:
    if result.evidence is None:
        return []
    lines = [f"direction: {prose.meaning_of_up(result)}"]
    if result.evidence.directions and result.model.path.classes is not None:
        lines[0] += "; the second is the reference"
    if reach := prose.reach(result):
        lines.append(f"p-values: {reach[0].lower()}{reach[1:]}")
    significant = prose.strongest(result)
    count = f"{len(significant)} of {result.collection.count} sets have an FDR of at most {FDR}"
    if result.stability is None:
        lines.append(f"selected: {count}; the most enriched of all:")
    else:
        lines.append(f"each set alone: {count}" + (", the strongest first:" if significant else ""))
    for row in (significant if result.stability else result.profiles)[:_LISTED]:
        assert row.evidence is not None
        _, direction, p_value, fdr = row.evidence
        figures = f"p {prose.probability(p_value):<8} FDR {prose.probability(fdr):<8}"
        lines.append(
            f"  {direction:<5} {figures} {row.name}" if direction else f"  {figures} {row.name}"
        )
    return lines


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
    lines += _listing(result) + _evidence(result)
    lines += [f"note: {text}" for text in notes.texts(result.notes, "caution", "advice")]
    return "\n".join(lines) + "\n"
