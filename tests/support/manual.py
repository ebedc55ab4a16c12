"""Doing what a page of the manual says, with the files that it takes to be the user's."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from importlib.metadata import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from anndata import AnnData
from scipy.io import savemat
from sklearn.datasets import dump_svmlight_file

import gwas
import made_up_genes
from places import ROOT

SET_UP = "pip install", "scripts/test", "python -m venv", ".venv-adelie/bin/pip install"
SBATCH = """#!/bin/sh
job=$(cat "$1")
sh -c "$job" >/dev/null 2>&1 &
echo "Submitted batch job $!"
"""


def blocks(page):
    """The language and the text of each."""
    return re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def write_cbioportal(folder, genes):
    rng, patients = np.random.default_rng(0), [f"P-{name}" for name in genes.index]
    levels = (100 * np.exp(genes + rng.normal(size=genes.shape))).round(2).T
    levels.insert(0, "Entrez_Gene_Id", range(1, len(levels) + 1))
    levels.to_csv(folder / "data_mrna_seq_v2_rsem.txt", sep="\t", index_label="Hugo_Symbol")
    survival = {
        "OS_STATUS": rng.choice(["0:LIVING", "1:DECEASED"], len(genes)),
        "OS_MONTHS": rng.exponential(30 * np.exp(-genes["A"])).round(2),
    }
    for kind, columns in (
        ("patient", survival),
        ("sample", {"SAMPLE_ID": genes.index, "SITE": "A"}),
    ):
        table = pd.DataFrame({"PATIENT_ID": patients, **columns})
        types = ["NUMBER" if name == "OS_MONTHS" else "STRING" for name in table]
        above = "".join("#" + "\t".join(it) + "\n" for it in (table, table, types, "111"))
        (folder / f"data_clinical_{kind}.txt").write_text(
            above + table.to_csv(sep="\t", index=False)
        )


def write_experiment(folder, genes):
    """The raw counts of six cultures, and of the cells of four donors."""
    rng, treatment = np.random.default_rng(0), np.array(["drug", "vehicle"])
    cultures = pd.DataFrame({"treatment": treatment.repeat(3)}).rename("culture{}".format)
    cultures.to_csv(folder / "cultures.csv", index_label="sample")
    counts = pd.DataFrame(rng.poisson(100, (len(genes), 6)), genes, cultures.index)
    counts.to_csv(folder / "counts.csv", index_label="gene")
    cells = pd.DataFrame({"donor": np.arange(400) % 4, "treatment": treatment.repeat(200)})
    cells["cell_type"] = rng.choice(["B", "T"], 400)
    X = sp.csr_matrix(rng.poisson(1, (400, len(genes))))
    AnnData(X, cells.rename(str), pd.DataFrame(index=genes)).write_h5ad(folder / "cells.h5ad")


def write_files(tmp_path, write_plink, dosages):
    """Write the files that the manual takes to be the user's own."""
    write_plink(dosages)
    values = np.nan_to_num(dosages)
    people = pd.DataFrame({"IID": [f"s{i}" for i in range(len(values))]})
    people.assign(height=values[:, :3].sum(axis=1)).to_csv(
        tmp_path / "traits.tsv", sep="\t", index=False
    )
    people.assign(PC1=values[:, 9]).to_csv(tmp_path / "pcs.tsv", sep="\t", index=False)
    genes = pd.DataFrame(values[:, :12], columns=[*"ABCDEFGHIJKL"], index=people["IID"])
    genes.assign(
        status=np.where(values[:, :3].sum(axis=1) + values[:, 20] > 2, "ill", "well")
    ).to_csv(tmp_path / "expression.csv")
    shutil.copy(tmp_path / "expression.csv", tmp_path / "table.csv")
    rows = np.arange(len(values))
    people.assign(
        level=values[:, :3].sum(axis=1) + values[:, 20],
        donor=rows // 5,
        visit=np.where(rows % 2, "after", "before"),
        patient=rows // 2,
    ).to_csv(tmp_path / "samples.csv", index=False)
    write_experiment(tmp_path, genes.columns)
    for name in "deseq2_results", "day4", "day8":
        results = made_up_genes.results("DESeq2", np.random.default_rng(0).normal(size=600))
        results.set_axis([*genes, *results.index[12:]]).to_csv(tmp_path / f"{name}.csv")
    magma = made_up_genes.magma(np.random.default_rng(0).normal(size=600))
    magma.loc[:11, "GENE"] = genes.columns
    magma.to_csv(tmp_path / "ldl.genes.out", sep=" ", index=False)
    (tmp_path / "sets.gmt").write_text("one\t\tA\tB\tD\tE\tF\ntwo\t\tB\tC\tG\tH\tI\n")
    regions = (f"1\t{200 * k}\t{200 * k + 300}\t{gene}\n" for k, gene in enumerate(genes))
    (tmp_path / "genes.bed").write_text("".join(regions))
    noisy = values[:, :3].sum(axis=1) + np.random.default_rng(0).normal(size=len(values))
    statistics = gwas.in_layout(gwas.statistics(values[:, :58], noisy), "GWAS-SSF")
    statistics.to_csv(tmp_path / "height.tsv.gz", sep="\t", index=False)
    (tmp_path / "blocks.bed").write_text("1\t0\t3000\n1\t3000\t9000\n")
    by_gene = pd.DataFrame({"#chr": 1, "start": [299, 999], "end": [300, 1000], "id": ["A", "B"]})
    levels = pd.DataFrame([noisy, noisy[::-1]], columns=people["IID"])
    by_gene.join(levels).to_csv(tmp_path / "expression.bed.gz", sep="\t", index=False)
    in_rows = pd.DataFrame([values[:, 9]], ["PC1"], people["IID"])
    in_rows.to_csv(tmp_path / "covariates.txt.gz", sep="\t", index_label="ID")
    write_cbioportal(tmp_path, genes)
    savemat(tmp_path / "PIE.mat", {"fea": values[:40, :12]})
    np.save(tmp_path / "coil.npy", values[:30, :24])
    dump_svmlight_file(values[:40, :12], values[:40, 0], str(tmp_path / "gisette_scale"))
    return tmp_path


class Reader:
    """Does what a page says, with a cluster of one small worker on this machine."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.printed, self.program = folder, stack, "", ""
        self.local = {
            "HOST": "127.0.0.1",
            "8786": str(free_port()),
            "--nthreads 16": "--nthreads 1",
            " &": " --dashboard-address 127.0.0.1:0 &",
            "--quick": "--quick --repeats 1 --no-genotypes",
            "gisette_scale": "gisette_scale --repeats 1",
            "jobs=16": "jobs=1",
            "workers(16)": "workers(1, timeout=120)",
            "benchmarks/run.py": f"{shlex.quote(str(ROOT))}/benchmarks/run.py --only gene_sets",
        }
        (tools := folder / "bin").mkdir()
        for name, script in {"sbatch": SBATCH, "scancel": '#!/bin/sh\nkill "$1"\n'}.items():
            (tools / name).write_text(script)
            (tools / name).chmod(0o755)
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        self.environment = os.environ | {
            "PATH": os.pathsep.join(
                map(str, [tools, Path(sys.executable).parent, os.environ["PATH"]])
            ),
            "MPLBACKEND": "Agg",
            "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": repr(loopback),
            "DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS": repr(["--dashboard-address", "127.0.0.1:0"]),
        }

    def run(self, *words):
        options = {"cwd": self.folder, "env": self.environment, "encoding": "utf-8"}
        if words[-1] == "&":
            server = subprocess.Popen(words[:-1], stderr=subprocess.PIPE, **options)
            self.stack.enter_context(server), self.stack.callback(server.terminate)
            assert any(re.search("Scheduler at|Registered to", line) for line in server.stderr)
            return
        done = subprocess.run(words, capture_output=True, timeout=600, **options)
        assert done.returncode == 0, f"{words}\n{done.stderr}"
        self.printed += done.stdout

    def sh(self, text):
        for command in re.split(r"\n|&&", text.replace("\\\n", "").strip()):
            words = shlex.split(self.localised(command), comments=True)
            if " ".join(words).startswith(SET_UP):
                extras = {*re.findall(r"\w+", "".join(re.findall(r"\[.*\]", command)))}
                assert extras <= {*metadata("ogl-ext").get_all("Provides-Extra")}
            elif words[0] == "cd":
                self.folder /= words[1]
            else:
                self.run(*words)

    def python(self, text):
        """A block that imports the package, or runs its command, is a new program."""
        if re.search(r"^import (ogl_ext|subprocess)", text, re.MULTILINE):
            self.finish()
        self.program += self.localised(text)

    def finish(self):
        if self.program:
            (self.folder / "example.py").write_text(self.program, encoding="utf-8")
            self.run(sys.executable, "example.py")
        self.program = ""

    def text(self, shown):
        """Output. A gap is rounding, and differs from one processor to the next."""
        self.finish()
        printed = re.sub(r"\d\.\de-\d+", "", self.printed)
        assert {*re.sub(r"\d\.\de-\d+", "", shown).splitlines()} <= {*printed.splitlines()}

    def cmake(self, text):
        (self.folder / "ogl_ext").symlink_to(ROOT)
        (self.folder / "app.cpp").write_text("int main() {}")
        head = (
            "cmake_minimum_required(VERSION 3.20)\nproject(app CXX)\nadd_executable(app app.cpp)\n"
        )
        (self.folder / "CMakeLists.txt").write_text(head + text)
        self.run("cmake", "-B", "build", "-G", "Ninja", f"-DPython_EXECUTABLE={sys.executable}")

    def localised(self, text):
        for general, local in self.local.items():
            text = text.replace(general, local)
        return text


def follow(page, folder):
    with ExitStack() as stack:
        reader = Reader(folder, stack)
        for language, text in blocks(page):
            getattr(reader, language)(text)
        reader.finish()
