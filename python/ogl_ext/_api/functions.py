"""The commands `pathways` and `fit`, as functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._base import FilePath, checks, notes
from .._base.refusals import Accept, accepting
from .._data.genotypes import Genotypes
from .._io.rows import Dialect
from .._study.checks import CHECKS
from .._study.options.commands import FitOptions, PathwayOptions
from .._study.result import Pathways, Result
from .._study.summaries.statistics import SummaryStatistics, open_panel, read_summaries
from .._study.tables.reading import Scores, scores_in
from . import running
from .options import as_typed, study_options, with_signature
from .study import Study
from .wording import for_python


@dataclass(frozen=True)
class _FirstArguments:
    """As the last base of a dataclass, it puts these two before all other fields."""

    data: Any
    target: Any


@dataclass(frozen=True)
class _FitCall(FitOptions, _FirstArguments):
    """The signature of `fit_study`: three of the options may be given by position."""

    data: Any = field()
    target: Any = field()
    groups: Any = None


@dataclass(frozen=True)
class _PathwaysCall(PathwayOptions, _FirstArguments):
    """The signature of `pathways`, which calls its groups sets."""

    data: Any = field()
    target: Any = field()
    sets: Any = field()
    groups: Any = field(init=False)


def _as_study(result: Result | Pathways) -> Study:
    for caution in notes.texts(result.notes, "caution"):
        checks.warn(caution)
    return Study(result)


@with_signature(_PathwaysCall)
def pathways(data: Any, target: Any, sets: Any, **options: Any) -> Study:
    """Find the gene sets that matter for an outcome, as ``ogl-ext pathways`` does.

    The keyword options are the command's flags, with underscores and the same defaults. But --covar
    is `covariates`, --threads is `n_threads` and --seed is `random_state`, and the flags that begin
    with --no are `counts`, `clusters`, `fit_intercept` and `standardize` set to False.

    Parameters
    ----------
    data : file, DataFrame, AnnData, Genotypes or matrix
        A DataFrame has the samples in rows. Genotypes may be in a list of files. It may also be
        what `read_sumstats` or `read_scores` returns, or a list or a dict of the second, and
        `target` is then None.
    target : str, Series or array
        The name of a column, of `pheno` or else of the data; a Series, which is matched by its
        index; or an array in the order of the samples. So are `clusters`, `pairs`, `time`,
        `entry`, `strata` and `offset`. Several targets are a list of names, a DataFrame or a
        matrix.
    sets : file, dict of gene lists, or Groups
        Or a list of files, or a pattern such as ``"blocks:20"``. Their weights are calibrated.

    Other Parameters
    ----------------
    pheno : file or DataFrame, or a list of them
        Tables of the samples. A DataFrame is matched by its index, or by a column of IDs.
    covariates : list of names, file, DataFrame, Series or array
        Names are those of columns, of the data or else of `pheno`.
    clusters : str, Series or array
        Samples with the same label, such as a donor or a family, are not independent. Folds, halves
        and permutations keep them together. By default they are found, and False says that the
        samples are independent.
    pairs : str, Series or array
        Clusters within which the outcome varies, such as before and after. It is compared only
        within them.
    reference : label
        The class that directions and probabilities are measured against. By default it is the one
        that is named like a control, or else the one that sorts first. Of three classes or more,
        each is compared with it.
    by : str, Series or array
        The study is run in each level of this column, such as each cell type.
    event : label
        For survival, the label of the target that means the event happened.
    counts : bool
        The features are raw counts: they are filtered, normalised for depth, and logged. By default
        that is told from their look.
    pseudobulk : str, Series or array, or a list of them
        The counts of the cells that share these labels are added up. It implies `counts`.
    genes : file, dict or Groups
        The SNPs or probes of each gene, if the features are not the genes themselves.
    keep, extract : file, or list of names
        The samples, and the features, to use.
    accept : str, or list of str
        The names of checks that are not to refuse or correct the input. A refusal gives its name.
    out : folder
        Where to keep the progress and write the results. `Study.save` can write them later too.

    Returns
    -------
    Study
        It has a short list of `selected` sets. Its `table` has a direction, a p-value and an FDR
        for each set, and `genes` for each gene. Any reason to doubt it is also given as a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> genes = pd.DataFrame(rng.normal(size=(80, 200))).add_prefix("g")
    >>> sets = {f"set {k}": genes.columns[5 * k : 5 * k + 8] for k in range(39)}
    >>> outcome = genes[sets["set 3"]].sum(axis=1) + rng.normal(size=80)
    >>> study = pathways(genes, outcome, sets)
    >>> study.selected[0], study.performance.better
    ('set 3', True)
    """
    call = as_typed("pathways", {"data": data, "target": target, "sets": sets}, options)
    with notes.worded_by(for_python):
        wanted = study_options(PathwayOptions, data, target, sets, options)
        return _as_study(running.pathways(wanted, call))


@with_signature(_FitCall)
def fit_study(data: Any, target: Any, groups: Any = None, **options: Any) -> Study:
    """Fit a path and choose a model by cross-validation, as ``ogl-ext fit`` does.

    The arguments are those of `pathways`, and the options are the flags of ``ogl-ext fit``.
    `Groups` keep their weights. With no `groups`, each feature is a group: that is the lasso.
    `data` may also be what `read_sumstats` returns, and `target` is then None.

    Returns
    -------
    Study
        Its `table` has a row for each group in the chosen model.

    Examples
    --------
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> table = pd.DataFrame(rng.normal(size=(80, 4)), columns=["a", "b", "c", "d"])
    >>> table["y"] = table["a"] + table["b"] + rng.normal(size=80)
    >>> fit_study(table, "y", {"ab": ["a", "b"], "cd": ["c", "d"]}, rule="1se").selected
    ['ab']
    """
    call = as_typed("fit_study", {"data": data, "target": target, "groups": groups}, options)
    with notes.worded_by(for_python):
        wanted = study_options(FitOptions, data, target, groups, options)
        return _as_study(running.fit(wanted, call))


def read_sumstats(
    file: FilePath | Sequence[FilePath],
    ld_panel: FilePath | Sequence[FilePath] | Genotypes,
    n_samples: float | None = None,
    ld_blocks: FilePath | None = None,
    *,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    accept: Accept = None,
) -> SummaryStatistics:
    """Read the summary statistics of a GWAS, and match them to a panel, for `fit_study`.

    Parameters
    ----------
    file : path, or list of paths
        From PLINK, REGENIE, BOLT-LMM, fastGWA, SAIGE, METAL or LDSC, or in GWAS-SSF or GWAS-VCF. It
        may be compressed, and there may be one for each chromosome.
    ld_panel : path, list of paths, or Genotypes
        Some hundreds of unrelated people of the study's ancestry, who show the linkage.
    n_samples : float, optional
        The size of the study. Any N in the file is rescaled, so that the largest is this. For cases
        and controls, give 4 / (1 / cases + 1 / controls).
    ld_blocks : path, optional
        A BED file of blocks, between which there is taken to be no linkage. By default they are
        found in the panel.
    columns : dict, optional
        The columns that the header does not make plain, as in ``{"effect_allele": "A2"}``. An empty
        name leaves a column out.
    accept : str, or list of str
        The names of checks that are not to refuse the files.

    Returns
    -------
    SummaryStatistics
        Its `notes` count the variants that were dropped, for each reason.
    """
    with notes.worded_by(for_python), notes.collected() as made, accepting(accept, CHECKS):
        panel = open_panel(ld_panel)
        found = read_summaries(file, panel, n_samples, ld_blocks, columns, Dialect())
    for caution in notes.texts(made, "caution"):
        checks.warn(caution)
    return found.public(made)


def read_scores(table: Any, column: str | None = None) -> Scores:
    """Read a table of results with a row for each gene, for `pathways`.

    Parameters
    ----------
    table : file, DataFrame or Series
        The whole table of DESeq2, PyDESeq2, limma, edgeR, Seurat or scanpy; a ``.rnk`` file; or a
        Series of signed statistics by gene. A column such as ``cluster`` may name several
        comparisons.
    column : str, optional
        The statistic or the p-value, where the header does not settle it.

    Returns
    -------
    Scores
    """
    with notes.worded_by(for_python):
        return scores_in(table, column, Dialect())
