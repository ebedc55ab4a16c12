"""limma's camera, at its defaults, through Rscript. Counts go through TMM and voom first."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import ogl_ext as ogl

SCRIPT = """
suppressMessages({library(limma); library(edgeR)})
sets <- lapply(strsplit(readLines("sets"), " "), as.integer)
sizes <- scan("sizes", quiet = TRUE)
genes <- matrix(readBin("genes", "double", prod(sizes[1:2])), sizes[1])
for (k in seq_len(sizes[3])) {
  given <- as.matrix(read.table(paste0("design", k)))
  values <- genes[, given[, 1]]
  design <- given[, -1]
  kept <- rep(TRUE, nrow(values))
  if (sizes[4]) {
    kept <- filterByExpr(values, design)
    values <- voom(calcNormFactors(DGEList(values[kept, ])), design)
  }
  members <- lapply(sets, function(set) match(set[kept[set]], which(kept)))
  found <- camera(values, members, design, sort = FALSE)
  cat(found$PValue * ifelse(found$Direction == "Up", 1, -1), "\\n")
}
"""


class Design(NamedTuple):
    rows: np.ndarray  # of X
    outcome: np.ndarray
    others: np.ndarray  # the covariates, or the pairs' indicators, but no intercept


@functools.cache
def is_installed() -> bool:
    command = ["Rscript", "-e", "library(edgeR)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def signed_p_values(
    X: pd.DataFrame, sets: ogl.Groups, designs: list[Design], counts: bool = False
) -> np.ndarray:
    """A row for each design, and a column for each set. Those that go down are negative."""
    with tempfile.TemporaryDirectory() as folder:
        X.to_numpy(float).tofile(Path(folder, "genes"))
        Path(folder, "sizes").write_text(f"{X.shape[1]} {len(X)} {len(designs)} {int(counts)}")
        Path(folder, "sets").write_text("".join(" ".join(map(str, g + 1)) + "\n" for g in sets))
        for k, (rows, outcome, others) in enumerate(designs, 1):
            columns = rows + 1, np.ones(len(rows)), others, outcome
            np.savetxt(Path(folder, f"design{k}"), np.column_stack(columns))
        Path(folder, "camera.R").write_text(SCRIPT)
        printed = subprocess.check_output(["Rscript", "camera.R"], cwd=folder, text=True)
    return np.loadtxt(printed.splitlines(), ndmin=2)
