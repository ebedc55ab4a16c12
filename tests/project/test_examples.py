"""Runs every example: in the docstrings and in examples/."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys

import numpy as np

import ogl_ext as ogl
from places import ROOT

PUBLIC = {name: getattr(ogl, name) for name in ogl.__all__}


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


def test_the_pathway_example(tmp_path):
    out = run([sys.executable, ROOT / "examples/pathways.py"], tmp_path)
    assert "pathway 0" in out and float(re.search(r"AUC: ([\d.]+)", out)[1]) > 0.8
    assert (tmp_path / "pathways.png").exists()


def test_the_overlap_example(tmp_path):
    out = run([sys.executable, ROOT / "examples/overlap.py"], tmp_path)
    assert out.splitlines() == ["sum: [4, 5]", "latent: [3, 4, 5, 6]"]
