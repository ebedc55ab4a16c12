"""The flags of the commands that read data, each as the arguments of argparse's `add_argument`."""

import argparse
import re
from typing import Any

from .._fit.solve import MODES
from .._io.numbers import THOUSANDS
from .._losses import LOSSES
from .._losses.cox import TIES
from .._select.validation import LAMBDA_RULES
from .._study.options import GROUPS_FORMATS, FitOptions

Flag = dict[str, Any]

SEVERAL: Flag = {"nargs": "+", "action": "extend"}
_DEFAULTS = FitOptions()


def switch(help: str) -> Flag:
    return {"action": "store_true", "help": help}


def takes(metavar: str, help: str, **more: Any) -> Flag:
    return {"metavar": metavar, "help": help, **more}


def repeatable(metavar: str, help: str) -> Flag:
    return takes(metavar, help, action="append")


def number(metavar: str, default: float, help: str) -> Flag:
    """It has the type of its default."""
    return takes(metavar, f"{help} (default %(default)s)", type=type(default), default=default)


def one_of(choices: Any, help: str, default: str | None = None) -> Flag:
    shown = help if default is None else f"{help} (default %(default)s)"
    return {"choices": [*choices], "default": default, "help": shown}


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


# A command is given exactly one of these.
SOURCES = {
    "--data": takes("FILE", "a table of features: text, Excel, Parquet, GCT, GEO, .h5ad or .npy"),
    "--bfile": repeatable("PREFIX", "or else genotypes, in PLINK's .bed, .bim and .fam"),
    "--genotypes": takes("FILE", "or in .bed, .pgen, VCF, BCF or BGEN files", **SEVERAL),
    "--sumstats": takes("FILE", "or the summary statistics of a GWAS, with --ld-panel", **SEVERAL),
}
_OF_DATA = {
    "--counts": switch("the data are raw counts: filter them, allow for depth and take logarithms"),
    "--no-counts": switch("the data are no counts of reads, whatever they look like"),
    "--pseudobulk": takes("COLUMN", "add up the cells that share these labels", **SEVERAL),
    "--log": switch("take log2(1 + x) of the features"),
    "--impute": switch("fill a gap with its feature's mean, or a low value if it is one"),
    "--genes-in": one_of(("rows", "columns"), "where the genes are, if the files do not tell"),
    "--id": takes("COLUMN", "the column of --data that names the samples"),
    "--layer": takes("NAME", "which matrix of an .h5ad to read: X, raw, or a layer"),
    "--encoding": takes("NAME", "of the tables, if it is not UTF-8, UTF-16 or Windows-1252"),
    "--decimal": takes(
        "MARK", "a point or a comma, where the tables leave it open", choices=[*".,"]
    ),
    "--keep": repeatable("FILE", "use only the samples that this file lists"),
    "--extract": repeatable("FILE", "use only the features or variants that this file lists"),
    "--maf": number("SHARE", 0.0, "keep variants with at least this minor allele frequency"),
    "--max-missing": number("SHARE", 1.0, "keep variants that lack at most this share of calls"),
    "--min-info": number("R2", 0.0, "keep variants with at least this imputation quality"),
    "--ld-panel": takes("FILE", "genotypes of people of the study's ancestry", **SEVERAL),
    "--ld-blocks": takes("FILE", "a BED file of blocks of linkage; by default they are found"),
    "--ld-shrinkage": number("SHARE", _DEFAULTS.ld_shrinkage, "of the panel's correlations"),
    "--n-samples": takes("N", "the size of the study, where the file has none", type=float),
}
_OF_SAMPLES = {
    "--pheno": repeatable("FILE", "a table of the samples, if the outcome is not in the data"),
    "--target": takes("COLUMN", "the outcome, in --pheno or else in the data", nargs="+"),
    "--reference": takes("LABEL", "the class that the other is compared with, such as control"),
    "--covar": repeatable("FILE", "a table of covariates, such as age, batch or ancestry"),
    "--covar-names": takes("COLUMN", "covariates, in --covar, the data or --pheno", **SEVERAL),
    "--categorical": takes("COLUMN", "covariates whose numbers are labels", **SEVERAL),
    "--clusters": takes("COLUMN", "the donor or family of each sample; by default it is found"),
    "--no-clusters": switch("the samples are independent, whatever they look like"),
    "--pairs": takes("COLUMN", "the donor of each sample, for a study such as before and after"),
    "--offset": takes("COLUMN", "added to the linear predictor, such as a log exposure", nargs="+"),
    "--time": takes("COLUMN", "the time of follow-up; --target is then the event", nargs="+"),
    "--event": takes("LABEL", "the label in --target that means the event happened"),
    "--entry": takes("COLUMN", "the time from which a sample was at risk"),
    "--strata": takes("COLUMN", "labels that each have a baseline hazard of their own"),
    "--ties": one_of(TIES, "the rule for events at the same time", _DEFAULTS.ties),
}
_OF_GROUPS = {
    "--groups": repeatable(
        "FILE", "gene sets or regions; or a pattern: blocks:20, windows:20:5 or tree:8,4"
    ),
    "--genes": repeatable("FILE", "the gene of each probe or variant: regions, or a table"),
    "--groups-format": one_of(GROUPS_FORMATS, "if the file's name does not tell"),
    "--flank": takes(
        "BP",
        "base pairs added to both ends of each region; or two numbers, upstream and downstream",
        type=_distances,
        nargs="+",
        default=0,
    ),
    "--drop-ungrouped": switch("drop the features that are in no group"),
}
_OF_MODEL = {
    "--loss": one_of(LOSSES, "by default it is told from --time and the kind of target"),
    "--l1": number("WEIGHT", _DEFAULTS.l1, "of the l1 term; 1 also selects within the groups"),
    "--l2": number("WEIGHT", _DEFAULTS.l2, "of the ridge term"),
    "--positive": switch("keep the features' coefficients at 0 or above"),
    "--overlap": one_of(("sum", "latent"), "latent selects whole groups", _DEFAULTS.overlap),
    "--background": takes(
        "SHARE",
        "for confounding or kinship: the share of the variance that all features get, or auto",
        type=_share,
        default=_DEFAULTS.background,
    ),
    "--no-intercept": switch("fit no intercept"),
    "--no-standardize": switch("penalise the features in their own units"),
    "--cv": number("FOLDS", _DEFAULTS.cv, "for choosing lambda; 0 takes the smallest"),
    "--rule": one_of(LAMBDA_RULES, "1se takes a sparser model than the best", _DEFAULTS.rule),
    "--n-lambdas": number("N", _DEFAULTS.n_lambdas, "the length of the path"),
    "--lambda-min-ratio": takes(
        "RATIO", "its last lambda over its first (default 0.01; 0.1 for genotypes)", type=float
    ),
    "--lambdas": takes("LAMBDA", "your own values, in place of those", type=float, **SEVERAL),
    "--max-groups": takes("N", "end the path before it selects more groups", type=int),
    "--max-features": takes("N", "end the path before it selects more features", type=int),
    "--screening": one_of(MODES, "auto, or one of the paper's rules", _DEFAULTS.screening),
    "--tol": number("GAP", _DEFAULTS.tol, "the duality gap to reach, over the null objective"),
    "--max-iter": number("N", _DEFAULTS.max_iter, "iterations at each lambda"),
}
_OF_NEW_SAMPLES = {
    "--model": takes("FOLDER", "the --out of pathways or fit, or a saved model", required=True),
    "--min-coverage": number("SHARE", 1.0, "run if this share of the model's features is there"),
    "--rescale": switch("for another platform: give each feature the scale that it had"),
}
_OF_RUNS = {
    "--out": takes("FOLDER", "for the results; without it, the main table is printed"),
    "--accept": takes("CHECK", "go on although the check of this name would refuse", **SEVERAL),
    "--overwrite": switch("replace earlier results"),
    "--resume": switch("go on from the progress in --out, if there is any"),
    "--seed": number("N", _DEFAULTS.random_state, "for all that is random"),
    "--threads": takes("N", "by default, one for each core", type=int),
    "--scheduler": takes("ADDRESS", "of a running Dask cluster, or its scheduler file"),
}
FLAGS = SOURCES | _OF_DATA | _OF_SAMPLES | _OF_GROUPS | _OF_MODEL | _OF_NEW_SAMPLES | _OF_RUNS
