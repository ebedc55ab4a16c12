"""Tables of results, with a row for each gene: from DESeq2 and its like, or from MAGMA."""

import re
from collections.abc import Sequence

import pandas as pd

from ..._base import FilePath
from .. import numbers, streams
from ..rows import Dialect
from . import headers

# By role, in order of preference, and without their case or punctuation.
_NAMES = {
    "statistic": "stat t z zscore wald waldstat statistic scores",
    "p": "pvalue pval pvals p",
    "adjusted p": "padj adjpval fdr pvaladj pvalsadj padjust padjusted qvalue qval adjpvalue",
    "effect": "log2foldchange logfc avglog2fc avglogfc logfoldchanges log2fc lfc avgdiff",
    "mean": "basemean aveexpr logcpm",
    "share": "pct1 pctnzgroup",  # of the cells that have the gene
    "other share": "pct2 pctnzreference",
    "comparison": "comparison contrast cluster group celltype clusterid",
}
_OF_MAGMA = {
    "chromosome": "chr",
    "start": "start",
    "end": "stop",
    "variants": "nsnps",
    "statistic": "zstat",
    "independent": "nparam",  # which may be lacking
}
_MOST_COLUMNS = 15  # more are likely to be samples


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def result_roles(header: Sequence[str]) -> dict[str, int]:
    """Find the column that has each role."""
    plain = [*map(_plain, header)]
    found = {
        role: [plain.index(it) for it in names.split() if it in plain]
        for role, names in _NAMES.items()
    }
    return {role: places[0] for role, places in found.items() if places}


def magma_roles(header: Sequence[str], source: FilePath) -> dict[str, int]:
    """Do the same for MAGMA's .genes.out. Any other table has none of these."""
    plain = [*map(_plain, header)]
    if not {"nsnps", "zstat", "nparam"} & {*plain}:
        return {}
    if "zstat" not in plain and "p" in plain:
        plain[plain.index("p")] = "zstat"
    if lacking := [it.upper() for it in [*_OF_MAGMA.values()][:-1] if it not in plain]:
        raise ValueError(
            f"{source} seems to have MAGMA's genes, but lacks {', '.join(lacking)}. Neighbouring "
            "genes share their signal, so give the whole of its .genes.out"
        )
    return {role: plain.index(name) for role, name in _OF_MAGMA.items() if name in plain}


def looks_like_results(header: Sequence[str]) -> bool:
    is_usual = {"p", "effect"} <= result_roles(header).keys()
    return len(header) <= _MOST_COLUMNS and (is_usual or {"NSNPS", "ZSTAT"} <= {*header})


def _of_ranking(first: list[str]) -> list[str] | None:
    """Name the columns of GSEA's .rnk, which need have no header."""
    return ["gene", "ranking"] if len(first) == 2 and numbers.is_number(first[1]) else None


def read_results(path: FilePath, dialect: Dialect) -> pd.DataFrame:
    frame = headers.read_table(path, dialect, _of_ranking)
    if streams.suffix(path, ".txt") == ".rnk" and frame.shape[1] == 2:
        frame.columns = ["gene", "ranking"]
    return frame
