"""What docs/architecture.md says of the layout. import-linter checks the Python layers."""

import re
from pathlib import Path

from ogl_ext._losses import LOSSES

ROOT = Path(__file__).parent.parent
LAYERS = ["kernels", "design", "penalty", "loss", "problem", "screening", "solver", "path"]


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
        if file.parent.name not in ("loss", "_losses"):
            lines = re.findall(rf'^.*"(?:{names})".*$', file.read_text(encoding="utf-8"), re.M)
            assert all(re.match(r" *loss ?: ", line) for line in lines), file
