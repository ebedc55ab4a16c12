"""Genes in sets that rise and fall together, and the stages of `pathways` that test them."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, norm

from ogl_ext._api.options import study_options
from ogl_ext._study.fitting.model import build_model
from ogl_ext._study.genes.evidence import weigh_evidence
from ogl_ext._study.inputs.study import open_data, read_inputs
from ogl_ext._study.options.commands import PathwayOptions

NAMES = [f"g{j}" for j in range(600)]
SETS = {f"set {k}": NAMES[20 * k : 20 * k + 20] for k in range(30)}
QUICK = {"n_lambdas": 4, "n_threads": 1}


def genes(rows, rng):
    """Those of a set rise and fall together, and so do all of them."""
    X = rng.normal(size=(rows, 600)) + np.repeat(rng.normal(size=(rows, 30)), 20, axis=1) / 2
    return pd.DataFrame(X + rng.normal(size=(rows, 2)) @ rng.normal(size=(2, 600)) / 3, None, NAMES)


def planted(y, rng, size=3):
    """Set 1 rises with y, set 2 falls, and in set 3 half of the genes do each."""
    X, signs = genes(len(y), rng), np.repeat([1, -1, 1, -1], [20, 20, 10, 10])
    X.iloc[:, 20:80] += size * np.outer(y, signs)
    return X


def evidence(X, y, sets=SETS, **options):
    """Without the fits."""
    given = study_options(PathwayOptions, X, y, sets, options | {"n_threads": 1})
    inputs = read_inputs(given, open_data(given), given.set_sizes)
    return weigh_evidence(build_model(inputs, given, None), given)


def results(tool, z):
    """A table of results for these z, with the columns that the tool gives."""
    p, effects, means = 2 * norm.sf(np.abs(z)), z / 4, np.linspace(5, 9, len(z))[::-1]
    fdr, rest = false_discovery_control(p), np.full(len(z), 0.25)
    headings, *columns = {
        "DESeq2": (
            "baseMean log2FoldChange lfcSE stat pvalue padj", 2**means, effects, rest, z, p, fdr,
        ),
        "shrunken": ("baseMean log2FoldChange lfcSE pvalue padj", 2**means, effects, rest, p, fdr),
        "limma": ("logFC AveExpr t P.Value adj.P.Val B", effects, means, 1.2 * z, p, fdr, z**2 - 5),
        "edgeR": ("logFC logCPM F PValue FDR", effects, means, z**2, p, fdr),
        "Seurat": ("p_val avg_log2FC pct.1 pct.2 p_val_adj", p, effects, means / 10, rest, fdr),
        "scanpy": ("scores logfoldchanges pvals pvals_adj", z, effects, p, fdr),
    }[tool]  # fmt: skip
    table = pd.DataFrame(dict(zip(headings.split(), columns, strict=True)), NAMES[: len(z)])
    return table.reset_index(names="names") if tool == "scanpy" else table


def magma(z, **columns):
    """Genes 50 kb apart, on ten chromosomes."""
    places, names = np.arange(len(z)), [f"g{k}" for k in range(len(z))]
    starts = 20_000_000 + 50_000 * (places % (len(z) // 10))
    table = {
        "GENE": names,
        "CHR": 1 + places * 10 // len(z),
        "START": starts,
        "STOP": starts + 20_000,
    }
    table |= {"NSNPS": 30, "NPARAM": 8, "N": 9000, "ZSTAT": z, "P": norm.sf(z)}
    return pd.DataFrame(table | columns)
