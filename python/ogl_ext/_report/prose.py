"""A study of pathways in sentences: what "up" means, the answer, and the methods."""

from typing import TYPE_CHECKING

from .._base import __version__
from .._data.background import LARGEST_ESTIMATE
from .._data.counts import ENOUGH_COUNTS, PSEUDOCOUNTS
from .._fit.result import details
from .._losses import LOSSES
from .._study.findings.profiles import Profile
from .._study.genes.sets import FDR
from .._study.result import Result

if TYPE_CHECKING:
    from .._select.performance import Performance

_NAMED = 3  # pathways in a sentence
_NOTEWORTHY_FLOOR = 1e-12  # a smaller least p-value limits nothing


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def probability(value: float) -> str:
    return f"{value:.2g}"


def _listing(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def meaning_of_up(result: Result) -> str:
    loss, classes, target = result.model.loss.name, result.model.path.classes, result.targets[0]
    if result.design.genotypes:
        return "there is none, since the sign of a variant depends on which allele is counted"
    if details(result.model.path).outputs > 1:
        return f"there is none with several {'targets' if classes is None else 'classes'}"
    if classes is not None:
        return f"up means higher where {target} is {classes[1]} than where it is {classes[0]}"
    if LOSSES[loss].timed:
        return "up means higher where the event comes sooner"
    return f"up means higher where {target} is higher"


def reach(result: Result) -> str:
    """How small a p-value can be; nothing if that is no limit."""
    if not result.evidence or (least := result.evidence.least_p_value) < _NOTEWORTHY_FLOOR:
        return ""
    text = f"No p-value in a study of this size can be below {probability(least)}"
    if least * result.collection.count > FDR:
        text += (
            f", so one set alone among {result.collection.count:,} cannot reach an FDR of {FDR}: "
            "read the table as a ranking"
        )
    return text


def _with_evidence(row: Profile) -> str:
    if row.evidence is None:
        return row.name
    direction = f"{row.evidence.direction}, " if row.evidence.direction else ""
    p_value, fdr = probability(row.evidence.p_value), probability(row.evidence.fdr)
    return f"{row.name} ({direction}p = {p_value}, FDR {fdr})"


def strongest(result: Result) -> list[Profile]:
    """The sets whose FDR is low enough, the smallest p-value first."""
    found = [(it.evidence, it) for it in result.profiles if it.evidence and it.evidence.fdr <= FDR]
    return [it for _, it in sorted(found, key=lambda pair: pair[0].p_value)]


def _answer_of_stability(result: Result) -> str:
    assert result.stability is not None
    by_chance = result.stability.settings.expected_false
    if not (selected := [it for it in result.profiles if it.selected]):
        return (
            "No pathway is chosen more often than chance would have it, on halves of the samples."
        )
    lead = ", led by" if len(selected) > _NAMED else ":"
    text = (
        f"{counted(len(selected), 'pathway')} {'was' if len(selected) == 1 else 'were'} selected "
        f"for predicting {_listing([*result.targets])}{lead} "
        f"{_listing([*map(_with_evidence, selected[:_NAMED])])}."
    )
    if len(result.ranking.selected) <= by_chance:
        return f"{text} That is no more than chance alone would select."
    return f"{text} Chance alone would select {by_chance:g} on average."


def _answer_of_test(result: Result) -> str:
    if result.evidence is None:
        return "The study is too small to test any pathway."
    count, found = counted(result.collection.count, "pathway"), strongest(result)
    if found:
        verb = "stands" if len(found) == 1 else "stand"
        text = f"Of {count}, {len(found):,} {verb} out from the other genes at an FDR of {FDR}"
        named = found[:1] if result.stability else found[:_NAMED]
        lead = ", led by" if len(found) > len(named) else ":"
        return f"{text}{lead} {_listing([*map(_with_evidence, named)])}."
    text = f"Of {count}, none stands out from the other genes at an FDR of {FDR}."
    if result.stability:
        return text
    first = _listing([*map(_with_evidence, result.profiles[:_NAMED])])
    return f"{text} The most enriched, which would need confirming: {first}."


def _answer_of_model(result: Result) -> str:
    if (found := result.performance) is None:
        return ""
    verdict = "better" if found.better else "not clearly better"
    return (
        f"On held-out samples the model's {found.measure} is {found.value:.2f} (95% interval "
        f"{found.low:.2f} to {found.high:.2f}), which is {verdict} than the {found.null:.2f} with "
        f"{result.null_name}."
    )


def estimate(found: "Performance") -> str:
    """Describe the R² that summary statistics estimate."""
    return (
        f"R² in new people is estimated at {found.value:.3g} ({found.low:.3g} to {found.high:.3g}, "
        "by sampling error alone). Nobody was held out: confounding in the study, or a panel of "
        "another ancestry, makes it too high, and ogl-ext validate measures it on a cohort"
    )


def background(result: Result) -> str:
    """Describe the background's share, if one was asked for."""
    share, asked = result.model.path.background, result.design.background
    if not asked:
        return ""
    if not share:
        return "The background's share of the variance was estimated at 0, so the model has none."
    how = " (estimated)" if asked == "auto" else ""
    if asked == "auto" and share == LARGEST_ESTIMATE:
        how = " (the upper limit of the estimate)"
    return f"All features together form a background, with {share:.0%} of the variance{how}."


def gain_over_background(result: Result) -> str:
    if (found := result.against_background) is None:
        return ""
    kind, gain = "pathways" if result.of_pathways else "groups", found.value - found.null
    verdict = "a clear gain" if found.better else "no clear gain"
    return (
        f"Held out, the background alone has {found.measure} {found.null:.3f}, and the {kind} add "
        f"{round(gain, 3) + 0.0:.3f} to that, which is {verdict}."
    )


def answer(result: Result) -> list[str]:
    """State the study's answer in short paragraphs."""
    of_test = [_answer_of_test(result)]
    if not result.stability and reach(result):
        of_test.append(f"{reach(result)}.")
    directed = result.evidence and result.evidence.directions
    paragraphs = [
        _answer_of_stability(result) if result.stability else "",
        " ".join(of_test),
        f"Here {meaning_of_up(result)}." if directed else "",
        _answer_of_model(result),
    ]
    return [*filter(None, paragraphs)]


def _methods_of_data(result: Result) -> list[str]:
    design, identity, sentences = result.design, result.model.identity, []
    if columns := result.model.record.pseudobulk_names:
        sentences.append(f"The counts of the cells were added up by {_listing(columns)}.")
    if profile := identity["depth_profile"]:
        deep = profile["method"] == "median"
        kept = f"{ENOUGH_COUNTS} counts or more in a quarter" if deep else "a count in 1%"
        sentences.append(
            f"Genes with {kept} of the samples were kept. Counts were divided by size factors from "
            f"{'the median of ratios (Anders and Huber 2010)' if deep else 'their totals'}, and "
            f"transformed to log2(x + {PSEUDOCOUNTS[profile['method']]:g})."
        )
    elif "log" in (identity["treatment"] or ()):
        sentences.append("The values were transformed to log2(x + 1).")
    samples = counted(result.n_samples, "sample")
    if design.clusters:
        samples += f" in {counted(design.n_clusters, 'pair' if design.paired else 'cluster')}"
        samples += f" by {design.clusters}"
    features = counted(
        result.collection.groups.n_features, "variant" if design.genotypes else "feature"
    )
    sizes = result.collection.sets.sizes
    text = f"We analysed {features} in {samples}, and {counted(len(sizes), 'set')}"
    text += f" of {sizes.min()} to {sizes.max()} measured genes"
    text += f", adjusting for {_listing(design.covariates)}" if design.covariates else ""
    return [*sentences, f"{text}."]


def _methods_of_test(result: Result) -> list[str]:
    if (evidence := result.evidence) is None:
        return []
    whitened = "after whitening for" if evidence.whitened else "without whitening for"
    alike = "numbers of variants" if result.design.genotypes else "means"
    return [
        "Each set's enrichment compares its genes' squared moderated statistics (Smyth 2004) with "
        "those of all genes.",
        "It was tested by its genes' mean squared correlation with the outcome, over that of all "
        f"genes, {whitened} their common structure, against {evidence.draws:,} random outcomes.",
        f"It was also tested against random sets of genes of about the same {alike}, and the "
        "larger of the two p-values is given.",
        "The false discovery rate is Benjamini and Hochberg's (1995).",
    ]


def _methods_of_model(result: Result) -> list[str]:
    kind = "latent" if result.design.latent else "sum-of-norms"
    text = f"A {kind} overlapping group lasso (loss: {result.model.loss.name}) was fitted"
    text += f" by ogl_ext {__version__}, with calibrated weights"
    if share := result.model.path.background:
        text += f" and a ridge-penalised background of all features ({share:.0%} of the variance)"
    if result.folds:
        text += f"; λ was chosen by {result.folds.n_folds}-fold cross-validation"
    if result.performance:
        text += ", and its held-out figure corrected for that choice (Tsamardinos et al. 2018)"
    if (stability := result.stability) is None:
        return [f"{text}.", "The study was too small for stability selection."]
    return [
        f"{text}.",
        f"Stability selection (Meinshausen and Bühlmann 2010) recorded the first {stability.first} "
        f"groups to enter on each of {len(stability.selections)} random halves. Its threshold of "
        f"{stability.threshold:.2f} is the frequency that {stability.settings.expected_false:g} "
        f"would pass on average, by {stability.settings.permutations} permutations of the outcome.",
    ]


def methods(result: Result) -> list[str]:
    return [*_methods_of_data(result), *_methods_of_test(result), *_methods_of_model(result)]
