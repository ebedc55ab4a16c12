"""Writing a small cohort in each format, some of them through PLINK 2."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

needs_plink = pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
N, J = 51, 14
PEOPLE = [f"s{i}" for i in range(N)]
EXPORTS = {
    "c.pgen": "--make-pgen",
    "c.vcf": "--export vcf vcf-dosage=DS",
    "c.vcf.gz": "--export vcf bgz vcf-dosage=GP",
    "c.bcf": "--export bcf vcf-dosage=DS-force",
    "c.bgen": "--export bgen-1.2",
    "layout 1/c.bgen": "--export bgen-1.1",
    "zstd/c.bgen": "--export bgen-1.3",
    "zstd/c.pgen": "--make-pgen vzs",
}


def plink(line, *words):
    done = subprocess.run(["plink2", *line.split(), *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def vcf_text(rows, people=PEOPLE):
    """Each row has CHROM, POS, ID, REF, ALT, FORMAT and the calls."""
    fields = {"GT": "1,Type=String", "DS": "A,Type=Float", "GP": "G,Type=Float"}
    lines = ["##fileformat=VCFv4.2"]
    lines += [f'##FORMAT=<ID={name},Number={kind},Description="">' for name, kind in fields.items()]
    lines += ["\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *people])]
    lines += ["\t".join(map(str, [*row[:5], ".", ".", ".", *row[5:]])) for row in rows]
    return "\n".join(lines) + "\n"


def write_cohort(between="/", chromosomes=("1", "2")):
    """Every other variant has dosages. Returns the copies of ALT."""
    rng = np.random.default_rng(0)
    copies = rng.binomial(2, 0.4, (N, J)).astype(float)
    calls = np.array([f"0{between}0", f"0{between}1", f"1{between}1"])[copies.astype(int)]
    copies[:, ::2] = np.abs(copies[:, ::2] - rng.uniform(0, 0.09, (N, J // 2))).round(3)
    cells = np.char.add(np.char.add(calls, ":"), copies.astype(str))
    gaps = rng.random((N, J)) < 0.05
    cells[gaps], copies[gaps] = "./.:.", np.nan
    places = np.repeat(chromosomes, J // len(chromosomes))
    rows = ([places[j], 100 * (j + 1), f"rs{j}", "G", "A", "GT:DS", *cells[:, j]] for j in range(J))
    Path("source.vcf").write_text(vcf_text(rows))
    return copies
