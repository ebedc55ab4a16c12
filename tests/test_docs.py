"""Runs every example: in the docstrings, the README, docs/ and examples/."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(ogl, name) for name in ogl.__all__}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run(command, folder):
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_docstrings():
    modules = (
        importlib.import_module(m.name) for m in pkgutil.walk_packages(ogl.__path__, "ogl_ext.")
    )
    results = [doctest.testmod(module, extraglobs={"np": np}) for module in modules]
    # The public classes claim to live in ogl_ext itself, so no module's search finds them.
    for kind in (value for value in PUBLIC.values() if isinstance(value, type)):
        tests = doctest.DocTestFinder().find(kind, module=False, globs={"np": np, **PUBLIC})
        results += [doctest.DocTestRunner().run(test) for test in tests]
    assert sum(r.failed for r in results) == 0 < sum(r.attempted for r in results)


@pytest.fixture
def files(tmp_path, write_plink, dosages):
    """The files that the manual's examples name."""
    write_plink(dosages)
    values = np.nan_to_num(dosages)
    people = pd.DataFrame({"IID": [f"s{i}" for i in range(len(values))]})
    people.assign(height=values[:, :3].sum(axis=1)).to_csv(
        tmp_path / "traits.tsv", sep="\t", index=False
    )
    people.assign(PC1=values[:, 9]).to_csv(tmp_path / "pcs.tsv", sep="\t", index=False)
    pd.DataFrame(values[:, :4], columns=["A", "B", "C", "status"]).to_csv(
        tmp_path / "table.csv", index=False
    )
    genes = pd.DataFrame(values[:, :12], columns=[*"ABCDEFGHIJKL"], index=people["IID"])
    genes.assign(
        status=np.where(values[:, :3].sum(axis=1) + values[:, 20] > 2, "ill", "well")
    ).to_csv(tmp_path / "expression.csv")
    (tmp_path / "sets.gmt").write_text("one\t\tA\tB\tD\tE\tF\ntwo\t\tB\tC\tG\tH\tI\n")
    regions = (f"1\t{200 * k}\t{200 * k + 300}\t{gene}\n" for k, gene in enumerate(genes))
    (tmp_path / "genes.bed").write_text("".join(regions))
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, files):
    (files / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert run([sys.executable, "example.py"], files)


def test_command_line_examples(files, cli, monkeypatch):
    monkeypatch.chdir(files)
    lines = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^ogl-ext ((?:fit|pathways|predict) .*)", lines, re.MULTILINE)
    assert len(commands) >= 3 and [cli(*line.split())[0] for line in commands] == [0] * len(
        commands
    )


def test_the_pathway_example(tmp_path):
    out = run([sys.executable, ROOT / "examples/pathways.py"], tmp_path)
    assert "pathway 0" in out and float(re.search(r"AUC: ([\d.]+)", out)[1]) > 0.8
    assert (tmp_path / "pathways.png").exists()


def test_the_overlap_example(tmp_path):
    out = run([sys.executable, ROOT / "examples/overlap.py"], tmp_path)
    assert out.splitlines() == ["sum: [4, 5]", "latent: [3, 4, 5, 6]"]
