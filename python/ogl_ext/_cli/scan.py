"""Fit a model of each gene's expression to the variants near it."""

import argparse
from pathlib import Path

from .._api.running import run_scan
from .._report.folder import REPORT_FILE
from .._study.options import ScanOptions
from .flag_table import FLAGS, number, takes
from .flags import FILTERS, FITTING, USUAL, add_flags, study_options
from .invocation import Invocation

EXAMPLE = """ogl-ext scan --bfile cohort --expression expression.bed.gz \\
  --covar covariates.txt.gz --window 500000 --maf 0.01 --out models/"""
_SECTIONS = {
    USUAL: "--bfile --genotypes --expression --covar --window --maf --groups --l1 --l2 --out",
    "the design": "--clusters --no-clusters --pheno --covar-names --categorical",
    "reading any table": "--encoding --decimal",
    "which samples and variants to use": f"--extract {FILTERS}",
    **FITTING,
}
_OWN = {
    "--bfile": FLAGS["--bfile"] | {"help": "genotypes, in PLINK's .bed, .bim and .fam"},
    "--expression": takes("FILE", "a BED file with a row for each gene, as GTEx's", required=True),
    "--window": number("BP", ScanOptions.window, "base pairs on either side of a gene's start"),
    "--pheno": FLAGS["--pheno"] | {"help": "a table of the samples, for --clusters"},
    "--cv": number("FOLDS", ScanOptions.cv, "for choosing lambda, and for the held-out figures"),
    "--out": takes("FOLDER", "for the results, and the progress", required=True),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, _SECTIONS, _OWN)


def run(invocation: Invocation) -> None:
    options = ScanOptions(**study_options(invocation.flags))
    print(run_scan(options, invocation.line), end="")
    print(f"report: {Path(invocation.flags['out']) / REPORT_FILE}")
