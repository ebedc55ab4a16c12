"""A scan's models, as PrediXcan and S-PrediXcan read them."""

import csv
import io
import sqlite3
from contextlib import closing
from itertools import repeat
from pathlib import Path
from typing import TextIO

from xopen import xopen

from .._study.genes.multiple_testing import FDR
from .._study.scan.predixcan import GeneModel
from .._study.scan.stages import Scan

PREDIXCAN_FILES = _DATABASE, _COVARIANCES = "weights.db", "covariances.txt.gz"
# PrediXcan multiplies a weight by the copies of eff_allele. Its ref_allele is just the other one.
_SCHEMA = """
CREATE TABLE weights (
    gene TEXT, rsid TEXT, varID TEXT, ref_allele TEXT, eff_allele TEXT, weight REAL
);
CREATE TABLE extra (
    gene TEXT, genename TEXT, gene_type TEXT, "n.snps.in.model" INTEGER,
    "pred.perf.R2" REAL, "pred.perf.pval" REAL, "pred.perf.qval" REAL, phi REAL
);
CREATE INDEX weights_gene ON weights (gene);
CREATE INDEX weights_rsid ON weights (rsid);
CREATE INDEX extra_gene ON extra (gene);
"""


def _field(name: str) -> str:
    csv.writer(text := io.StringIO(), delimiter=" ").writerow([name])
    return text.getvalue().removesuffix("\r\n")


def _write_covariances(text: TextIO, gene: str, model: GeneModel) -> None:
    """There may be millions of pairs, so each name is quoted only once."""
    quoted_gene, *ids = map(_field, [gene, *model.ids])
    for i, first in enumerate(ids):
        start, values = f"{quoted_gene} {first}", model.covariances[i, i:].tolist()
        pairs = zip(ids[i:], values, strict=True)
        text.write("".join([f"{start} {second} {value:.9g}\n" for second, value in pairs]))


def _write_genes(database: sqlite3.Connection, text: TextIO, scan: Scan) -> None:
    """Write the genes that pass the FDR, since the weights of any other may be noise."""
    database.executescript(_SCHEMA)
    text.write("GENE RSID1 RSID2 VALUE\n")
    each = zip(scan.genes, scan.fits, scan.weights(), scan.fdr.tolist(), strict=True)
    for gene, fit, own, fdr in each:
        if not (len(own.weights) and fdr <= FDR):
            continue
        model, name = scan.for_predixcan(own.places, own.weights), gene.name
        alleles = own.variants.other_alleles, own.variants.counted_alleles
        rows = zip(repeat(name), model.ids, model.sites, *alleles, own.weights.tolist())
        database.executemany("INSERT INTO weights VALUES (?, ?, ?, ?, ?, ?)", rows)
        figures = len(own.weights), fit.r2, fit.p_value, fdr, model.phi
        database.execute(
            "INSERT INTO extra VALUES (?, ?, NULL, ?, ?, ?, ?, ?)",
            (name, gene.other_name or name, *figures),
        )
        _write_covariances(text, name, model)


def write_for_predixcan(folder: Path, scan: Scan) -> None:
    try:
        with (
            closing(sqlite3.connect(folder / _DATABASE)) as database,
            database,
            xopen(folder / _COVARIANCES, "wt", 1, threads=0, newline="") as text,
        ):
            _write_genes(database, text, scan)
    except sqlite3.OperationalError as error:
        raise OSError(f"{_DATABASE} could not be written: {error}") from None
