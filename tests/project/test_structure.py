"""What docs/architecture.md says of the layout. import-linter checks the Python layers."""

import ast
import re
import subprocess
import sys

from ogl_ext._losses import LOSSES
from ogl_ext._study.checks import CHECKS
from places import ROOT

LAYERS = [
    "kernels",
    "design",
    "penalty",
    "loss",
    "problem",
    "screening",
    "solver",
    "path",
    "summary",
]


def test_each_folder_of_the_core_includes_only_those_before_it():
    for top in ("cpp/include/ogl", "cpp/src"):
        assert {folder.name for folder in (ROOT / top).iterdir() if folder.is_dir()} == {*LAYERS}
        for rank, layer in enumerate(LAYERS):
            for file in (ROOT / top / layer).rglob("*pp"):
                included = re.findall(r'#include "ogl/(\w+)/', file.read_text(encoding="utf-8"))
                assert {*included} <= {*LAYERS[: rank + 1]}, file


def test_only_the_losses_know_their_names():
    """Elsewhere a name is only ever the default of `loss`."""
    names = "|".join(LOSSES)
    for file in [*ROOT.glob("python/**/*.py"), *ROOT.glob("cpp/[isb]*/**/*pp")]:
        if file.parent.name not in ("loss", "_losses") and file.name != "migrations.py":
            lines = re.findall(rf'^.*"(?:{names})".*$', file.read_text(encoding="utf-8"), re.M)
            assert all(re.match(r" *loss ?: ", line) for line in lines), file


def test_each_check_can_be_accepted_and_is_in_the_manual():
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in ROOT.glob("python/**/*.py"))
    calls = (it for tree in trees for it in ast.walk(tree) if isinstance(it, ast.Call))
    used = {
        it.args[0].value for it in calls if ast.unparse(it.func) in ("refuse", "should_correct")
    }
    page = (ROOT / "docs/checks.md").read_text(encoding="utf-8")
    assert used == {*CHECKS} == {*re.findall(r"\| `(?:--accept )?([a-z][a-z-]+)` \|$", page, re.M)}


def test_no_test_imports_another():
    for file in ROOT.glob("tests/**/*.py"):
        assert not re.search(r"^(from|import) test_", file.read_text(encoding="utf-8"), re.M), file


def test_the_solver_names_no_flag():
    layers = "_base", "_data", "_groups", "_losses", "_fit", "_select", "_estimators"
    for file in (it for layer in layers for it in (ROOT / "python/ogl_ext" / layer).glob("*.py")):
        text = re.sub(r"(plink2|dask scheduler) --", "", file.read_text(encoding="utf-8"))
        assert not re.findall(r" --[a-z]+", text), file


SOLVER_ALONE = """
import sys
import numpy as np
import ogl_ext as ogl

X = np.random.default_rng(0).normal(size=(30, 6))
ogl.fit_path(X, X[:, 0], ogl.Groups.blocks(6, 2))
ogl.cross_validate(X, X[:, 0] + X[::-1, 1], ogl.Groups.blocks(6, 2))
print(*sys.modules)
"""


def test_the_solver_loads_nothing_of_the_study():
    done = subprocess.run([sys.executable, "-c", SOLVER_ALONE], capture_output=True, text=True)
    loaded = {*done.stdout.split()}
    assert "ogl_ext._fit.path" in loaded, done.stderr
    study = {f"ogl_ext.{layer}" for layer in ("_io", "_study", "_report", "_api", "_cli")}
    assert loaded.isdisjoint({*study, "pandas", "pyarrow", "jinja2", "matplotlib", "sklearn"})
