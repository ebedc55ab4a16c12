"""The flags that the commands share, and the options that they stand for."""

import argparse
import re
from typing import Any

from .._fit.solve import MODES
from .._io.numbers import THOUSANDS
from .._losses import LOSSES
from .._losses.cox import TIES
from .._select.validation import LAMBDA_RULES
from .._study.options import GROUPS_FORMATS, FitOptions

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


def _share(text: str) -> float | str:
    """The options check it."""
    try:
        return float(text)
    except ValueError:
        return text


def _distances(text: str) -> list[int]:
    """Two may be joined by a comma, as MAGMA has them. But 10,000 is not two."""
    if re.fullmatch(r"-?\d+(,(0|[1-9]\d*))?", text) and not re.fullmatch(THOUSANDS, text):
        return [*map(int, text.split(","))]
    raise argparse.ArgumentTypeError(f"{text!r} is no plain whole number, such as 35000")


def add_variant_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("variants to keep").add_argument
    add("--maf", type=float, default=0.0, help="the least minor allele frequency")
    missing = "the largest share of calls that are missing"
    add("--max-missing", type=float, default=1.0, metavar="SHARE", help=missing)
    add("--min-info", type=float, default=0.0, metavar="R2", help="the least imputation quality")


def add_genotype_flags(sources: argparse._MutuallyExclusiveGroup) -> None:
    add = sources.add_argument
    add("--bfile", action="append", metavar="PREFIX", help="PLINK 1 .bed, .bim and .fam")
    formats = ".bed, .pgen, VCF, BCF or BGEN files of the same samples"
    add("--genotypes", **_SEVERAL, metavar="FILE", help=formats)


def add_sample_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--keep", action="append", metavar="FILE", help="use only the samples that it lists")
    add("--pheno", action="append", metavar="FILE", help="traits, joined on sample IDs; or CLS")
    add("--covar", action="append", metavar="FILE", help="covariates, joined on sample IDs")
    add("--encoding", help="of the tables, if neither UTF-8, UTF-16 nor Windows-1252")
    add("--decimal", choices=(".", ","), help="their decimal mark, where it is ambiguous")
    add("--overwrite", action="store_true", help="replace earlier results")


def add_data_flags(parser: argparse.ArgumentParser) -> argparse._MutuallyExclusiveGroup:
    """Returns the flags of which one gives the data."""
    sources = parser.add_mutually_exclusive_group(required=True)
    table = "a table, GCT, GEO series matrix, .h5ad or .npy"
    sources.add_argument("--data", metavar="FILE", help=table)
    add_genotype_flags(sources)
    add = parser.add_argument
    add("--genes-in", choices=("rows", "columns"), help="of --data, if the files do not tell")
    add("--id", metavar="COLUMN", help="the column of --data that names the samples")
    add("--layer", metavar="NAME", help="which matrix of an .h5ad to read: X, raw, or a layer")
    add("--log", action="store_true", help="take log2(1 + x) of the features in --data")
    add("--counts", action="store_true", help="they are raw counts: filter, normalise, take logs")
    cells = "add up the counts of the cells that share these labels, such as donor and condition"
    add("--pseudobulk", **_SEVERAL, metavar="COLUMN", help=cells)
    add("--impute", action="store_true", help="fill their missing values with the training mean")
    add("--offset", nargs="+", metavar="COLUMN", help="added to each output; in --pheno or --data")
    pairs = "labels within which the outcome varies and is compared: before and after, say"
    add("--pairs", metavar="COLUMN", help=pairs)
    add_sample_flags(parser)
    add_variant_flags(parser)
    return sources


def _add_summary_flags(
    parser: argparse.ArgumentParser, sources: argparse._MutuallyExclusiveGroup, defaults: FitOptions
) -> None:
    """`pathways` takes them unlisted, so as to say what to do instead."""
    add = parser.add_argument_group("summary statistics").add_argument

    def described(text: str) -> str:
        return text if defaults.command == "fit" else argparse.SUPPRESS

    statistics = described("the summary statistics of a GWAS, with --ld-panel")
    sources.add_argument("--sumstats", **_SEVERAL, metavar="FILE", help=statistics)
    panel = described("genotypes of people of the study's ancestry, who show the linkage")
    add("--ld-panel", **_SEVERAL, metavar="FILE", help=panel)
    blocks = described("a BED file of blocks of linkage; by default they are found in the panel")
    add("--ld-blocks", metavar="FILE", help=blocks)
    shrinkage = described("of the panel's correlations towards 0 (default %(default)s)")
    add(
        "--ld-shrinkage", type=float, default=defaults.ld_shrinkage, metavar="SHARE", help=shrinkage
    )
    size = described("the size of the study, where the file has none")
    add("--n-samples", type=float, metavar="N", help=size)


def add_cohort_flags(parser: argparse.ArgumentParser) -> None:
    """For a saved model and new samples."""
    add = parser.add_argument
    add("--model", required=True, help="the folder of a fit, or a saved model")
    add_data_flags(parser)
    least = "run without some features, if this share of the model is present"
    add("--min-coverage", type=float, default=1.0, metavar="SHARE", help=least)
    scale = "give each feature its mean and standard deviation in training"
    add("--rescale", action="store_true", help=scale)


def add_outcome_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", nargs="+", metavar="COLUMN", help="what to predict, in --pheno or else --data")
    time = "for survival; the target is then the event. Of several columns, the latest time counts"
    add("--time", nargs="+", metavar="COLUMN", help=time)
    add("--entry", metavar="COLUMN", help="for survival: the time from which a sample was at risk")
    add("--strata", metavar="COLUMN", help="for survival: each label has its own baseline hazard")
    add_clusters_flag(parser)


def add_clusters_flag(parser: argparse.ArgumentParser) -> None:
    clusters = "samples with one label, such as a donor or a family, are kept together"
    parser.add_argument("--clusters", metavar="COLUMN", help=clusters)


def add_covariate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    covariates = "covariates, in --covar, or else in --data or --pheno"
    add("--covar-names", **_SEVERAL, metavar="COLUMN", help=covariates)
    add("--categorical", **_SEVERAL, metavar="COLUMN", help="covariates whose numbers are labels")
    add("--extract", action="append", metavar="FILE", help="use only the features that it lists")


def add_study_flags(parser: argparse.ArgumentParser, defaults: FitOptions) -> None:
    _add_summary_flags(parser, add_data_flags(parser), defaults)
    add = parser.add_argument
    add_outcome_flags(parser)
    reference = "the class that directions and probabilities are measured against"
    add("--reference", metavar="LABEL", help=reference)
    add_covariate_flags(parser)
    add("--out", metavar="FOLDER", help="without it, the main table goes to standard output")
    add("--loss", choices=[*LOSSES], help="by default told from --time and the kind of target")
    add("--ties", choices=TIES, default=defaults.ties, help="for survival (default %(default)s)")
    add("--no-intercept", action="store_true")
    add_penalty_flags(parser, defaults)
    add_path_flags(parser, defaults)


def add_penalty_flags(parser: argparse.ArgumentParser, defaults: FitOptions) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--l1", type=float, default=defaults.l1, help="the weight of the l1 term (default 0)")
    add("--l2", type=float, default=defaults.l2, help="the weight of the ridge term (default 0)")
    add("--positive", action="store_true", help="keep the features' coefficients at 0 or above")
    overlap = defaults.overlap
    add("--overlap", choices=("sum", "latent"), default=overlap, help=f"default {overlap}")
    dense = "a mixed model: the share of the variance that all features get together, or auto"
    add("--background", type=_share, default=defaults.background, metavar="SHARE", help=dense)
    add("--no-standardize", action="store_true")


def add_path_flags(parser: argparse.ArgumentParser, defaults: FitOptions) -> None:
    add = parser.add_argument_group("path").add_argument
    add("--lambdas", type=float, **_SEVERAL, help="instead of the geometric grid")
    add("--n-lambdas", type=int, default=defaults.n_lambdas, help="default %(default)s")
    add("--lambda-min-ratio", type=float, help="default 0.01, and 0.1 for genotypes")
    add("--max-groups", type=int, help="end the path before it selects more")
    add("--max-features", type=int, help="likewise")
    folds = "folds (default %(default)s); 0 takes the smallest lambda"
    add("--cv", type=int, default=defaults.cv, help=folds)
    add("--rule", choices=LAMBDA_RULES, default=defaults.rule, help="for choosing lambda")
    seed = "for all that is random (default %(default)s)"
    add("--seed", type=int, default=defaults.random_state, help=seed)
    add("--screening", choices=MODES, default=defaults.screening)
    add("--tol", type=float, default=defaults.tol)
    add("--max-iter", type=int, default=defaults.max_iter)

    add = parser.add_argument_group("long runs").add_argument
    add("--threads", type=int)
    add("--scheduler", metavar="ADDRESS", help="of a running Dask cluster, or its scheduler file")
    add("--resume", action="store_true", help="go on from the progress in --out, if there is any")


def add_group_flags(parser: argparse.ArgumentParser, *names: str) -> argparse._ArgumentGroup:
    """`names` are other names for --groups."""
    section = parser.add_argument_group("groups")
    add, kinds = section.add_argument, "sets, regions, blocks:20, windows:20:5, tree:8,4"
    add(*names, "--groups", dest="groups", action="append", help=kinds)
    genes = "regions, or a table from the data's IDs to the sets' genes"
    add("--genes", action="append", help=genes)
    add("--groups-format", choices=GROUPS_FORMATS, help="if the file's name does not tell")
    flank = "base pairs added to both ends of each region; or two numbers, upstream and downstream"
    add("--flank", type=_distances, nargs="+", default=0, metavar="BP", help=flank)
    add("--drop-ungrouped", action="store_true", help="drop the features that are in no group")
    return section


def study_options(flags: dict[str, Any]) -> dict[str, Any]:
    """An option has the name of its flag, except where `fit_path` has another."""
    options = dict(flags)
    options["fit_intercept"] = not options.pop("no_intercept", False)
    options["standardize"] = not options.pop("no_standardize")
    options["random_state"] = options.pop("seed")
    options["n_threads"] = options.pop("threads")
    if options["flank"]:
        distances = [distance for word in options["flank"] for distance in word]
        options["flank"] = distances[0] if len(distances) == 1 else distances
    return options
