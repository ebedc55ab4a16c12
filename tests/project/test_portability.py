"""What other systems do differently, simulated: processes, locked files, encodings and paths."""

import io
import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from genotype_files import PEOPLE, needs_plink, plink, write_cohort
from ogl_ext._cli import main
from ogl_ext._cli.quoting import command_line
from places import SUPPORT

pytestmark = pytest.mark.usefixtures("here")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the simulation needs Linux")

FOLDER, SET = "données de l'étude", "β-caténine 経路"
# Without its UTF-8 mode, Python knows only ASCII in this locale, and the console has its own page.
LEGACY = {
    "LC_ALL": "C",
    "PYTHONCOERCECLOCALE": "0",
    "PYTHONUTF8": "0",
    "PYTHONIOENCODING": "cp437",
    "PYTHONWARNDEFAULTENCODING": "1",
}
PRELUDE = """
import sys, warnings
import numpy as np, ogl_ext as ogl
from ogl_ext._cli import main
warnings.filterwarnings("error", category=EncodingWarning, module="ogl_ext")
import windows
"""


def on_windows(code, *arguments):
    """Runs the code with the rules of Windows, in a locale that is not UTF-8."""
    Path("temporary files").mkdir(exist_ok=True)
    places = {
        "PYTHONPATH": str(SUPPORT),
        "TMPDIR": str(Path("temporary files").resolve()),
    }
    command = [sys.executable, "-c", PRELUDE + code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, env=os.environ | LEGACY | places)
    assert done.returncode == 0, done.stderr.decode("cp437")
    assert not [*Path("temporary files").iterdir()]
    return done.stdout.decode(), done.stderr.decode("cp437")


@pytest.fixture
def study():
    """The flags for a table whose folder, genes and sets have names beyond ASCII."""
    (folder := Path(FOLDER)).mkdir()
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(60, 15))).add_prefix("gène")
    table["y"] = table.iloc[:, :5].sum(axis=1) + rng.normal(size=60) / 2
    table.to_csv(folder / "é t.csv", index=False)
    names = SET, "other", "third"
    lines = ("\t".join([names[k], "", *table.columns[5 * k : 5 * k + 5], "λ\n"]) for k in range(3))
    (folder / "é s.gmt").write_text("".join(lines), encoding="utf-8")
    return "--data", folder / "é t.csv", "--target", "y", "--groups", folder / "é s.gmt"


def objectives(X, y):
    return ogl.fit_path(X, y, ogl.Groups.windows(X.shape[1]), l1=1, n_lambdas=5).objectives


def test_spawned_processes_take_genotypes_and_return_models(write_plink, dosages):
    X, y = ogl.read_plink(write_plink(dosages)), np.nan_to_num(dosages[:, 0])
    model = ogl.OverlappingGroupLasso(ogl.Groups.windows(60))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        theirs, fitted = pool.apply(objectives, (X, y)), pool.apply(model.fit, (X, y))
    np.testing.assert_array_equal(theirs, objectives(X, y))
    np.testing.assert_array_equal(fitted.predict(X), model.fit(X, y).predict(X))


@on_linux
@pytest.mark.slow
def test_a_study_and_its_predictions(study, cli):
    assert cli("pathways", *study, "--n-subsamples", 20, "--out", "usual")[0] == 0
    out = Path(FOLDER) / "résultats 1"
    code = """
assert main(["pathways", *sys.argv[1:], "--n-subsamples", "20"]) == 0
assert main(["pathways", *sys.argv[1:], "--n-subsamples", "20", "--overwrite"]) == 0
assert main(["fit", *sys.argv[1:-2]]) == 0
assert main(["predict", "--model", sys.argv[-1], *sys.argv[1:3]]) == 0
"""
    printed, warned = on_windows(code, *study, "--out", out)
    assert SET in printed and r"\u03b2-caténine" in warned
    assert printed.endswith(cli("predict", "--model", "usual", *study[:2])[1])
    assert sorted(it.name for it in out.iterdir()) == sorted(os.listdir("usual"))  # noqa: PTH208
    for name in ("pathways.csv", "coefficients.csv"):
        assert (out / name).read_bytes() == Path("usual", name).read_bytes()
    assert SET in (out / "report.html").read_text(encoding="utf-8")


@on_linux
@needs_plink
def test_every_reader_and_then_its_file_is_replaced(cli):
    write_cohort()
    for export in ("--make-bed", "--make-pgen", "--export bgen-1.2", "--export bcf"):
        plink(f"--vcf source.vcf {export} --out c")
    Path("c.vcf").write_bytes(Path("source.vcf").read_bytes().replace(b"\n", b"\r\n"))
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(PEOPLE), 4)), PEOPLE, [*"abcy"])
    table.pop("y").rename_axis("IID").to_csv("y.csv")
    table.to_csv("c.csv"), table.to_excel("c.xlsx"), table.to_parquet("c.parquet")
    anndata.AnnData(table).write_h5ad("c.h5ad")
    (folder := Path(FOLDER)).mkdir()
    for file in Path().glob("c.*"):
        shutil.copy(file, folder / f"é {file.name}")
    genotypes, tables = ["bed", "pgen", "bgen", "bcf", "vcf"], ["csv", "xlsx", "parquet", "h5ad"]
    inputs = [("--genotypes", it) for it in genotypes] + [("--data", it) for it in tables]
    code = """
import os, shutil
for flag, file in zip(sys.argv[1::2], sys.argv[2::2]):
    assert main(["fit", flag, file, "--pheno", "y.csv", "--target", "y", "--lambdas", "1"]) == 0
    os.replace(shutil.copy(file, "new"), file)
"""
    flags = "--pheno", "y.csv", "--target", "y", "--lambdas", "1"
    usual = [cli("fit", flag, f"c.{kind}", *flags) for flag, kind in inputs]
    assert not [error for status, _, error in usual if status]
    words = [word for flag, kind in inputs for word in (flag, folder / f"é c.{kind}")]
    assert on_windows(code, *words)[0] == "".join(printed for _, printed, _ in usual)


@needs_plink
def test_a_name_that_no_link_can_mend(monkeypatch):
    write_cohort()
    plink("--vcf source.vcf --export bgen-1.2 --out é")
    monkeypatch.setattr("platform.system", lambda: "Windows")
    assert ogl.read_genotypes("é.bgen").shape == (51, 14)
    Path(FOLDER).mkdir()
    monkeypatch.setattr("tempfile.tempdir", FOLDER)
    with pytest.raises(ValueError, match="rename it, or set TMPDIR"):
        ogl.read_genotypes("é.bgen")


def test_a_reader_that_windows_lacks(monkeypatch):
    write_cohort()
    monkeypatch.setattr("platform.system", lambda: "Windows")
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    with pytest.raises(ImportError, match="convert the file with plink2"):
        ogl.read_genotypes("source.vcf")


@on_linux
def test_results_hold_no_file(write_plink, dosages):
    code = """
import os, shutil
X, groups = ogl.read_plink("cohort"), ogl.Groups.windows(60)
y = np.asarray(X)[:, 0] + np.arange(len(X)) % 2
kept = [
    ogl.cross_validate(X, y, groups, n_lambdas=5),
    ogl.stability(X, y, groups, n_subsamples=4),
    ogl.OverlappingGroupLassoCV(groups, alphas=5, cv=2).fit(X, y),
]
kept[0].save("fit.npz")
kept.append(ogl.load_path("fit.npz"))
kept[-1].save("fit.npz")
os.replace(shutil.copy("cohort.bed", "new"), "cohort.bed")
sys.stdout.reconfigure(encoding="ascii")
print(X, groups, *kept)

mapped = np.memmap("cohort.bed", mode="r")
try:
    os.replace(shutil.copy("cohort.bed", "new"), "cohort.bed")
except PermissionError:
    print("the simulation works")
"""
    write_plink(dosages)
    assert on_windows(code)[0].endswith("the simulation works\n")


@on_linux
def test_the_simulated_genotypes_are_cleared_away():
    code = """
from ogl_ext.experiments import _data
with _data.simulated_genotypes(quick=True, seed=0) as data:
    print(ogl.lambda_max(data.matrix, np.arange(200), [], l1=1) > 0)
"""
    assert on_windows(code)[0] == "True\n"


def test_a_replaced_file_is_not_read_under_the_old_names(write_plink, dosages):
    X, y = ogl.read_plink(write_plink(dosages)), np.arange(len(dosages))
    before = objectives(X, y)
    Path(shutil.copy("cohort.bed", "same")).replace("cohort.bed")
    np.testing.assert_array_equal(objectives(X, y), before)
    write_plink(dosages[:, ::-1], "other").with_suffix(".bed").replace("cohort.bed")
    with pytest.raises(ValueError, match="has been changed since it was opened"):
        objectives(X, y)


@on_linux
@pytest.mark.parametrize("locked", ["coefficients.csv", "report.html"])
@pytest.mark.slow
def test_a_result_that_is_open_in_a_spreadsheet(study, cli, locked):
    assert cli("fit", *study, "--out", "out")[0] == 0
    before = {file.name: file.read_bytes() for file in Path("out").iterdir()}
    code = f"""
from pathlib import Path
import shutil
command = ["fit", *sys.argv[1:], "--l1", "1", "--out", "out", "--overwrite"]
with open("out/{locked}", "rb"):
    assert main(command) == 2
shutil.copytree("out", "after")
assert main([*command, "--resume"]) == 0
"""
    assert f"{locked} cannot be replaced" in (error := on_windows(code, *study)[1])
    assert "close it" in error
    assert {it.name: it.read_bytes() for it in Path("after").iterdir() if it.is_file()} == before
    assert Path("out/path.csv").read_bytes() != before["path.csv"]


def test_a_terminal_keeps_its_own_encoding(study, monkeypatch):
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(screen := Terminal(), "latin-1"))
    assert main(["fit", *map(str, study), "--out", "out"]) == 0
    sys.stdout.flush()
    assert r"\u03b2-caténine \u7d4c\u8def" in screen.getvalue().decode("latin-1")


def test_a_command_is_quoted_for_the_shell_at_hand(monkeypatch):
    words = ["fit", "--data", r"C:\my data\a.csv"]
    monkeypatch.setattr("platform.system", lambda: "Windows")
    assert command_line(words) == r'ogl-ext fit --data "C:\my data\a.csv"'
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert command_line(words) == r"ogl-ext fit --data 'C:\my data\a.csv'"
