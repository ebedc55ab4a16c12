import csv
import shutil

import matplotlib
import numpy as np
import pytest
from bed_reader import to_bed

from ogl_ext._cli import main
from ogl_ext._fit.progress import Progress

matplotlib.use("Agg")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in (item for item in items if item.get_closest_marker("slow")):
            item.add_marker(pytest.mark.skip(reason="slow: give --slow"))


@pytest.fixture
def cli(capsys):
    """Runs the command, and gives its status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def write_plink(tmp_path):
    """Writes dosages with bed-reader. Variant j is rs<j>, at 1:100 (j + 1)."""

    def write(dosages, name="cohort", **properties):
        rows, cols = dosages.shape
        defaults = {
            "fid": [f"f{i}" for i in range(rows)],
            "iid": [f"s{i}" for i in range(rows)],
            "sid": [f"rs{j}" for j in range(cols)],
            "chromosome": ["1"] * cols,
            "bp_position": 100 * np.arange(1, cols + 1),
            "allele_1": ["A"] * cols,
            "allele_2": ["G"] * cols,
        }
        to_bed(
            tmp_path / f"{name}.bed",
            np.ascontiguousarray(dosages),
            properties=defaults | properties,
        )
        return tmp_path / name

    return write


@pytest.fixture
def dosages():
    rng = np.random.default_rng(0)
    values = rng.binomial(2, 0.3, (203, 60)).astype(float)
    values[rng.random(values.shape) < 0.03] = np.nan
    values[:, 58], values[:, 59] = 2, np.nan
    return values


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fitted(cli):
    """The coefficients of `ogl-ext fit` at one λ, by name. It keeps the last `summary`."""

    def fit(*arguments):
        status, out, fit.summary = cli("fit", *arguments, "--lambdas", 1, "--tol", 1e-12)
        assert status == 0, fit.summary
        return {row["name"]: float(row["coefficient"]) for row in csv.DictReader(out.splitlines())}

    return fit


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def stop_after(cli, monkeypatch):
    """Runs a command until it has solved so many steps. Returns its status and those steps."""

    def run(most, *command):
        step, stages = Progress.step, []

        def counted(progress, *count):
            """What is taken from a checkpoint comes with a count."""
            step(progress, *count)
            stages.extend([progress.stage] * (bool(progress.checkpoints) and not count))
            if len(stages) > most:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Progress, "step", counted)
            return cli(*command)[0], stages

    return run
