"""A study of pathways in sentences: what "up" means, the answer, and the methods."""

from typing import TYPE_CHECKING

from .._base import __version__
from .._data.background import LARGEST_ESTIMATE
from .._data.counts import ENOUGH_COUNTS, PSEUDOCOUNTS
from .._study.findings.findings import Findings
from .._study.findings.profiles import Profile
from .._study.genes.evidence import Evidence
from .._study.genes.multiple_testing import FDR
from .._study.result import Pathways, Result

if TYPE_CHECKING:
    from .._select.performance import Performance

_NAMED, _NAMED_GENES = 3, 8  # pathways and genes in a sentence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def probability(value: float) -> str:
    return f"{value:.2g}"


def _listing(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def _with_evidence(row: Profile) -> str:
    if row.evidence is None:
        return row.name
    direction = f"{row.evidence.direction}, " if row.evidence.direction else ""
    return f"{row.name} ({direction}FDR {probability(row.evidence.fdr)})"


def reason_for_none(evidence: Evidence) -> str:
    """Say why no set is selected, if that is because no gene is known to differ."""
    if (overall := evidence.overall_p_value) is None or overall <= evidence.expected_false:
        return ""
    return f"The study does not show that any gene differs (p = {probability(overall)})."


def _answer_of_sets(found: Findings, evidence: Evidence) -> str:
    count, selected = found.collection.count, found.selected
    if not selected:
        first = _listing([it.name for it in found.profiles[:_NAMED]])
        sentences = (
            f"Of {counted(count, 'pathway')}, none is selected.",
            reason_for_none(evidence),
            f"The most enriched, which would need confirming: {first}.",
        )
        return " ".join(filter(None, sentences))
    is_one = len(selected) == 1
    text = f"Of {counted(count, 'pathway')}, {len(selected)} {'is' if is_one else 'are'} selected"
    text += ", led by" if len(selected) > _NAMED else ":"
    text += f" {_listing([*map(_with_evidence, selected[:_NAMED])])}."
    if others := len(evidence.explained_by):
        text += f" {'It accounts' if is_one else 'They account'} for {others:,} more"
        text += f" with an FDR of at most {FDR}."
    if broad := [*map(found.collection.name, evidence.broad)]:
        text += (
            f" {_listing(broad)} {'stands' if len(broad) == 1 else 'stand'} for a broad response, "
            "in which very many genes move together. A hidden factor, such as a batch or the mix "
            "of cell types, could cause that too."
        )
    return text


def _answer_of_genes(found: Findings) -> str:
    if not (names := found.selected_genes):
        return ""
    if len(names) == 1:
        return f"The gene {names[0]} matters by itself."
    more = [f"{len(names) - _NAMED_GENES} more"] * (len(names) > _NAMED_GENES)
    return f"The genes {_listing(names[:_NAMED_GENES] + more)} matter by themselves."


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
    if result.of_summaries and asked == "auto" and result.folds:
        if not share:
            return "A background of all variants did not predict better, so the model has none."
        return (
            f"All variants together form a background, with {100 * share:.2g}% of the variance "
            "(chosen with λ)."
        )
    if not share:
        return "The background's share of the variance was estimated at 0, so the model has none."
    how = " (estimated)" if asked == "auto" else ""
    if asked == "auto" and share == LARGEST_ESTIMATE:
        how = " (the upper limit of the estimate)"
    return f"All features together form a background, with {100 * share:.2g}% of the variance{how}."


def gain_over_background(result: Result) -> str:
    if (found := result.against_background) is None:
        return ""
    gain = found.value - found.null
    verdict = "a clear gain" if found.better else "no clear gain"
    return (
        f"Held out, the background alone has {found.measure} {found.null:.3f}, and the groups add "
        f"{round(gain, 3) + 0.0:.3f} to that, which is {verdict}."
    )


def answer(found: Findings) -> list[str]:
    """State a comparison's answer in short paragraphs."""
    if (evidence := found.evidence) is None:
        return ["The study is too small to test any pathway."]
    paragraphs = [
        _answer_of_sets(found, evidence),
        _answer_of_genes(found),
        f"Here {found.meaning_of_up}." if evidence.sets.directions else "",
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
            f"Genes with {kept} of the samples, or in as many as any smallest class had, were "
            "kept. Counts were divided by size factors from "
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


def _methods_of_genetics(found: Findings, evidence: Evidence) -> list[str]:
    unit = "set" if evidence.of_regions else "gene"
    text = f"Each {unit} was tested by the sum of its variants' z², allowing for their linkage"
    text += " in a reference panel" if found.source == "summaries" else ""
    text = (
        "The genes' z came from MAGMA (de Leeuw et al. 2015)" if found.source == "MAGMA" else text
    )
    rate = "The false discovery rate is Benjamini and Hochberg's (1995)."
    if evidence.of_regions:
        selection = (
            "Of those that passed Bonferroni's threshold, the strongest of each locus was selected."
        )
        return [f"{text}, with genomic control.", rate, selection]
    return [
        f"{text}.",
        f"With ogl_ext {__version__}, each set was tested against the other genes, by their ranks "
        "as normal scores. The test allowed for the genes' sizes and for the correlation of "
        "neighbours, limited what one locus could add, and left out the MHC.",
        rate,
        "Among the significant sets, a lasso of the genes' scores picked those that add to the "
        "others.",
    ]


def _methods_of_test(found: Findings) -> list[str]:
    if (evidence := found.evidence) is None:
        return []
    if evidence.sites:
        return _methods_of_genetics(found, evidence)
    sentences = [
        "Each gene was scored by its moderated statistic (Smyth 2004).",
        "Each set was tested against other genes of about the same expression, allowing for the "
        "correlation of its genes' residuals.",
    ]
    if found.source in ("table", "ranking"):
        score = "its value in the ranking" if found.source == "ranking" else "its normal score"
        sentences = [
            f"Each gene was given {score}, and the sets were analysed by ogl_ext {__version__}.",
            "Each set was tested against other genes, of about the same expression if that was "
            "known, assuming a correlation of 0.02 in the noise of its genes.",
        ]
    if evidence.background is not None:
        sentences.append(
            "It was also tested as a variance component of a mixed model, in which all genes "
            "together, which take up hidden factors, had "
            f"{evidence.background:.0%} of the variance."
        )
    text = "The false discovery rate is Benjamini and Hochberg's (1995)"
    if evidence.overall_p_value is not None:
        text += ". Neither it nor a p-value is less than that of a test that any gene differs"
    selection = "Among the significant sets, a latent group lasso of the genes' scores"
    if evidence.background is not None:
        selection += " and forward selection in the mixed model"
    return [*sentences, f"{text}.", f"{selection} picked those that add to the others."]


def _methods_of_model(result: Result) -> list[str]:
    kind = "latent" if result.design.latent else "sum-of-norms"
    text = f"For prediction, a {kind} overlapping group lasso (loss: {result.model.loss.name})"
    text += f" was fitted by ogl_ext {__version__}, with calibrated weights"
    if share := result.model.path.background:
        text += f" and a ridge-penalised background of all features ({share:.0%} of the variance)"
    if result.folds:
        text += f"; λ was chosen by {result.folds.n_folds}-fold cross-validation"
    if result.performance:
        text += ", and its held-out figure corrected for that choice (Tsamardinos et al. 2018)"
    if (stability := result.stability) is None:
        return [f"{text}."]
    return [
        f"{text}.",
        f"A set's frequency is the share of {len(stability.selections)} random halves on which it "
        f"was among the first {stability.first} groups to enter (Meinshausen and Bühlmann 2010).",
    ]


def methods(found: Pathways) -> list[str]:
    of_tests = [*dict.fromkeys(text for it in found.comparisons for text in _methods_of_test(it))]
    if found.fit is None:
        return of_tests
    return [*_methods_of_data(found.fit), *of_tests, *_methods_of_model(found.fit)]
